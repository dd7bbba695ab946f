"""Reads a discovery study in one pass, and picks the leads that a new study would follow up.

1. The first rows give a plan (`discovery_plan.py`), as they do in a scan.
2. Threads find every row's z, and keep only the rows that could be leads (`candidates.py`).
3. The spread of all the p-values shows how far down the table is complete (`input_kind.py`).
4. Leads are picked by distance (`distance.py`), and the significant ones are given their frequencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import Floats, Indices, Mask, Progress
from ..designs.interface.design import Design
from ..io.tables.chained import open_tables
from ..io.tables.table import Block, TextBlock
from ..io.tables.text_column import is_missing
from ..numerics.threads import ordered_map
from ..scanning.block_queue import BlockQueue
from ..scanning.pipeline import reading_threads
from ..scanning.plan.assumptions import check_assumptions
from ..scanning.plan.joins import join_frequencies
from ..scanning.plan.population_frequencies import PopulationFrequencies, shared_frequency_notes
from ..scanning.status import Counts
from ..sumstats.layouts.records import CONTROL_ROLES
from ..sumstats.variants import VariantTable, variant_header_rules
from . import discovery_remarks as remarks
from .candidates import Candidates, Sifted, as_one_block, factor_to_log_odds, sift
from .discovery_options import DiscoveryOptions
from .discovery_plan import DiscoveryPlan, no_positions_error, plan_discovery
from .distance import pick_leads
from .input_kind import Completeness, Kind, check_weakest_hit, judge_completeness
from .posterior import critical_z

__all__ = ["Discovery", "DiscoveryOptions", "read_discovery"]

_BASES_IN_KB = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class Discovery:
    """A discovery study's leads, in the order of its rows. There may be none.

    The correction is `fit_posterior(z, fitted_alpha, are_regional_best=...)`, and `.take(is_followed)` of
    that matches the arrays from `beta` on, which have one value for each lead that is followed up.
    """

    kind: Kind
    """A "whole" study, one that was "cut" at p = 1e-5 or beyond, or a table of "hits"."""
    row_count: int
    """How many rows were read."""
    z: Floats
    """The signed z of every lead, with the suggestive ones that only inform the correction."""
    fitted_alpha: float
    """The p-value down to which `z` has every lead."""
    are_regional_best: bool
    """Whether each lead was picked as the best of its region in this study."""
    is_followed: Mask
    """Which of `z` reach the discovery threshold."""

    beta: Floats
    """The effect allele's estimate on the design's scale: a log ratio, or in the trait's units."""
    se: Floats
    """Its standard error, such that beta / se is the lead's z."""
    freq: Floats
    """The effect allele's frequency, pooled over any populations. It is NaN unless the status is ok."""
    population_freqs: dict[str, Floats] | None
    """The same in each population, if a meta-analysis's populations have their own."""
    freq_of: str
    """Whose frequencies those are: a panel's "population", or the discovery "sample" or its "controls"."""
    status: NDArray[np.object_]
    """"ok", or why the lead has no frequency, in a scan's words, such as not_in_freq_file."""
    names: list[str]
    """Each lead's name, or else its place as 1:12345, or else its number among these leads."""
    rows: TextBlock
    """The leads' own cells, in the columns `variants.table.names`."""
    variants: VariantTable
    """What those columns mean. With `rows`, it gives the leads' places, alleles and `variant_keys`."""

    notes: tuple[str, ...]
    """What was read and what was taken, one for each line."""
    warnings: tuple[str, ...]


def read_discovery(
    sources: Sequence[Any],
    design: Design,
    options: DiscoveryOptions,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Discovery:
    """Return the leads of the study in these paths or data frames. `design` is the new study's.

    The input is one of these. Its p-values show which, a note says what was taken, and `input_kind` decides.

    - A whole study, or its rows down to p = 1e-5 or beyond. All leads with p ≤ 1e-5 inform the correction,
      and those that reach `discovery_alpha` are followed up.
    - A table of every hit that reached `discovery_alpha`. A row that misses it only by rounding is kept, and
      any other is left out with a warning. A table whose weakest hit belies a loose threshold is refused.

    The strongest row is a lead and rules out all others within `window` kb, and so on down, unless `leads`
    says that the rows are leads already. A row's z is that of its p-value if the file has one, so a corrected
    test is respected; `z_from` decides. A linear model's effects on a binary trait are divided by φ(1 − φ),
    where φ is the discovery study's proportion of cases. Only rows with small p-values are held in memory.
    """
    if design.file_rules.cohorts:
        options = replace(options, file=options.file.for_cohorts())
    file = options.file
    with open_tables(sources, variant_header_rules(file.named_columns), file.text) as table:
        blocks = BlockQueue(table)
        plan = plan_discovery(table, blocks.look_at_start()[0], design, options)
        if "cases" not in plan.variants.by_role:  # then the first rows already show if a rescaling must fail
            factor_to_log_odds(plan, plan.variants.first_rows)
        parts, counts = _sift_blocks(plan, blocks, reading_threads(threads), progress)
    remarks.require_some_z(plan, counts)
    p_value_warnings = remarks.check_p_values(plan, counts)
    candidates = Candidates.joined([part.candidates for part in parts])
    completeness = judge_completeness(table.name, counts, options)
    leads = _choose_leads(plan, candidates, completeness, counts)
    followed = leads.rows[leads.is_followed]
    followed_blocks = _rows_of([part.rows for part in parts], followed)
    scale = np.concatenate([factor_to_log_odds(plan, block) for block in followed_blocks])
    frequencies = _read_frequencies(plan, followed_blocks)
    rows = as_one_block(followed_blocks, table.column_count)

    notes = [*remarks.file_notes(plan, counts), completeness.note]
    notes += remarks.lead_notes(plan, completeness, candidates, leads.rows, followed)
    warnings = [*plan.warnings, *remarks.row_warnings(plan, counts), *p_value_warnings, *leads.warnings]
    is_only_sifted = options.leads and completeness.kind == "whole"  # no variant had to beat its neighbours
    return Discovery(
        kind=completeness.kind,
        row_count=counts["rows"],
        z=np.copysign(candidates.size, candidates.beta)[leads.rows],
        fitted_alpha=completeness.fitted_alpha,
        are_regional_best=options.discovery_alpha < 1 and not is_only_sifted,
        is_followed=leads.is_followed,
        beta=candidates.beta[followed] * scale,
        se=candidates.se[followed] * scale,
        freq=frequencies.pooled,
        population_freqs=frequencies.by_population,
        freq_of=_whose_frequencies(plan),
        status=frequencies.status,
        names=_names_of(plan.variants, rows),
        rows=rows,
        variants=plan.variants,
        notes=(*notes, *frequencies.notes),
        warnings=(*warnings, *frequencies.warnings),
    )


def _sift_blocks(
    plan: DiscoveryPlan, blocks: BlockQueue, threads: int, progress: Progress | None
) -> tuple[list[Sifted], Counts]:
    parts: list[Sifted] = []
    counts = Counts()
    for part in ordered_map(lambda parse: sift(plan, parse()), iter(blocks), threads):
        counts.update(part.counts)
        if part.rows.size or not parts:
            parts.append(part)
        if progress:
            progress(*plan.variants.table.progress())
    check_assumptions(plan.assumptions, counts, has_every_row=True)
    return parts, counts


class _Leads(NamedTuple):
    rows: Indices
    """Their places among the candidates."""
    is_followed: Mask
    warnings: list[str]


def _choose_leads(
    plan: DiscoveryPlan, candidates: Candidates, completeness: Completeness, counts: Counts
) -> _Leads:
    options = plan.options
    is_of_hits = completeness.kind == "hits"
    size = candidates.most_size if is_of_hits else candidates.size  # the table's author saw all the digits
    is_complete = size >= critical_z(completeness.fitted_alpha)
    is_significant = size >= critical_z(options.discovery_alpha)
    is_placed = ~np.isnan(candidates.position)
    placed = np.flatnonzero(is_complete & is_placed)
    places = (candidates.chromosome[placed], candidates.position[placed], candidates.identity[placed])
    best = placed[pick_leads(candidates.size[placed], *places, options.window * _BASES_IN_KB)]
    if options.leads:
        rows = np.flatnonzero(is_complete)
        warnings = remarks.crowding_warnings(options, len(placed), len(best))
    elif is_significant.any() and not is_placed[is_significant].any():
        raise no_positions_error(plan.variants)
    else:
        rows = best
        warnings = remarks.unplaced_warnings(int((is_significant & ~is_placed).sum()))
    if is_of_hits:
        short = counts["reaching", 1.0] - counts["significant_without_effect"] - int(is_significant.sum())
        warnings += remarks.short_row_warnings(options, short)
        if not short:
            warnings += check_weakest_hit(candidates.size[rows], options)
    return _Leads(rows, is_significant[rows], warnings)


def _rows_of(blocks: Sequence[TextBlock], rows: Indices) -> list[Block]:
    """Return these rising rows of all the blocks together, as one block for each that has any, or one."""
    starts = np.cumsum([0, *(block.size for block in blocks)])
    by_block = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    pairs = zip(blocks, by_block, starts, strict=False)
    taken: list[Block] = [block.take(own - start) for block, own, start in pairs]
    return [block for block in taken if block.size] or taken[:1]


class _LeadFrequencies(NamedTuple):
    pooled: Floats
    by_population: dict[str, Floats] | None
    status: NDArray[np.object_]
    notes: list[str]
    warnings: list[str]


@np.errstate(all="ignore")
def _read_frequencies(plan: DiscoveryPlan, blocks: Sequence[Block]) -> _LeadFrequencies:
    """Return the frequencies of these rows' effect alleles. Of any panel, only their variants are kept."""
    source, panel = join_frequencies(plan.frequencies, lambda: blocks)
    counts = Counts()
    pooled, by_population, statuses = [], [], []
    for block in blocks:
        status = plan.new_status(block)
        own_counts = Counts()
        if isinstance(source, PopulationFrequencies):
            freq, each = source.read_each(block, None, status, own_counts)
        else:
            freq = source.of_effect_allele(block, source.read(block, panel, status, own_counts), status)
            each = {}
        counts.update(own_counts)
        pooled.append(np.where(status.failed, np.nan, freq))
        by_population.append({name: np.where(status.failed, np.nan, each[name]) for name in each})
        statuses.append(np.array(status.names, dtype=object)[status.codes])
    joined = {name: np.concatenate([each[name] for each in by_population]) for name in by_population[0]}
    notes = shared_frequency_notes(source)
    warnings = remarks.allele_guess_warnings(plan)
    if matched := source if isinstance(source, PopulationFrequencies) else panel:
        notes += matched.notes(counts)
        warnings += matched.warnings(counts)
    return _LeadFrequencies(np.concatenate(pooled), joined or None, np.concatenate(statuses), notes, warnings)


def _whose_frequencies(plan: DiscoveryPlan) -> str:
    if not plan.frequencies.role:
        return "population"
    return "controls" if plan.frequencies.role in CONTROL_ROLES else "sample"


def _names_of(variants: VariantTable, rows: Block) -> list[str]:
    names = [f"lead {number}" for number in range(1, rows.size + 1)]
    if {"chromosome", "position"} <= variants.by_role.keys():
        places = (variants.cells(rows, role).strings() for role in ("chromosome", "position"))
        names = [f"{chromosome}:{position}" for chromosome, position in zip(*places, strict=True)]
    if "id" in variants.by_role:
        ids = variants.cells(rows, "id")
        for row in np.flatnonzero(~is_missing(ids.hashes())):
            (names[row],) = ids.take(slice(row, row + 1)).strings()
    return names
