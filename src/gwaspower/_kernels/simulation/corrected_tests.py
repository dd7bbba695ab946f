"""The saddlepoint and Firth tests, on a simulated study's people. The tested column is the last."""

import math

import numpy as np

from ...array_types import Floats
from .arithmetic import backward, cholesky, decay, dot, expit, forward
from .jit import kernel, vector_kernel
from .regression import accumulate, log_likelihood

_MOST_STEPS = 300
_TOLERANCE = 1e-6
_LONGEST_STEP = 1.5


@vector_kernel
def _combine(x: Floats, coef: Floats) -> Floats:
    total = np.zeros(x.shape[1])
    for j in range(len(coef)):
        column, c = x[j], coef[j]
        for i in range(len(total)):
            total[i] += c * column[i]
    return total


@kernel
def _half_log_determinant(factor: Floats) -> float:
    total = 0.0
    for j in range(len(factor)):
        total += math.log(factor[j, j])
    return total


@vector_kernel
def _add_half_people(
    x: Floats, y: Floats, coef: Floats, factor: Floats, status: Floats, weight: Floats
) -> None:
    """Give each person half a case and half a control per unit of leverage, as Firth's penalty does."""
    weight[:] = 0
    for j in range(len(coef)):
        unit = np.zeros(len(coef))
        unit[j] = 1
        whitened = _combine(x, backward(factor, unit, j + 1))
        for i in range(len(y)):
            weight[i] += whitened[i] * whitened[i]
    log_odds = _combine(x, coef)
    for i in range(len(y)):
        leverage = weight[i] * expit(log_odds[i]) * expit(-log_odds[i])
        weight[i], status[i] = 1 + leverage, (y[i] + 0.5 * leverage) / (1 + leverage)


@kernel
def firth_fit(x: Floats, y: Floats, ones: Floats, coef: Floats, free: int) -> Floats:
    """Move the first `free` coefficients to the maximum under the penalty of all len(coef) columns.

    Returns the factor of the information there, whose last entry is NaN if the fit fails.
    """
    status, weight = np.empty(len(y)), np.empty(len(y))
    longest, damping = math.inf, 1.0
    for turn in range(_MOST_STEPS):
        factor = cholesky(accumulate(x, y, ones, coef)[0])
        if not longest > _TOLERANCE or math.isnan(factor[-1, -1]):
            break
        _add_half_people(x, y, coef, factor, status, weight)
        information, score = accumulate(x, status, weight, coef)
        factor = cholesky(information)
        step, before, longest = backward(factor, forward(factor, score), free), longest, 0.0
        for j in range(free):
            longest = max(longest, abs(step[j]))
        if turn > 10 and before <= longest < _LONGEST_STEP:  # it is swinging about the maximum
            damping = max(0.7 * damping, 0.2)
        for j in range(free):
            coef[j] += step[j] * damping * min(1.0, _LONGEST_STEP / longest)
    if not longest <= _TOLERANCE:
        factor[-1, -1] = math.nan
    return factor


@kernel
def firth_chi2(x: Floats, y: Floats, ones: Floats, coef: Floats) -> float:
    """The penalised likelihood ratio, from `coef` at the fit without the tested column."""
    total = 0.0
    for free, sign in ((len(coef) - 1, -2.0), (len(coef), 2.0)):
        penalty = _half_log_determinant(firth_fit(x, y, ones, coef, free))
        total += sign * (log_likelihood(x, y, coef) + penalty)
    return total


@kernel
def residual_of_tested(x: Floats, factor: Floats) -> Floats:
    """What the covariates leave of it, under the weights of the information that has this factor."""
    unit = np.zeros(len(factor))
    unit[-1] = factor[-1, -1]
    return _combine(x, backward(factor, unit, len(unit)))


@vector_kernel
def _moments(log_odds: Floats, u: Floats, t: float) -> tuple[float, float, float, float]:
    """The first four cumulants of Σ u·y, when the log odds are moved by t·u."""
    first = second = third = fourth = 0.0
    for i in range(len(u)):
        risk, rest = expit(log_odds[i] + t * u[i]), expit(-log_odds[i] - t * u[i])
        variance = u[i] * u[i] * risk * rest
        first += u[i] * risk
        second += variance
        third += variance * u[i] * (rest - risk)
        fourth += variance * u[i] * u[i] * risk * rest
    return first, second, third, fourth


@kernel
def _cumulant(log_odds: Floats, u: Floats, t: float) -> float:
    """log E exp(t·Σ u·y)"""
    total = 0.0
    for i in range(len(u)):
        before, after = log_odds[i], log_odds[i] + t * u[i]
        total += (
            max(after, 0.0) - max(before, 0.0) + math.log((1 + decay(abs(after))) / (1 + decay(abs(before))))
        )
    return total


@kernel
def _tilt_for(log_odds: Floats, u: Floats, total: float, is_penalised: bool) -> float:
    """The t at which Σ u·y has this mean, or Firth's estimate of t if that is its observed value."""
    t, low, high = 0.0, -math.inf, math.inf
    for _ in range(_MOST_STEPS):
        mean, variance, third, fourth = _moments(log_odds, u, t)
        gap, slope = total - mean, variance
        if is_penalised:
            gap, slope = gap + 0.5 * third / variance, slope + fourth / variance
        step, reach = gap / slope, max(_LONGEST_STEP, abs(t))
        if abs(step) < 1e-2 * _TOLERANCE * reach:
            return t + step
        low, high = (t, high) if gap > 0 else (low, t)
        step = math.copysign(min(reach, abs(step)), gap)
        t = t + step if low < t + step < high and abs(step) < 0.7 * (high - low) else 0.5 * (low + high)
    return math.nan


@kernel
def approximate_firth_chi2(x: Floats, y: Floats, ones: Floats, null: Floats, u: Floats) -> float:
    """Firth's test of the one coefficient of u, with the covariates' own Firth fit as an offset."""
    if math.isnan(firth_fit(x, y, ones, null, len(null))[-1, -1]):
        return math.nan
    offset, total = _combine(x, null), dot(u, y)
    t = _tilt_for(offset, u, total, True)
    penalty = math.log(_moments(offset, u, t)[1] / _moments(offset, u, 0.0)[1])
    return 2 * (t * total - _cumulant(offset, u, t)) + penalty


@kernel
def saddlepoint_p(x: Floats, y: Floats, null: Floats, u: Floats) -> float:
    """The two tails of the score, each by Barndorff-Nielsen's formula."""
    log_odds, least, most, p = _combine(x, null), 0.0, 0.0, 0.0
    for value in u:
        least, most = least + min(value, 0.0), most + max(value, 0.0)
    mean, slack = _moments(log_odds, u, 0.0)[0], 1e-9 * (most - least)
    for total in (dot(u, y), 2 * mean - dot(u, y)):
        if least + slack < total < most - slack:
            t = _tilt_for(log_odds, u, total, False)
            w = math.sqrt(2 * (t * total - _cumulant(log_odds, u, t)))
            v = abs(t) * math.sqrt(_moments(log_odds, u, t)[1])
            p += 0.5 * math.erfc(abs(w + math.log(v / w) / w) / math.sqrt(2))
    return p
