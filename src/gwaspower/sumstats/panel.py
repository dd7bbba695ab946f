"""Looks up a study's allele frequencies in a panel, which is one or more other files that give them.

A panel is held as *entries*, each of which gives one allele's frequency at one variant. `panel_reading.py`
makes them. See "Joining frequencies" in docs/formats.md.
"""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import Floats, Hashes, Indices
from ..io.tables.dialect import TextOptions
from ..io.tables.key_index import KeyIndex
from ..io.tables.table import Block
from .variant_keys import NO_KEY, variant_keys
from .variants import UNKNOWN_ALLELE, VariantTable

AlleleHashes = NDArray[np.uint32]
"""The low halves of alleles' hashes, which are enough to tell apart the few alleles of one variant."""

_UNKNOWN_ALLELE = np.uint32(UNKNOWN_ALLELE)
_SAME_FREQUENCY = 1e-9  # entries agree if they differ only by the rounding in 1 − f

# The keys under which rows are counted in a scan's tally.
_MATCHED_BY_NAME = ("join", "by_name")
_MATCHED_BY_LOCUS = ("join", "by_locus")
_AT_ANOTHER_LOCUS = ("join", "at_another_locus")


class PanelOptions(NamedTuple):
    """What the user said about a panel's files."""

    named: Mapping[str, str]
    """The names of columns by role, and perhaps the `population`."""
    unit: str | None
    """The unit of the frequencies, if it was stated: "percent" or "fraction"."""
    text: TextOptions


class _Matches(NamedTuple):
    """What one kind of key finds for a block of the study's rows."""

    freq: Floats
    """The frequency of each row's effect allele: NaN for no match, and infinite where entries disagree."""
    rows: Indices
    """The study's row in each match."""
    entries: Indices
    """The panel's entry in each match."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel:
    """The frequencies that can be joined to one study. It takes 40 bytes for each entry."""

    study: VariantTable
    name: str
    """The names of its files, for messages."""
    reading_notes: tuple[str, ...]
    """Messages about how its files were read."""
    by_name: KeyIndex
    by_locus: KeyIndex
    allele: AlleleHashes
    """The allele whose frequency each entry gives."""
    partner: AlleleHashes
    """The allele that it is paired with, or `UNKNOWN_ALLELE`."""
    signed_freq: Floats
    """The allele's frequency, with a minus sign at a multiallelic variant. There the partner's frequency is
    not 1 minus it, and has an entry of its own."""

    def frequencies(self, block: Block, tallies: Counter[Hashable]) -> Floats:
        """Return the frequency of each row's effect allele, and count the matches in `tallies`.

        A row is matched by name, or else by locus. Its frequency is NaN if it has no match, and infinite if
        two matches disagree. In a study that names no alleles, it is the minor allele's.
        """
        keys = variant_keys(self.study, block)
        effect = np.full(block.size, _UNKNOWN_ALLELE)
        if "effect_allele" in self.study.by_role:
            effect = self.study.cells(block, "effect_allele").hashes().astype(np.uint32)
        other = self.study.other_allele(block).astype(np.uint32)

        named = self._match(self.by_name, keys.names, effect, other)
        is_matched_by_name = np.isfinite(named.freq)
        remaining_loci = np.where(is_matched_by_name, NO_KEY, keys.loci)
        located = self._match(self.by_locus, remaining_loci, effect, other)

        tallies[_AT_ANOTHER_LOCUS] = self._count_at_another_locus(named, keys.loci)
        tallies[_MATCHED_BY_NAME] = int(is_matched_by_name.sum())
        tallies[_MATCHED_BY_LOCUS] = int(np.isfinite(located.freq).sum())
        return np.where(np.isnan(located.freq), named.freq, located.freq)

    def notes(self, tallies: Counter[Hashable]) -> list[str]:
        """Return what was joined and how many rows matched, once the whole study has been tallied."""
        by_name = tallies[_MATCHED_BY_NAME]
        by_locus = tallies[_MATCHED_BY_LOCUS]
        return [*self.reading_notes, f"{by_name:,} rows were matched by name and {by_locus:,} by position"]

    def warnings(self, tallies: Counter[Hashable]) -> list[str]:
        """Return a warning if rows were matched by position although the genome builds seem to differ."""
        by_locus = tallies[_MATCHED_BY_LOCUS]
        builds_seem_to_differ = tallies[_AT_ANOTHER_LOCUS] > tallies[_MATCHED_BY_NAME] / 2
        if not (by_locus and builds_seem_to_differ):
            return []
        return [
            f"most variants that match by name have other positions in {self.name}, as on another genome "
            f"build, so the {by_locus:,} rows that were matched by position may have the wrong frequency"
        ]

    def _match(self, index: KeyIndex, keys: Hashes, effect: AlleleHashes, other: AlleleHashes) -> _Matches:
        """Return the entries that have the rows' keys and alleles. An unknown allele contradicts none."""
        rows, entries = index.find(keys)
        effect = effect[rows]
        other = other[rows]
        allele = self.allele[entries]
        partner = self.partner[entries]
        signed_freq = self.signed_freq[entries]

        lacks_partner = partner == _UNKNOWN_ALLELE
        lacks_other = other == _UNKNOWN_ALLELE
        is_same = (allele == effect) & ((partner == other) | lacks_partner | lacks_other)
        allele_is_other = allele == other
        partner_is_effect = partner == effect
        is_swapped = (allele_is_other & (partner_is_effect | lacks_partner)) | (
            partner_is_effect & lacks_other
        )
        is_biallelic = ~np.signbit(signed_freq)
        is_match = (is_same | (is_swapped & is_biallelic)) & ~np.isnan(signed_freq)
        entry_freq = np.where(is_same, np.abs(signed_freq), 1 - signed_freq)
        if "effect_allele" not in self.study.by_role:  # any entry will do, and several alleles' disagree
            is_match = ~np.isnan(signed_freq)
            entry_freq = np.abs(signed_freq)
            entry_freq = np.where(entry_freq <= 1, np.minimum(entry_freq, 1 - entry_freq), entry_freq)

        matched_rows = rows[is_match]
        matched_freq = entry_freq[is_match]
        freq = np.full(len(keys), np.nan)
        freq[matched_rows] = (
            matched_freq  # of a row's several matches, one stays for the others to agree with
        )
        disagrees = np.abs(freq[matched_rows] - matched_freq) > _SAME_FREQUENCY
        freq[matched_rows[disagrees]] = np.inf
        return _Matches(freq=freq, rows=matched_rows, entries=entries[is_match])

    def _count_at_another_locus(self, named: _Matches, loci: Hashes) -> int:
        """Return how many of the matches by name have one locus in the study and another in the panel."""
        study_loci = loci[named.rows]
        panel_lacks_locus = self.by_locus.holds(named.entries, np.full(len(study_loci), NO_KEY))
        is_same_locus = self.by_locus.holds(named.entries, study_loci)
        return int(((study_loci != NO_KEY) & ~panel_lacks_locus & ~is_same_locus).sum())
