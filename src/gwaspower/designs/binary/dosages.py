"""Turns an imputed variant into the variant with hard calls that has the same power in the same people.

The kernel `power/dosages.pyx` does that for one haplotype without covariates. Around it, this module

1. finds the population's allele frequency, if that of the sample or the controls is given;
2. averages the effect over the covariates, which gives the marginal log odds ratio that the kernel takes;
3. turns the kernel's marginal effect back into one that is conditional on the covariates.

Each step is smooth, and is read from a table on a long input. See "Imputed variants" in docs/binary.md.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernels.power import dosages
from ...array_types import Floats, Indices, Values
from ...numerics.arrays import logit, per_row, solve_increasing
from ...numerics.distributions.large_sample import uses_table
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable, floor_for
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LARGEST_LOG_RATIO, Rows
from ...numerics.threads import checkpoint, slices
from ...population.count_limits import NO_LIMITS
from ...population.genotypes import Stratum
from ...population.inheritance import Mitochondrial
from .logistic_study import MISSED, LogisticStudy
from .statistics import for_any_n

_Step = Callable[[LogisticStudy, Floats, Floats, Floats], Floats]
"""Takes a study, the frequency, the effect and a proportion of cases. Returns a positive number for each."""

_FREQ_AXIS = Axis.centred("logit", width=2.0, half_range=25, terms=7)
_EFFECT_AXIS = Axis.centred("linear", width=1.0, half_range=LARGEST_LOG_RATIO, terms=6)
_PROPORTION_AXIS = Axis.centred("logit", width=1.5, half_range=30, terms=6)
_TOLERANCE = 2e-5  # relative; it moves a power by at most 5e-5 at the usual significance level
_TERM_CUTOFF = _TOLERANCE / 100  # so that the dropped terms together stay within the tolerance
_POINTS_AT_ONCE = 2048  # enough to repay a call, and few enough for threads to share

_TINY_EFFECT = 1e-6  # the ratio of two effects is taken here for any smaller, as it would drown in rounding
_SOLVER_TOLERANCE = 1e-9  # in a ratio of effects; far below the error of the table that is built on it


class HardCalls(NamedTuple):
    """Some variants in a form in which r2 only scales the sample size."""

    study: LogisticStudy
    rows: Rows
    beta: Floats
    gap: Values = 1.0
    """The dosage that each copy of their allele adds. It multiplies the precision of the estimate."""


def as_hard_calls(study: LogisticStudy, rows: Rows, beta: Floats) -> HardCalls:
    """Return the equivalent variants under the study's model of dosages. The rows are of those tested."""
    if study.dosages == MISSED:
        return HardCalls(study, rows, beta)
    plain = replace(study, dosages=MISSED)
    if np.ndim(rows.r2) == 0 and rows.r2 == 1:
        return HardCalls(plain, rows, beta)

    # Every test shares the tables of the steps.
    population = replace(for_any_n(plain), test="wald", limits=NO_LIMITS)
    freq = _population_freq(population, rows, beta)
    haploid = replace(population, inheritance=Mitochondrial())
    strata = study.inheritance.strata
    by_stratum = [
        _of_one_haplotype(
            haploid, study.dosages, replace(rows, freq=freq), each.dose_per_copy * beta, prevalence
        )
        for each, prevalence in zip(strata, _prevalences_of_strata(study, rows), strict=True)
    ]
    hard_freq, _, gap = by_stratum[0]  # these two are the same in every stratum
    effect = _common_effect(strata, [own for _, own, _ in by_stratum], hard_freq, rows.case_fraction)
    effect.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO, out=effect)  # rounding may take it just beyond
    return HardCalls(replace(plain, freq_of="population"), replace(rows, freq=hard_freq, r2=1.0), effect, gap)


def _of_one_haplotype(
    haploid: LogisticStudy, model: str, rows: Rows, beta: Floats, prevalence: Values
) -> Floats:
    """Return the equivalent frequency, effect and gap as (3, rows), where one copy has the effect `beta`."""
    size = len(rows)
    if haploid.covariates:
        beta = beta * _evaluate(_marginal_ratio, haploid, rows.freq, beta, prevalence, rows.total)
    result = dosages.equivalent(rows.freq, beta, per_row(rows.r2, size), per_row(prevalence, size), model)
    if haploid.covariates:
        result[1] *= _evaluate(_conditional_ratio, haploid, result[0], result[1], prevalence, rows.total)
    return result


def _prevalences_of_strata(study: LogisticStudy, rows: Rows) -> Iterator[Values]:
    """Yield the prevalence in each stratum: in everyone, or on X in each sex."""
    prevalence = study.prevalence or study.labels.affected(rows.case_fraction)
    by_status = study.inheritance.proportions_by_status(prevalence)
    for stratum, (of_affected, _) in zip(study.inheritance.strata, by_status, strict=True):
        yield prevalence * of_affected / stratum.proportion


def _common_effect(
    strata: Sequence[Stratum], per_copy: Sequence[Floats], freq: Floats, case_fraction: Values
) -> Floats:
    """Return the one coefficient of the additive code that stands for each stratum's effect per copy.

    On X, imputation dilutes the effect by a different factor in each sex. A fit gives about their mean,
    weighted by the information in each sex's carriers of the minor allele.
    """
    if len(strata) == 1:
        return per_copy[0] / strata[0].dose_per_copy
    sign_for_minor = np.where(freq > 0.5, -1.0, 1.0)
    total = np.zeros(len(freq))
    total_information = np.zeros(len(freq))
    for stratum, effect in zip(strata, per_copy, strict=True):
        variance = stratum.proportion * stratum.ploidy * stratum.dose_per_copy**2
        information = variance / (case_fraction + (1 - case_fraction) * np.exp(-sign_for_minor * effect))
        total += information * effect / stratum.dose_per_copy
        total_information += information
    return total / total_information


def _population_freq(study: LogisticStudy, rows: Rows, beta: Floats) -> Floats:
    """Return the allele's frequency in the population, whoever's frequency the rows have."""
    if study.has_population_freq:
        return np.ascontiguousarray(rows.freq)
    matters = study.is_cohort or study.freq_of == "sample"
    fraction = rows.case_fraction if matters else 0.5
    odds = rows.freq * _evaluate(_population_odds_ratio, study, rows.freq, beta, fraction, rows.total)
    return odds / (odds + (1 - rows.freq))


def _population_odds_ratio(study: LogisticStudy, freq: Floats, beta: Floats, case_fraction: Floats) -> Floats:
    """Return the allele's odds in the population, over its odds in the people whose frequency is given."""
    genotypes = study.population_genotypes(freq, beta, case_fraction)
    effect_alleles, other_alleles = ((genotypes.frequency * each).sum(axis=1) for each in genotypes.alleles())
    return effect_alleles / other_alleles * (1 - freq) / freq


def _marginal_ratio(haploid: LogisticStudy, freq: Floats, beta: Floats, prevalence: Floats) -> Floats:
    """Return the log odds ratio that ignores the covariates, over `beta`, which is conditional on them."""
    beta = np.copysign(np.maximum(np.abs(beta), _TINY_EFFECT), beta)
    _, affected, unaffected = haploid.solve(haploid.inheritance.genotypes(logit(freq)), beta, prevalence)
    odds = affected / unaffected
    return np.log(odds[:, 1] / odds[:, 0]) / beta


def _conditional_ratio(haploid: LogisticStudy, freq: Floats, marginal: Floats, prevalence: Floats) -> Floats:
    """Return the log odds ratio that is conditional on the covariates, over this `marginal` one."""

    def excess(log_ratio: Floats, rows: Indices) -> Floats:
        beta = marginal[rows] * np.exp(log_ratio)
        return log_ratio + np.log(_marginal_ratio(haploid, freq[rows], beta, prevalence[rows]))

    return np.exp(solve_increasing(excess, np.zeros(len(freq)), tolerance=_SOLVER_TOLERANCE))


def _evaluate(
    step: _Step, study: LogisticStudy, freq: Floats, effect: Floats, proportion: Values, total: int
) -> Floats:
    """Return a step's value for each row, through its table on a long job."""
    by_row = [proportion] if isinstance(proportion, np.ndarray) and proportion.ndim else []
    if not uses_table(study, total, bool(by_row)):
        return _directly(step, study, freq, effect, proportion)
    return _table(step, study, None if by_row else float(proportion))(freq, effect, *by_row)[0]


def _directly(step: _Step, study: LogisticStudy, freq: Floats, effect: Floats, proportion: Values) -> Floats:
    """Return a step's value for each row, with no table. A row with a NaN gives NaN."""
    proportions = per_row(proportion, len(freq))
    result = np.full(len(freq), np.nan)
    known = np.flatnonzero(~np.isnan(freq + effect + proportions))
    for part in slices(len(known), study.batch_rows):
        checkpoint()
        rows = known[part]
        result[rows] = step(study, freq[rows], effect[rows], proportions[rows])
    return result


@cached_table
def _table(step: _Step, study: LogisticStudy, shared_proportion: float | None) -> ChebyshevTable:
    """Return a step's table. A proportion that the rows do not share is its last axis."""

    def function(freq: Floats, effect: Floats, *proportions: Floats) -> Floats:
        return _directly(step, study, freq, effect, shared_proportion or proportions[0])[None]

    def floor(_: Floats, values: Floats, errors: Floats) -> float:
        return floor_for((errors <= _TOLERANCE * values).all())

    axes = [_FREQ_AXIS, _EFFECT_AXIS]
    if shared_proportion is None:
        axes.append(_PROPORTION_AXIS)
    return ChebyshevTable(
        function,
        axes,
        floor,
        outputs=1,
        relative_cutoff=_TERM_CUTOFF,
        is_sparse=shared_proportion is None,
        points_at_once=_POINTS_AT_ONCE,
    )
