"""Weighted logistic regression over rows of people. `x` is (columns, rows), intercept first."""

import math

import numpy as np

from ...array_types import Floats
from .jit import from_bits, kernel, vector_kernel

FAILED, CONVERGED, SEPARATED, UNFINISHED = range(4)
"""SEPARATED: the likelihood has reached its bound, but some coefficient keeps growing."""

_BLOCK = 512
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
def accumulate(x: Floats, y: Floats, weight: Floats, coef: Floats) -> tuple[Floats, Floats]:
    """The Fisher information and the score at `coef`, over the leading len(coef) columns."""
    columns, size = len(coef), x.shape[1]
    information, score = np.zeros((columns, columns)), np.zeros(columns)
    eta = np.empty(_BLOCK)
    w = np.empty(_BLOCK)
    residual = np.empty(_BLOCK)
    scaled = np.empty(_BLOCK)
    for start in range(0, size, _BLOCK):
        stop = min(start + _BLOCK, size)
        count, ys, weights = stop - start, y[start:stop], weight[start:stop]
        c = coef[0]
        for i in range(count):
            eta[i] = c
        for j in range(1, columns):
            column, c = x[j, start:stop], coef[j]
            for i in range(count):
                eta[i] += c * column[i]
        for i in range(count):
            odds = decay(abs(eta[i]))
            large = 1 / (1 + odds)
            small = odds * large
            w[i] = weights[i] * large * small
            residual[i] = weights[i] * (ys[i] - 1 + small if eta[i] > 0 else ys[i] - small)
        for j in range(columns):
            column = x[j, start:stop]
            score[j] += dot(residual, column)
            for i in range(count):
                scaled[i] = w[i] * column[i]
            for k in range(j + 1):
                information[j, k] += dot(scaled, x[k, start:stop])
    for j in range(columns):
        for k in range(j):
            information[k, j] = information[j, k]
    return information, score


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


@kernel
def newton(
    x: Floats, y: Floats, weight: Floats, coef: Floats, steps: int, tolerance: float
) -> tuple[int, Floats]:
    """Take up to `steps` Newton steps, updating `coef`. Returns the outcome and the information.

    The information is from before the last step, so `tolerance` is about its relative error.
    """
    columns = len(coef)
    information, gain = np.zeros((columns, columns)), 1.0
    for _ in range(steps):
        information, score = accumulate(x, y, weight, coef)
        factor = cholesky(information)
        if math.isnan(factor[-1, -1]):
            return (SEPARATED if gain < 1e-10 * len(y) else FAILED), information
        standardised = forward(factor, score)
        step, gain, longest = backward(factor, standardised, columns), dot(standardised, standardised), 0.0
        for i in range(columns):
            longest = max(longest, abs(step[i]))
        for i in range(columns):
            coef[i] += step[i] * (1.5 / longest if longest > 1.5 else 1.0)
        if longest < tolerance:
            return CONVERGED, information
    return (SEPARATED if gain < 1e-12 * len(y) else UNFINISHED), information


@kernel
def log_likelihood(x: Floats, y: Floats, coef: Floats) -> float:
    total = 0.0
    for i in range(len(y)):
        eta = 0.0
        for j in range(len(coef)):
            eta += coef[j] * x[j, i]
        total += y[i] * eta - max(eta, 0.0) - math.log1p(math.exp(-abs(eta)))
    return total
