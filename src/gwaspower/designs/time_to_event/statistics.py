"""Chooses how a Cox test's power is computed, in finite and in large samples.

The sum over counts gives way to large-sample theory for common variants. A long input reads a table of power
in front of both. docs/time-to-event.md describes them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...array_types import Floats, Values
from ...numerics.arrays import take
from ...numerics.distributions import large_sample
from ...numerics.distributions.carrier_bound import WithinCarrierChance
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FiniteSample, large_sample_copies_at, ratio_from_power
from ...numerics.interpolation.power_table import PowerTable, SharedSizes, TestedAllele
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LARGEST_LOG_RATIO, LONG_INPUT, Rows
from ...population.copies import rests_on_homozygotes
from . import counts
from .cox_study import CoxStudy

_AS_LIKELIHOOD_RATIO = 1e8
"""From this many copies on, the corrected tests are within 0.001 of the likelihood-ratio test in power."""

# From these many rows on, a table with axes for the sizes repays its building.
_LONG_WITH_SIZES_BY_ROW = 5 * LONG_INPUT
_LONG_WITH_UNLIKE_RATES = 50 * LONG_INPUT  # no more, so that the searches behind a table of effects have it
_HIGHEST_TABULATED_RATE = 1 - 1e-4  # the table's axis ends near here, and more events change nothing

# Where events are rare, power ripples as the sizes change. A table that is given a resolution does not chase
# the ripples, which would take twenty times as long.
_RESOLUTION_WITH_SIZES_BY_ROW = 1e-6

Maker = Callable[[CoxStudy, Rows, Floats], Distribution]


def large_sample_statistic(study: CoxStudy, rows: Rows, beta: Floats) -> Distribution:
    """Return the distribution of each row's statistic under large-sample theory."""
    if study.is_corrected:
        return _within_carrier_chance(_tabulated(_CorrectedLimit, study, rows, beta), rows, beta)
    return _within_carrier_chance(large_sample.distribution(study, rows, beta), rows, beta)


def finite_sample_statistic(study: CoxStudy, rows: Rows, beta: Floats) -> Distribution:
    """Return the distribution of each row's statistic, with the sum over counts where they are few."""
    return _within_carrier_chance(_tabulated(_SummedOverCounts, study, rows, beta), rows, beta)


def _carrier_chance(rows: Rows, beta: Floats, n: Values) -> Floats:
    """Return the chance that any of `n` people has the minor allele. In a cohort, beta plays no part."""
    minor = np.minimum(rows.freq, 1 - rows.freq)
    return -np.expm1(2 * n * np.log1p(-minor))


def _within_carrier_chance(distribution: Distribution, rows: Rows, beta: Floats) -> Distribution:
    # The bound screens rows by their smaller group. A cohort's carriers do not depend on its events,
    # so it is shown even groups, which screen out the most.
    return WithinCarrierChance(distribution, _carrier_chance, replace(rows, case_fraction=0.5), beta)


class _KnownByPower(Distribution):
    """A distribution that computes only its power, and leaves the first guess at n to the test's limit."""

    def __init__(self, study: CoxStudy, rows: Rows, beta: Floats) -> None:
        self._study = study
        self._rows = rows
        self._beta = beta

    def _limit(self, some: Any) -> Distribution:
        return large_sample.distribution(self._study.limit, self._rows.take(some), self._beta[some])

    def signal_ratio(self, n: Values) -> Floats:
        return ratio_from_power(self._rows, self.power(n))

    def approximate_n(self) -> Floats:
        return self._limit(slice(None)).approximate_n()


class _CorrectedLimit(_KnownByPower):
    """A corrected test in large samples, which is normal about its z at the expected counts."""

    def power(self, n: Values) -> Floats:
        rows = self._rows
        is_vast = self._study.fewest_copies(rows, self._beta) * n > _AS_LIKELIHOOD_RATIO
        power = counts.power_at_expected_counts(self._study, rows, self._beta, np.where(is_vast, np.nan, n))
        if is_vast.any():
            power[is_vast] = self._limit(is_vast).power(take(n, is_vast))
        return power


class _SummedOverCounts(FiniteSample):
    """The sum over counts, which gives way to large-sample theory as the counts grow."""

    def __init__(self, study: CoxStudy, rows: Rows, beta: Floats) -> None:
        super().__init__(rows, large_sample_copies_at(rows.alpha))
        self._study = study
        self._beta = beta

    def copies_per_person(self) -> Floats:
        return self._study.fewest_copies(self.rows, self._beta)

    def by_counts(self, some: Any, n: Values) -> Floats:
        return counts.power_by_counts(self._study, self.rows.take(some), self._beta[some], n)

    def large_sample(self, some: Any) -> Distribution:
        make = _CorrectedLimit if self._study.is_corrected else large_sample.distribution
        return make(self._study, self.rows.take(some), self._beta[some])


def _tabulated(make: Maker, study: CoxStudy, rows: Rows, beta: Floats) -> Distribution:
    """Return the distribution that `make` gives, behind a table if the job is long and has one alpha."""
    if rows.total < LONG_INPUT or np.ndim(rows.alpha):
        return make(study, rows, beta)
    return _Tabulated(make, study, rows, beta)


class _Tabulated(_KnownByPower):
    """Reads power from a table. The table's sizes are numbers of events, on which power mostly rests."""

    def __init__(self, make: Maker, study: CoxStudy, rows: Rows, beta: Floats) -> None:
        super().__init__(study, rows, beta)
        self._make = make

    def power(self, n: Values) -> Floats:
        rows = self._rows
        events = n * rows.r2 * rows.case_fraction
        sizes = SharedSizes.of(rows, events)
        fewest_rows = _LONG_WITH_SIZES_BY_ROW if sizes.is_one_study else _LONG_WITH_UNLIKE_RATES
        if sizes.n is None and rows.total < fewest_rows:
            return self._make(self._study, rows, self._beta).power(n)
        table = _power_table(self._make, self._study, sizes, float(rows.alpha))
        return table(rows.freq, self._beta, events, np.minimum(rows.case_fraction, _HIGHEST_TABULATED_RATE))


@cached_table
def _power_table(make: Maker, study: CoxStudy, sizes: SharedSizes, alpha: float) -> PowerTable:
    def power(freq: Floats, beta: Floats, events: Values, rate: Values) -> Floats:
        n = events / rate
        rows = Rows(freq, n, r2=1.0, alpha=alpha, target_power=0.5, case_fraction=rate, total=1)
        # A tile's corners may lie beyond the largest effect.
        return make(study, rows, beta.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)).power(n)

    is_symmetric = study.model == "additive" and study.coding in ("additive", "genotypic")
    allele = TestedAllele(rests_on_homozygotes(study.coding), is_symmetric)
    resolution = _RESOLUTION_WITH_SIZES_BY_ROW if sizes.n is None else 0
    return PowerTable(power, sizes, allele, alpha, has_cases=False, resolution=resolution, trusts_finest=True)
