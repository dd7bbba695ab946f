"""Reads a new study's results in one pass, and keeps only the rows that have a lead's name or locus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arguments.checks import check_choice
from ..arguments.messages import Field, message
from ..arguments.options import parse_pairs
from ..array_types import Hashes, Indices, Mask
from ..designs.interface.declarations import TestedModel
from ..designs.interface.design import Design
from ..exceptions import InputError
from ..io.tables.chained import open_tables
from ..io.tables.dialect import TextOptions
from ..io.tables.key_index import KeyIndex
from ..io.tables.table import Block, listed
from ..io.tables.text_column import is_missing
from ..numerics.threads import ordered_map
from ..scanning.block_queue import BlockQueue, Parser
from ..scanning.plan.effect_kinds import count_effects, mix_up_of_effects
from ..scanning.plan.errors_at_estimate import effects_in
from ..scanning.status import Counts
from ..sumstats.frequency_units import as_fractions, look_like_percent
from ..sumstats.layouts.records import ALLELE_ROLES, EFFECT_ROLES, FREQUENCY_ROLES, MINOR_ROLES, ROLES
from ..sumstats.row_tests import RowTest, row_test
from ..sumstats.variant_keys import NO_KEY, VariantKeys, has_loci, has_names, variant_keys
from ..sumstats.variants import VariantTable, recognise_variants, variant_header_rules
from .alleles import Alleles
from .discovery_plan import p_value_column

_MOST_ROWS_PER_KEY = 64  # a name that more rows share is a placeholder, and matches nothing
_NOTED_ROLES = (*EFFECT_ROLES, "se", "id", "chromosome", "position", *ALLELE_ROLES)


@dataclass(frozen=True, kw_only=True)
class LeadIdentities:
    """What tells which variant each lead is."""

    table_name: str
    keys: VariantKeys
    alleles: Sequence[Alleles]


class ObservedRow(NamedTuple):
    """A row of the new study, with its alleles as they are written."""

    name_key: int
    locus_key: int
    alleles: Alleles
    beta: float
    """The effect, on the design's scale."""
    se: float
    size_of_p: float
    """The |z| of its p-value, or NaN."""


@dataclass(frozen=True, kw_only=True)
class ObservedRows:
    """The new study's rows that could be the leads'."""

    table_name: str
    by_name: Sequence[Sequence[ObservedRow]]
    """For each lead, the rows that have its name."""
    by_locus: Sequence[Sequence[ObservedRow]]
    """For each lead, the rows that have its chromosome and position."""
    notes: tuple[str, ...]


def named_columns(columns: str | Mapping[str, str] | None) -> dict[str, str]:
    """Return the columns by role, and perhaps the `population`, from the option `observed_columns`."""
    pairs = parse_pairs("observed_columns", columns) if isinstance(columns, str) else columns or {}
    named = {role.lower().replace("-", "_"): name for role, name in pairs.items()}
    for role in named:
        check_choice(message("a role in {@observed_columns}"), role, [*ROLES, "population"])
    return named


def identify_leads(variants: VariantTable, rows: Block) -> LeadIdentities:
    """Return the identities of these rows of the discovery study."""
    _require_identities(variants)
    return LeadIdentities(
        table_name=variants.table.name,
        keys=variant_keys(variants, rows),
        alleles=_alleles(variants, rows),
    )


def read_observed_rows(
    sources: Sequence[Any],
    leads: LeadIdentities,
    design: Design,
    *,
    named: Mapping[str, str],
    text: TextOptions,
    threads: int | None = None,
) -> ObservedRows:
    """Return the rows of the design's test that have a lead's name or locus, in these files or frames."""
    columns = {role: name for role, name in named.items() if role != "population"}
    indices = [_index_of(keys) for keys in leads.keys]
    by_name: list[list[ObservedRow]] = [[] for _ in leads.alleles]
    by_locus: list[list[ObservedRow]] = [[] for _ in leads.alleles]
    with open_tables(sources, variant_header_rules(list(columns.values())), text) as table:
        blocks = BlockQueue(table)
        first, _ = blocks.look_at_start()
        variants = recognise_variants(table, first, columns, named.get("population"), _observed_option)
        _check_can_be_compared(variants, leads)

        def matches_in(parse: Parser) -> list[list[tuple[int, ObservedRow]]]:
            block = parse()
            keys = variant_keys(variants, block)
            return [_matches(variants, block, *pair, design) for pair in zip(indices, keys, strict=True)]

        for found in ordered_map(matches_in, iter(blocks), threads):
            for kept, matches in zip((by_name, by_locus), found, strict=True):
                for lead, row in matches:
                    if len(kept[lead]) <= _MOST_ROWS_PER_KEY:
                        kept[lead].append(row)
        notes = [_columns_note(variants), *variants.choice.notes, *table.final_remarks()]
        if _factor_to_log_odds(variants, design) != 1:
            notes.append(
                "the observed effects are from a linear model, so they were divided by φ(1 − φ), φ the new "
                "study's proportion of cases, to give log odds ratios"
            )
        return ObservedRows(
            table_name=table.name,
            by_name=[rows if len(rows) <= _MOST_ROWS_PER_KEY else [] for rows in by_name],
            by_locus=[rows if len(rows) <= _MOST_ROWS_PER_KEY else [] for rows in by_locus],
            notes=tuple(notes),
        )


def _observed_option(role: str) -> Field:
    return Field("observed_columns", f"{role}=NAME")


def _columns_note(variants: VariantTable) -> str:
    roles = [role for role in _NOTED_ROLES if role in variants.by_role]
    columns = ", ".join(f"{role} = {variants.by_role[role].label}" for role in roles)
    return f"observed results: joined from {variants.table.name} ({columns})"


def _index_of(keys: Hashes) -> KeyIndex:
    index = KeyIndex()
    index.add(keys)
    index.finish()
    return index


# Whether the tables can be compared.


def _check_can_be_compared(variants: VariantTable, leads: LeadIdentities) -> None:
    if variants.by_role.keys().isdisjoint(EFFECT_ROLES):
        raise _lack_error(variants, "no effects", "beta")
    if "se" not in variants.by_role:
        raise _lack_error(variants, "no standard errors, nor p-values that imply them", "se")
    _require_identities(variants)
    share_names = has_names(variants) and (leads.keys.names != NO_KEY).any()
    share_loci = has_loci(variants) and (leads.keys.loci != NO_KEY).any()
    if leads.alleles and not (share_names or share_loci):
        lack, role = ("chromosomes and positions", "position") if has_names(variants) else ("names", "id")
        raise _lack_error(variants, f"no variant {lack}, and {leads.table_name} has only those", role)
    if variants.choice.search.named.keys().isdisjoint(EFFECT_ROLES):
        counts = Counts()
        count_effects(variants, variants.first_rows, counts)
        if mix_up_of_effects(variants, counts):
            text = (
                "the effects in {name} look like ratios under a beta's name, or the reverse; say which they "
                "are, with {@observed_columns:odds_ratio=NAME} or {@observed_columns:beta=NAME}"
            )
            raise InputError(message(text, name=variants.table.name))


def _require_identities(variants: VariantTable) -> None:
    if not (has_names(variants) or has_loci(variants)):
        raise _lack_error(variants, "neither variant names nor chromosomes and positions", "id")
    has_unclear_alleles = "effect_allele" in variants.choice.doubts or "other_allele" in variants.by_role
    if "effect_allele" not in variants.by_role and has_unclear_alleles:
        raise _lack_error(variants, "no column of effect alleles", "effect_allele")


def _lack_error(variants: VariantTable, lack: str, role: str) -> InputError:
    text = message(
        "{@observed} cannot be joined: {name} has {lack}; name them, as with {option}. It has {names}{doubt}",
        name=variants.table.name,
        lack=lack,
        option=variants.choice.search.option(role),
        names=listed(variants.table.names),
        doubt=variants.why_not_taken(role),
    )
    return InputError(text)


# Reading rows.


@np.errstate(all="ignore")  # NaN marks a row that has no estimate
def _matches(
    variants: VariantTable, block: Block, index: KeyIndex, keys: Hashes, design: Design
) -> list[tuple[int, ObservedRow]]:
    """Return each lead that has one of the block's keys, with the row that has it."""
    rows, leads = index.find(keys)
    if not len(rows):
        return []
    found = block.take(rows)
    found_keys = variant_keys(variants, found)
    scale = _factor_to_log_odds(variants, design)
    p_values = p_value_column(variants)
    columns = (
        found_keys.names.tolist(),
        found_keys.loci.tolist(),
        _alleles(variants, found),
        (scale * effects_in(variants, found)).tolist(),
        (scale * variants.numbers(found, "se").values).tolist(),
        p_values.read(found).values.tolist() if p_values else [np.nan] * found.size,
    )
    observed = [ObservedRow(*values) for values in zip(*columns, strict=True)]
    taken: Indices = np.flatnonzero(_are_of_test(variants, found, design.tested))
    return [(int(leads[place]), observed[place]) for place in taken]


def _are_of_test(variants: VariantTable, rows: Block, tested: TestedModel) -> Mask:
    """Return which rows are of the design's term and coding, where a model's terms have a row each."""
    if "test" not in variants.by_role:
        return np.ones(rows.size, bool)
    cells = variants.cells(rows, "test")
    tests = [row_test(name.strip()) for name in cells.strings()]
    # A test that is named by a place is the variant's own, unless the place is a conditioning variant's.
    is_elsewhere = np.abs(cells.part(":", 1).numbers().values - variants.position(rows)) > 0
    return np.array([_is_of(test, tested) for test in tests]) & ~is_elsewhere


def _is_of(test: RowTest, tested: TestedModel) -> bool:
    term = "variant" if test.term == "place" else test.term
    return term == tested.term and test.coding in ("", tested.coding)


def _factor_to_log_odds(variants: VariantTable, design: Design) -> float:
    """Return what turns a linear model's effects on a binary trait into log odds ratios; otherwise 1."""
    if design.outcome.trait_type != "binary" or not variants.first_facts.is_linear:
        return 1.0
    fraction = design.sample.expected_case_fraction()
    return 1.0 if fraction is None else float(1 / np.mean(fraction * (1 - fraction)))


def _allele_texts(variants: VariantTable, rows: Block, role: str) -> list[str]:
    """Return a role's cells, with "" for any that is missing. A dash stays, as it is a deletion's allele."""
    if role not in variants.by_role:
        return [""] * rows.size
    cells = variants.cells(rows, role)
    texts = zip(map(str.strip, cells.strings()), is_missing(cells.hashes()), strict=True)
    return ["" if is_absent and text != "-" else text for text, is_absent in texts]


def _alleles(variants: VariantTable, rows: Block) -> list[Alleles]:
    columns = [[text.upper() for text in _allele_texts(variants, rows, role)] for role in ALLELE_ROLES]
    alleles = []
    for effect, other, counted, ref, alt, freq in zip(*columns, _frequencies(variants, rows), strict=True):
        if not other:
            other = alt if effect == ref else ref
        if counted and counted != effect:
            freq = 1 - freq if counted == other else np.nan
        alleles.append(Alleles(effect, "" if "," in other else other, freq))
    return alleles


def _frequencies(variants: VariantTable, rows: Block) -> list[float]:
    """Return the frequency of each row's effect allele, or of its `freq_allele`, or NaN if it has neither."""
    names_allele = "freq_allele" in variants.by_role
    freq = np.full(rows.size, np.nan)
    for role in FREQUENCY_ROLES:
        if role in variants.by_role and (role not in MINOR_ROLES or names_allele):
            unit = variants.choice.search.freq_unit or _likely_unit(variants, role)
            freq = np.where(np.isnan(freq), as_fractions(variants.numbers(rows, role), unit), freq)
    freq = np.where((freq > 0) & (freq < 1), freq, np.nan)
    return list((1 - freq if variants.choice.freq_is_of_other else freq).tolist())


def _likely_unit(variants: VariantTable, role: str) -> str | None:
    first = variants.numbers(variants.first_rows, role).values
    return "percent" if look_like_percent(int((first > 1).sum()), int((first > 0).sum())) else None
