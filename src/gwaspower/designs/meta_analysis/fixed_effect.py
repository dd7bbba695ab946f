"""The distribution of a fixed-effect meta-analysis's statistic, ΣU / √ΣW.

With few copies of the allele it comes from the cohorts' moments over their counts, and with many it is
normal. See "The method" in docs/meta-analysis.md.
"""

from functools import reduce
from typing import Any

import numpy as np

from ..._kernels.power import meta_moments
from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row, take
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FiniteSample
from ...numerics.distributions.normal import NormalStatistic
from ...numerics.rows import Rows
from .cohort import Place
from .groups import CohortsInRows, GroupInRows
from .sums import SumsByCounts, SumsInLargeSamples

# Up to this many cohorts need no more copies in all than one study does. Each further one needs its share.
_COHORTS_LIKE_ONE_STUDY = 5
_NO_WEIGHT = 1e-300  # keeps the statistic defined where no cohort has the allele


def _large_sample_copies(cohorts: CohortsInRows, alpha: Values) -> Values:
    """Return the expected copies at which power begins to pass to that of large samples."""
    groups = [each.group for each in cohorts.groups]
    by_test = {member.design.tested.test: member.design for group in groups for member in group.members}
    of_one_study = reduce(np.maximum, (design.large_sample_copies(alpha) for design in by_test.values()))
    cohort_count = sum(sum(group.counts) for group in groups)
    return of_one_study * max(cohort_count / _COHORTS_LIKE_ONE_STUDY, 1)


def _one_if_shared(rows: Rows, beta: Floats) -> Values:
    """Return the job's one effect if these all equal it, which spares the tables an axis."""
    is_shared = rows.shared_effect is not None and np.all(beta == rows.shared_effect)
    return beta[0].item() if is_shared and len(beta) else beta


def large_sample_sums(cohorts: GroupInRows, rows: Rows, beta: Values) -> Floats:
    """Return a group's sums of `moments.large_sample_moments`, which are 0 where it lacks the allele."""
    some = cohorts.segregating()
    present = cohorts.take(some)
    r2 = take(rows.r2, some)
    scales = cohorts.group.r2_only_scales_n
    found = SumsInLargeSamples.over(
        present, Place(present.freq, take(beta, some), r2=1.0 if scales else r2), rows.total
    )
    if scales:
        found *= r2
        found[3] *= r2
    if isinstance(some, slice):
        return found
    sums = np.zeros((len(found), len(rows)))
    sums[:, some] = found
    return sums


class FixedEffectInLargeSamples(Distribution):
    """The statistic is normal. Heterogeneity makes its variance grow with n."""

    def __init__(self, cohorts: CohortsInRows, rows: Rows, beta: Floats) -> None:
        self._cohorts = cohorts
        self._rows = rows
        self._sums = [large_sample_sums(each, rows, _one_if_shared(rows, beta)) for each in cohorts.groups]
        self._group = cohorts.groups[0].group

    def _per_person(self, n: Values | None) -> tuple[Floats, Floats, Floats]:
        """Return the mean per √n, and the variances from sampling and, per n, from heterogeneity."""
        total: Any = 0
        for cohorts, sums in zip(self._cohorts.groups, self._sums, strict=True):
            if self._group.by_sample_size and len(self._sums) > 1 and n is not None:
                # A cohort that has no copy loses its weight, and one population may all but lack the allele.
                cohort_count = np.maximum(cohorts.group.total(lambda _: 1, cohorts.counts), 1)
                has_copy = -np.expm1(-cohorts.copies() * self._cohorts.scale_for(n) / cohort_count)
                sums = np.array([sums[0], sums[1] * has_copy, sums[2] * has_copy, sums[3]])
            total = total + sums
        mean, weight, sampling, between = total
        weight = weight + _NO_WEIGHT
        people = self._cohorts.people
        between = self._group.heterogeneity**2 * between / (weight * people)
        return mean / np.sqrt(weight * people), (sampling + _NO_WEIGHT**2) / weight + _NO_WEIGHT, between

    def _normal(self, mean: Floats, variance: Floats) -> NormalStatistic:
        # The sums have r2 in them already, and the statistic would apply it again.
        return NormalStatistic(self._rows, mean / np.sqrt(self._rows.r2), np.sqrt(variance))

    def _at(self, n: Values) -> NormalStatistic:
        mean, sampling, between = self._per_person(n)
        return self._normal(mean, sampling + between * n)

    def power(self, n: Values) -> Floats:
        return self._at(n).power(n)

    def signal_ratio(self, n: Values) -> Floats:
        return self._at(n).signal_ratio(n)

    def approximate_n(self) -> Floats:
        mean, sampling, between = self._per_person(None)
        if not self._group.heterogeneity:
            return self._normal(mean, sampling).approximate_n()
        # This solves |mean|·√n − critical = quantile·√(sampling + between·n) for √n.
        critical = -normal_quantile(self._rows.alpha / 2)
        quantile = normal_quantile(self._rows.target_power)
        spread = np.sqrt(np.maximum(sampling * (mean**2 - quantile**2 * between) + critical**2 * between, 0))
        root = (critical**2 - quantile**2 * sampling) / (critical * np.abs(mean) - quantile * spread)
        return np.where(root > 0, root**2, np.where(np.isnan(root), np.nan, np.inf))


class FixedEffectByCounts(FiniteSample):
    """The statistic in finite samples, which gives way to large-sample theory as the counts grow."""

    def __init__(self, cohorts: CohortsInRows, rows: Rows, beta: Floats) -> None:
        super().__init__(rows, _large_sample_copies(cohorts, rows.alpha))
        self._cohorts = cohorts
        self._beta = beta

    def copies_per_person(self) -> Floats:
        return self._cohorts.copies_per_person() * self.rows.r2

    def large_sample(self, some: Any) -> Distribution:
        return FixedEffectInLargeSamples(self._cohorts.take(some), self.rows.take(some), self._beta[some])

    def by_counts(self, some: Any, n: Values) -> Floats:
        cohorts = self._cohorts.take(some)
        beta = take(_one_if_shared(self.rows, self._beta), some)
        scale = cohorts.scale_for(n)
        r2 = take(self.rows.r2, some)
        size = len(cohorts.groups[0].freq)
        sums = np.zeros((SumsByCounts.outputs, size), order="F")
        for group in cohorts.groups:
            rows = group.segregating()
            present = group.take(rows)
            place = present.place(take(beta, rows), take(scale, rows), take(r2, rows))
            found = SumsByCounts.over(present, place, self.rows.total)
            if len(cohorts.groups) == 1 and isinstance(rows, slice):  # the usual case, which needs no copy
                sums = found
            else:
                sums[:, rows] += found
        return meta_moments.power(sums, per_row(-normal_quantile(take(self.rows.alpha, some) / 2), size))
