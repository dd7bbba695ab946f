"""Gives a Cox test's power, and its likely results, as sums over the minor allele's counts.

The kernel tests a table of two counts in place of the whole cohort. That is exact for a rare allele, and for
a small effect. Otherwise the allele's share of the risk set drifts, so the table's z is scaled to have the
real test's limiting mean and standard deviation. See "Power by counts" in docs/time-to-event.md.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._kernels.power import cox
from ..._kernels.power.cox_counts import CountSum
from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.distributions import large_sample
from ...numerics.distributions.normal import NormalStatistic
from ...numerics.rows import Rows
from ...numerics.threads import checkpoint, slices
from ...population.copies import copies_per_person
from ...population.genotypes import LOWEST_FREQUENCY
from ..interface.cohort_design import LikelyResults
from .cox_study import LOWEST_EVENT_RATE, CoxStudy
from .cox_tests import CORRECTED_FROM

_BATCH_ROWS = 1024  # leaves Ctrl-C prompt
# Factors beyond these would be needed only at effects so large that any few carriers are significant.
_MEAN_FACTORS = (2 / 3, 1.5)
_SPREAD_FACTORS = (0.7, 1.3)
_LIMITING_EVENTS = 1e6  # with the allele; enough for the table's limit, and too few for rounding to matter
_ROUNDING_CHI2 = 1e-8  # per event with the allele; it keeps the factor at 1 where both limits vanish

# The columns of `cox.alleles` that make the expected table.
_EVENTS = 0
_SHARE = 8
_OTHER_EVENTS = 9


class _Contrast(NamedTuple):
    """One comparison, by the places that a major homozygote, a heterozygote and a minor homozygote have."""

    places: tuple[int, int, int]
    if_minor: tuple[int, int, int]
    """How many of those places count as the minor allele's, if that is the effect allele."""
    if_major: tuple[int, int, int]


_CARRIERS = (0, 1, 1)
_HOMOZYGOTES = (0, 0, 1)
_CONTRASTS = {
    "additive": [_Contrast((2, 2, 2), (0, 1, 2), (0, 1, 2))],
    "dominant": [_Contrast((1, 1, 1), _CARRIERS, _HOMOZYGOTES)],
    "recessive": [_Contrast((1, 1, 1), _HOMOZYGOTES, _CARRIERS)],
    # The χ² splits into two parts that are nearly independent, as Pearson's does.
    "genotypic": [
        _Contrast((1, 1, 0), (0, 1, 0), (0, 1, 0)),
        _Contrast((1, 1, 1), _HOMOZYGOTES, _HOMOZYGOTES),
    ],
}


class _Variants(NamedTuple):
    """Some variants, as the kernel takes them."""

    contrasts: list[Floats]
    people: Floats
    calibration: Floats
    """The limits of the test's mean and standard deviation over those of the table, as (variants, 2)."""

    @classmethod
    def of(cls, study: CoxStudy, rows: Rows, beta: Floats) -> "_Variants":
        event_rate = per_row(rows.case_fraction, len(rows))
        rate = np.maximum(event_rate, LOWEST_EVENT_RATE)
        genotypes, hazard = study.hazards(rows.freq, beta, rate)
        is_major = rows.freq[:, None] > 0.5
        by_minor = [np.where(is_major, each[:, ::-1], each) for each in (genotypes.frequency, hazard)]
        contrasts = [
            cox.alleles(
                by_minor[0],
                by_minor[1],
                np.where(is_major, each.if_major, each.if_minor).astype(float),
                np.array(each.places, float),
                study.has_uniform_censoring,
            )
            for each in _CONTRASTS[study.coding]
        ]
        # Where the event rate or the frequency was raised, fewer people keep the counts right.
        copies = copies_per_person(rows.freq, study.coding)
        raised_copies = copies_per_person(np.maximum(rows.freq, LOWEST_FREQUENCY), study.coding)
        people = rows.n * rows.r2 * (event_rate / rate) * (copies / raised_copies)
        return cls(contrasts, people, _calibration(study, contrasts, rows.freq, beta, rate))


def _calibration(
    study: CoxStudy, contrasts: list[Floats], freq: Floats, beta: Floats, rate: Floats
) -> Floats:
    """Return `_Variants.calibration`. With two degrees of freedom, only the mean has one."""
    mean, sd, _ = large_sample.evaluate(study.limit, freq, beta, rate)
    rounding = _ROUNDING_CHI2 * contrasts[0][:, _EVENTS]
    of_table = sum(_limiting_chi2(study.limit.test, alleles) for alleles in contrasts)
    calibration = np.ones((len(freq), 2))
    calibration[:, 0] = np.sqrt((mean**2 + rounding) / (of_table + rounding)).clip(*_MEAN_FACTORS)
    if study.df == 1 and study.calibrated:
        # In so large a study, Firth's test is the likelihood-ratio test.
        kernel = _kernel(replace(study, test="firth") if study.is_corrected else study)
        people = _LIMITING_EVENTS / contrasts[0][:, _EVENTS]
        table_sd = kernel.at_expected_counts(contrasts[0], people, calibration, np.full(len(freq), np.inf))[1]
        calibration[:, 1] = (sd / table_sd).clip(*_SPREAD_FACTORS)
    if study.test == "spa":  # its z rests on nothing that the table lacks
        calibration[:, 0] = 1
    return calibration


def _limiting_chi2(test: str, alleles: Floats) -> Floats:
    """Return the expected table's χ² per person."""
    events, share, others = alleles[:, [_EVENTS, _SHARE, _OTHER_EVENTS]].T
    total = events + others
    excess = events / (total * share)
    other_excess = others / (total * (1 - share))
    if test == "score":
        return np.asarray(total * share * (1 - share) * (excess - other_excess) ** 2)
    if test == "wald":
        return np.asarray(events * (others / total) * np.log(excess / other_excess) ** 2)
    # Beside a rare allele, the other's ratio is too near 1 to keep its digits.
    other_log = np.where(
        other_excess > 0.5, np.log1p((1 - excess) * share / (1 - share)), np.log(other_excess)
    )
    return np.asarray(2 * (events * np.log(excess) + others * other_log))


def _kernel(study: CoxStudy) -> CountSum:
    return CountSum(
        study.test,
        switch=CORRECTED_FROM.get(study.test, 0.0),
        places=_CONTRASTS[study.coding][0].places[0],
        censored_alike=not study.has_uniform_censoring,
        min_mac=study.min_mac,
    )


def _in_batches(power: Callable[[Rows, Floats], Floats], rows: Rows, beta: Floats) -> Floats:
    """Return the power of each row whose facts are all known, and NaN for the others."""
    result = np.full(len(rows), np.nan)
    known = np.flatnonzero(rows.known() & ~np.isnan(beta))
    for part in slices(len(known), _BATCH_ROWS):
        checkpoint()
        some = known[part]
        result[some] = power(rows.take(some), beta[some])
    return result


def _critical(study: CoxStudy, rows: Rows) -> Floats:
    """Return the critical z, or with two degrees of freedom the root of the critical χ²."""
    critical = -normal_quantile(rows.alpha / 2) if study.df == 1 else np.sqrt(-2 * np.log(rows.alpha))
    return per_row(critical, len(rows))


def power_by_counts(study: CoxStudy, rows: Rows, beta: Floats, n: Values) -> Floats:
    """Return each row's power as a sum over counts."""

    def power(kernel: CountSum, some: Rows, effect: Floats) -> Floats:
        contrasts, people, calibration = _Variants.of(study, some, effect)
        if study.df == 1:
            return kernel.power(contrasts[0], people, calibration, _critical(study, some))
        return kernel.joint_power(contrasts[0], contrasts[1], people, calibration, _critical(study, some))

    return _in_batches(partial(power, _kernel(study)), replace(rows, n=n), beta).clip(0, 1)


def power_at_expected_counts(study: CoxStudy, rows: Rows, beta: Floats, n: Values) -> Floats:
    """Return each row's power if a corrected test's z is normal about its value at the expected counts."""

    def power(kernel: CountSum, some: Rows, effect: Floats) -> Floats:
        contrasts, people, calibration = _Variants.of(study, some, effect)
        z, sd = kernel.at_expected_counts(contrasts[0], people, calibration, _critical(study, some))
        return NormalStatistic(replace(some, r2=1.0), z, sd if study.calibrated else 1.0).power(1.0)

    return _in_batches(partial(power, _kernel(study)), replace(rows, n=n), beta)


def results_by_counts(study: CoxStudy, rows: Rows, beta: Floats, se_at_null: bool) -> LikelyResults:
    """Return what each row's study may report, as a cohort of a meta-analysis."""
    if not len(rows):
        return LikelyResults(np.zeros(0, np.intp), np.zeros((0, 4)))
    contrasts, people, calibration = _Variants.of(study, rows, beta)
    tables = _kernel(study).results(contrasts[0], people, calibration, se_at_null)
    row = np.repeat(np.arange(len(rows)), [len(each) for each in tables])
    table = np.concatenate(tables)
    table[rows.freq[row] > 0.5, 1] *= -1  # the kernel's z is the minor allele's
    return LikelyResults.gathered(row, table, len(rows))
