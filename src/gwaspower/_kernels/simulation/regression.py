"""Fits a weighted logistic regression to rows of people.

The model is logit P(y = 1) = η = Σ coef[j] · x[j], as in docs/binary.md. `x` is (columns, people), with the
intercept's column of ones first, and only its first len(coef) columns are used. `y` may be a fraction, for
a row that stands for several people.
"""

import math

import numpy as np

from ...array_types import Floats
from .arithmetic import cholesky, dot, exp_minus, solve_lower, solve_upper
from .jit import kernel, vector_kernel

FAILED, CONVERGED, SEPARATED, UNFINISHED = range(4)
"""How a fit ends. SEPARATED means that the likelihood has reached its bound, but a coefficient keeps growing.

FAILED means that the information is singular, and UNFINISHED that the steps ran out."""

LONGEST_STEP = 1.5
"""The most that one step may change a coefficient. Far from the maximum, Newton's steps overshoot."""

_BLOCK = 512  # people at a time, so that the work arrays stay in the first-level cache

# A fit that stops without converging is separated if a step's gain per person is below these. The first is
# looser, as the information can turn singular before the gain has fallen to the second.
_NO_GAIN_WHEN_SINGULAR = 1e-10
_NO_GAIN_AT_LAST_STEP = 1e-12


@vector_kernel
def accumulate(x: Floats, y: Floats, weight: Floats, coef: Floats) -> tuple[Floats, Floats]:
    """Return the Fisher information and the score at `coef`."""
    columns = len(coef)
    people = x.shape[1]
    information = np.zeros((columns, columns))
    score = np.zeros(columns)
    eta = np.empty(_BLOCK)
    variance = np.empty(_BLOCK)
    residual = np.empty(_BLOCK)
    weighted_column = np.empty(_BLOCK)
    for start in range(0, people, _BLOCK):
        stop = min(start + _BLOCK, people)
        count = stop - start
        statuses = y[start:stop]
        weights = weight[start:stop]
        intercept = coef[0]
        for i in range(count):
            eta[i] = intercept
        for j in range(1, columns):
            column = x[j, start:stop]
            slope = coef[j]
            for i in range(count):
                eta[i] += slope * column[i]
        for i in range(count):  # from the chance of the less likely status, which keeps its digits
            odds = exp_minus(abs(eta[i]))
            likely = 1 / (1 + odds)
            unlikely = odds * likely
            variance[i] = weights[i] * likely * unlikely
            residual[i] = weights[i] * (statuses[i] - 1 + unlikely if eta[i] > 0 else statuses[i] - unlikely)
        for j in range(columns):
            column = x[j, start:stop]
            score[j] += dot(residual, column)
            for i in range(count):
                weighted_column[i] = variance[i] * column[i]
            for k in range(j + 1):
                information[j, k] += dot(weighted_column, x[k, start:stop])
    for j in range(columns):
        for k in range(j):
            information[k, j] = information[j, k]
    return information, score


@kernel
def newton(
    x: Floats, y: Floats, weight: Floats, coef: Floats, steps: int, tolerance: float
) -> tuple[int, Floats]:
    """Take up to `steps` Newton steps, updating `coef`. Return how the fit ended, and the information.

    It has converged once a step moves no coefficient by `tolerance`. The information is from before that
    step, so `tolerance` is about its relative error.
    """
    columns = len(coef)
    information = np.zeros((columns, columns))
    gain = 1.0  # twice the rise in the log likelihood that the last step promised
    for _ in range(steps):
        information, score = accumulate(x, y, weight, coef)
        factor = cholesky(information)
        if math.isnan(factor[-1, -1]):
            return (SEPARATED if gain < _NO_GAIN_WHEN_SINGULAR * len(y) else FAILED), information
        standardised = solve_lower(factor, score)
        step = solve_upper(factor, standardised, columns)
        gain = dot(standardised, standardised)
        longest = 0.0
        for j in range(columns):
            longest = max(longest, abs(step[j]))
        shrink = LONGEST_STEP / longest if longest > LONGEST_STEP else 1.0
        for j in range(columns):
            coef[j] += step[j] * shrink
        if longest < tolerance:
            return CONVERGED, information
    return (SEPARATED if gain < _NO_GAIN_AT_LAST_STEP * len(y) else UNFINISHED), information


@kernel
def log_likelihood(x: Floats, y: Floats, weight: Floats, coef: Floats) -> float:
    """Return the log likelihood at `coef`."""
    total = 0.0
    for i in range(len(y)):
        eta = 0.0
        for j in range(len(coef)):
            eta += coef[j] * x[j, i]
        total += weight[i] * (y[i] * eta - max(eta, 0.0) - math.log1p(math.exp(-abs(eta))))
    return total
