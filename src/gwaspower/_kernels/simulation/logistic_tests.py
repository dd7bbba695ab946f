"""Runs the tests of a logistic regression on one simulated study. docs/binary.md lists them.

`x`, `y`, `people` and `coef` are as in `corrected_tests`, but the last `df` columns are tested.

Each test gives a χ², and for the last column an estimate and a precision. That is 1 / standard error at the
fit for the Wald and likelihood-ratio tests, and at no effect for the score test and those that correct it.
"""

import math

import numpy as np

from ...array_types import Floats
from .arithmetic import cholesky, solve_lower
from .corrected_tests import approximate_firth, firth_chi2, firth_fit, residual_of_tested, saddlepoint_p
from .jit import kernel
from .regression import CONVERGED, SEPARATED, accumulate, log_likelihood, newton

TESTS = ("wald", "lrt", "score", "spa", "firth", "firth-approx")
"""The kernels take a test as its index here."""

WALD, LRT, SCORE, SPA, FIRTH, FIRTH_APPROX = range(len(TESTS))

# The score test's χ² above which the programs correct it.
SPA_FROM = 4.0  # z = 2
_FIRTH_FROM = 3.841458820694124  # p = 0.05

_MOST_STEPS = 40  # a fit that has a maximum takes a few; this many let a separated one reach its bound
_TOLERANCE = 1e-5  # of the last step, which leaves an error of about its square

_LEAST_P = 1e-305  # below any significance level, and still a double with all its digits
_QUANTILE_STEPS = 8  # of Newton's method, which has every digit after six

Result = tuple[float, float, float]
"""A test's χ², estimate and precision."""


@kernel
def is_constant(values: Floats) -> bool:
    same = 1
    while same < len(values) and values[same] == values[0]:
        same += 1
    return same == len(values)


@kernel
def is_separated(code: Floats, y: Floats) -> bool:
    """Return whether no case has a lower code than any control, or the reverse."""
    lowest = np.full(2, math.inf)  # by status
    highest = np.full(2, -math.inf)
    for i in range(len(y)):
        status = int(y[i])
        lowest[status] = min(lowest[status], code[i])
        highest[status] = max(highest[status], code[i])
        if lowest[0] < highest[1] and lowest[1] < highest[0]:
            return False
    return True


@kernel
def chi2_tail(chi2: float, df: int) -> float:
    """Return the p-value of a χ² with one or two degrees of freedom."""
    half = 0.0 if chi2 < 0 else chi2 / 2
    return math.erfc(math.sqrt(half)) if df == 1 else math.exp(-half)


@kernel
def _chi2_with_tail(p_value: float) -> float:
    """Return the χ² with one degree of freedom that has this p-value."""
    log_p = math.log(_LEAST_P if p_value < _LEAST_P else p_value)
    z = math.sqrt(-2 * log_p)  # too large; the log of the tail is concave, so no step overshoots from here
    for _ in range(_QUANTILE_STEPS):
        tail = chi2_tail(z * z, 1)
        density = math.sqrt(2 / math.pi) * math.exp(-z * z / 2)
        z += (math.log(tail) - log_p) * tail / density
    return z * z


@kernel
def _wald(x: Floats, y: Floats, people: Floats, coef: Floats, df: int) -> Result:
    """Run Wald's test. Like PLINK 2, a test of one column turns to Firth's fit if the usual one diverges."""
    columns = len(coef)
    has_maximum = False
    if df == 2 or not is_separated(x[columns - 1], y):
        outcome, information = newton(x, y, people, coef, _MOST_STEPS, _TOLERANCE)
        factor = cholesky(information)
        has_maximum = outcome == CONVERGED
    if not has_maximum:
        if df == 2:
            return math.nan, math.nan, math.nan
        coef[:] = 0
        factor = firth_fit(x, y, people, coef, columns)
    chi2 = 0.0
    for j in range(columns - df, columns):
        z = 0.0
        for k in range(j, columns):
            z += factor[k, j] * coef[k]
        chi2 += z * z
    return chi2, coef[-1], factor[-1, -1]


@kernel
def _likelihood_ratio(x: Floats, y: Floats, people: Floats, coef: Floats, null_coef: Floats) -> Result:
    """Run the likelihood-ratio test, whose χ² stays finite even where separation makes the estimate grow."""
    outcome, information = newton(x, y, people, coef, _MOST_STEPS, _TOLERANCE)
    if outcome not in (CONVERGED, SEPARATED):
        return math.nan, math.nan, math.nan
    chi2 = 2 * (log_likelihood(x, y, people, coef) - log_likelihood(x, y, people, null_coef))
    return chi2, coef[-1], cholesky(information)[-1, -1]


@kernel
def _score(x: Floats, y: Floats, people: Floats, coef: Floats, null_coef: Floats, test: int) -> Result:
    """Run the score test, or one that corrects it. `coef` starts at the null fit."""
    information, score = accumulate(x, y, people, coef)
    factor = cholesky(information)
    standardised = solve_lower(factor, score)
    chi2 = 0.0
    for j in range(len(null_coef), len(coef)):
        chi2 += standardised[j] ** 2
    precision = factor[-1, -1]
    estimate = standardised[-1] / precision
    if test == SPA and chi2 > SPA_FROM:
        p_value = saddlepoint_p(x, y, people, null_coef, residual_of_tested(x, factor))
        if p_value != 0:  # or else, as SAIGE does, report the score test
            chi2 = _chi2_with_tail(p_value)
    elif test == FIRTH and chi2 > _FIRTH_FROM:
        chi2 = firth_chi2(x, y, people, coef)
        estimate = coef[-1]
    elif test == FIRTH_APPROX and chi2 > _FIRTH_FROM:
        chi2, estimate = approximate_firth(x, y, people, null_coef, residual_of_tested(x, factor))
    return chi2, estimate, precision


@kernel
def logistic_test(x: Floats, y: Floats, people: Floats, coef: Floats, df: int, test: int) -> Result:
    """Test the last `df` of the first len(coef) columns.

    The χ² is NaN if a fit fails, and all three numbers are 0 if there is nothing to test. `coef` is the
    starting point, and is left near the estimate.
    """
    columns = len(coef)
    if is_constant(y) or (is_constant(x[columns - 1]) and is_constant(x[columns - df])):
        return 0.0, 0.0, 0.0
    if test == WALD:
        return _wald(x, y, people, coef, df)

    null_coef = coef[: columns - df].copy()
    if newton(x, y, people, null_coef, _MOST_STEPS, _TOLERANCE)[0] != CONVERGED:
        return math.nan, math.nan, math.nan
    for j in range(columns):
        coef[j] = null_coef[j] if j < len(null_coef) else 0.0
    if test == LRT:
        return _likelihood_ratio(x, y, people, coef, null_coef)
    return _score(x, y, people, coef, null_coef, test)
