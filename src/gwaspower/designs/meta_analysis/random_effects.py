"""The distribution of DerSimonian and Laird's statistic, from running it on draws of the cohorts' results.

The draws are the same quasi-random points for every row, so power is repeatable and nearly smooth. It is
good to about 0.005, and a power far below that is not resolved.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row, take
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import ratio_from_power
from ...numerics.interpolation.power_table import PowerTable, SharedSizes, TestedAllele
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LARGEST_LOG_RATIO, LONG_INPUT, Rows
from ...numerics.threads import checkpoint
from ...population.copies import rests_on_homozygotes
from .cohort import Cohort, Place, copies_per_informative_person, informative_people, rows_of
from .combining import combined_z
from .fixed_effect import FixedEffectInLargeSamples
from .groups import CohortGroup, CohortsInRows, GroupInRows
from .moments import results_with_heterogeneity

_DRAWS = 4096
_RESOLUTION = 0.003  # of a power from that many draws
_NODES_FOR_DRAWS = 11  # of the true effects, which the draws need more finely than moments do
_LARGE_SAMPLE_COPIES = 6000  # in one cohort, whose z is then normal


class RandomEffects(Distribution):
    """The statistic of a random-effects meta-analysis."""

    def __init__(self, cohorts: CohortsInRows, rows: Rows, beta: Floats) -> None:
        self._cohorts = cohorts
        self._rows = rows
        self._beta = beta

    def power(self, n: Values) -> Floats:
        rows = self._rows
        scale = self._cohorts.scale_for(n)
        first, *others = self._cohorts.groups
        is_one_study = not others and first.counts is None and np.ndim(rows.alpha) == 0
        has_few_axes = first.group.r2_only_scales_n or np.ndim(rows.r2) == 0
        if not (rows.total >= LONG_INPUT and is_one_study and has_few_axes):
            return _power_by_draws(self._cohorts.groups, self._beta, scale, rows.r2, rows.alpha)
        place = first.place(self._beta, scale, rows.r2)
        people = place.scale * first.informative_people
        shared_people = None if np.ndim(people) else float(people)
        table = _table(first.group, shared_people, float(place.r2), float(rows.alpha))
        return table(rows.freq, self._beta / _effect_unit(first.group), people, 0.5)

    def signal_ratio(self, n: Values) -> Floats:
        return ratio_from_power(self._rows, self.power(n))

    def approximate_n(self) -> Floats:
        return FixedEffectInLargeSamples(self._cohorts, self._rows, self._beta).approximate_n()


def _effect_unit(group: CohortGroup) -> float:
    return group.members[0].design.file_rules.trait_sd


@cached_table
def _table(group: CohortGroup, people: float | None, r2: float, alpha: float) -> PowerTable:
    """Return a table of power whose n is the informative people, and whose effects are in `_effect_unit`."""

    def power(freq: Floats, effect: Floats, n: Values, case_fraction: Values) -> Floats:
        cohorts = GroupInRows.of(group, freq, None)
        scale = n / cohorts.informative_people
        effect = effect.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)  # which a tile may reach beyond
        return _power_by_draws([cohorts], effect * _effect_unit(group), scale, r2, alpha)

    allele = TestedAllele(rests_on_homozygotes(group.members[0].design.tested.coding), is_symmetric=False)
    sizes = SharedSizes(people, case_fraction=0.5, is_one_study=True)
    return PowerTable(power, sizes, allele, alpha, has_cases=False, resolution=_RESOLUTION)


def _power_by_draws(
    groups: list[GroupInRows], beta: Floats, scale: Values, r2: Values, alpha: Values
) -> Floats:
    critical = per_row(-normal_quantile(alpha / 2), len(beta))
    points = _quasi_random_points(sum(sum(each.group.counts) for each in groups))
    power = np.full(len(beta), np.nan)
    known = ~np.isnan(beta + scale + r2 + critical + sum(each.freq for each in groups))
    for row in np.flatnonzero(known):
        checkpoint()
        one = slice(row, row + 1)
        of_row = [each.take(one) for each in groups]
        results = _results_of_cohorts(of_row, beta[one], take(scale, one), take(r2, one))
        drawn = [_draw(table, *own_points) for table, own_points in zip(results, points, strict=False)]
        z, precision = np.reshape(drawn, (-1, 2, _DRAWS)).transpose(1, 0, 2)
        combined = combined_z(z, precision, is_random=True)
        power[row] = np.nan if np.isnan(combined).any() else np.mean(np.abs(combined) > critical[row])
    return power


def _results_of_cohorts(
    groups: list[GroupInRows], beta: Floats, scale: Values, r2: Values
) -> Iterator[Floats]:
    """Yield the table of likely results of each cohort that one row has, in the order of their U."""
    for group, freq, counts, _ in groups:
        if not 0 < freq[0] < 1:
            continue
        for member, count in zip(group.members, group.counts if counts is None else counts[0], strict=True):
            if count:
                table = _results_of(member, Place(freq, beta, scale, r2), group.heterogeneity)
                yield from [table[np.argsort(table[:, 1] * table[:, 3])]] * int(count)


def _results_of(cohort: Cohort, place: Place, heterogeneity: float) -> Floats:
    copies = informative_people(cohort) * copies_per_informative_person(cohort, place.freq) * place.scale
    has_counts = cohort.design.solver_hints.is_large_sample is not None
    if has_counts and copies[0] < _LARGE_SAMPLE_COPIES:
        return results_with_heterogeneity(cohort, place, heterogeneity, _NODES_FOR_DRAWS).table
    rows = rows_of(cohort, place)
    mean, sd, precision = cohort.design.large_sample_result(rows, place.betas)
    precision = precision * np.sqrt(rows.n)
    variance = sd**2 + (heterogeneity * precision) ** 2
    return np.column_stack([np.ones(1), mean * np.sqrt(rows.n), variance, precision])


def _draw(table: Floats, uniform: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """Return draws of a cohort's z and precision. `uniform` picks a result, and `normal` a z within it."""
    chance, mean, variance, precision = table.T
    if len(table) == 1:  # so that the better of the two sets of points is not wasted
        return mean + np.sqrt(variance) * normal_quantile(uniform), np.repeat(precision, len(uniform))
    picked = np.searchsorted(np.cumsum(chance), uniform).clip(max=len(table) - 1)
    return mean[picked] + np.sqrt(variance)[picked] * normal, precision[picked]


@lru_cache(maxsize=4)
def _quasi_random_points(cohort_count: int) -> list[tuple[Floats, Floats]]:
    """Return, for each cohort, a uniform and a normal coordinate of Sobol's points."""
    from scipy.stats import qmc

    points = qmc.Sobol(2 * cohort_count, scramble=False).random(_DRAWS).T + 0.5 / _DRAWS
    normal = np.asarray(normal_quantile(points[cohort_count:].copy()))
    return list(zip(points[:cohort_count].copy(), normal, strict=True))
