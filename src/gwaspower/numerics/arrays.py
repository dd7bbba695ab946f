"""Small numerical tools on arrays. SciPy is slow to import, so the common paths avoid it."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from .._kernels.power import normal
from ..array_types import Floats, Indices, Values
from .threads import checkpoint


def per_row(values: Values, size: int) -> Floats:
    """One contiguous value per row, as the kernels take them."""
    return np.ascontiguousarray(values) if np.ndim(values) else np.full(size, values, np.float64)


def take(values: Values | None, rows: Any) -> Any:
    return values[rows] if isinstance(values, np.ndarray) else values


def logit(p: Any) -> Any:
    return np.log(p / (1 - p))


def expit(x: Any) -> Any:
    return np.exp(-np.logaddexp(0, -x))


def normal_quantile(p: Values) -> Values:
    if np.ndim(p) == 0 and 0 < p < 1:
        return NormalDist().inv_cdf(float(p))
    return normal.quantile(np.ravel(p).astype(np.float64, copy=False)).reshape(np.shape(p))[()]


def probit(power: Floats) -> Floats:
    """The normal quantile, kept finite so that a solver can compare values."""
    return np.asarray(normal_quantile(power.clip(1e-305, 1 - 2**-53)))


def solve_increasing(
    function: Callable[[Floats, Indices], Floats],
    start: Floats,
    *,
    slope: float = 1.0,
    tolerance: Values = 1e-12,
) -> Floats:
    """Roots of increasing functions, one per row, by secant steps kept inside a bracket.

    `function(x, rows)` gives the values of those rows; `slope` is a guess at the derivative.
    A row is NaN if its function is, or has no root.
    """
    root = np.full(len(start), np.nan)
    rows = np.arange(len(start))
    x = np.array(start, dtype=np.float64)
    low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
    last_x, last_y = x, np.full_like(x, np.nan)
    for turn in range(200):
        if not len(rows):
            break
        checkpoint()
        y = function(x, rows)
        with np.errstate(all="ignore"):
            low, high = np.where(y < 0, x, low), np.where(y > 0, x, high)
            step = -y * ((x - last_x) / (y - last_y) if turn else 1 / slope)
            small = take(tolerance, rows) * np.maximum(1, np.abs(x))
            arrived = (y == 0) | ((np.abs(step) <= small) & np.isfinite(last_y))
            step = np.where(y == 0, 0, step)
            # Before there is a bracket, a step may at most double the reach.
            furthest = 2.0 ** min(turn + 1, 40)
            outward = np.where(step * y < 0, step.clip(-furthest, furthest), -np.sign(y) * furthest)
            trusted = (low < x + step) & (x + step < high) & (turn < 12 or turn % 2 == 0)
            inward = np.where(trusted, x + step, (low + high) / 2)
            following = np.where(np.isinf(high - low), x + outward, inward)
            following = np.where(arrived, x + step, following)
            done = (arrived | (high - low <= small)) & ~np.isnan(y)
        root[rows[done]] = following[done]
        going = ~done & ~np.isnan(y)
        rows, last_x, last_y, x, low, high = (a[going] for a in (rows, x, y, following, low, high))
    return root


def first_known(*choices: Values) -> Values:
    """For each row, the first of these that is not NaN."""
    known = [choice for choice in choices if np.ndim(choice) or not np.isnan(choice)]
    result = known[0] if known else np.nan
    for choice in known[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result
