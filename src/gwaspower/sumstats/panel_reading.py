"""Reads files of allele frequencies into a `Panel`, and checks that they can be joined to the study."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arguments.messages import Field, message
from ..array_types import Floats, Hashes, Indices, Mask
from ..exceptions import InputError
from ..io.tables.key_index import GrowingArray, KeyIndex
from ..io.tables.opening import open_table
from ..io.tables.table import Block, listed
from ..io.tables.text_column import TextColumn
from .columns.choice import column_option
from .frequency_units import as_fractions, check_not_percent
from .layouts.records import ALLELE_ROLES, FREQUENCY_ROLES, MINOR_ROLES
from .panel import Panel, PanelOptions
from .variant_keys import NO_KEY, VariantKeys, has_loci, has_names, variant_keys
from .variants import VariantTable, recognise_variants, variant_header_rules

_MATCHED_ROLES = ("id", "chromosome", "position", *ALLELE_ROLES)
_LARGEST_KEY = ~np.uint64(0)

_IMPOSSIBLE_FREQUENCY = 2
_ROUNDING_IN_SUM = 0.02  # four frequencies that are written to two decimals can add up to 1 plus this


class _PanelFile(NamedTuple):
    """One of a panel's files, and how its frequencies are read."""

    variants: VariantTable
    freq_role: str
    unit: str | None


class _Entries(NamedTuple):
    """Some entries from one block of a file. `Panel` explains the last three attributes."""

    rows: Indices
    """The row of the block that each comes from."""
    allele: Hashes
    partner: Hashes
    signed_freq: Floats


class _GrowingPanel:
    """The entries that have been read so far."""

    def __init__(self, wanted_keys: Hashes | None) -> None:
        self._wanted_keys = wanted_keys
        self._by_name = KeyIndex()
        self._by_locus = KeyIndex()
        self._allele = GrowingArray(np.uint32)
        self._partner = GrowingArray(np.uint32)
        self._signed_freq = GrowingArray(np.float64)

    def add(self, file: _PanelFile, block: Block) -> None:
        """Add the entries of those of a block's rows that the study could match."""
        keys = variant_keys(file.variants, block)
        is_wanted = self._are_wanted(keys)
        if not is_wanted.any():
            return
        for entries in _entries_of(file, block, is_wanted):
            self._by_name.add(keys.names[entries.rows])
            self._by_locus.add(keys.loci[entries.rows])
            self._allele.extend(entries.allele)
            self._partner.extend(entries.partner)
            self._signed_freq.extend(entries.signed_freq)

    def finish(self, study: VariantTable, name: str, notes: Sequence[str]) -> Panel:
        """Return the panel. No more can be added."""
        self._by_name.finish()
        self._by_locus.finish()
        return Panel(
            study=study,
            name=name,
            reading_notes=tuple(notes),
            by_name=self._by_name,
            by_locus=self._by_locus,
            allele=self._allele.finish(),
            partner=self._partner.finish(),
            signed_freq=self._signed_freq.finish(),
        )

    def _are_wanted(self, keys: VariantKeys) -> Mask:
        if self._wanted_keys is None:
            return (keys.names != NO_KEY) | (keys.loci != NO_KEY)
        return _is_among(keys.names, self._wanted_keys) | _is_among(keys.loci, self._wanted_keys)


def read_panel(
    sources: Sequence[Any], study: VariantTable, options: PanelOptions, study_blocks: Iterable[Block] | None
) -> Panel:
    """Return the frequencies in these files or data frames, ready to be joined to the study.

    If all of the study's blocks are given, only its own variants are kept.
    """
    _check_study_can_be_joined(study)
    panel = _GrowingPanel(None if study_blocks is None else _sorted_keys(study, study_blocks))
    named = dict(options.named)
    population = named.pop("population", None)
    header_rules = variant_header_rules(list(named.values()))
    file_names = []
    notes = []
    for source in sources:
        with open_table(source, header_rules, options.text) as table:
            blocks = (parse() for parse in table.blocks())
            first = next(blocks)
            variants = recognise_variants(table, first, named, population, _panel_option)
            file = _checked_file(variants, first, study, options.unit)
            panel.add(file, first)
            for block in blocks:
                panel.add(file, block)
            file_names.append(table.name)
            notes += _notes_on(file)
    return panel.finish(study, ", ".join(file_names), notes)


def _panel_option(role: str) -> Field:
    """Return the option that names a role's column in a panel's files."""
    return Field("freq_file_columns", f"{role}=NAME")


def _notes_on(file: _PanelFile) -> list[str]:
    """Return which of a file's columns were used, and what was found in it. Call it once the file is read."""
    variants = file.variants
    roles = [role for role in (file.freq_role, *_MATCHED_ROLES) if role in variants.by_role]
    columns = ", ".join(f"{role} = {variants.by_role[role].label}" for role in roles)
    return [
        f"frequencies: joined from {variants.table.name} ({columns})",
        *variants.choice.notes,
        *variants.table.final_remarks(),
    ]


# Whether the tables can be joined.


def _check_study_can_be_joined(study: VariantTable) -> None:
    # A study with no alleles at all, such as PLINK's .qassoc, can still take the minor allele's frequency.
    has_unclear_alleles = "effect_allele" in study.choice.doubts or "other_allele" in study.by_role
    if "effect_allele" not in study.by_role and has_unclear_alleles:
        raise _join_error(study, "no column of effect alleles", column_option("effect_allele"))
    _require_names_or_loci(study, column_option("id"))


def _checked_file(variants: VariantTable, first: Block, study: VariantTable, unit: str | None) -> _PanelFile:
    """Return how a file's frequencies are read, or raise an error if they cannot be joined to the study."""
    freq_role = _frequency_role(variants)
    if variants.by_role.keys().isdisjoint(("effect_allele", "freq_allele")):
        raise _join_error(variants, "no column of effect alleles", _panel_option("effect_allele"))
    _require_names_or_loci(variants, _panel_option("id"))
    _require_key_in_common(variants, study)
    if unit is None:
        label = f"{variants.by_role[freq_role].label} in {variants.table.name}"
        check_not_percent(variants.numbers(first, freq_role), label)
    return _PanelFile(variants, freq_role, unit)


def _frequency_role(variants: VariantTable) -> str:
    """Return the preferred role among a file's frequencies that are of a known allele."""
    for role in FREQUENCY_ROLES:
        allele_is_known = role not in MINOR_ROLES or "freq_allele" in variants.by_role
        if role in variants.by_role and allele_is_known:
            return role
    text = message(
        "{name} has no frequency of a known allele; use a PLINK .afreq or .frq file, or name the "
        "column with {option}. Its columns are {names}{doubt}",
        name=variants.table.name,
        option=_panel_option("freq"),
        names=listed(variants.table.names),
        doubt=variants.why_not_taken(*FREQUENCY_ROLES),
    )
    raise InputError(text)


def _require_names_or_loci(variants: VariantTable, option: Field) -> None:
    if not (has_names(variants) or has_loci(variants)):
        raise _join_error(variants, "neither variant names nor chromosomes and positions", option)


def _require_key_in_common(variants: VariantTable, study: VariantTable) -> None:
    share_names = has_names(variants) and has_names(study)
    if share_names or (has_loci(variants) and has_loci(study)):
        return
    only_those = f"and {study.table.name} has only those"
    if has_names(study):
        raise _join_error(variants, f"no variant names, {only_those}", _panel_option("id"))
    raise _join_error(variants, f"no chromosomes and positions, {only_those}", _panel_option("position"))


def _join_error(variants: VariantTable, lack: str, option: Field) -> InputError:
    text = message(
        "{@freq_file} cannot be joined: {name} has {lack}; name them, as with {option}. It has {names}",
        name=variants.table.name,
        lack=lack,
        option=option,
        names=listed(variants.table.names),
    )
    return InputError(text)


# Which rows are kept.


def _sorted_keys(study: VariantTable, blocks: Iterable[Block]) -> Hashes:
    """Return the study's keys of both kinds, sorted, and then the largest key so that no search runs off."""
    pieces = [keys for block in blocks for keys in variant_keys(study, block)]
    all_keys = np.concatenate([*pieces, [_LARGEST_KEY]])
    all_keys.sort()
    return all_keys


def _is_among(keys: Hashes, sorted_keys: Hashes) -> Mask:
    """Return which keys are among those that `_sorted_keys` gave."""
    order = np.argsort(keys)  # sorted look-ups stay in cache
    in_order = keys[order]
    is_found = np.empty(len(keys), bool)
    is_found[order] = sorted_keys[np.searchsorted(sorted_keys, in_order)] == in_order
    return is_found & (keys != NO_KEY)


# From rows to entries.


def _entries_of(file: _PanelFile, block: Block, is_wanted: Mask) -> Iterator[_Entries]:
    """Yield the entries for every allele that the wanted rows list."""
    variants = file.variants
    alleles, partners = _alleles_and_partners(variants, block)
    allele_counts = alleles.count_parts(",")

    freq = as_fractions(variants.numbers(block, file.freq_role), file.unit)
    if variants.choice.freq_is_of_other:
        freq = 1 - freq
    rows = np.flatnonzero(is_wanted & (allele_counts == 1) & ~np.isnan(freq))
    yield _Entries(rows, alleles.take(rows).hashes(), partners[rows], _without_sign(freq[rows]))

    rows = np.flatnonzero(is_wanted & (allele_counts > 1))
    if len(rows) and variants.by_role[file.freq_role].is_whole:
        freq_lists = variants.cells(block, file.freq_role).take(rows)
        yield from _multiallelic_entries(rows, alleles.take(rows), freq_lists, partners[rows], file.unit)


def _alleles_and_partners(variants: VariantTable, block: Block) -> tuple[TextColumn, Hashes]:
    """Return the allele or alleles that each row's frequency is of, and the hash of the remaining one."""
    other = variants.other_allele(block)
    if "freq_allele" not in variants.by_role:
        return variants.cells(block, "effect_allele"), other
    alleles = variants.cells(block, "freq_allele")
    if "effect_allele" not in variants.by_role:
        return alleles, other
    effect = variants.cells(block, "effect_allele").hashes()
    return alleles, np.where(alleles.hashes() == effect, other, effect)


def _multiallelic_entries(
    rows: Indices, allele_lists: TextColumn, freq_lists: TextColumn, reference: Hashes, unit: str | None
) -> Iterator[_Entries]:
    """Yield the entries of rows that list several alleles and frequencies, as C,T and 0.1,0.2.

    Each listed allele is paired with the unlisted `reference` both ways round. The reference has the
    frequency that the listed ones leave.
    """
    allele_counts = allele_lists.count_parts(",")
    reference_freq = np.ones(len(rows))
    listed_alleles = []
    for place in range(allele_counts.max()):
        lists = np.flatnonzero(allele_counts > place)
        allele = allele_lists.take(lists).part(",", place).hashes()
        freq = as_fractions(freq_lists.take(lists).part(",", place).numbers(), unit)
        reference_freq[lists] -= freq
        listed_alleles.append((lists, allele, freq))
    reference_freq = _without_sign(reference_freq, tolerance=_ROUNDING_IN_SUM)
    for lists, allele, freq in listed_alleles:
        yield _Entries(rows[lists], allele=allele, partner=reference[lists], signed_freq=-_without_sign(freq))
        yield _Entries(
            rows[lists], allele=reference[lists], partner=allele, signed_freq=-reference_freq[lists]
        )


def _without_sign(freq: Floats, tolerance: float = 0.0) -> Floats:
    """Return frequencies whose sign is free to mark a multiallelic variant.

    One that is negative by more than the tolerance becomes a positive one that is just as impossible.
    """
    return np.where(freq < -tolerance, _IMPOSSIBLE_FREQUENCY, np.abs(freq))
