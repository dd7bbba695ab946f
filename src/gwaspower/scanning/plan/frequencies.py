"""Where a scan's frequencies come from, and whose allele they are."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from ..._kernels.text.parsing import LIST
from ...arguments.messages import message
from ...arguments.missing import MissingFacts, Placeholder
from ...array_types import Floats
from ...io.tables.table import Block, listed
from ...sumstats.frequency_units import as_fractions, check_not_percent
from ...sumstats.layouts.records import CONTROL_ROLES, FREQUENCY_ROLES, MINOR_ROLES
from ...sumstats.panel import Panel
from ...sumstats.variants import Variants
from ..options.request import Request
from ..status import Status


class FrequencySource:
    """`filled` holds the roles that have numbers in the first rows."""

    def __init__(self, request: Request, variants: Variants, filled: set[str], first: Block) -> None:
        self._request, self._variants = request, variants
        self.panel: Panel | None = None
        self._is_optional = request.file.n_from_se and request.suits_normal_formula
        self.role = "" if request.file.freq_files else self._choose(filled, first)
        """Empty if they are not from a column of the file."""

    def _choose(self, filled: set[str], first: Block) -> str:
        variants = self._variants
        present = [role for role in FREQUENCY_ROLES if role in variants.fields]
        if not present and self._is_optional:
            return ""
        if not present:
            if self._request.file.n_from_se:
                other = message(" ({@n_from_se} needs one too, unless a beta is tested in an additive model)")
            else:
                is_offered = self._request.suits_normal_formula
                other = message(", or use the standard errors alone with {@n_from_se}" if is_offered else "")
            raise MissingFacts(
                message(
                    "{name} ({title}) has no frequency column; join one with {@freq_file}, or name it "
                    "with {@freq_column}{other}. Its columns are {names}{doubt}",
                    name=variants.table.name,
                    other=other,
                    title=variants.layout.title,
                    names=listed(variants.table.names),
                    doubt=variants.doubt(*FREQUENCY_ROLES),
                ),
                freq_file=Placeholder("FREQUENCIES.afreq"),
            )
        role = next((role for role in present if role in filled), present[0])
        if self._request.chosen.get("freq_of") == "controls":
            role = next((role for role in CONTROL_ROLES if role in filled), role)
        if self._request.file.freq_unit is None:
            check_not_percent(variants.numbers(first, role), variants.fields[role].label)
        return role

    @property
    def allele_is_known(self) -> bool:
        named = self._request.file.freq_allele is not None or "freq_allele" in self._variants.fields
        return self.role not in MINOR_ROLES or named

    def read(self, block: Block, status: Status, tallies: Counter[Hashable]) -> Floats:
        if self.panel:
            freq = self.panel.frequencies(block, tallies)
            status.mark("not_in_freq_file", np.isnan(freq) & (not self._is_optional))
            status.mark("ambiguous_in_freq_file", np.isinf(freq))
        else:
            column = self._variants.numbers(block, self.role)
            status.mark("multiallelic", column.kinds == LIST)
            if self._is_optional:
                status.mark("unreadable_freq", column.unreadable)
            else:
                status.mark_unread("freq", column)
            freq = as_fractions(column, self._request.file.freq_unit)
        status.mark("monomorphic", (freq == 0) | (freq == 1))
        status.mark("impossible_freq", (freq < 0) | (freq > 1))
        tallies["above_one"] = int(((freq > 1) & (freq <= 100)).sum())
        return freq

    def of_effect_allele(self, block: Block, freq: Floats, status: Status) -> Floats:
        variants, asked = self._variants, self._request.file.freq_allele
        if self.panel or asked == "effect":
            return freq
        if asked == "other" or variants.choice.freq_is_of_other:
            return 1 - freq
        if not {"freq_allele", "effect_allele"} <= variants.fields.keys():
            return freq
        owner = variants.cells(block, "freq_allele").hashes()
        same = owner == variants.cells(block, "effect_allele").hashes()
        other = variants.other_allele(block)
        status.mark("allele_mismatch", ~same & (owner != other) & (other != 0))
        return np.where(same, freq, 1 - freq)
