"""Exponentials, vector sums and small linear systems, for the simulator's other loops to call.

They are written out because a library's exponential keeps a loop from being vectorised, and because BLAS
would bring threads of its own.
"""

import math

import numpy as np

from ...array_types import Floats
from .jit import from_bits, kernel, vector_kernel

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12))  # enough for 1e-13 within ±log(2) / 2
_LARGEST_DECAY = 700.0  # exp(−700) is near the smallest double that has all its digits
_LEAST_PIVOT = 1e-13  # as a proportion of its diagonal entry; less is mostly rounding error


@vector_kernel
def exp_minus(x: float) -> float:
    """Return exp(−x) for x ≥ 0, to a relative 1e-13. It is never below exp(−700)."""
    x = x if x < _LARGEST_DECAY else _LARGEST_DECAY
    # exp(−x) = exp(r) / 2^halvings, where r is small enough for the series.
    halvings = np.int32(x * (1 / math.log(2)) + 0.5)
    r = halvings * math.log(2) - x
    r2 = r * r
    r4 = r2 * r2
    c = _EXP_SERIES
    # In pairs rather than by Horner's rule, whose long chain would leave the processor waiting.
    low = (c[0] + c[1] * r) + r2 * (c[2] + c[3] * r)
    middle = (c[4] + c[5] * r) + r2 * (c[6] + c[7] * r)
    high = (c[8] + c[9] * r) + r2 * (c[10] + c[11] * r)
    power_of_two = from_bits((1023 - np.int64(halvings)) << 52)
    return (low + r4 * (middle + r4 * high)) * power_of_two


@vector_kernel
def expit(log_odds: float) -> float:
    """Return the probability that has these log odds."""
    odds = exp_minus(abs(log_odds))
    return (1.0 if log_odds > 0 else odds) / (1 + odds)


@vector_kernel
def dot(a: Floats, b: Floats) -> float:
    """Return the sum of products over the length of `b`. The other may be longer."""
    total = 0.0
    for i in range(len(b)):
        total += a[i] * b[i]
    return total


@vector_kernel
def add_scaled(total: Floats, slope: float, values: Floats) -> None:
    """Add slope · values to `total`, in place."""
    for i in range(len(total)):
        total[i] += slope * values[i]


@kernel
def cholesky(matrix: Floats) -> Floats:
    """Return the lower Cholesky factor, from the matrix's lower triangle.

    Its last entry is NaN unless the matrix is clearly positive definite.
    """
    size = len(matrix)
    factor = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = total / factor[j, j]
            else:
                factor[i, i] = math.sqrt(total) if total > _LEAST_PIVOT * matrix[i, i] else math.nan
    return factor


@kernel
def solve_lower(factor: Floats, values: Floats) -> Floats:
    """Return the solution of factor · result = values."""
    result = values.copy()
    for i in range(len(result)):
        for j in range(i):
            result[i] -= factor[i, j] * result[j]
        result[i] /= factor[i, i]
    return result


@kernel
def solve_upper(factor: Floats, values: Floats, size: int) -> Floats:
    """Return the solution of factorᵀ · result = values in the first `size` unknowns, and 0 in the others."""
    result = np.zeros(len(values))
    for i in range(size - 1, -1, -1):
        result[i] = values[i]
        for j in range(i + 1, size):
            result[i] -= factor[j, i] * result[j]
        result[i] /= factor[i, i]
    return result
