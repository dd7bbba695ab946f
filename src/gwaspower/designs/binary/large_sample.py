"""Evaluates a logistic study for many variants: directly, or through a table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...core.effects import LOG_RATIO_SEARCH
from ...core.numerics import logit, per_row, solve_increasing
from ...core.rows import LONG_INPUT, Rows
from ...core.threads import checkpoint, slices
from ...core.types import Floats, Indices, Values
from ...distributions.chebyshev import Axis, ChebyshevTable
from ...population.genotypes import GenotypeClasses
from .logistic_study import LogisticStudy

_FREQ = Axis.centred("logit", 1.5, 17)
_BETA = Axis.centred("linear", 0.75, LOG_RATIO_SEARCH.limit)
_FRACTION = Axis.centred("logit", 1.5, 12)

# Power errs by at most 0.4·z times the mean's relative error, and z is 37 at alpha = 1e-300.
_MEAN_TOLERANCE = 1e-6
_VARIANCE_TOLERANCE = 4e-6

_TINY_EFFECT = 1e-7
"""Smaller effects would drown in a fit's rounding, so they are scaled down from this one."""

_VALUES_AT_ONCE = 1_000_000


def uses_table(study: LogisticStudy, total: int, fraction_varies: bool) -> bool:
    # A third axis makes each tile eight times as dear.
    return not study.method.depends_on_n and total >= LONG_INPUT * (8 if fraction_varies else 1)


@lru_cache(maxsize=64)
def batch_rows(study: LogisticStudy) -> int:
    """How many variants to evaluate directly at a time, to bound memory and time."""
    if study.method.depends_on_n:
        return 1
    cells = study.method.cells(study, study.inheritance.genotypes(np.array([-20.0])))
    return int(np.clip(_VALUES_AT_ONCE // (cells.weight.size * (cells.columns.shape[1] + 3)), 1, 1024))


def population_genotypes(
    study: LogisticStudy, freq: Floats, beta: Floats, case_fraction: Floats
) -> GenotypeClasses:
    """The genotypes of the population, when `freq` may be the sample's or the controls'."""
    log_odds = logit(freq).clip(-130, 130)
    if study.freq_of == "population" or (study.freq_of == "sample" and study.prevalence is None):
        return study.inheritance.genotypes(log_odds)
    prevalence = study.prevalences(case_fraction)
    case_share = case_fraction * (study.freq_of == "sample")

    def gap(guess: Floats, rows: Indices) -> Floats:
        genotypes, k, share = study.inheritance.genotypes(guess), prevalence[rows], case_share[rows]
        effects = study.genotype_effects(beta[rows], genotypes)
        _, sick, well = study.method.cells(study, genotypes).intercepts(genotypes, effects, k)
        seen = sick * (share / k)[:, None] + well * ((1 - share) / (1 - k))[:, None]
        effect_allele, other = ((seen * copies).sum(axis=1) for copies in genotypes.alleles())
        return np.log(effect_allele / other) - log_odds[rows]

    return study.inheritance.genotypes(solve_increasing(gap, log_odds, tolerance=1e-11))


def evaluate(
    study: LogisticStudy, freq: Floats, beta: Floats, case_fraction: Values, n: Values = 1.0
) -> Floats:
    """As `Method.statistics`, with no table; NaN where an input is or a fit fails."""
    fraction, people = per_row(case_fraction, len(freq)), per_row(n, len(freq))
    result = np.full((3, len(freq)), np.nan)
    known = np.flatnonzero(~np.isnan(freq + beta + fraction + people))
    used = beta
    if not study.is_confounded:
        used = np.copysign(np.maximum(np.abs(beta), _TINY_EFFECT), beta)
    for part in slices(len(known), batch_rows(study)):
        checkpoint()
        rows = known[part]
        genotypes = population_genotypes(study, freq[rows], used[rows], fraction[rows])
        result[:, rows] = study.method.statistics(study, genotypes, used[rows], fraction[rows], people[rows])
    if not study.is_confounded:
        shrink = beta / used
        result[0] *= shrink * (np.sign(beta) if study.df == 2 else 1)
        result[1] = np.where(shrink < 1, 1 + (result[1] - 1) * shrink, result[1])
    if not study.calibrated:
        result[1] = 1
    return result


def mean_and_sd(study: LogisticStudy, rows: Rows, beta: Floats) -> tuple[Floats, Floats]:
    fixed, varying = _split_fraction(rows)
    if not uses_table(study, rows.total, bool(varying)):
        mean, sd, _ = evaluate(study, rows.freq, beta, rows.case_fraction)
        return mean, sd
    mean, excess = _statistic_table(study, fixed)(rows.freq, beta, *varying)
    if not study.is_confounded:
        mean *= beta
        excess *= beta
    excess += 1
    return mean, np.sqrt(excess, out=excess)


def null_precision(study: LogisticStudy, rows: Rows) -> Floats:
    coding = "additive" if study.df == 2 else study.coding
    study = replace(study, coding=coding, test="wald")
    fixed, varying = _split_fraction(rows)
    if uses_table(study, rows.total, bool(varying)):
        return _precision_table(study, fixed)(rows.freq, *varying)[0]
    return evaluate(study, rows.freq, np.zeros(len(rows)), rows.case_fraction)[2]


def _split_fraction(rows: Rows) -> tuple[float, list[Floats]]:
    """The case fraction as a table's constant, or else (with a constant of 0) as its last axis."""
    if isinstance(rows.case_fraction, np.ndarray):
        return 0.0, [rows.case_fraction]
    return rows.case_fraction, []


@lru_cache(maxsize=16)
def _statistic_table(study: LogisticStudy, fixed: float) -> ChebyshevTable:
    """The mean and the variance less 1, both over beta, which keeps small effects accurate."""

    def divisor(beta: Floats) -> Values:
        return 1.0 if study.is_confounded else np.where(np.abs(beta) < 1e-30, 1e-30, beta)

    def function(freq: Floats, beta: Floats, case_fraction: Values = fixed) -> Floats:
        scale = divisor(beta)
        effect = beta if study.is_confounded else per_row(scale, len(beta))
        mean, sd, _ = evaluate(study, freq, effect, case_fraction)
        return np.array([mean, sd * sd - 1]) / scale

    def tolerance(points: Sequence[Floats], values: Floats, error: Floats) -> float:
        scale = divisor(points[1])
        variance = (1 + scale * values[1]).min()
        if not error[1].max() * np.abs(scale).max() < _VARIANCE_TOLERANCE * variance:
            return np.inf
        return error[0].max() / (_MEAN_TOLERANCE * min(1, np.sqrt(variance)))

    return ChebyshevTable(function, [_FREQ, _BETA] + [_FRACTION] * (not fixed), tolerance)


@lru_cache(maxsize=16)
def _precision_table(study: LogisticStudy, fixed: float) -> ChebyshevTable:
    def function(freq: Floats, case_fraction: Values = fixed) -> Floats:
        none = np.zeros(len(freq))
        return np.array([evaluate(study, freq, none, case_fraction)[2], none])

    axes = [_FREQ] + [_FRACTION] * (not fixed)
    return ChebyshevTable(function, axes, lambda points, values, error: error[0].max() / _MEAN_TOLERANCE)
