"""Inverts any design's power, for the sample size and for the effect.

Both searches run on all rows at once. A compiled search object proposes the next value for each row that is
still active, the design's own distribution is evaluated there, and the search advances. What the answers
mean is set out under "The answers" in docs/planning.md.

A search for an effect also reports its *edge*: the effect at which the design first gave NaN, so that the
search could go no further. That is either the end of the possible effects or a fit that failed.
"""

from math import pi, sqrt

import numpy as np

from .._kernels.numerics.first_root import Search
from .._kernels.numerics.whole_root import SizeSearch
from ..array_types import Floats, Indices, Values
from ..designs.interface.design import Design
from ..numerics.arrays import normal_quantile, per_row
from ..numerics.distributions.distribution import Distribution
from ..numerics.interpolation.effect_table import EffectTable
from ..numerics.interpolation.power_table import SharedSizes
from ..numerics.interpolation.tile_store import cached_table
from ..numerics.rows import LONG_INPUT, Rows
from ..numerics.threads import checkpoint

# The first step towards a sample size divides by a slope, which vanishes as the target nears alpha.
_MIN_SLOPE = 0.1
# With no effect, power may miss alpha by this much, relatively, through rounding alone.
_NULL_POWER_TOLERANCE = 1e-9

# From this many rows on, a table of effects repays its building.
_ROWS_FOR_TABLE = 100_000
# A table that also spans case fractions has one more axis to fill, so it needs more rows.
_ROWS_FOR_TABLE_OF_FRACTIONS = 4 * _ROWS_FOR_TABLE

# The relative error of a tabulated effect.
_FINE_TOLERANCE = 3e-7
# The same where power is only good to 0.001. It moves a power of 0.8 by 0.003.
_COARSE_TOLERANCE = 1.5e-3
# The last step of a search, relative to the effect. The error that it leaves is far smaller.
_LAST_STEP = 1e-6

# Beyond this part of the search's limit, at a ratio in the millions, power has long since stopped changing.
# A fit that fails there hides no answer.
_NEAR_LIMIT = 0.75


def sufficient_n(design: Design, rows: Rows, beta: Floats, distribution: Distribution) -> Floats:
    """Return for each row a whole n that gives the target power while n − 1 does not, or infinity.

    `distribution` is the design's for these rows and effects. The caller passes it in so that what it has
    already worked out can be used again.
    """
    minimum_n = design.solver_hints.minimum_n
    target = rows.target_power
    slope = _slope_at_target(target, rows.alpha)
    size = len(rows) if np.ndim(slope) else 1
    search = SizeSearch(distribution.approximate_n(), minimum_n, per_row(target, size), per_row(slope, size))
    while len(search.active):
        checkpoint()
        search.advance(_power_of_active_rows(design, rows, beta, distribution, search.active, search.n))
    n = search.found

    # With no effect, a target of alpha needs nobody, however the last digit rounds.
    is_null = (beta == 0) & (target <= rows.alpha)
    if is_null.any():
        reaches_target = distribution.power(float(minimum_n)) >= target * (1 - _NULL_POWER_TOLERANCE)
        n[is_null & reaches_target] = minimum_n
    return n


def _slope_at_target(target: Values, alpha: Values) -> Values:
    """Return the slope of power's log odds on log √n at the target, as a normal statistic would have it."""
    quantile = normal_quantile(target)
    density = np.exp(-0.5 * quantile**2) / sqrt(2 * pi)
    needed_mean = quantile - normal_quantile(alpha / 2)
    return np.maximum(needed_mean * density / (target * (1 - target)), _MIN_SLOPE)


def _power_of_active_rows(
    design: Design, rows: Rows, beta: Floats, distribution: Distribution, active: Indices, n: Floats
) -> Floats:
    """Return the power of the `active` rows, each at its own n."""
    if len(active) == len(rows):
        return distribution.power(n)
    if 2 * len(active) > len(rows):  # then what the distribution has worked out is worth keeping
        n_of_all_rows = np.full(len(rows), np.nan)
        n_of_all_rows[active] = n
        return distribution.power(n_of_all_rows)[active]
    return design.distribution(rows.take(active), beta[active]).power(n)


def nearest_effect(design: Design, rows: Rows, sign: float) -> Floats:
    """Return, as (2, rows), the effect of this sign nearest 0 that gives the target power, and any failure.

    The effect is NaN if there is none, or if the search met a fit that failed. The failure is the
    effect at which that happened, and NaN in all other rows.
    """
    result = _effect_and_edge(design, rows, sign)
    effect, edge = result
    unsolved = np.flatnonzero(np.isnan(effect))
    stopped_early = unsolved[np.abs(edge[unsolved]) < _NEAR_LIMIT * design.solver_hints.effect_search.limit]
    suspects = stopped_early[rows.take(stopped_early).known()]
    failures = edge[suspects]
    if len(suspects):
        # An edge that the design can explain, such as a risk above 1, is where effects end.
        for fault in design.faults(rows.take(suspects), failures.copy()):
            failures[fault.rows] = np.nan
    result[1] = np.nan
    result[1, suspects] = failures
    return result


def _effect_and_edge(design: Design, rows: Rows, sign: float) -> Floats:
    """Return the effect and the edge as (2, rows), by large-sample theory wherever the design allows it.

    A row that is large-sample both at no effect and at that theory's answer keeps the answer, and with it
    the theory's accuracy. The other rows are solved with the design as it is.
    """
    is_large_sample = design.solver_hints.is_large_sample
    if is_large_sample is None:
        return _look_up_or_search(design, rows, sign)

    result = np.empty((2, len(rows)))
    needs_own_design = ~is_large_sample(rows, np.zeros(len(rows)))
    common = np.flatnonzero(~needs_own_design)
    if len(common):
        common_rows = rows.take(common)
        effect, edge = _look_up_or_search(design.large_sample(), common_rows, sign)
        result[0, common] = effect
        result[1, common] = edge
        needs_own_design[common] = np.isnan(effect) | ~is_large_sample(common_rows, effect)
    rest = np.flatnonzero(needs_own_design)
    if len(rest):
        result[0, rest], result[1, rest] = _look_up_or_search(design, rows.take(rest), sign)
    return result


def _look_up_or_search(design: Design, rows: Rows, sign: float) -> Floats:
    """Return what `_search_effect` would, through a table of its results where that repays its building."""
    if not _suits_a_table(design, rows):
        return _search_effect(design, rows, sign)
    sizes = SharedSizes.of(rows, rows.n * rows.r2)
    # The rows carry the case fraction, so designs that differ only in theirs can share a table.
    shared_design = design.with_case_fraction(0.5)
    table = _effect_table(shared_design, sizes, float(rows.alpha), float(rows.target_power), sign)
    return table(rows)


def _suits_a_table(design: Design, rows: Rows) -> bool:
    """Return whether one table of effects can serve these rows, and the job is long enough to repay it."""
    fewest_rows = _ROWS_FOR_TABLE_OF_FRACTIONS if np.ndim(rows.case_fraction) else _ROWS_FOR_TABLE
    shares_thresholds = np.ndim(rows.alpha) == np.ndim(rows.target_power) == 0
    is_one_study = rows.population_freqs is None and rows.has_cohorts is None
    return (
        rows.total >= fewest_rows and shares_thresholds and is_one_study and design.solver_hints.scales_with_n
    )


@cached_table
def _effect_table(
    design: Design, sizes: SharedSizes, alpha: float, target: float, sign: float
) -> EffectTable:
    """Return the table of this design's detectable effects, which fills itself by searching."""

    def search(freq: Floats, n: Values, case_fraction: Values) -> Floats:
        nodes = Rows(
            freq=freq,
            n=n,
            r2=1.0,
            alpha=alpha,
            target_power=target,
            case_fraction=case_fraction,
            total=_ROWS_FOR_TABLE,
        )
        return _search_effect(design, nodes, sign)

    tolerance = _COARSE_TOLERANCE if design.solver_hints.power_is_coarse else _FINE_TOLERANCE
    return EffectTable(search, sizes, tolerance)


def _search_effect(design: Design, rows: Rows, sign: float) -> Floats:
    """Return the effect and the edge as (2, rows), by searching for where the signal ratio reaches 1."""

    def signal_ratio(some_rows: Rows, effect_size: Floats) -> Floats:
        checkpoint()
        return design.distribution(some_rows, sign * effect_size).signal_ratio(some_rows.n)

    if design.tested.size_is_alpha:
        # No effect gives a power of alpha, so the ratio there is taken as 1 if that is enough, and else 0.
        ratio_at_zero = np.where(rows.known(), rows.alpha >= rows.target_power, np.nan)
    else:
        ratio_at_zero = signal_ratio(rows, np.zeros(len(rows)))

    hints = design.solver_hints
    is_coarse = hints.power_is_coarse and rows.total >= LONG_INPUT
    last_step = _COARSE_TOLERANCE if is_coarse else _LAST_STEP
    first, step, limit = hints.effect_search
    starts = hints.first_effects(rows, sign) if hints.first_effects else first
    search = Search(ratio_at_zero, starts, step, limit, last_step)
    while len(search.active):
        active_rows = rows if len(search.active) == len(rows) else rows.take(search.active)
        search.advance(signal_ratio(active_rows, search.x))
    return sign * np.array([search.root, search.edge]) + 0.0  # adding 0 turns −0 into 0
