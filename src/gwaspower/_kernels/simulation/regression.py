"""Weighted logistic regression over rows of people. `x` is (columns, rows), intercept first."""

import math

import numpy as np

from ...array_types import Floats
from .arithmetic import backward, cholesky, decay, dot, forward
from .jit import kernel, vector_kernel

FAILED, CONVERGED, SEPARATED, UNFINISHED = range(4)
"""SEPARATED: the likelihood has reached its bound, but some coefficient keeps growing."""

_BLOCK = 512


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
