"""Allele frequencies from other files, looked up by variant and allele."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arguments.messages import Field, message
from ..array_types import Floats, Hashes, Indices, Mask
from ..exceptions import InputError
from ..io.tables.dialect import TextOptions
from ..io.tables.key_index import GrowingArray, KeyIndex
from ..io.tables.opening import open_table
from ..io.tables.table import Block, listed
from ..io.tables.text_column import is_missing
from .chromosomes import join_keys
from .frequency_units import as_fractions, check_not_percent
from .layouts.records import FREQUENCY_ROLES, MINOR_ROLES
from .variants import Variants, variant_header_rules

_NONE = np.uint64(0)
_JOINED_ROLES = ("id", "chromosome", "position", "effect_allele", "other_allele", "freq_allele", "ref", "alt")


class PanelOptions(NamedTuple):
    named: Mapping[str, str]
    """Columns by role, and perhaps the `population`."""
    unit: str | None
    text: TextOptions


def _option(role: str, column: str = "") -> Field:
    return Field("freq_file_columns", f"{role}={column or 'NAME'}")


def _mix(a: Hashes, b: Hashes) -> Hashes:
    mixed = (a * np.uint64(0x9E3779B97F4A7C15) + b) * np.uint64(0xD6E8FEB86659FD93)
    return mixed ^ (mixed >> np.uint64(32))


def _keys(variants: Variants, block: Block) -> tuple[Hashes, Hashes]:
    """Of each row's name and of its place; 0 where it has none."""
    names = places = np.zeros(block.size, np.uint64)
    if "id" in variants.fields:
        names = variants.cells(block, "id").hashes()
        names = np.where(is_missing(names) | block.malformed, _NONE, names)
    if (chromosome := variants.chromosome(block)) is not None:
        position = variants.position(block)
        places = _mix(join_keys(chromosome, variants.layout.numbering == "ssf"), position.view(np.uint64))
        is_rounded = variants.position_may_be_rounded(block, position)
        if "id" not in variants.fields and is_rounded.any():
            raise variants.rounded_positions_error("freq_file")
        places = np.where((position > 0) & ~is_rounded & ~block.malformed, places, _NONE)
    return names, places


def _kinds_of_key(variants: Variants) -> set[str]:
    has_columns = {"chromosome", "position"} <= variants.fields.keys()
    has_place = has_columns or _keys(variants, variants.sample)[1].any()
    return {kind for kind, has in (("name", "id" in variants.fields), ("place", has_place)) if has}


def _is_among(keys: Hashes, wanted: Hashes) -> Mask:
    """`wanted` is sorted, and ends in the largest key."""
    order, found = np.argsort(keys), np.empty(len(keys), bool)
    found[order] = wanted[np.searchsorted(wanted, keys[order])] == keys[order]
    return found & (keys != 0)


class Panel:
    """Variants match by name, or else by chromosome and position. It takes 40 bytes for each allele kept.

    If the study's `blocks` are given, only its own variants are kept.
    """

    def __init__(
        self, sources: Sequence[Any], study: Variants, options: PanelOptions, blocks: Iterable[Block] | None
    ) -> None:
        self._study, self._options = study, options
        self.names: list[str] = []
        self._reading_notes: list[str] = []
        self._check_can_join(study, study)
        self._indexes = KeyIndex(), KeyIndex()
        self._columns = GrowingArray(np.uint32), GrowingArray(np.uint32), GrowingArray(np.float64)
        self._wanted = None
        if blocks is not None:
            self._wanted = np.concatenate([*(k for block in blocks for k in _keys(study, block)), [~_NONE]])
            self._wanted.sort()
        for source in sources:
            self._read(source)
        self._wanted = None
        for index in self._indexes:
            index.finish()
        # A negative frequency belongs to one allele among several, and says nothing of its partner's.
        self._allele, self._partner, self._freq = (column.finish() for column in self._columns)

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    def _check_can_join(self, variants: Variants, study: Variants) -> None:
        option = _option if variants is not study else lambda role: Field(f"{role}_column")
        ours, theirs, name = _kinds_of_key(variants), _kinds_of_key(study), variants.table.name
        if not {"effect_allele", "freq_allele"} & variants.fields.keys() or (
            variants is study and "effect_allele" not in study.fields
        ):
            lacks, role = "has no column of effect alleles", "effect_allele"
        elif not ours:
            lacks, role = "has neither variant names nor chromosomes and positions", "id"
        elif not ours & theirs:
            kinds = "variant names" if "name" in theirs else "chromosomes and positions"
            lacks = f"has no {kinds}, and {study.table.name} has only those"
            role = "id" if "name" in theirs else "position"
        else:
            return
        text = "{@freq_file} cannot be joined: {name} {lacks}; name them, as with {option}. It has {names}"
        raise InputError(
            message(text, name=name, lacks=lacks, option=option(role), names=listed(variants.table.names))
        )

    def _read(self, source: Any) -> None:
        named = dict(self._options.named)
        population, columns = named.pop("population", None), list(named.values())
        with open_table(source, variant_header_rules(columns), self._options.text) as table:
            blocks = (parse() for parse in table.blocks())
            first = next(blocks)
            panel = Variants(table, first, named, population, _option)
            role = self._frequency_role(panel)
            self._check_can_join(panel, self._study)
            if self._options.unit is None:
                check_not_percent(panel.numbers(first, role), f"{panel.fields[role].label} in {table.name}")
            self._add(panel, role, first)
            for block in blocks:
                self._add(panel, role, block)
            used = ", ".join(
                f"{r} = {panel.fields[r].label}" for r in (role, *_JOINED_ROLES) if r in panel.fields
            )
            self.names.append(table.name)
            self._reading_notes += [f"frequencies: joined from {table.name} ({used})", *panel.choice.notes]
            self._reading_notes += table.closing_remarks()

    @staticmethod
    def _frequency_role(panel: Variants) -> str:
        for role in FREQUENCY_ROLES:
            if role in panel.fields and (role not in MINOR_ROLES or "freq_allele" in panel.fields):
                return role
        raise InputError(
            message(
                "{name} has no frequency of a known allele; use a PLINK .afreq or .frq file, or name the "
                "column with {option}. Its columns are {names}{doubt}",
                name=panel.table.name,
                option=_option("freq"),
                names=listed(panel.table.names),
                doubt=panel.doubt(*FREQUENCY_ROLES),
            )
        )

    def _add(self, panel: Variants, role: str, block: Block) -> None:
        keys = _keys(panel, block)
        kept = (keys[0] != 0) | (keys[1] != 0)
        if self._wanted is not None:
            kept = _is_among(keys[0], self._wanted) | _is_among(keys[1], self._wanted)
        if not kept.any():
            return
        for rows, *values in self._entries(panel, role, block, kept):
            for index, each in zip(self._indexes, keys, strict=True):
                index.add(each[rows])
            for column, each in zip(self._columns, values, strict=True):
                column.extend(each)

    def _entries(self, panel: Variants, role: str, block: Block, kept: Mask) -> list[tuple[Any, ...]]:
        """(rows, allele, the allele that it is paired with, frequency), for every allele that is listed."""
        alleles = panel.cells(block, "freq_allele" if "freq_allele" in panel.fields else "effect_allele")
        other, counts, unit = panel.other_allele(block), alleles.count_parts(","), self._options.unit
        if {"freq_allele", "effect_allele"} <= panel.fields.keys():
            effect = panel.cells(block, "effect_allele").hashes()
            other = np.where(alleles.hashes() == effect, other, effect)
        freq = as_fractions(panel.numbers(block, role), unit)
        freq = 1 - freq if panel.choice.freq_is_of_other else freq
        rows = np.flatnonzero(kept & (counts == 1) & ~np.isnan(freq))
        entries = [
            (rows, alleles.take(rows).hashes(), other[rows], np.where(freq < 0, 2, np.abs(freq))[rows])
        ]
        several = np.flatnonzero(kept & (counts > 1) & panel.fields[role].is_whole)
        parts, rest = [], np.ones(block.size)
        for k in range(counts[several].max(initial=0)):
            rows = several[counts[several] > k]
            freq = as_fractions(panel.cells(block, role).take(rows).part(",", k).numbers(), unit)
            rest[rows] -= freq
            parts.append((rows, alleles.take(rows).part(",", k).hashes(), freq))
        for rows, allele, freq in parts:
            entries += [
                (rows, allele, other[rows], -np.abs(freq)),
                (rows, other[rows], allele, -np.abs(rest[rows])),
            ]
        return entries

    def _match(
        self, index: KeyIndex, keys: Hashes, effect: Any, other: Any
    ) -> tuple[Floats, Indices, Indices]:
        places, rows = index.find(keys)
        allele, partner, freq = self._allele[rows], self._partner[rows], self._freq[rows]
        ours, theirs = effect[places], other[places]
        is_same = (allele == ours) & ((partner == theirs) | (partner == 0) | (theirs == 0))
        is_turned = (allele == theirs) & (partner == 0) | (partner == ours) & (
            (allele == theirs) | (theirs == 0)
        )
        fits = (is_same | is_turned & ~np.signbit(freq)) & ~np.isnan(freq)
        places, rows, freq = places[fits], rows[fits], np.where(is_same, np.abs(freq), 1 - freq)[fits]
        found = np.full(len(keys), np.nan)
        found[places] = freq
        found[places[np.abs(found[places] - freq) > 1e-9]] = np.inf
        return found, places, rows

    def frequencies(self, block: Block, tallies: Counter[Hashable]) -> Floats:
        """Of each row's effect allele: NaN where there is no match, infinite where two disagree."""
        study, (by_name, by_place) = self._study, self._indexes
        names, places = _keys(study, block)
        alleles = (
            study.cells(block, "effect_allele").hashes().astype(np.uint32),
            study.other_allele(block).astype(np.uint32),
        )
        freq, matched, rows = self._match(by_name, names, *alleles)
        has_both = (places[matched] != 0) & ~by_place.holds(rows, np.zeros(len(rows), np.uint64))
        tallies["join", "moved"] = int((has_both & ~by_place.holds(rows, places[matched])).sum())
        tallies["join", "by_name"] = int(np.isfinite(freq).sum())
        placed = self._match(by_place, np.where(np.isfinite(freq), _NONE, places), *alleles)[0]
        tallies["join", "by_place"] = int(np.isfinite(placed).sum())
        return np.where(np.isnan(placed), freq, placed)

    def notes(self, tallies: Counter[Hashable]) -> list[str]:
        """Return what was joined and how many rows matched, once the whole study has been tallied."""
        by_name = tallies["join", "by_name"]
        by_place = tallies["join", "by_place"]
        return [*self._reading_notes, f"{by_name:,} rows were matched by name and {by_place:,} by position"]

    def warnings(self, tallies: Counter[Hashable]) -> list[str]:
        """Return a warning if rows were matched by position although the genome builds seem to differ."""
        by_place = tallies["join", "by_place"]
        builds_seem_to_differ = tallies["join", "moved"] > tallies["join", "by_name"] / 2
        if not (by_place and builds_seem_to_differ):
            return []
        return [
            f"most variants that match by name have other positions in {self.name}, as on another genome "
            f"build, so the {by_place:,} rows that were matched by position may have the wrong frequency"
        ]
