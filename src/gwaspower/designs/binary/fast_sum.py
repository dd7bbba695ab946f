"""Computes power by counts for long inputs, at a price that does not depend on whether power has steps.

The boundary of the rejection region is read from a table of critical curves, and the stepped sum over counts
is then done exactly. Tiny studies, and rows whose curve cannot be found, get the full sum instead.
docs/binary.md has the method under "The fast sum, for long inputs".
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...array_types import Floats, Mask, Values
from ...numerics.arrays import normal_quantile, per_row, take
from ...numerics.interpolation.power_table import SharedSizes
from ...numerics.rows import Rows
from ...numerics.threads import checkpoint, slices
from ...population.copies import ROUND_GROUPS_BELOW
from .counts import full_sum
from .critical_curves import HIGHEST_LISTED_MINIMUM, curves_for
from .group_cells import highest_code
from .group_frequencies import GroupFrequencies
from .group_sizes import MOST_AVERAGED, Cases, LikelyGroups, fixed_groups, smaller_group
from .logistic_study import LogisticStudy

# In a smaller study the homozygotes vary too much, or the curve runs into the end of a group's counts.
_FEWEST_PEOPLE = 200
_FEWEST_IN_GROUP = 10

# A count's root has a standard deviation of a half, so a minimum this far below its mean no longer matters.
_REACH_IN_ROOTS = 2.0

_ROWS_AT_ONCE = 32_768  # few enough for their arrays to stay in the cache
_FAR_TAIL_NEGLIGIBLE = 20  # a far tail under alpha is left out beside a near tail of this many times alpha


def fast_sum(
    study: LogisticStudy, rows: Rows, beta: Floats, people: Values, frequencies: GroupFrequencies
) -> Floats:
    """Return about what `full_sum` would. `people` is n·r2, and the rows must share their alpha."""
    alpha = float(rows.alpha)
    n = per_row(people, len(rows))
    smaller = smaller_group(n, rows.case_fraction)
    is_served = (smaller >= _FEWEST_IN_GROUP) & (n >= _FEWEST_PEOPLE)
    is_served &= _can_heed_minimum(study, n, rows.case_fraction, frequencies)
    has_few = smaller <= MOST_AVERAGED if study.is_cohort else smaller < ROUND_GROUPS_BELOW
    power = np.full(len(rows), np.nan)

    usual = _where(is_served & np.logical_not(has_few))
    cases = n[usual] * take(rows.case_fraction, usual)
    sizes = SharedSizes.of(rows, people)._replace(is_one_study=False)
    region = _Region(study, alpha, sizes, Cases.of(study.is_cohort))
    power[usual] = region.chance(frequencies.take(usual), cases, n[usual] - cases)

    few = np.flatnonzero(is_served & has_few)
    if len(few):
        fraction = per_row(take(rows.case_fraction, few), len(few))
        power[few] = _with_small_group(study, alpha, frequencies.take(few), n[few], fraction)

    left = np.flatnonzero(np.isnan(power))
    if len(left):
        power[left] = full_sum(
            study, alpha, rows.freq[left], beta[left], n[left], take(rows.case_fraction, left)
        )
    return power


def _can_heed_minimum(
    study: LogisticStudy, n: Floats, case_fraction: Values, frequencies: GroupFrequencies
) -> Mask | bool:
    """Return the rows in which the kernel can leave out the samples that have too few copies to be tested."""
    fewest = study.limits.fewest_for_own_test
    if 2 * fewest <= _FEWEST_IN_GROUP:
        return True
    # The counted allele is the major one only if over half of the smaller group has the minor one.
    can_heed = np.greater_equal(smaller_group(n, case_fraction), 2 * fewest)
    if fewest <= HIGHEST_LISTED_MINIMUM:
        return can_heed
    in_sample = case_fraction * frequencies.groups[:, 0] + (1 - case_fraction) * frequencies.groups[:, 1]
    copies = highest_code(study) * n * np.minimum(in_sample, 1 - in_sample)
    return copies > (np.sqrt(fewest) + _REACH_IN_ROOTS) ** 2


def _with_small_group(
    study: LogisticStudy, alpha: float, frequencies: GroupFrequencies, n: Floats, case_fraction: Floats
) -> Floats:
    """Return the power of rows whose smaller group is rounded to whole people, or in a cohort averaged over.

    Either changes the ratio of the groups, so these rows cannot use a table of shared sizes.
    """
    unshared = SharedSizes(None, None)
    if not study.is_cohort:
        region = _Region(study, alpha, unshared, Cases.FIXED)
        return region.chance(frequencies, *fixed_groups(n, case_fraction))
    region = _Region(study, alpha, unshared, Cases.ONE_OF_MANY)
    likely = LikelyGroups.by_quadrature(n, case_fraction)
    return likely.average(region.chance(frequencies.take(likely.cohort), *likely.people))


def _where(applies: Mask) -> Any:
    """Return the rows that apply, as a slice if they all do, because a slice copies nothing."""
    return slice(None) if applies.all() else np.flatnonzero(applies)


class _Region:
    """A test's rejection region, as curves whose chances are added or subtracted."""

    def __init__(self, study: LogisticStudy, alpha: float, sizes: SharedSizes, cases: Cases) -> None:
        self._alpha = alpha
        critical = -float(normal_quantile(alpha / 2))
        self._parts = [(1, curves_for(study, critical, sizes, cases))]
        if study.reports_score_at(critical):
            score = replace(study, test="score")
            self._parts.append((1, curves_for(score, critical, sizes, cases)))
            self._parts.append((-1, curves_for(score, study.switch, sizes, cases)))

    def chance(self, frequencies: GroupFrequencies, cases: Floats, controls: Floats) -> Floats:
        """Return the power of studies with these groups: the near tail, and the far one if it matters."""
        result = np.empty(len(cases))
        for part in slices(len(cases), _ROWS_AT_ONCE):
            checkpoint()
            result[part] = self._both_tails(frequencies.take(part), cases[part], controls[part])
        return result.clip(0, 1, out=result)

    def _both_tails(self, frequencies: GroupFrequencies, cases: Floats, controls: Floats) -> Floats:
        power = self._tail(frequencies, cases, controls, is_far=False)
        # The far tail is under alpha, unless it is of enrichment in the smaller group.
        is_far_tail_small = (frequencies.effect >= 0) == (cases <= controls)
        negligible_beside = np.where(is_far_tail_small, min(_FAR_TAIL_NEGLIGIBLE * self._alpha, 0.5), 0.5)
        far = np.flatnonzero(power < negligible_beside)
        if len(far):
            power[far] += self._tail(frequencies.take(far), cases[far], controls[far], is_far=True)
        return power

    def _tail(self, frequencies: GroupFrequencies, cases: Floats, controls: Floats, is_far: bool) -> Floats:
        total = np.zeros(len(cases))
        for sign, curves in self._parts:
            total += sign * curves.chances(frequencies, cases, controls, is_far)
        return total
