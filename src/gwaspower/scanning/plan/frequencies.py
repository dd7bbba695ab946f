"""Decides where a scan's frequencies come from and whose allele they are, and reads them."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from ..._kernels.text.parsing import LIST
from ...arguments.messages import message
from ...arguments.missing import MissingFacts, Placeholder
from ...array_types import Floats
from ...exceptions import InputError
from ...io.tables.table import Block, listed
from ...sumstats.frequency_units import as_fractions, check_not_percent
from ...sumstats.layouts.records import CONTROL_ROLES, FREQUENCY_ROLES, MINOR_ROLES
from ...sumstats.panel import Panel
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status

_FREQ_ROUNDING = 1e-12  # of two divisions, and far below one allele in any study


@dataclass(frozen=True)
class FrequencySource:
    """The column that gives a scan its frequencies."""

    request: Request
    variants: VariantTable
    role: str
    """The column's role. It is empty if the frequencies are joined from other files, or if there are none."""

    @property
    def allele_is_known(self) -> bool:
        """Whether each frequency can be tied to an allele. A bare minor allele frequency cannot."""
        if self.request.file.freq_files:  # a study with no alleles is given the minor one's
            return "effect_allele" in self.variants.by_role
        is_stated = self.request.file.freq_allele is not None or "freq_allele" in self.variants.by_role
        return is_stated or self.role not in MINOR_ROLES

    def read(self, block: Block, panel: Panel | None, status: Status, counts: Counts) -> Floats:
        """Return each row's frequency as its source gives it, and mark the rows that have no usable one."""
        is_required = not self.request.needs_no_frequency
        if panel:
            freq = panel.frequencies(block, counts)
            if is_required:
                status.mark("not_in_freq_file", np.isnan(freq))
            status.mark("ambiguous_in_freq_file", np.isinf(freq))
        else:
            column = self.variants.numbers(block, self.role)
            status.mark("multiallelic", column.kinds == LIST)
            if is_required:
                status.mark_unread("freq", column)
            else:
                status.mark("unreadable_freq", column.unreadable)
            freq = as_fractions(column, self.request.file.freq_unit)
        status.mark("monomorphic", (freq == 0) | (freq == 1))
        status.mark("impossible_freq", (freq < 0) | (freq > 1))
        counts["above_zero"] = int((freq > 0).sum())
        counts["above_one"] = int(((freq > 1) & (freq <= 100)).sum())
        return freq

    def of_effect_allele(self, block: Block, freq: Floats, status: Status) -> Floats:
        """Return the frequency of each row's effect allele, given the frequency that `read` returned."""
        variants = self.variants
        stated_allele = self.request.file.freq_allele
        if self.request.file.freq_files or stated_allele == "effect":
            return freq
        if stated_allele == "other" or variants.choice.freq_is_of_other:
            return 1 - freq
        if not {"freq_allele", "effect_allele"} <= variants.by_role.keys():
            return freq
        counted = variants.cells(block, "freq_allele").hashes()
        is_effect_allele = counted == variants.cells(block, "effect_allele").hashes()
        other = variants.other_allele(block)  # 0 where it is unknown
        status.mark("allele_mismatch", ~is_effect_allele & (counted != other) & (other != 0))
        return np.where(is_effect_allele, freq, 1 - freq)


def rescaled_frequencies(freq: Floats, factor: Floats, status: Status) -> Floats:
    """Return the frequencies times this factor, and mark the rows that it takes to 1 or beyond."""
    rescaled = freq * factor
    status.mark("monomorphic", np.isclose(rescaled, 1, rtol=0, atol=_FREQ_ROUNDING) & (factor != 1))
    status.mark("impossible_freq", rescaled > 1)
    return rescaled


def choose_frequencies(
    request: Request, variants: VariantTable, filled: Set[str], first: Block
) -> FrequencySource:
    """Choose the column of frequencies. `filled` holds the roles with numbers in the block `first`."""
    source = FrequencySource(request, variants, frequency_role(request, variants, filled))
    if not (source.role or request.file.freq_files or request.needs_no_frequency):
        raise _no_frequency_error(request, variants)
    if source.role and request.file.freq_unit is None:
        check_not_percent(variants.numbers(first, source.role), variants.by_role[source.role].label)
    if request.effect_from_file:
        _require_alleles(source)
    return source


def frequency_role(request: Request, variants: VariantTable, filled: Set[str]) -> str:
    """Return the most preferred role of a frequency that is filled, or "" if no column is to be used."""
    present = [role for role in FREQUENCY_ROLES if role in variants.by_role]
    if request.file.freq_files or not present:
        return ""
    preferred = present
    if request.stated_fields.get("freq_of") == "controls":
        preferred = [*CONTROL_ROLES, *present]
    return next((role for role in preferred if role in filled), present[0])


def _no_frequency_error(request: Request, variants: VariantTable) -> MissingFacts:
    if request.file.n_from_se:
        other_remedy = " ({@n_from_se} needs one too, unless a beta is tested in an additive model)"
    elif request.suits_normal_formula:
        other_remedy = ", or use the standard errors alone with {@n_from_se}"
    else:
        other_remedy = ""
    text = message(
        "{name} ({title}) has no frequency column; join one with {@freq_file}, or name it "
        "with {@freq_column}{other}. Its columns are {names}{doubt}",
        name=variants.table.name,
        other=message(other_remedy),
        title=variants.layout.title,
        names=listed(variants.table.names),
        doubt=variants.why_not_taken(*FREQUENCY_ROLES),
    )
    return MissingFacts(text, freq_file=Placeholder("FREQUENCIES.afreq"))


def _require_alleles(source: FrequencySource) -> None:
    """Raise an error unless each row's own effect can be matched with the allele of its frequency."""
    by_role = source.variants.by_role
    if not source.allele_is_known and not source.request.design.tested.ignores_effect_allele:
        if source.request.file.freq_files:
            text = (
                "{name} has no column of effect alleles; name them, as with {@effect_allele_column}, so that "
                "{@effect_from_file} can match each effect with its allele in {@freq_file}"
            )
            raise InputError(message(text, name=source.variants.table.name))
        text = (
            "{label} does not say which allele is the minor one, which {@effect_from_file} needs; give "
            "{@freq_allele} effect or other if it is always the same, or {@freq_allele_column}, or "
            "{@freq_file}"
        )
        raise MissingFacts(message(text, label=by_role[source.role].label), freq_allele="effect")
    if "freq_allele" in by_role and "effect_allele" not in by_role:
        text = "the frequency's allele needs an effect allele beside it; give {@effect_allele_column}"
        raise MissingFacts(message(text), effect_allele_column=Placeholder("ALLELE_COLUMN"))


def allele_warnings(source: FrequencySource, coding: str | None) -> list[str]:
    """Return warnings where an allele is a guess that changes the answers.

    `coding` is "dominant" or "recessive" if the file's rows say that they were tested so, and otherwise None.
    """
    request = source.request
    by_role = source.variants.by_role
    warnings: list[str] = []
    if coding and not source.allele_is_known and request.file.freq_files:
        text = "{coding} rows were taken as coded on the minor allele; {@effect_allele_column} names theirs"
        warnings.append(message(text, coding=coding))
    elif coding and not source.allele_is_known:
        text = (
            "{coding} rows were taken as coded on the minor allele, because {label} does not say whose "
            "frequency it is; {@freq_allele} does"
        )
        warnings.append(message(text, coding=coding, label=by_role[source.role].label))
    effect_needs_allele = request.effect_from_file and not request.design.tested.ignores_effect_allele
    is_matched_by_allele = request.file.freq_files or "freq_allele" in by_role
    if (coding or effect_needs_allele) and is_matched_by_allele and source.variants.effect_allele_is_guessed:
        text = (
            "{label} was taken as the effect allele, but a bare A1 and A2 can go either way, and that "
            "matters here; check the study's notes and give {@effect_allele_column}"
        )
        warnings.append(message(text, label=by_role["effect_allele"].label))
    return warnings
