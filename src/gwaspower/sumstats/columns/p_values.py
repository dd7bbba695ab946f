"""Reads p-values as their logs, and turns them into the statistics that would give them."""

import re

import numpy as np

from ..._kernels.power import normal
from ...array_types import Floats
from ...io.tables.table import Block
from .role_columns import RoleColumn

# Programs write these in place of any smaller p-value: R's limit in print, a usual clip, and the range from
# the smallest double to the smallest normal one. Each is a range of log10 p, which allows for rounding.
_FLOORS = ((-15.66, -15.65), (-300 - 1e-9, -300 + 1e-9), (-323.4, -307.6))

_LEAST_LOG_P_FOR_QUANTILE = -690.0  # a little above the log of the smallest normal double
_FAR_TAIL_STEPS = 3  # each divides the error by z², which is over 1,000 there

_TYPESET_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–,", "0123456789---.")
_WITH_EXPONENT = re.compile(r"(\d+\.?\d*) *(?:e|[x×*·] *10 *\^?) *(-\d{1,9})", re.IGNORECASE)


def log_p_values(column: RoleColumn, block: Block, p: Floats) -> Floats:
    """Return the natural logs of a column's p-values, given the numbers `p` that were read from it.

    The text is read again where it may be like 1e-400 or 3×10⁻⁸. A bound, such as <1e-300, gives NaN.
    """
    log10_p = np.log10(p)
    unread = np.flatnonzero(~(p > 0))
    if len(unread):
        texts, text_of_row = column.cells(block.take(unread)).distinct()
        log10_p[unread] = np.array([_log10_of_text(text) for text in texts])[text_of_row]
    for low, high in _FLOORS:
        log10_p[(log10_p >= low) & (log10_p <= high)] = np.nan
    return log10_p * np.log(10)


def _log10_of_text(text: str) -> float:
    match = _WITH_EXPONENT.fullmatch(text.translate(_TYPESET_DIGITS))
    if not match or not float(match[1]):
        return np.nan
    return float(np.log10(float(match[1]))) + int(match[2])


def z_of_log_p(log_p: Floats) -> Floats:
    """Return the |z| that has this two-sided p-value. It is NaN if the p-value is above 1."""
    z = -normal.quantile(0.5 * np.exp(log_p))
    z[log_p > 0] = np.nan
    is_far = log_p < _LEAST_LOG_P_FOR_QUANTILE
    # The tail's leading term gives z² = −2·log p − log(π·z²/2).
    square = -2 * log_p[is_far]
    for _ in range(_FAR_TAIL_STEPS):
        square = -2 * log_p[is_far] - np.log(np.pi / 2 * square)
    z[is_far] = np.sqrt(square)
    return z


def z_per_log_p(z: Floats) -> Floats:
    """Return how fast |z| moves with log p, which is Mills' ratio, to within 6%."""
    return 2 / (z + np.sqrt(z * z + 8 / np.pi))


def t_of_z(z: Floats, degrees: Floats) -> Floats:
    """Return the t that has the same p-value as z. It is z itself where the degrees of freedom are unknown.

    This inverts the first two terms of the normalising series z = y + (y³ + 3y)/(48a²), in which
    a = degrees − 1/2 and y² = a·log(1 + t²/degrees). From 20 degrees on, it is within 0.1% up to z = 7.
    """
    a = degrees - 0.5
    y = z / (1 + (z * z + 3) / (48 * a * a))
    return np.where(degrees >= 1, np.sqrt(degrees * np.expm1(y * y / a)), z)
