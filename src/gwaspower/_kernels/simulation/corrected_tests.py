"""Runs the saddlepoint and Firth tests on a simulated study's people. docs/binary.md lists the tests.

`x`, `y` and `coef` are as in `regression`, the tested column is the last, and `people` is how many people
each row stands for. `null_coef` is the fit without the tested column.

Firth's fit maximises the log likelihood plus half the log determinant of the information.

The saddlepoint test and the approximate Firth test have one parameter. Let u be what the covariates leave of
the tested column, and S = Σ u·y. Moving everyone's log odds by t·u tilts the distribution of S, whose
cumulant generating function is K(t) = log E exp(t·S).
"""

import math

import numpy as np

from ...array_types import Floats
from .arithmetic import cholesky, dot, exp_minus, expit, solve_lower, solve_upper
from .jit import kernel, vector_kernel
from .regression import LONGEST_STEP, accumulate, log_likelihood

_MOST_STEPS = 300  # Firth's fit converges only linearly, so it needs many more than the usual one
_FIRTH_TOLERANCE = 1e-6  # of the last step in a coefficient; far below any standard error
_TILT_TOLERANCE = 1e-8  # of the last step in t, relative to the longest that is allowed

# If Firth's steps stop shrinking after the first few, they are swinging about the maximum. Each such step
# damps the later ones further, down to a floor that still lets the fit arrive.
_UNDAMPED_STEPS = 10
_DAMPING_FACTOR = 0.7
_LEAST_DAMPING = 0.2

_MOST_OF_BRACKET = 0.7  # a step in t that crosses more of its bracket would close it too slowly
_RANGE_MARGIN = 1e-9  # of the range of S; any nearer to its end, t is infinite but for rounding


@vector_kernel
def _combine_columns(x: Floats, coef: Floats) -> Floats:
    """Return Σ coef[j] · x[j] for each person."""
    total = np.zeros(x.shape[1])
    for j in range(len(coef)):
        column = x[j]
        slope = coef[j]
        for i in range(len(total)):
            total[i] += slope * column[i]
    return total


@kernel
def _half_log_determinant(factor: Floats) -> float:
    """Return Firth's penalty, from the Cholesky factor of the information."""
    total = 0.0
    for j in range(len(factor)):
        total += math.log(factor[j, j])
    return total


@vector_kernel
def _augment_by_leverage(
    x: Floats, y: Floats, people: Floats, coef: Floats, factor: Floats, status: Floats, weight: Floats
) -> None:
    """Fill `status` and `weight` so that the usual score becomes Firth's.

    Each person gains half a case and half a control per unit of leverage. `factor` is the information's.
    """
    weight[:] = 0  # it first collects the variance of each person's fitted log odds
    for j in range(len(coef)):
        unit = np.zeros(len(coef))
        unit[j] = 1
        whitened = _combine_columns(x, solve_upper(factor, unit, j + 1))
        for i in range(len(y)):
            weight[i] += whitened[i] * whitened[i]
    log_odds = _combine_columns(x, coef)
    for i in range(len(y)):
        leverage = weight[i] * expit(log_odds[i]) * expit(-log_odds[i])
        status[i] = (y[i] + 0.5 * leverage) / (1 + leverage)
        weight[i] = people[i] * (1 + leverage)


@kernel
def firth_fit(x: Floats, y: Floats, people: Floats, coef: Floats, free: int) -> Floats:
    """Move the first `free` coefficients to the maximum under the penalty of all len(coef) columns.

    Return the Cholesky factor of the information there, whose last entry is NaN if the fit fails.
    """
    status = np.empty(len(y))
    weight = np.empty(len(y))
    longest = math.inf  # the last step's largest change in a coefficient
    damping = 1.0
    for steps_taken in range(_MOST_STEPS):
        factor = cholesky(accumulate(x, y, people, coef)[0])
        if not longest > _FIRTH_TOLERANCE or math.isnan(factor[-1, -1]):
            break
        _augment_by_leverage(x, y, people, coef, factor, status, weight)
        information, score = accumulate(x, status, weight, coef)
        factor = cholesky(information)
        step = solve_upper(factor, solve_lower(factor, score), free)
        longest_before = longest
        longest = 0.0
        for j in range(free):
            longest = max(longest, abs(step[j]))
        if steps_taken > _UNDAMPED_STEPS and longest_before <= longest < LONGEST_STEP:
            damping = max(_DAMPING_FACTOR * damping, _LEAST_DAMPING)
        for j in range(free):
            coef[j] += step[j] * damping * min(1.0, LONGEST_STEP / longest)
    if not longest <= _FIRTH_TOLERANCE:
        factor[-1, -1] = math.nan
    return factor


@kernel
def firth_chi2(x: Floats, y: Floats, people: Floats, coef: Floats) -> float:
    """Return the penalised likelihood-ratio χ². `coef` starts at the fit without the tested column."""
    chi2 = 0.0
    for free, multiplier in ((len(coef) - 1, -2.0), (len(coef), 2.0)):  # without it, and then with it
        penalty = _half_log_determinant(firth_fit(x, y, people, coef, free))
        chi2 += multiplier * (log_likelihood(x, y, people, coef) + penalty)
    return chi2


@kernel
def residual_of_tested(x: Floats, factor: Floats) -> Floats:
    """Return u, under the weights of the information that has this Cholesky factor."""
    last_only = np.zeros(len(factor))
    last_only[-1] = factor[-1, -1]
    return _combine_columns(x, solve_upper(factor, last_only, len(last_only)))


@vector_kernel
def _tilted_cumulants(
    log_odds: Floats, people: Floats, u: Floats, t: float
) -> tuple[float, float, float, float]:
    """Return the first three derivatives of K at t, and Σ (u²·risk·(1 − risk))² for Firth's steps."""
    first = second = third = squared_variances = 0.0
    for i in range(len(u)):
        risk = expit(log_odds[i] + t * u[i])
        no_risk = expit(-log_odds[i] - t * u[i])
        variance = people[i] * u[i] * u[i] * risk * no_risk
        first += people[i] * u[i] * risk
        second += variance
        third += variance * u[i] * (no_risk - risk)
        squared_variances += variance * u[i] * u[i] * risk * no_risk
    return first, second, third, squared_variances


@kernel
def _generating_function(log_odds: Floats, people: Floats, u: Floats, t: float) -> float:
    """Return K(t)."""
    total = 0.0
    for i in range(len(u)):  # log(1 + exp(after)) − log(1 + exp(before)), in a form that cannot overflow
        before = log_odds[i]
        after = log_odds[i] + t * u[i]
        ratio = (1 + exp_minus(abs(after))) / (1 + exp_minus(abs(before)))
        total += people[i] * (max(after, 0.0) - max(before, 0.0) + math.log(ratio))
    return total


@kernel
def _solve_tilt(log_odds: Floats, people: Floats, u: Floats, total: float, is_penalised: bool) -> float:
    """Return the t at which S has the mean `total`, or Firth's estimate of t if S was seen to be `total`.

    It takes Newton's steps within a bracket, and gives NaN if they run out.
    """
    t = 0.0
    low, high = -math.inf, math.inf
    for _ in range(_MOST_STEPS):
        mean, variance, third, squared_variances = _tilted_cumulants(log_odds, people, u, t)
        gap = total - mean
        slope = variance
        if is_penalised:
            gap += 0.5 * third / variance
            slope += squared_variances / variance
        step = gap / slope
        longest = max(LONGEST_STEP, abs(t))
        if abs(step) < _TILT_TOLERANCE * longest:
            return t + step
        if gap > 0:
            low = t
        else:
            high = t
        step = math.copysign(min(longest, abs(step)), gap)
        is_trusted = low < t + step < high and abs(step) < _MOST_OF_BRACKET * (high - low)
        t = t + step if is_trusted else 0.5 * (low + high)
    return math.nan


@kernel
def approximate_firth(
    x: Floats, y: Floats, people: Floats, null_coef: Floats, u: Floats
) -> tuple[float, float]:
    """Return Firth's χ² for t alone and its estimate, with the covariates' own Firth fit as an offset.

    `null_coef` is moved to that fit.
    """
    if math.isnan(firth_fit(x, y, people, null_coef, len(null_coef))[-1, -1]):
        return math.nan, math.nan
    offset = _combine_columns(x, null_coef)
    total = dot(u, y * people)
    t = _solve_tilt(offset, people, u, total, True)
    penalty = math.log(
        _tilted_cumulants(offset, people, u, t)[1] / _tilted_cumulants(offset, people, u, 0.0)[1]
    )
    return 2 * (t * total - _generating_function(offset, people, u, t)) + penalty, t


@kernel
def saddlepoint_p(x: Floats, y: Floats, people: Floats, null_coef: Floats, u: Floats) -> float:
    """Return the two-sided p-value of S. A tail that starts at or beyond the end of its range adds nothing.

    Each tail is Barndorff-Nielsen's: the normal tail at w + log(v / w) / w, where w² = 2·(t·S − K(t)) and
    v² = t²·K″(t) at the t that makes S the mean.
    """
    log_odds = _combine_columns(x, null_coef)
    least = most = 0.0  # the range of S
    for i in range(len(u)):
        least += people[i] * min(u[i], 0.0)
        most += people[i] * max(u[i], 0.0)
    margin = _RANGE_MARGIN * (most - least)
    mean = _tilted_cumulants(log_odds, people, u, 0.0)[0]
    observed = dot(u, y * people)
    p_value = 0.0
    for total in (observed, 2 * mean - observed):
        if least + margin < total < most - margin:
            t = _solve_tilt(log_odds, people, u, total, False)
            w = math.sqrt(2 * (t * total - _generating_function(log_odds, people, u, t)))
            v = abs(t) * math.sqrt(_tilted_cumulants(log_odds, people, u, t)[1])
            p_value += 0.5 * math.erfc(abs(w + math.log(v / w) / w) / math.sqrt(2))
    return p_value
