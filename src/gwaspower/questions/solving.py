"""Inverts any design's power, for the sample size and for the effect."""

from math import pi, sqrt

import numpy as np

from .._kernels.numerics.first_root import Search
from .._kernels.numerics.whole_root import SizeSearch
from ..array_types import Floats, Values
from ..designs.interface.design import Design
from ..numerics.arrays import normal_quantile, per_row
from ..numerics.distributions.distribution import Distribution
from ..numerics.interpolation.effect_table import EffectTable
from ..numerics.interpolation.power_table import SharedSizes
from ..numerics.interpolation.tile_store import kept_tables
from ..numerics.rows import LONG_INPUT, Rows
from ..numerics.threads import checkpoint

_LONG_SEARCH = 100_000  # rows; from here on a table of effects repays its building
_FINE_EFFECT = 3e-7  # the relative error of a tabulated effect
_COARSE_EFFECT = 1.5e-3  # the same where power is only good to 0.001; it moves a power of 0.8 by 0.003
_LAST_STEP = 1e-6  # of a search, relative to the effect; the error that it leaves is far smaller


def smallest_n(design: Design, rows: Rows, beta: Floats, distribution: Distribution) -> Floats:
    """A whole n that gives the target power while n − 1 does not."""
    least, target = design.solver_hints.minimum_n, rows.target_power
    quantile = normal_quantile(target)
    density = np.exp(-0.5 * quantile**2) / sqrt(2 * pi)
    slope = np.maximum((quantile - normal_quantile(rows.alpha / 2)) * density / (target * (1 - target)), 0.1)
    size = len(rows) if np.ndim(slope) else 1
    search = SizeSearch(distribution.approximate_n(), least, per_row(target, size), per_row(slope, size))
    while len(active := search.active):
        checkpoint()
        if len(active) == len(rows):
            search.advance(distribution.power(search.n))
        elif 2 * len(active) > len(rows):  # then what the distribution has worked out is worth keeping
            n = np.full(len(rows), np.nan)
            n[active] = search.n
            search.advance(distribution.power(n)[active])
        else:
            search.advance(design.distribution(rows.take(active), beta[active]).power(search.n))
    n = search.found
    # With no effect, a target of alpha needs nobody, however the last digit rounds.
    if (is_null := (beta == 0) & (target <= rows.alpha)).any():
        n[is_null & (distribution.power(float(least)) >= target * (1 - 1e-9))] = least
    return n


def nearest_effect(design: Design, rows: Rows, sign: float) -> Floats:
    """As (2, rows): the effect of this sign, nearest to 0, that gives the target power; and a failure.

    The effect is NaN if there is none, or if the search met a fit that failed. The failure is the
    effect at which that happened, and NaN in all other rows.
    """
    found = _effect_and_edge(design, rows, sign)
    stopped = np.flatnonzero(np.isnan(found[0]))
    # Near the search's limit, a ratio in the millions, power has long since stopped changing.
    is_early = np.abs(found[1, stopped]) < 0.75 * design.solver_hints.effect_search.limit
    stopped = stopped[is_early]
    stopped = stopped[rows.take(stopped).known()]
    edge = found[1, stopped]
    # An edge that the design can explain, such as a risk above 1, is where effects end.
    for fault in design.faults(rows.take(stopped), edge.copy()) if len(stopped) else ():
        edge[fault.rows] = np.nan
    found[1] = np.nan
    found[1, stopped] = edge
    return found


def _effect_and_edge(design: Design, rows: Rows, sign: float) -> Floats:
    is_large_sample = design.solver_hints.is_large_sample
    if is_large_sample is None:
        return _look_up_effect(design, rows, sign)
    # Rows that are at the limit from no effect up to its answer keep that answer, and its accuracy.
    found, is_left = np.empty((2, len(rows))), ~is_large_sample(rows, np.zeros(len(rows)))
    if len(common := np.flatnonzero(~is_left)):
        some = rows.take(common)
        found[0, common], found[1, common] = effect, _ = _look_up_effect(design.large_sample(), some, sign)
        is_left[common] = np.isnan(effect) | ~is_large_sample(some, effect)
    if len(rest := np.flatnonzero(is_left)):
        found[0, rest], found[1, rest] = _look_up_effect(design, rows.take(rest), sign)
    return found


def _look_up_effect(design: Design, rows: Rows, sign: float) -> Floats:
    """Return what `_search_effect` would, through a table of its results where that repays its building."""
    is_long = rows.total >= _LONG_SEARCH * (4 if np.ndim(rows.case_fraction) else 1)
    if not (
        is_long
        and design.solver_hints.scales_with_n
        and np.ndim(rows.alpha) == np.ndim(rows.target_power) == 0
    ):
        return _search_effect(design, rows, sign)
    sizes = SharedSizes.of(rows, rows.n * rows.r2)
    table = _effect_table(
        design.with_case_fraction(0.5), sizes, float(rows.alpha), float(rows.target_power), sign
    )
    return table(rows)


@kept_tables
def _effect_table(
    design: Design, sizes: SharedSizes, alpha: float, target: float, sign: float
) -> EffectTable:
    def search(freq: Floats, n: Values, case_fraction: Values) -> Floats:
        return _search_effect(design, Rows(freq, n, 1.0, alpha, target, case_fraction, _LONG_SEARCH), sign)

    return EffectTable(search, sizes, _COARSE_EFFECT if design.solver_hints.power_is_coarse else _FINE_EFFECT)


def _search_effect(design: Design, rows: Rows, sign: float) -> Floats:
    """Return the effect and the edge where the search stopped, as (2, rows)."""

    def signal_ratio(some: Rows, size: Floats) -> Floats:
        checkpoint()
        return design.distribution(some, sign * size).signal_ratio(some.n)

    if not design.tested.size_is_alpha:
        at_zero = signal_ratio(rows, np.zeros(len(rows)))
    else:
        at_zero = np.where(rows.known(), rows.alpha >= rows.target_power, np.nan)
    hints = design.solver_hints
    last_step = _COARSE_EFFECT if hints.power_is_coarse and rows.total >= LONG_INPUT else _LAST_STEP
    first, step, limit = hints.effect_search
    starts = hints.first_effects(rows, sign) if hints.first_effects else first
    search = Search(at_zero, starts, step, limit, last_step)
    while len(search.active):
        some = rows if len(search.active) == len(rows) else rows.take(search.active)
        search.advance(signal_ratio(some, search.x))
    return sign * np.array([search.root, search.edge]) + 0.0
