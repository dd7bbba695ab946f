"""Draws whole studies and computes each one's test statistic."""

import math

import numpy as np

from ...array_types import Floats, Hashes, Indices
from .arithmetic import add_scaled, cholesky, dot, forward
from .corrected_tests import approximate_firth_chi2, firth_chi2, firth_fit, residual_of_tested, saddlepoint_p
from .jit import kernel
from .people import Population, Proposal, draw_binary_study, draw_people
from .regression import CONVERGED, SEPARATED, accumulate, log_likelihood, newton
from .variates import fill_normal

TESTS = ("wald", "lrt", "score", "spa", "firth", "firth-approx")
_WALD, _LRT, _SCORE, _SPA, _FIRTH, _FIRTH_APPROX = range(6)
_SPA_FROM, _FIRTH_FROM = 4.0, 3.841458820694124  # the score χ² above which the programs correct it
_MOST_STEPS = 40
_TOLERANCE = 1e-5


@kernel
def put_codes(by_class: Floats, genotypes: Indices, x: Floats, first_column: int) -> None:
    for j in range(len(by_class)):
        column, codes = x[first_column + j], by_class[j]
        for i in range(len(genotypes)):
            column[i] = codes[np.uintp(genotypes[i])]


@kernel
def _is_constant(values: Floats) -> bool:
    same = 1
    while same < len(values) and values[same] == values[0]:
        same += 1
    return same == len(values)


@kernel
def _is_separated(code: Floats, y: Floats) -> bool:
    """Whether no case has a lower code than any control, or the reverse."""
    lowest, highest = np.full(2, math.inf), np.full(2, -math.inf)
    for i in range(len(y)):
        status = int(y[i])
        lowest[status], highest[status] = min(lowest[status], code[i]), max(highest[status], code[i])
        if lowest[0] < highest[1] and lowest[1] < highest[0]:
            return False
    return True


@kernel
def _wald_chi2(x: Floats, y: Floats, ones: Floats, coef: Floats, df: int) -> float:
    """Like PLINK 2, it turns to Firth's fit where the usual one has no maximum."""
    columns, total, has_maximum = len(coef), 0.0, False
    if df == 2 or not _is_separated(x[columns - 1], y):
        outcome, information = newton(x, y, ones, coef, _MOST_STEPS, _TOLERANCE)
        factor, has_maximum = cholesky(information), outcome == CONVERGED
    if not has_maximum:
        if df == 2:
            return math.nan
        coef[:] = 0
        factor = firth_fit(x, y, ones, coef, columns)
    for j in range(columns - df, columns):
        z = 0.0
        for k in range(j, columns):
            z += factor[k, j] * coef[k]
        total += z * z
    return total


@kernel
def logistic_p_value(x: Floats, y: Floats, ones: Floats, coef: Floats, df: int, test: int) -> float:
    """For the last `df` of len(coef) columns; NaN if a fit fails, and 1 if there is nothing to test.

    `coef` is the starting point and is left near the estimate.
    """
    columns, chi2 = len(coef), 0.0
    if _is_constant(y) or (_is_constant(x[columns - 1]) and _is_constant(x[columns - df])):
        return 1.0
    if test == _WALD:
        return _chi2_tail(_wald_chi2(x, y, ones, coef, df), df)

    null = coef[: columns - df].copy()
    if newton(x, y, ones, null, _MOST_STEPS, _TOLERANCE)[0] != CONVERGED:
        return math.nan
    for j in range(columns):
        coef[j] = null[j] if j < len(null) else 0.0
    if test == _LRT:  # it has a limit even where the estimate has none
        outcome = newton(x, y, ones, coef, _MOST_STEPS, _TOLERANCE)[0]
        chi2 = 2 * (log_likelihood(x, y, coef) - log_likelihood(x, y, null))
        return _chi2_tail(chi2, df) if outcome in (CONVERGED, SEPARATED) else math.nan

    information, score = accumulate(x, y, ones, coef)
    factor = cholesky(information)
    standardised = forward(factor, score)
    for j in range(columns - df, columns):
        chi2 += standardised[j] ** 2
    if test == _SPA and chi2 > _SPA_FROM:
        p = saddlepoint_p(x, y, null, residual_of_tested(x, factor))
        if p != 0:  # or else, as SAIGE does, report the score test
            return p
    if test == _FIRTH and chi2 > _FIRTH_FROM:
        chi2 = firth_chi2(x, y, ones, coef)
    if test == _FIRTH_APPROX and chi2 > _FIRTH_FROM:
        chi2 = approximate_firth_chi2(x, y, ones, null, residual_of_tested(x, factor))
    return _chi2_tail(chi2, df)


@kernel
def _chi2_tail(chi2: float, df: int) -> float:
    half = 0.0 if chi2 < 0 else chi2 / 2
    return math.erfc(math.sqrt(half)) if df == 1 else math.exp(-half)


@kernel
def binary_p_values(
    stream: Hashes,
    population: Population,
    first: Proposal,
    second: Proposal,
    cases: int,
    by_class: Floats,
    df: int,
    adjusted_for: int,
    test: int,
    x: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the p-values of fresh studies. `x` is work space, full of ones.

    `by_class` has the columns that follow from a person's class, of which the last `df` are tested.
    """
    size = x.shape[1]
    genotypes, y, ones = np.empty(size, np.intp), np.empty(size), np.ones(size)
    coef = np.zeros(1 + adjusted_for + len(by_class))
    for replicate in range(len(out)):
        draw_binary_study(stream, population, first, second, cases, genotypes, x, y)
        put_codes(by_class, genotypes, x, 1 + adjusted_for)
        out[replicate] = logistic_p_value(x, y, ones, coef, df, test)
        # The last estimate is a good start, unless it was running away.
        if math.isnan(out[replicate]) or np.abs(coef[-len(by_class) :]).max() + abs(coef[-1]) > 10:
            coef[:] = 0


@kernel
def f_statistic(x: Floats, df: int) -> float:
    """For the `df` columns before the last, which is the trait; 0 if they are constant, NaN if collinear."""
    columns, size = x.shape
    if _is_constant(x[columns - 2]) and _is_constant(x[columns - 1 - df]):
        return 0.0
    products = np.empty((columns, columns))
    for j in range(columns):
        for k in range(j + 1):
            products[j, k] = dot(x[j], x[k])
    factor = cholesky(products)
    explained = 0.0
    for j in range(columns - 1 - df, columns - 1):
        explained += factor[-1, j] ** 2
    return explained / df / (factor[-1, -1] ** 2 / (size - columns + 1))


@kernel
def quantitative_statistics(
    stream: Hashes,
    population: Population,
    proposal: Proposal,
    by_class: Floats,
    df: int,
    extra_terms: int,
    x: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the F statistics of fresh studies whose residual standard deviation is 1."""
    columns, size = x.shape
    first_tested = columns - 1 - len(by_class)
    genotypes, trait, noise = np.empty(size, np.intp), x[columns - 1], np.empty(size)
    for replicate in range(len(out)):
        draw_people(stream, population, proposal, genotypes, x, trait, 0, size)
        put_codes(by_class, genotypes, x, first_tested)
        for j in range(first_tested - extra_terms, first_tested):
            fill_normal(stream, x[j])
        fill_normal(stream, noise)
        add_scaled(trait, 1.0, noise)
        out[replicate] = f_statistic(x, df)
