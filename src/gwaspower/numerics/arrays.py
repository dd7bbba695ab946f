"""Small numerical tools for values that are one number for all rows, or an array with one for each.

Some repeat what SciPy has. It is slow to import, so the common paths avoid it.
"""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.power import normal
from ..array_types import Floats, Indices, Values
from .threads import checkpoint

_LEAST_PROBABILITY = 1e-305  # near the smallest double that has all its digits
_GREATEST_PROBABILITY = 1 - 2**-53  # the last double below 1

_MOST_ROUNDS = 200  # enough to walk far out and then bisect down to a double's precision
_SECANT_ROUNDS = 12  # these settle a smooth function; after them, every other round bisects
_MOST_DOUBLINGS = 40  # of the longest step outwards, which is then 1e12


def per_row(values: Values, size: int) -> Floats:
    """Return a contiguous array with one value per row, as the kernels take them."""
    return np.ascontiguousarray(values) if np.ndim(values) else np.full(size, values, np.float64)


def take(values: float | NDArray[Any] | None, rows: Any) -> Any:
    """Return the values of some rows. One number for all rows, or None, is returned as it is."""
    return values[rows] if isinstance(values, np.ndarray) else values


def logit(p: Any) -> Any:
    """Return the log odds of a probability."""
    return np.log(p / (1 - p))


def expit(x: Any) -> Any:
    """Return the probability that has these log odds, without overflow."""
    return np.exp(-np.logaddexp(0, -x))


def normal_quantile(p: Values) -> Values:
    """Return the z below which the standard normal distribution has the probability p."""
    if np.ndim(p) == 0 and 0 < p < 1:
        return NormalDist().inv_cdf(float(p))
    quantiles = normal.quantile(np.ravel(p).astype(np.float64, copy=False))
    return quantiles.reshape(np.shape(p))[()]  # a number, if p is one


def probit(power: Floats) -> Floats:
    """Return the normal quantile of a power, kept finite so that a solver can compare values."""
    return np.asarray(normal_quantile(power.clip(_LEAST_PROBABILITY, _GREATEST_PROBABILITY)))


def solve_increasing(
    function: Callable[[Floats, Indices], Floats],
    start: Floats,
    *,
    slope: float = 1.0,
    tolerance: Values = 1e-12,
) -> Floats:
    """Return the root of an increasing function for each row, by secant steps kept inside a bracket.

    `function(x, rows)` gives the values of those rows, and `slope` is a guess at its derivative. `tolerance`
    is relative, or absolute for a root between −1 and 1. A row is NaN if its function is, or has no root.
    """
    root = np.full(len(start), np.nan)
    rows = np.arange(len(start))
    x = np.array(start, dtype=np.float64)
    low = np.full_like(x, -np.inf)
    high = np.full_like(x, np.inf)
    last_x = x
    last_y = np.full_like(x, np.nan)
    for rounds_done in range(_MOST_ROUNDS):
        if not len(rows):
            break
        checkpoint()
        y = function(x, rows)
        with np.errstate(all="ignore"):
            low = np.where(y < 0, x, low)
            high = np.where(y > 0, x, high)
            inverse_slope = (x - last_x) / (y - last_y) if rounds_done else 1 / slope
            step = np.where(y == 0, 0, -y * inverse_slope)
            precision = take(tolerance, rows) * np.maximum(1, np.abs(x))
            has_arrived = (y == 0) | ((np.abs(step) <= precision) & np.isfinite(last_y))
            next_x = np.where(has_arrived, x + step, _safe_next_x(x, y, step, low, high, rounds_done))
            is_solved = (has_arrived | (high - low <= precision)) & ~np.isnan(y)
        root[rows[is_solved]] = next_x[is_solved]
        goes_on = ~is_solved & ~np.isnan(y)
        rows = rows[goes_on]
        last_x, last_y = x[goes_on], y[goes_on]
        low, high = low[goes_on], high[goes_on]
        x = next_x[goes_on]
    return root


def _safe_next_x(x: Floats, y: Floats, step: Floats, low: Floats, high: Floats, rounds_done: int) -> Floats:
    """Return x + step where that can be trusted. Elsewhere, go outwards or bisect the bracket."""
    # Before there is a bracket, the longest step doubles in each round.
    longest = 2.0 ** min(rounds_done + 1, _MOST_DOUBLINGS)
    outward_step = np.where(step * y < 0, step.clip(-longest, longest), -np.sign(y) * longest)
    allows_secant = rounds_done < _SECANT_ROUNDS or rounds_done % 2 == 0
    is_trusted = (low < x + step) & (x + step < high) & allows_secant
    inside = np.where(is_trusted, x + step, (low + high) / 2)
    return np.where(np.isinf(high - low), x + outward_step, inside)


def first_known(*choices: Values) -> Values:
    """Return, for each row, the first of these that is not NaN."""
    known = [choice for choice in choices if np.ndim(choice) or not np.isnan(choice)]
    result = known[0] if known else np.nan
    for choice in known[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result
