"""Draws whole studies, and runs the real test on each. See "Simulation" in docs/planning.md.

`x` is (columns, people): the intercept, the covariates, and then the columns that follow from a person's
genotype class, of which the last `df` are tested. `by_class` has those columns' values, as (columns,
classes). `y` and `coef` are as in `regression`, `ones` has a weight of 1 for each person, and `alleles` is as
in `few_copies`.
"""

import math

import numpy as np

from ...array_types import Floats, Hashes, Indices
from .arithmetic import add_scaled, cholesky, dot
from .few_copies import exact_mid_p, minor_allele
from .jit import kernel
from .logistic_tests import SCORE, SPA_FROM, chi2_tail, is_constant, logistic_test
from .people import Population, Proposal, draw_binary_study, draw_people
from .variates import fill_normal

_RUNAWAY_COEFFICIENTS = 10  # log odds ratios that add up to this are those of a separated fit


@kernel
def _fill_class_columns(by_class: Floats, classes: Indices, x: Floats, first_column: int) -> None:
    for j in range(len(by_class)):
        column = x[first_column + j]
        codes = by_class[j]
        for i in range(len(classes)):
            column[i] = codes[np.uintp(classes[i])]  # unsigned, to spare the check for a negative index


@kernel
def logistic_p_value(x: Floats, y: Floats, ones: Floats, coef: Floats, df: int, test: int) -> float:
    """Return the p-value of `logistic_test`, which is NaN if a fit fails and 1 with nothing to test."""
    return chi2_tail(logistic_test(x, y, ones, coef, df, test)[0], df)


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
            p_value = logistic_p_value(x, y, ones, coef, df, np.int64(SCORE))  # type: ignore[arg-type]
            if p_value < chi2_tail(SPA_FROM, 1):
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
    if is_constant(x[trait - 1]) and is_constant(x[trait - df]):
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
