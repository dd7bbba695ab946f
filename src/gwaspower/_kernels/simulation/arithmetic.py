"""Exponentials, vector sums and small linear systems, for the other loops to call."""

import math

import numpy as np

from ...array_types import Floats
from .jit import from_bits, kernel, vector_kernel

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12))


@vector_kernel
def decay(size: float) -> float:
    """exp(−size) for size ≥ 0 to 1e-13, floored at exp(−700), without the library call that stops SIMD."""
    size = size if size < 700 else 700.0
    halvings = np.int32(size * (1 / math.log(2)) + 0.5)
    r, c = halvings * math.log(2) - size, _EXP_SERIES
    r2 = r * r
    r4 = r2 * r2
    # In pairs rather than by Horner's rule, whose long chain would leave the processor waiting.
    low = (c[0] + c[1] * r) + r2 * (c[2] + c[3] * r)
    middle = (c[4] + c[5] * r) + r2 * (c[6] + c[7] * r)
    high = (c[8] + c[9] * r) + r2 * (c[10] + c[11] * r)
    return (low + r4 * (middle + r4 * high)) * from_bits((1023 - np.int64(halvings)) << 52)


@vector_kernel
def expit(log_odds: float) -> float:
    odds = decay(abs(log_odds))
    return (1.0 if log_odds > 0 else odds) / (1 + odds)


@vector_kernel
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(b)):
        total += a[i] * b[i]
    return total


@vector_kernel
def add_scaled(total: Floats, slope: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += slope * values[i]


@kernel
def cholesky(matrix: Floats) -> Floats:
    """The lower factor; its last entry is NaN unless the matrix is clearly positive definite."""
    size = len(matrix)
    factor = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for c in range(j):
                total -= factor[i, c] * factor[j, c]
            if j < i:
                factor[i, j] = total / factor[j, j]
            else:
                factor[i, i] = math.sqrt(total) if total > 1e-13 * matrix[i, i] else math.nan
    return factor


@kernel
def forward(factor: Floats, values: Floats) -> Floats:
    result = values.copy()
    for i in range(len(result)):
        for j in range(i):
            result[i] -= factor[i, j] * result[j]
        result[i] /= factor[i, i]
    return result


@kernel
def backward(factor: Floats, values: Floats, size: int) -> Floats:
    """Solve with the transpose of the factor's leading `size` rows; the other entries are 0."""
    result = np.zeros(len(values))
    for i in range(size - 1, -1, -1):
        result[i] = values[i]
        for j in range(i + 1, size):
            result[i] -= factor[j, i] * result[j]
        result[i] /= factor[i, i]
    return result
