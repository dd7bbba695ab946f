"""Inverts any design's power, for the sample size and for the effect."""

import numpy as np

from .._kernels.first_root import Search
from ..distributions.effect_table import EffectTable
from ..distributions.study_space import SharedSizes
from ..distributions.tile_store import kept_tables
from .design import Design
from .distribution import Distribution
from .rows import Rows
from .threads import checkpoint
from .types import Floats, Mask, Values

_LONG_SEARCH = 100_000

_WHOLE = 2.0**52
"""Beyond this a double cannot step by one."""


def smallest_n(design: Design, rows: Rows, beta: Floats, distribution: Distribution) -> Floats:
    """A whole n that gives the target power while n − 1 does not."""
    least = design.minimum_n
    n = np.maximum(np.ceil(distribution.approximate_n()), least)
    countable = n < _WHOLE
    tried = np.where(countable, n, np.nan)
    power = distribution.power(tried)
    enough = power >= rows.target_power
    one_less_is_enough = distribution.power(np.maximum(tried - 1, least)) >= rows.target_power
    n[countable & np.isnan(power)] = np.nan
    wrong = np.flatnonzero((power < rows.target_power) | (one_less_is_enough & (n > least)))
    if len(wrong):
        n[wrong] = _search_n(design, rows.take(wrong), beta[wrong], n[wrong], enough[wrong])
    # With no effect, a target of alpha needs nobody, however the last digit rounds.
    if (is_null := (beta == 0) & (rows.target_power <= rows.alpha)).any():
        n[is_null & (distribution.power(float(least)) >= rows.target_power * (1 - 1e-9))] = least
    return n


def _search_n(design: Design, rows: Rows, beta: Floats, n: Floats, enough: Mask) -> Floats:
    """Gallop away from a guess until the answer is bracketed, then bisect."""
    floor = design.minimum_n - 1
    low, high = np.where(enough, floor, n), np.where(enough, n, np.inf)
    step = 1.0
    while len(index := np.flatnonzero((high - low > 1) & (low < _WHOLE))):
        checkpoint()
        below, above, some = low[index], high[index], rows.take(index)
        middle = np.floor((below + above) / 2)
        gallop = np.where(enough[index], np.maximum(above - step, middle), np.minimum(below + step, middle))
        # A study too small to fit has no power.
        reached = design.distribution(some, beta[index]).power(gallop) >= some.target_power
        low[index], high[index] = np.where(reached, below, gallop), np.where(reached, gallop, above)
        step *= 4
    return high


def nearest_effect(design: Design, rows: Rows, sign: float) -> Floats:
    """As (2, rows): the effect of this sign, nearest to 0, that gives the target power; and a failure.

    The effect is NaN if there is none, or if the search met a fit that failed. The failure is the
    effect at which that happened, and NaN in all other rows.
    """
    found = _effect_and_edge(design, rows, sign)
    stopped = np.flatnonzero(np.isnan(found[0]))
    # Near the search's limit, a ratio in the millions, power has long since stopped changing.
    is_early = np.abs(found[1, stopped]) < 0.75 * design.effect_search.limit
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
    if not design.is_finite_sample:
        return _look_up_effect(design, rows, sign)
    # Rows that are at the limit from no effect up to its answer keep that answer, and its accuracy.
    found, is_left = np.empty((2, len(rows))), ~design.is_at_limit(rows, np.zeros(len(rows)))
    if len(common := np.flatnonzero(~is_left)):
        some = rows.take(common)
        found[0, common], found[1, common] = effect, _ = _look_up_effect(design.large_sample(), some, sign)
        is_left[common] = np.isnan(effect) | ~design.is_at_limit(some, effect)
    if len(rest := np.flatnonzero(is_left)):
        found[0, rest], found[1, rest] = _look_up_effect(design, rows.take(rest), sign)
    return found


def _look_up_effect(design: Design, rows: Rows, sign: float) -> Floats:
    """Through a table of the search's results, where that repays its building."""
    is_long = rows.total >= _LONG_SEARCH * (4 if np.ndim(rows.case_fraction) else 1)
    if not (is_long and design.scales_with_n and np.ndim(rows.alpha) == np.ndim(rows.target_power) == 0):
        return _search_effect(design, rows, sign)
    sizes = SharedSizes.of(rows, rows.n * rows.r2)
    return _effect_table(
        design.with_case_fraction(0.5), sizes, float(rows.alpha), float(rows.target_power), sign
    )(rows)


@kept_tables
def _effect_table(
    design: Design, sizes: SharedSizes, alpha: float, target: float, sign: float
) -> EffectTable:
    def search(freq: Floats, n: Values, case_fraction: Values) -> Floats:
        span = 0 if sizes.fractions_are_close else np.inf
        return _search_effect(
            design, Rows(freq, n, 1.0, alpha, target, case_fraction, _LONG_SEARCH, span), sign
        )

    return EffectTable(search, sizes, is_rough=design.has_rough_power)


def _search_effect(design: Design, rows: Rows, sign: float) -> Floats:
    def signal_ratio(some: Rows, size: Floats) -> Floats:
        checkpoint()
        return design.distribution(some, sign * size).signal_ratio(some.n)

    if not design.size_is_alpha:
        at_zero = signal_ratio(rows, np.zeros(len(rows)))
    else:
        at_zero = np.where(rows.known(), rows.alpha >= rows.target_power, np.nan)
    search = Search(at_zero, *design.effect_search)
    while len(search.active):
        some = rows if len(search.active) == len(rows) else rows.take(search.active)
        search.advance(signal_ratio(some, search.x))
    return sign * np.array([search.root, search.edge]) + 0.0
