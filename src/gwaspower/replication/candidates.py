"""The step for each block of a discovery study: it finds every row's z, and keeps the few that could lead.

A row's z is that of its p-value where the file has one. That is what the study was judged by, and it is the
corrected test's where a program uses Firth's or the saddlepoint's. The standard error is then the effect over
that z, as SAIGE's is.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._kernels.text import printing
from ..arguments.messages import message
from ..arguments.missing import MissingFacts
from ..array_types import Floats, Hashes, Indices, Mask, Values
from ..io.tables.table import Block, TextBlock
from ..io.tables.text_column import is_missing
from ..numerics.arrays import first_known
from ..scanning.blocks.inputs import read_effects
from ..scanning.plan.derived_roles import read_errors
from ..scanning.plan.study_size import study_size_of
from ..scanning.status import Counts
from ..sumstats.chromosomes import join_keys
from ..sumstats.columns.error_sources import Rounded
from .discovery_plan import DiscoveryPlan
from .input_kind import count_p_values
from .posterior import critical_z
from .public import LARGEST_Z, ROUNDING_SLACK

_LAST_DIGITS = 1e-9  # a p-value that is written as the threshold must reach it, though its z is recomputed

# Files clip their p-values, at 1e-50 or at the smallest number that some program could hold. So from this z,
# which is p = 1e-44, a p-value only sets a least z.
_LEAST_CLIPPED_Z = 14.0

SUSPECT_FACTOR = 1.5
"""Neither rounding nor a correction makes many rows' z differ by this factor between its two sources."""
_TELLING_Z = 2.0  # a smaller z is too much rounding to compare


class Candidates(NamedTuple):
    """Some rows that could be leads. Each array has one value for each."""

    size: Floats
    """Its |z|."""
    most_size: Floats
    """The most that its |z| can have been before the file's numbers were rounded."""
    wald_size: Floats
    """Its |effect| over the file's own standard error."""
    beta: Floats
    se: Floats
    """The standard error that goes with `size`."""
    chromosome: Hashes
    position: Floats
    """It is NaN if either the position or the chromosome is unknown."""
    identity: Hashes
    """A hash of its text."""

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """Return the rows of all the parts, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Sifted(NamedTuple):
    """What is kept of one block."""

    rows: TextBlock
    candidates: Candidates
    counts: Counts


class _Statistics(NamedTuple):
    beta: Floats
    se: Floats
    is_se_derived: Mask
    wald_size: Floats
    size: Floats
    """Each row's |z|. It is NaN if the row has none, or is not of the variant's own test."""
    p_rounding: Floats
    """The most by which the rounding of the p-value can have moved z, or NaN where there is no p-value."""

    def take(self, rows: Indices) -> "_Statistics":
        columns: list[Any] = [values[rows] for values in self]
        return _Statistics(*columns)


@np.errstate(all="ignore")  # NaN marks the rows that have no z
def sift(plan: DiscoveryPlan, block: Block) -> Sifted:
    """Return a block's candidates, and counts of all its rows. Nothing that is returned holds the block."""
    counts = Counts()
    for assumption in plan.assumptions:
        assumption.observe(block, counts)
    every = _read_statistics(plan, block, counts)
    count_p_values(every.size, plan.options, counts)
    has_effect = np.isfinite(every.beta) & (every.wald_size != np.inf)
    has_effect &= (every.beta != 0) | (every.wald_size == every.size)  # one rounded to 0 gives no error
    is_significant = every.size >= critical_z(plan.options.discovery_alpha)
    counts["significant_without_effect"] = int((is_significant & ~has_effect).sum())

    least_size = (1 - ROUNDING_SLACK) * critical_z(plan.options.discovery_alpha)
    least_size = min(least_size, critical_z(plan.options.loosest_alpha))
    kept = np.flatnonzero((every.size >= least_size) & has_effect)
    rows = as_one_block([block.take(kept)], plan.variants.table.column_count)
    rows.origin = block.origin
    found = every.take(kept)
    chromosome, position = _read_places(plan, rows)
    if not plan.options.leads and plan.variants.position_may_be_rounded(block, position).any():
        raise plan.variants.rounded_positions_error("window")
    candidates = Candidates(
        size=found.size,
        most_size=found.size + _rounding_of_z(plan, rows, found),
        wald_size=found.wald_size,
        beta=found.beta,
        se=np.where(found.size == found.wald_size, found.se, np.abs(found.beta) / found.size),
        chromosome=chromosome,
        position=position,
        identity=rows.whole_rows()[0].hashes(),
    )
    return Sifted(rows, candidates, counts)


def as_one_block(blocks: Sequence[Block], column_count: int) -> TextBlock:
    """Return a copy of these blocks' rows, which holds none of the text around them."""
    filled = [block for block in blocks if block.size]
    lines = b"".join(printing.join(block.whole_rows(), block.size).tobytes() for block in filled)
    text = np.frombuffer(lines + b"\0", np.uint8)  # the kernels need a buffer that is not empty
    next_starts = np.flatnonzero((text == ord("\t")) | (text == ord("\n"))).reshape(-1, column_count) + 1
    starts = np.zeros((len(next_starts), column_count + 1), np.intc)
    starts[:, 1:] = next_starts
    starts[1:, 0] = next_starts[:-1, -1]
    return TextBlock(
        text=text,
        starts=starts,
        malformed=np.zeros(len(starts), bool),
        decimal=(filled or blocks)[0].decimal,
        is_plain=all(block.is_plain for block in filled),
    )


def factor_to_log_odds(plan: DiscoveryPlan, rows: Block) -> Floats:
    """Return what turns these rows' effects from a linear model into log odds ratios; otherwise 1."""
    if not plan.is_linear:
        return np.ones(rows.size)
    variants = plan.variants
    cases = variants.numbers(rows, "cases").values
    people = first_known(
        cases + variants.numbers(rows, "controls").values, variants.numbers(rows, "n").values
    )
    study, _ = study_size_of(variants.study_facts(rows.origin), plan.request)
    stated = plan.options.discovery_case_fraction or np.nan
    fraction: Values = first_known(stated, cases / people, study.case_fraction) + np.zeros(rows.size)
    if not np.all((fraction > 0) & (fraction < 1)):
        text = message(
            "the effects of {name} are from a linear model, and the study's proportion of cases is needed to "
            "turn them into log odds ratios; give {@discovery_case_fraction}, or {design} if the trait is "
            "quantitative",
            name=variants.table.name,
            design=plan.request.design.file_rules.request_for_trait("quantitative"),
        )
        raise MissingFacts(text, discovery_case_fraction=0.1)
    return np.asarray(1 / (fraction * (1 - fraction)))


def _read_statistics(plan: DiscoveryPlan, block: Block, counts: Counts) -> _Statistics:
    status = plan.new_status(block)
    status.mark("malformed_row", block.malformed)
    has_own_coding = plan.tested_rows.mark_others(block, status, counts)
    if plan.takes_one_coding:
        status.mark("not_variant_test", ~has_own_coding)
    is_passed_over = status.failed
    beta = read_effects(plan.variants, block, status)
    errors = read_errors(plan.variants, block, status, counts)
    se = errors.numbers.values
    wald_size = np.where((se > 0) & (se < np.inf), np.abs(beta) / se, np.nan)
    critical = float(critical_z(plan.options.discovery_alpha))
    size = wald_size
    p_rounding = np.full(block.size, np.nan)
    if plan.p_values:
        of_p = plan.p_values.read(block)
        p_rounding = of_p.errors
        size = _reconciled(of_p, wald_size, critical)
    size = np.where(is_passed_over | np.isinf(size), np.nan, np.minimum(size, LARGEST_Z))
    _count_disagreements(size, wald_size, critical, counts)
    counts["rows"] = block.size
    counts["malformed_rows"] = int(block.malformed.sum())
    counts["rows_of_other_tests"] = int((is_passed_over & ~block.malformed).sum())
    counts["rows_without_z"] = int((np.isnan(size) & ~is_passed_over).sum())
    return _Statistics(beta, se, errors.is_derived, wald_size, size, p_rounding)


def _reconciled(of_p: Rounded, wald_size: Floats, critical: float) -> Floats:
    """Return each p-value's |z|, or else `wald_size` where that is the same z with more digits."""
    size = of_p.values * (1 + _LAST_DIGITS)
    is_within_rounding = np.abs(size - wald_size) <= of_p.errors
    is_within_rounding &= (wald_size >= critical) | (size < critical)  # a significant p-value stays so
    may_be_clipped = (size > _LEAST_CLIPPED_Z) & (wald_size > size)
    is_usable = (size < np.inf) & ((size > 0) | np.isnan(wald_size))
    return np.where(is_usable & ~is_within_rounding & ~may_be_clipped, size, wald_size)


def _count_disagreements(size: Floats, wald_size: Floats, critical: float, counts: Counts) -> None:
    """Count the rows whose z can be compared with their effect over its standard error, and those far off."""
    larger = np.maximum(size, wald_size)
    is_far_off = larger > SUSPECT_FACTOR * np.minimum(size, wald_size)
    is_telling = larger >= _TELLING_Z
    counts["compared"] = int(np.count_nonzero(is_telling))
    counts["far_off"] = int(np.count_nonzero(is_far_off & is_telling))
    counts["far_off_hits"] = int(np.count_nonzero(is_far_off & (larger >= max(critical, _TELLING_Z))))


def _rounding_of_z(plan: DiscoveryPlan, rows: Block, found: _Statistics) -> Floats:
    """Return the most by which rounding can have moved each |z|, as the digits of the row's numbers show."""
    as_beta = Rounded.of(plan.variants.numbers(rows, "beta").values)
    as_ratio = Rounded.of(plan.variants.numbers(rows, "odds_ratio").values, as_logs=True)
    beta_error = np.where(np.isnan(as_beta.values), as_ratio.errors, as_beta.errors)
    share = beta_error / np.abs(found.beta) + Rounded.of(found.se).errors / found.se
    share[found.is_se_derived] = ROUNDING_SLACK
    rounding = np.where(np.isfinite(found.p_rounding), found.p_rounding, share * found.size)
    return np.fmin(rounding, ROUNDING_SLACK * found.size)


def _read_places(plan: DiscoveryPlan, rows: Block) -> tuple[Hashes, Floats]:
    """Return the key of each row's chromosome, and its position or else NaN."""
    variants = plan.variants
    chromosome = variants.chromosome(rows)
    if chromosome is None:
        return np.zeros(rows.size, np.uint64), np.full(rows.size, np.nan)
    position = variants.position(rows)
    is_known = (position > 0) & (position < np.inf) & ~is_missing(chromosome.hashes())
    keys = join_keys(chromosome, has_pseudoautosomal=variants.layout.numbers_pseudoautosomal)
    return keys, np.where(is_known, position, np.nan)
