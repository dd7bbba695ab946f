"""Chooses how a logistic study's power is computed, in finite and in large samples.

A short input gets the full sum over counts. A long one gets the fast sum, and where all its rows are of one
study, a table of power in front of that. Either sum gives way to large-sample theory for common variants.
docs/binary.md describes all three.
"""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row, take
from ...numerics.distributions import large_sample
from ...numerics.distributions.carrier_bound import WithinCarrierChance, within_carrier_chance
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FiniteSample, ratio_from_power
from ...numerics.interpolation.power_table import Power, PowerTable, SharedSizes, TestedAllele
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LONG_INPUT, Rows
from ...population.copies import ROUND_GROUPS_BELOW, copies_per_person, rests_on_homozygotes
from ..interface.effects import LOG_RATIO_SEARCH
from . import counts
from .exact import Exact
from .exact_test import exact_test_power
from .fast_sum import fast_sum
from .few_carriers import carrier_chance
from .group_cells import highest_code
from .group_frequencies import GroupFrequencies
from .group_sizes import MOST_AVERAGED, smaller_group
from .logistic_study import CORRECTED_TESTS, LogisticStudy

_AS_LIKELIHOOD_RATIO = 1e8
"""From this many copies on, the corrected tests are within 0.001 of the likelihood-ratio test in power."""

_LONG_IF_AVERAGED = 60  # rows; each takes over 30 full sums, so this many are as costly as a long input
_LONG_WITH_SIZES_BY_ROW = 2_000_000  # rows; from here on a table of power with more axes repays its building
_SMALL_STUDY = 1000  # people; up to here the full sum allows for the chance number of homozygotes
_LARGEST_GUESS = 5.0  # at a detectable effect; beyond it, most carriers of most diseases are affected anyway


def large_sample_statistic(study: LogisticStudy, rows: Rows, beta: Floats) -> Distribution:
    """Return the distribution of each row's statistic under large-sample theory."""
    if study.test in CORRECTED_TESTS:
        return _AtExpectedCounts(study, rows, beta)
    if study.method.depends_on_n:
        return _RefittedForEachN(study, rows, beta)
    return large_sample.distribution(study, rows, beta)


def finite_sample_statistic(study: LogisticStudy, rows: Rows, beta: Floats) -> Distribution:
    """Return the distribution of each row's statistic, with what allowance for small counts the test has."""
    if study.has_sum_over_counts:
        return _TabulatedForOneStudy(study, rows, beta)
    limit = large_sample_statistic(study, rows, beta)
    return WithinCarrierChance(limit, partial(carrier_chance, study), rows, beta)


def for_any_n(study: LogisticStudy) -> LogisticStudy:
    """Return the study with the exact method in place of one whose fit depends on n."""
    return replace(study, method=Exact()) if study.method.depends_on_n else study


def effect_guess(study: LogisticStudy, rows: Rows, sign: float) -> Floats:
    """Guess the size of each row's detectable effect, from the roots of two Poisson counts."""
    smaller = np.minimum(rows.case_fraction, 1 - rows.case_fraction)
    copies = rows.n * rows.r2 * copies_per_person(rows.freq, study.coding, study.inheritance)
    variance = copies * smaller * (1 - smaller) * np.maximum(rows.freq, 1 - rows.freq)
    guess = 2 * np.log1p(_needed_z(rows) / (2 * np.sqrt(variance)))
    # Where the effect makes the minor allele rarer in the smaller group, the Wald test's power has a peak.
    risk_depletes_smaller_group = (rows.freq > 0.5) != (rows.case_fraction > 0.5)
    may_peak = risk_depletes_smaller_group == (sign > 0)
    return np.minimum(guess, np.where(may_peak, LOG_RATIO_SEARCH.step, _LARGEST_GUESS))


class _RefittedForEachN(Distribution):
    """The large-sample distribution by a method whose fit depends on n."""

    def __init__(self, study: LogisticStudy, rows: Rows, beta: Floats) -> None:
        self._study = study
        self._rows = rows
        self._beta = beta

    def _fitted_at(self, n: Values, study: LogisticStudy) -> Distribution:
        """Return the distribution that this study's fit gives in a sample of n."""
        rows = self._rows
        mean, sd, _ = large_sample.evaluate(
            study, rows.freq, self._beta, rows.case_fraction, per_row(n, len(rows))
        )
        return large_sample.distribution_of(study, rows, mean, sd)

    def power(self, n: Values) -> Floats:
        return self._fitted_at(n, self._study).power(n)

    def signal_ratio(self, n: Values) -> Floats:
        return self._fitted_at(n, self._study).signal_ratio(n)

    def approximate_n(self) -> Floats:
        guess = self._fitted_at(1.0, for_any_n(self._study)).approximate_n()
        n = np.where(np.isfinite(guess), np.maximum(guess, 1), np.nan)
        refined = self._fitted_at(n, self._study).approximate_n()
        return np.where(np.isfinite(refined), refined, guess)


class _ByCounts(FiniteSample):
    """The sum over counts, full or fast, which gives way to large-sample theory as the counts grow."""

    def __init__(self, study: LogisticStudy, rows: Rows, beta: Floats) -> None:
        super().__init__(rows, study.large_sample_copies(rows.alpha))
        self._study = study
        self._beta = beta

    def copies_per_person(self) -> Floats:
        return self._study.fewest_copies(self.rows, self._beta) * self.rows.r2

    def large_sample(self, some: Any) -> Distribution:
        return large_sample_statistic(self._study, self.rows.take(some), self._beta[some])

    @cached_property
    def _frequencies_of_all(self) -> GroupFrequencies:
        return GroupFrequencies.of(self._study, self.rows, self._beta)

    def by_counts(self, some: Any, n: Values) -> Floats:
        rows = self.rows.take(some)
        beta = self._beta[some]
        has_exact_test = self._study.limits.has_exact_test
        if not (_is_long(rows) or has_exact_test):
            return _power_of_short_input(self._study, rows, beta, n)
        if self.is_searched:
            frequencies = self._frequencies_of_all.take(some)
        else:
            frequencies = GroupFrequencies.of(self._study, rows, beta)
        if _is_long(rows):
            power = fast_sum(self._study, rows, beta, n * rows.r2, frequencies)
        else:
            power = _power_of_short_input(self._study, rows, beta, n)
        if has_exact_test:
            power = np.minimum(power + exact_test_power(self._study, rows, n * rows.r2, frequencies), 1)
        return power

    def approximate_n(self) -> Floats:
        rows = self.rows
        if not _is_long(rows):
            return super().approximate_n()
        # The large-sample table is costly for rare variants' large effects and no better than this guess.
        variance = highest_code(self._study) * rows.r2 * rows.case_fraction * (1 - rows.case_fraction)
        return self.refine_large_sample_guesses(
            _needed_z(rows) ** 2 / (variance * self._frequencies_of_all.contrast() ** 2)
        )


class _TabulatedForOneStudy(_ByCounts):
    """The sum over counts behind a table, for rows of one study, among which power is mostly smooth.

    Where it has steps, the table's tiles fail their checks and those rows get the fast sum after all.
    """

    def power(self, n: Values) -> Floats:
        rows = self.rows
        people = n * rows.r2
        sizes = SharedSizes.of(rows, people)
        is_worthwhile = sizes.n is not None or (sizes.is_one_study and rows.total >= _LONG_WITH_SIZES_BY_ROW)
        if not (_is_long(rows) and is_worthwhile):
            return super().power(n)
        table = _table_by_counts(self._study, sizes, float(rows.alpha))
        power = table(rows.freq, self._beta, people, rows.case_fraction)
        return within_carrier_chance(partial(carrier_chance, self._study), rows, self._beta, n, power)


class _AtExpectedCounts(Distribution):
    """A corrected test in large samples, which is normal about its z at the expected counts."""

    def __init__(self, study: LogisticStudy, rows: Rows, beta: Floats) -> None:
        self._study = study
        self._rows = rows
        self._beta = beta
        self._copies = study.fewest_copies(rows, beta) * rows.r2

    def _likelihood_ratio(self, some: Any) -> Distribution:
        study = replace(for_any_n(self._study), test="lrt")
        return large_sample_statistic(study, self._rows.take(some), self._beta[some])

    def _corrected_power(self, some: Any, n: Values) -> Floats:
        rows = self._rows.take(some)
        people = n * rows.r2
        sizes = SharedSizes.of(rows, people)
        power: Power = partial(counts.at_expected_counts, self._study, rows.alpha)
        if _is_long(rows) and sizes.are_worth_a_table(rows.total) and not self._study.depends_on_n:
            power = _table_at_expected_counts(self._study, sizes, float(rows.alpha))
        return power(rows.freq, self._beta[some], people, rows.case_fraction)

    def power(self, n: Values) -> Floats:
        is_vast = self._copies * n > _AS_LIKELIHOOD_RATIO
        if not is_vast.any():
            return self._corrected_power(slice(None), n)
        power = np.empty(len(self._rows))
        power[is_vast] = self._likelihood_ratio(is_vast).power(take(n, is_vast))
        if not is_vast.all():
            power[~is_vast] = self._corrected_power(~is_vast, take(n, ~is_vast))
        return power

    def signal_ratio(self, n: Values) -> Floats:
        return ratio_from_power(self._rows, self.power(n))

    def approximate_n(self) -> Floats:
        return self._likelihood_ratio(slice(None)).approximate_n()


def _power_of_short_input(study: LogisticStudy, rows: Rows, beta: Floats, n: Values) -> Floats:
    """Return the full sum, but the fast one for averaged cohorts if there are more than a few rows."""
    people = per_row(n * rows.r2, len(rows))
    is_fast = np.zeros(len(rows), bool)
    if study.is_cohort and rows.total >= _LONG_IF_AVERAGED and np.ndim(rows.alpha) == 0:
        is_fast |= smaller_group(people, rows.case_fraction) <= MOST_AVERAGED
    for_full_sum = np.where(is_fast, np.nan, people)  # it passes over a NaN
    power = counts.full_sum(study, rows.alpha, rows.freq, beta, for_full_sum, rows.case_fraction)
    if is_fast.any():
        some = rows.take(is_fast)
        frequencies = GroupFrequencies.of(study, some, beta[is_fast])
        power[is_fast] = fast_sum(study, some, beta[is_fast], people[is_fast], frequencies)
    return within_carrier_chance(partial(carrier_chance, study), rows, beta, n, power)


def _needed_z(rows: Rows) -> Values:
    """Return about the mean that a normal statistic needs for the target power."""
    return np.maximum(normal_quantile(rows.target_power) - normal_quantile(rows.alpha / 2), 1)


def _is_long(rows: Rows) -> bool:
    """Return whether tables repay their building. Each is for one significance level."""
    return rows.total >= LONG_INPUT and np.ndim(rows.alpha) == 0


def _is_small(n: float, case_fraction: float) -> bool:
    """Return whether the full sum lists more about this study than the fast sum allows for."""
    return n <= _SMALL_STUDY or bool(smaller_group(n, case_fraction) < ROUND_GROUPS_BELOW)


def _table_of(power: Power, study: LogisticStudy, sizes: SharedSizes, alpha: float) -> PowerTable:
    allele = TestedAllele(rests_on_homozygotes(study.coding, study.inheritance), study.is_symmetric)
    return PowerTable(power, sizes, allele, alpha, has_cases=True)


@cached_table
def _table_by_counts(study: LogisticStudy, sizes: SharedSizes, alpha: float) -> PowerTable:
    def power(freq: Floats, beta: Floats, n: Values, case_fraction: Values) -> Floats:
        total = LONG_INPUT
        if sizes.n and not study.is_cohort and _is_small(sizes.n, float(case_fraction)):
            total = 1  # the table's points are few enough for the full sum, as if they were a short input
        rows = Rows(freq, n, r2=1.0, alpha=alpha, target_power=0.5, case_fraction=case_fraction, total=total)
        limit = LOG_RATIO_SEARCH.limit  # which a tile's corners may lie beyond
        return _ByCounts(study, rows, beta.clip(-limit, limit)).power(n)

    return _table_of(power, study, sizes, alpha)


@cached_table
def _table_at_expected_counts(study: LogisticStudy, sizes: SharedSizes, alpha: float) -> PowerTable:
    return _table_of(partial(counts.at_expected_counts, study, alpha), study, sizes, alpha)
