"""Reads from one block the numbers that its answers need, as the plan says."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.text.parsing import LIST
from ...array_types import Bytes, Floats, Mask, Values
from ...io.tables.table import Block
from ...numerics.arrays import take
from ...questions.broadcast import NO_CONVERGENCE, Broadcast
from ...sumstats.chromosomes import Y
from ...sumstats.variants import VariantTable
from ..plan.derived_roles import read_errors
from ..plan.male_coding import HaploidRows
from ..plan.ploidy import DesignGroup
from ..plan.scan_plan import ScanPlan
from ..status import Counts, Status
from .male_evidence import HaploidInputs

_CODING_OF_OTHER_ALLELE = {"dominant": "recessive", "recessive": "dominant"}


class Inputs(NamedTuple):
    """The numbers of one block's rows. Those of a row whose status is a failure mean nothing."""

    freq: Floats
    """The effect allele's frequency if the file's effects are used, and otherwise the minor allele's."""
    beta: Floats | None
    """The file's own effect of that allele. It is None unless the answers need it or it was wanted."""
    se: Floats | None
    """The file's standard error. It is None unless it is to be compared with the expected one."""
    n: Values
    case_fraction: Values | None
    r2: Values
    chromosome: Bytes
    groups: list[DesignGroup]
    status: Status
    counts: Counts
    haploid: HaploidInputs | None
    """The rows on X, Y and the mitochondria, if any are computed as such."""
    se_without_freq: Floats | None = None
    """With `n_from_se`, the standard error of each row that has no frequency, and NaN in all others."""
    has_cohorts: Mask | None = None
    """In a meta-analysis whose rows have their own cohorts, those as (rows, cohorts)."""
    population_freqs: Mapping[str, Floats] | None = None
    """If each population has its own frequency, that of the same allele as `freq`."""
    rough_or_exact_se: Floats | None = None
    """As `se`, but with those that were derived too roughly to be compared. They still give a z."""

    def cohorts_in(self, rows: Any) -> Mask | None:
        """Return the cohorts of these rows, or None if every row has them all."""
        return None if self.has_cohorts is None else self.has_cohorts[rows]

    def freq_in(self, rows: Any) -> Floats | dict[str, Floats]:
        """Return the frequencies of these rows, as a question takes them."""
        if self.population_freqs is None:
            return self.freq[rows]
        return {population: freq[rows] for population, freq in self.population_freqs.items()}


def read_inputs(plan: ScanPlan, block: Block, *, wants_se: bool, wants_effects: bool = False) -> Inputs:
    """Read a block. The order of the steps matters, because a row keeps the first status that it gets."""
    status = Status(block.size, plan.statuses)
    counts = Counts()
    status.mark("malformed_row", block.malformed)
    has_design_coding = plan.tested_rows.mark_others(block, status, counts)
    cohorts = plan.cohorts.read(block, status, counts) if plan.cohorts else None
    has_cohorts = cohorts.has_cohorts if cohorts else None
    by_population = None
    if plan.population_frequencies:
        source_freq, by_population = plan.population_frequencies.read_each(block, has_cohorts, status, counts)
    else:
        source_freq = plan.frequencies.read(block, plan.panel, status, counts)
    n, case_fraction = plan.sizes.read(block, status, counts)
    if cohorts:
        n = n * cohorts.share_of_people
    chromosome = plan.ploidy.read_chromosomes(block, counts)
    haploid = plan.male_coding.rows_in(block, chromosome)
    scale = _factor_to_log_odds(plan, block, case_fraction)
    if haploid:
        source_freq, n, scale = haploid.convert(source_freq, n, scale, status, counts)
    plan.alleles_per_person.observe(n, chromosome, status, counts)
    if plan.sizes.missing_calls:
        called = plan.sizes.missing_calls.subtract(block, n, chromosome == Y, status, counts)
        source_freq = plan.alleles_per_person.among_called(source_freq, n, called, status)
        n = called
    r2 = _read_quality(plan, block, source_freq, haploid, status, counts)
    haploid_inputs = None
    if haploid:
        info = plan.variants.numbers(block, "info").values
        haploid_inputs = HaploidInputs(haploid, source_freq[haploid.rows], info[haploid.rows])

    alleles = _read_alleles(plan, block, source_freq, status, wants_effects)
    freq = alleles.freq
    beta = None if alleles.beta is None else alleles.beta * scale
    se = rough_or_exact_se = None
    if wants_se:
        errors, is_rough = _read_design_errors(plan, block, status, counts)
        rough_or_exact_se = errors * scale
        se = np.where(is_rough, np.nan, rough_or_exact_se) if is_rough.any() else rough_or_exact_se

    modelled_chromosome = chromosome
    if plan.implied_sizes:
        size_se = scale * plan.implied_sizes.read(
            block, status, counts, freq=source_freq, case_fraction=case_fraction, chromosome=chromosome
        )
        lacks_freq = np.isnan(freq) & ~status.failed
        counts["without_freq"] = int(lacks_freq.sum())
        modelled_chromosome = chromosome * ~lacks_freq  # the normal formula is the same on every chromosome
    row_n = n if plan.sizes.are_by_row else None
    groups = plan.ploidy.groups(block, modelled_chromosome, row_n, status, counts)
    if alleles.effect_allele_is_major is not None:
        groups = list(_split_by_tested_allele(groups, has_design_coding & alleles.effect_allele_is_major))

    inputs = Inputs(freq, beta, se, n, case_fraction, r2, chromosome, groups, status, counts, haploid_inputs)
    if by_population and not plan.request.effect_from_file:
        is_major = source_freq > 0.5
        by_population = {name: np.where(is_major, 1 - each, each) for name, each in by_population.items()}
    inputs = inputs._replace(
        has_cohorts=has_cohorts, population_freqs=by_population, rough_or_exact_se=rough_or_exact_se
    )
    if not plan.implied_sizes:
        return inputs
    return inputs._replace(
        n=_implied_n(plan, inputs, size_se), se_without_freq=np.where(lacks_freq, size_se, np.nan)
    )


class _Alleles(NamedTuple):
    """A frequency and an effect of the same allele, as `Inputs` has them."""

    freq: Floats
    beta: Floats | None
    effect_allele_is_major: Mask | None
    """It is None unless rows are coded on their own tested allele."""


def _read_alleles(
    plan: ScanPlan, block: Block, freq: Floats, status: Status, wants_effects: bool
) -> _Alleles:
    """Turn the frequencies as their source gives them into those of the allele that has the effect."""
    if plan.request.effect_from_file:
        freq = plan.frequencies.of_effect_allele(block, freq, status)
        return _Alleles(freq, read_effects(plan.variants, block, status), None)

    # The assumed effect is the minor allele's. The file's effects are then only for the checks and the
    # pictures, so a row with an unusable one keeps its answer.
    minor_freq = np.minimum(freq, 1 - freq)  # before any turning, whose rounding could change a row's bin
    picture_status = Status(block.size, plan.statuses)
    is_major = None
    if plan.codes_tested_allele:
        freq = plan.frequencies.of_effect_allele(block, freq, status)
        is_major = freq > 0.5
    elif wants_effects:
        freq = plan.frequencies.of_effect_allele(block, freq, picture_status)
    beta = None
    if wants_effects:
        beta = read_effects(plan.variants, block, picture_status)
        is_comparable = ~picture_status.failed & plan.tested_rows.has_design_errors
        beta = np.where(is_comparable, np.where(freq > 0.5, -beta, beta), np.nan)
    return _Alleles(minor_freq, beta, is_major)


def _read_design_errors(plan: ScanPlan, block: Block, status: Status, counts: Counts) -> tuple[Floats, Mask]:
    """Return the file's standard errors, or NaN if not of the design's estimate, and which are rough."""
    if not plan.tested_rows.has_design_errors:
        return np.full(block.size, np.nan), np.zeros(block.size, bool)
    errors = read_errors(plan.variants, block, status, counts)
    return errors.numbers.values, errors.is_rough


def _read_quality(
    plan: ScanPlan, block: Block, freq: Floats, haploid: HaploidRows | None, status: Status, counts: Counts
) -> Values:
    """Return r2. It is 1 where the cell is empty, as it often is for a genotyped variant."""
    if "info" not in plan.variants.by_role:
        return plan.request.question.r2 or 1.0
    column = plan.variants.numbers(block, "info")
    status.mark("unreadable_info", column.unreadable)
    r2 = column.values
    if haploid:
        info = r2[haploid.rows]
        converted = haploid.r2(info, freq[haploid.rows])
        r2 = r2.copy()
        r2[haploid.rows] = converted
        is_changed = np.abs(converted - info) > 0  # and not NaN
        counts["converted_info"] = int((is_changed & ~status.failed[haploid.rows]).sum())
    status.mark("impossible_info", (r2 <= 0) | np.isinf(r2))
    counts["no_info"] = int((column.missing & ~status.failed).sum())
    return np.fmin(r2, 1)


def _factor_to_log_odds(plan: ScanPlan, block: Block, case_fraction: Values | None) -> Values:
    """Return what turns a linear model's effects on a binary trait into log odds ratios; otherwise 1."""
    if not plan.trait.is_linear:
        return 1.0
    fraction = plan.design.sample.expected_case_fraction() if case_fraction is None else case_fraction
    assert fraction is not None
    if plan.file_study:  # the effects are on the scale of the study that estimated them
        _, in_file = plan.file_study.sizes.read(block, Status(block.size, plan.statuses), Counts())
        if in_file is not None:
            fraction = np.where((in_file > 0) & (in_file < 1), in_file, fraction)
    return 1 / (fraction * (1 - fraction))


def read_effects(variants: VariantTable, block: Block, status: Status) -> Floats:
    """Return each row's beta, or else the log of its ratio."""
    column = variants.numbers(block, "beta")
    if "odds_ratio" in variants.by_role:
        ratio = variants.numbers(block, "odds_ratio")
        log_ratio = np.where(ratio.values < 0, np.inf, np.log(ratio.values))
        column = column.otherwise(ratio._replace(values=log_ratio))
    status.mark("multiallelic", column.kinds == LIST)
    status.mark_unread("effect", column)
    status.mark("impossible_effect", np.isinf(column.values))
    return column.values


def _split_by_tested_allele(groups: list[DesignGroup], tests_major_allele: Mask) -> Iterator[DesignGroup]:
    """Yield two groups for each. A test that is dominant for the major allele is recessive for the minor."""
    for design, rows in groups:
        in_group = True if rows is None else rows
        yield DesignGroup(design, in_group & ~tests_major_allele)
        other_coding = _CODING_OF_OTHER_ALLELE.get(design.tested.coding)  # none where alleles come singly
        of_major = design.with_fields(coding=other_coding) if other_coding else design
        yield DesignGroup(of_major, in_group & tests_major_allele)


def _implied_n(plan: ScanPlan, inputs: Inputs, se: Floats) -> Floats:
    """Return the n at which each row's expected standard error is `se`. It is NaN without a frequency."""
    n = np.full(len(se), np.nan)
    is_usable = ~inputs.status.failed & ~np.isnan(inputs.freq)
    for group in inputs.groups:
        usable = np.flatnonzero(is_usable if group.rows is None else is_usable & group.rows)
        broadcast = Broadcast(
            group.design,
            inputs.freq_in(usable),
            alpha=plan.request.question.alpha,
            case_fraction=None if inputs.case_fraction is None else take(inputs.case_fraction, usable),
            total=plan.estimated_rows,
            has_cohorts=inputs.cohorts_in(usable),
        )
        n[usable] = (_null_precisions(broadcast) * se[usable]) ** -2 / take(inputs.r2, usable)
    inputs.status.mark(NO_CONVERGENCE, is_usable & ~((n > 0) & (n < np.inf)))
    return n


def _null_precisions(broadcast: Broadcast) -> Floats:
    by_chunk = broadcast.map(lambda chunk: broadcast.design.null_precision(chunk.rows), threads=1)
    return np.concatenate([np.empty(0), *by_chunk])
