"""Runs the four Cox tests on one simulated cohort. See "The tests" in docs/time-to-event.md."""

from collections.abc import Callable
from math import copysign, log, nan, sqrt
from typing import NamedTuple, Self

import numpy as np

from ...array_types import Floats, Indices, Mask

CORRECTED_FROM = {"firth": 1.959964, "spa": 2.0}
"""The score test's |z| above which each corrected test takes over: REGENIE's p of 0.05, and GATE's cutoff."""

_MOST_STEPS = 30  # Newton's method needs only a few if the likelihood has a maximum
_CONVERGED_STEP = 1e-8  # in a log hazard ratio; far below its standard error
_NO_INFORMATION = 1e-9  # anything less is rounding error
_LARGEST_EXPONENT = 300.0  # keeps a cumulant generating function finite


class CoxResult(NamedTuple):
    """What one study reports. It is all 0 without a carrier, and all NaN if the fit fails."""

    z: float
    """The signed z that has the test's p-value. With two degrees of freedom it is the root of χ²."""
    precision: float
    """That z over the estimate, which is 1 / standard error. It is NaN with two degrees of freedom."""
    null_precision: float
    """The root of the score's variance at no effect. It too is NaN with two degrees of freedom."""


NOTHING = CoxResult(0.0, 0.0, 0.0)
_FAILED = CoxResult(nan, nan, nan)


class _RiskSets(NamedTuple):
    """All that the partial likelihood knows of a cohort."""

    tested: Floats
    """The tested columns, as (df, classes)."""
    at_risk: Indices
    """The people who were still followed at each event, as (classes, events)."""
    observed: Floats
    """The tested columns' sums over the people who had an event."""

    @classmethod
    def of(cls, time: Floats, is_event: Mask, classes: Indices, tested: Floats) -> Self:
        # With the latest time first, those at risk at an event are the people up to and including it.
        order = np.argsort(-time)
        is_event = is_event[order]
        is_in_class = classes[order] == np.arange(tested.shape[1])[:, None]
        at_risk = is_in_class.cumsum(axis=1)[:, is_event]
        return cls(tested, at_risk, tested @ (is_in_class & is_event).sum(axis=1))

    def chances(self, coefficients: Floats) -> Floats:
        """Return the chance that each event falls in each class, as (classes, events)."""
        hazards: Floats = np.exp(coefficients @ self.tested)[:, None] * self.at_risk
        return hazards / hazards.sum(axis=0)

    def score_and_information(self, coefficients: Floats) -> tuple[Floats, Floats]:
        chances = self.chances(coefficients)
        means = self.tested @ chances
        squares = (self.tested * chances.sum(axis=1)) @ self.tested.T
        return self.observed - means.sum(axis=1), squares - np.einsum("ie,je->ij", means, means)


def cox_result(time: Floats, is_event: Mask, classes: Indices, tested: Floats, test: str) -> CoxResult:
    """Return the result of a test in Cox regression. The Wald test fails if the likelihood has no maximum.

    The first three arguments are as `CohortSampler.draw` returns them, and no two events may be tied.
    `tested` is (df, classes).
    """
    sets = _RiskSets.of(time, is_event, classes, tested)
    score, information = sets.score_and_information(np.zeros(len(tested)))
    if np.linalg.eigvalsh(information)[0] < _NO_INFORMATION:
        return NOTHING if information.trace() <= _NO_INFORMATION else _FAILED
    null_precision = sqrt(information[0, 0]) if len(tested) == 1 else nan
    if test == "wald":
        return _wald_test(sets, null_precision)

    z = _signed_root(score, float(score @ np.linalg.solve(information, score)))
    if test == "score" or abs(z) <= CORRECTED_FROM[test]:
        return CoxResult(z, null_precision, null_precision)
    corrected, estimate = _firth_test(sets) if test == "firth" else _saddlepoint_test(sets, score[0])
    return CoxResult(corrected, corrected / estimate, null_precision)


def _signed_root(direction: Floats, chi2: float) -> float:
    return copysign(sqrt(max(chi2, 0)), direction[0] if len(direction) == 1 else 1)


def _wald_test(sets: _RiskSets, null_precision: float) -> CoxResult:
    coefficients = np.zeros(len(sets.tested))
    for _ in range(_MOST_STEPS):
        score, information = sets.score_and_information(coefficients)
        if np.linalg.eigvalsh(information)[0] < _NO_INFORMATION:
            break
        change = np.linalg.solve(information, score)
        largest_change = np.abs(change).max()
        if largest_change < _CONVERGED_STEP:
            z = _signed_root(coefficients, float(coefficients @ information @ coefficients))
            return CoxResult(z, sqrt(information[0, 0]) if len(score) == 1 else nan, null_precision)
        coefficients += change / max(1, largest_change)  # a longer step could overshoot
    return _FAILED


def _firth_test(sets: _RiskSets) -> tuple[float, float]:
    """Return the z of the likelihood ratio with ½·log(information) added, and the estimate."""
    codes = sets.tested[0]

    def cumulants(beta: float) -> tuple[float, float, float]:
        """Return the first three cumulants of the codes' sum over the events."""
        chances = sets.chances(np.array([beta]))
        means = codes @ chances
        centred = codes[:, None] - means
        squares = chances * centred * centred
        return means.sum(), squares.sum(), (squares * centred).sum()

    def descent(beta: float) -> tuple[float, float]:
        expected, information, skew = cumulants(beta)
        return expected - sets.observed[0] - skew / (2 * information), information

    def penalised(beta: float) -> float:
        log_totals = np.log(np.exp(beta * codes) @ sets.at_risk).sum()
        return float(beta * sets.observed[0] - log_totals + log(cumulants(beta)[1]) / 2)

    estimate = _root_of_rising(descent)
    return _signed_root(np.array([estimate]), 2 * (penalised(estimate) - penalised(0))), estimate


def _saddlepoint_test(sets: _RiskSets, score: float) -> tuple[float, float]:
    """Return the z of both tails of the score, if everyone's events were Poisson, and the estimate."""
    from scipy.special import log_ndtr, ndtri_exp  # only now, to keep it off the start-up path

    expected = sets.chances(np.zeros(1)).sum(axis=1)  # the sum of each class's cumulative hazards
    codes = sets.tested[0][expected > 0]
    expected = expected[expected > 0]
    centred = codes - codes @ expected / expected.sum()

    def log_tail(value: float) -> float:
        def gap(tilt: float) -> tuple[float, float]:
            tilted = expected * np.exp(np.minimum(tilt * centred, _LARGEST_EXPONENT))
            return tilted @ centred - value, tilted @ centred**2

        tilt = _root_of_rising(gap)
        root = sqrt(2 * (tilt * value - expected @ np.expm1(tilt * centred)))
        return float(log_ndtr(-root - log(abs(tilt) * sqrt(gap(tilt)[1]) / root) / root))

    log_p = min(np.logaddexp(log_tail(score), log_tail(-score)), 0)
    return copysign(ndtri_exp(log_p - log(2)), score), score / (expected @ centred**2)


def _root_of_rising(function: Callable[[float], tuple[float, float]]) -> float:
    """Return where a function is 0, given its value and roughly its slope, by bracketed Newton steps."""
    low, high = -np.inf, np.inf
    longest = 1.0
    previous = np.inf
    x = 0.0
    while high - low > _CONVERGED_STEP * max(1, abs(x)):
        value, slope = function(x)
        low, high = (low, x) if value > 0 else (x, high)
        if abs(value) < slope * longest:
            step = value / slope
        else:
            step = copysign(longest, value)
            longest *= 2
        if abs(step) < _CONVERGED_STEP:
            break
        is_slow = abs(step) > previous / 2 and np.isfinite(high - low)
        previous = abs(step)
        x = x - step if low < x - step < high and not is_slow else (low + high) / 2
    return x
