"""Draws whole studies, and runs the real test on each. See "Simulation" in docs/planning.md.

`x` is (columns, people): the intercept, the covariates, and then the columns that follow from a person's
genotype class, of which the last `df` are tested. `by_class` has those columns' values, as (columns,
classes). `y`, `ones` and `coef` are as in `corrected_tests`, and `alleles` is as in `few_copies`.
"""

import math

import numpy as np

from ...array_types import Floats, Hashes, Indices
from .arithmetic import add_scaled, cholesky, dot, solve_lower
from .corrected_tests import approximate_firth_chi2, firth_chi2, firth_fit, residual_of_tested, saddlepoint_p
from .few_copies import exact_mid_p, minor_allele
from .jit import kernel
from .people import Population, Proposal, draw_binary_study, draw_people
from .regression import CONVERGED, SEPARATED, accumulate, log_likelihood, newton
from .variates import fill_normal

TESTS = ("wald", "lrt", "score", "spa", "firth", "firth-approx")
"""The kernels take a test as its index here."""

_WALD, _LRT, _SCORE, _SPA, _FIRTH, _FIRTH_APPROX = range(len(TESTS))

# The score test's χ² above which the programs correct it.
_SPA_FROM = 4.0  # z = 2
_FIRTH_FROM = 3.841458820694124  # p = 0.05

_MOST_STEPS = 40  # a fit that has a maximum takes a few; this many let a separated one reach its bound
_TOLERANCE = 1e-5  # of the last step, which leaves an error of about its square
_RUNAWAY_COEFFICIENTS = 10  # log odds ratios that add up to this are those of a separated fit


@kernel
def _fill_class_columns(by_class: Floats, classes: Indices, x: Floats, first_column: int) -> None:
    for j in range(len(by_class)):
        column = x[first_column + j]
        codes = by_class[j]
        for i in range(len(classes)):
            column[i] = codes[np.uintp(classes[i])]  # unsigned, to spare the check for a negative index


@kernel
def _is_constant(values: Floats) -> bool:
    same = 1
    while same < len(values) and values[same] == values[0]:
        same += 1
    return same == len(values)


@kernel
def _is_separated(code: Floats, y: Floats) -> bool:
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
def _chi2_tail(chi2: float, df: int) -> float:
    """Return the p-value of a χ² with one or two degrees of freedom."""
    half = 0.0 if chi2 < 0 else chi2 / 2
    return math.erfc(math.sqrt(half)) if df == 1 else math.exp(-half)


@kernel
def _wald_chi2(x: Floats, y: Floats, ones: Floats, coef: Floats, df: int) -> float:
    """Return Wald's χ². Like PLINK 2, a test of one column turns to Firth's fit if the usual one diverges."""
    columns = len(coef)
    has_maximum = False
    if df == 2 or not _is_separated(x[columns - 1], y):
        outcome, information = newton(x, y, ones, coef, _MOST_STEPS, _TOLERANCE)
        factor = cholesky(information)
        has_maximum = outcome == CONVERGED
    if not has_maximum:
        if df == 2:
            return math.nan
        coef[:] = 0
        factor = firth_fit(x, y, ones, coef, columns)
    chi2 = 0.0
    for j in range(columns - df, columns):
        z = 0.0
        for k in range(j, columns):
            z += factor[k, j] * coef[k]
        chi2 += z * z
    return chi2


@kernel
def _likelihood_ratio_chi2(x: Floats, y: Floats, ones: Floats, coef: Floats, null_coef: Floats) -> float:
    """Return the likelihood-ratio χ², which stays finite even where separation makes the estimate grow."""
    outcome = newton(x, y, ones, coef, _MOST_STEPS, _TOLERANCE)[0]
    if outcome not in (CONVERGED, SEPARATED):
        return math.nan
    return 2 * (log_likelihood(x, y, coef) - log_likelihood(x, y, null_coef))


@kernel
def _score_p_value(x: Floats, y: Floats, ones: Floats, coef: Floats, null_coef: Floats, test: int) -> float:
    """Return the p-value of the score test, or of one that corrects it. `coef` starts at the null fit."""
    information, score = accumulate(x, y, ones, coef)
    factor = cholesky(information)
    standardised = solve_lower(factor, score)
    chi2 = 0.0
    for j in range(len(null_coef), len(coef)):
        chi2 += standardised[j] ** 2
    if test == _SPA and chi2 > _SPA_FROM:
        p_value = saddlepoint_p(x, y, null_coef, residual_of_tested(x, factor))
        if p_value != 0:  # or else, as SAIGE does, report the score test
            return p_value
    elif test == _FIRTH and chi2 > _FIRTH_FROM:
        chi2 = firth_chi2(x, y, ones, coef)
    elif test == _FIRTH_APPROX and chi2 > _FIRTH_FROM:
        chi2 = approximate_firth_chi2(x, y, ones, null_coef, residual_of_tested(x, factor))
    return _chi2_tail(chi2, len(coef) - len(null_coef))


@kernel
def logistic_p_value(x: Floats, y: Floats, ones: Floats, coef: Floats, df: int, test: int) -> float:
    """Return the p-value of the last `df` of the first len(coef) columns.

    It is NaN if a fit fails, and 1 if there is nothing to test. `coef` is the starting point, and is left
    near the estimate.
    """
    columns = len(coef)
    if _is_constant(y) or (_is_constant(x[columns - 1]) and _is_constant(x[columns - df])):
        return 1.0
    if test == _WALD:
        return _chi2_tail(_wald_chi2(x, y, ones, coef, df), df)

    null_coef = coef[: columns - df].copy()
    if newton(x, y, ones, null_coef, _MOST_STEPS, _TOLERANCE)[0] != CONVERGED:
        return math.nan
    for j in range(columns):
        coef[j] = null_coef[j] if j < len(null_coef) else 0.0
    if test == _LRT:
        return _chi2_tail(_likelihood_ratio_chi2(x, y, ones, coef, null_coef), df)
    return _score_p_value(x, y, ones, coef, null_coef, test)


@kernel
def p_value_within_limits(
    x: Floats,
    y: Floats,
    ones: Floats,
    coef: Floats,
    df: int,
    test: int,
    classes: Indices,
    alleles: Floats,
    min_mac: int,
    max_mac_for_exact: int,
) -> float:
    """Return `logistic_p_value`, but 1 below `min_mac` copies, and the exact test's at very few.

    SAIGE runs its exact test only where it would correct the score.
    """
    if min_mac or max_mac_for_exact:
        minor, count = minor_allele(alleles, classes)
        if count < min_mac:
            return 1.0
        if count <= max_mac_for_exact:
            # The score test leaves `coef` at the null fit. As a literal, its index would be compiled anew.
            p_value = logistic_p_value(x, y, ones, coef, df, np.int64(_SCORE))  # type: ignore[arg-type]
            if p_value < _chi2_tail(_SPA_FROM, 1):
                return exact_mid_p(x, y, coef[:-1], alleles[minor], classes, count)
            return p_value
    return logistic_p_value(x, y, ones, coef, df, test)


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
    alleles: Floats,
    min_mac: int,
    max_mac_for_exact: int,
    x: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the p-values of fresh studies, each drawn by `draw_binary_study`.

    The fit has the first `adjusted_for` covariates. `x` is work space that starts full of ones.
    """
    people = x.shape[1]
    classes = np.empty(people, np.intp)
    y = np.empty(people)
    ones = np.ones(people)
    coef = np.zeros(1 + adjusted_for + len(by_class))
    for replicate in range(len(out)):
        draw_binary_study(stream, population, first, second, cases, classes, x, y)
        _fill_class_columns(by_class, classes, x, 1 + adjusted_for)
        out[replicate] = p_value_within_limits(
            x, y, ones, coef, df, test, classes, alleles, min_mac, max_mac_for_exact
        )
        # The last estimate is a good start, unless it was running away.
        is_runaway = np.abs(coef[-len(by_class) :]).max() + abs(coef[-1]) > _RUNAWAY_COEFFICIENTS
        if is_runaway or math.isnan(out[replicate]):
            coef[:] = 0


@kernel
def f_statistic(x: Floats, df: int) -> float:
    """Return the F statistic of the `df` columns before the last, which is the trait.

    It is 0 if they are constant, and NaN if any columns are collinear.
    """
    columns, people = x.shape
    trait = columns - 1
    if _is_constant(x[trait - 1]) and _is_constant(x[trait - df]):
        return 0.0
    products = np.empty((columns, columns))
    for j in range(columns):
        for k in range(j + 1):
            products[j, k] = dot(x[j], x[k])
    # The squares of the factor's last row are the sums of squares that each column adds, and the residual's.
    factor = cholesky(products)
    explained = 0.0
    for j in range(trait - df, trait):
        explained += factor[trait, j] ** 2
    residual_df = people - trait
    return explained / df / (factor[trait, trait] ** 2 / residual_df)


@kernel
def quantitative_statistics(
    stream: Hashes,
    population: Population,
    proposal: Proposal,
    by_class: Floats,
    df: int,
    extra_terms: int,
    alleles: Floats,
    min_mac: int,
    x: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the F statistics of fresh studies whose residual standard deviation is 1.

    `x` is work space that starts full of ones. It has `extra_terms` more columns after the covariates, which
    are filled with noise, and one at the end for the trait. A study with under `min_mac` copies gives 0.
    """
    columns, people = x.shape
    first_of_class = columns - 1 - len(by_class)
    classes = np.empty(people, np.intp)
    trait = x[columns - 1]
    noise = np.empty(people)
    for replicate in range(len(out)):
        draw_people(stream, population, proposal, classes, x, trait, 0, people)
        _fill_class_columns(by_class, classes, x, first_of_class)
        for j in range(first_of_class - extra_terms, first_of_class):
            fill_normal(stream, x[j])
        fill_normal(stream, noise)
        add_scaled(trait, 1.0, noise)
        is_untested = min_mac > 0 and minor_allele(alleles, classes)[1] < min_mac
        out[replicate] = 0.0 if is_untested else f_statistic(x, df)
