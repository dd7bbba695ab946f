"""Gives the signed z and the precision that simulated studies would report to a meta-analysis.

The studies of one call share their rows, each of which is one person or all the people of one kind. `x` is
(columns, rows), with the intercept first and the tested column last. `people` is how many each row stands
for, as (studies, rows). `alleles` is a row's dosage of the effect allele and of the other, as (2, rows).

The results are (2, studies). A precision is 1 / standard error. A study that has nothing to test gives 0 for
both, and one whose fit fails gives NaN.
"""

import math

import numpy as np

from ...array_types import Floats, Indices
from .arithmetic import cholesky, dot
from .jit import kernel
from .logistic_tests import LRT, SPA, WALD, is_constant, is_separated, logistic_test

_LEAST_COPIES = 0.5  # dosages that add up to less round to no copy at all
_LEAST_Z = 1e-3  # any nearer to 0, z over the estimate is mostly rounding error


@kernel
def _is_tested(alleles: Floats, people: Floats, min_mac: int) -> bool:
    minor_count = min(dot(alleles[0], people), dot(alleles[1], people))
    return minor_count >= _LEAST_COPIES and minor_count >= min_mac


@kernel
def _gathered(x: Floats, rows: Indices) -> Floats:
    """Return these rows of `x`."""
    some = np.empty((len(x), len(rows)))
    for j in range(len(x)):
        for i in range(len(rows)):
            some[j, i] = x[j, rows[i]]
    return some


@kernel
def logistic_results(
    x: Floats, y: Floats, people: Floats, alleles: Floats, test: int, min_mac: int, se_at_null: bool
) -> Floats:
    """Return the results of a logistic regression of the status `y`.

    The precision is z over the test's own estimate, or with `se_at_null` a corrected test's at no effect.
    Where the likelihood-ratio test's estimate is infinite, it is the Wald test's, which is from Firth's fit.
    """
    df, wald = np.array([1, WALD])  # as literals, they would have the tests compiled anew
    results = np.zeros((2, len(people)))
    for study in range(len(people)):
        if not _is_tested(alleles, people[study], min_mac):
            continue
        rows = np.nonzero(people[study])[0]
        table = _gathered(x, rows), y[rows], people[study][rows]
        chi2, estimate, precision = logistic_test(*table, np.zeros(len(x)), df, test)
        z = math.copysign(0.0 if chi2 < 0 else math.sqrt(chi2), estimate)
        keeps_precision = abs(z) < _LEAST_Z or (se_at_null and test >= SPA)
        if test == LRT and is_separated(table[0][-1], table[1]):
            precision = logistic_test(*table, np.zeros(len(x)), df, wald)[2]
            keeps_precision = True
        results[0, study] = z
        results[1, study] = precision if keeps_precision else z / estimate
    return results


@kernel
def linear_results(
    x: Floats, means: Floats, within: Floats, people: Floats, alleles: Floats, min_mac: int
) -> Floats:
    """Return the results of a linear regression, whose z is Student's t.

    `means` is the trait's mean in each row, as (studies, rows), and `within` is each study's sum of squares
    about those means.
    """
    trait = len(x)  # its place among the columns
    results = np.zeros((2, len(people)))
    products = np.empty((trait + 1, trait + 1))
    for study in range(len(people)):
        weight = people[study]
        if not _is_tested(alleles, weight, min_mac) or is_constant(x[-1][np.nonzero(weight)[0]]):
            continue
        for j in range(trait + 1):
            weighted = weight * (x[j] if j < trait else means[study])
            for k in range(j + 1):
                products[j, k] = dot(weighted, x[k] if k < trait else means[study])
        products[trait, trait] += within[study]
        factor = cholesky(products)  # as in `studies.f_statistic`
        residual_sd = factor[trait, trait] / math.sqrt(weight.sum() - trait)
        results[0, study] = factor[trait, trait - 1] / residual_sd
        results[1, study] = factor[trait - 1, trait - 1] / residual_sd
    return results
