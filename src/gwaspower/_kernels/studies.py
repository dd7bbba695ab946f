"""Draws studies person by person and tests them.

People come from an exponentially tilted population and are then thinned, which samples cases or
controls exactly and about as fast at any prevalence. With no tilt or thinning they are a cohort.
"""

import math
from typing import NamedTuple

import numpy as np

from .._types import Floats, Indices
from .jit import kernel
from .regression import CONVERGED, SEPARATED, accumulate, cholesky, forward, log_likelihood, newton

TESTS = ("wald", "lrt", "score")
_MOST_STEPS = 40


class Population(NamedTuple):
    """One entry per modelled covariate, or per block of observed ones. Inputs are centred."""

    intercept: float
    beta: float
    genotype: Floats
    """The three true codes."""
    frequency: Floats
    """0 marks a normal covariate."""
    level: Floats
    gamma: Floats
    slopes: Floats
    has_slopes: Floats
    effect: Floats
    scale: Floats
    block_bounds: Indices
    block_width: Indices
    block_offset: Floats
    block_rows: Floats


class Proposal(NamedTuple):
    """The tilted population, and how to thin it."""

    sign: float
    """1 to keep cases, −1 to keep controls, 0 to keep everyone."""
    tilt: float
    envelope: float
    genotype_cdf: Floats
    shift: Floats
    """A normal error's mean, or the factor on a binary covariate's odds."""
    chance: Floats
    """The tilted chance of a binary covariate without slopes; else the bound on its normaliser."""
    block_cdf: Floats


@kernel
def draw_people(
    rng: np.random.Generator,
    population: Population,
    proposal: Proposal,
    genotypes: Indices,
    x: Floats,
    eta: Floats,
    start: int,
    stop: int,
) -> None:
    """Fill rows start to stop: genotypes, covariates from x[1] on, and the linear predictor."""
    intercept, beta, codes, frequency, level, gamma, slopes, has_slopes, effect, scale = population[:10]
    bounds, width, block_offset, block_rows = population[10:]
    sign, tilt, envelope, genotype_cdf, shift, chance, block_cdf = proposal
    values = np.empty(len(level))
    i = start
    while i < stop:
        u = rng.random()
        g = (u >= genotype_cdf[0]) + (u >= genotype_cdf[1])
        total, keep = intercept + beta * codes[g], 1.0
        for j in range(len(level)):
            mean = 0.0
            if has_slopes[j]:
                mean = gamma[j] * codes[g]
                for k in range(j):
                    mean += slopes[j, k] * values[k]
            if frequency[j] == 0:
                value = mean + level[j] * (rng.standard_normal() + shift[j])
            else:
                p = chance[j]
                if has_slopes[j]:
                    untilted = 1 / (1 + math.exp(-level[j] - mean))
                    normaliser = 1 + untilted * (shift[j] - 1)
                    p = untilted * shift[j] / normaliser
                    keep *= normaliser / chance[j]
                value = (rng.random() < p) - frequency[j]
            values[j] = value
            total += effect[j] * value
            x[1 + j, i] = value * scale[j]
        column = 1 + len(level)
        for b in range(len(width)):
            row = bounds[b] + np.searchsorted(block_cdf[bounds[b] : bounds[b + 1] - 1], rng.random())
            total += block_offset[row]
            for k in range(width[b]):
                x[column + k, i] = block_rows[row, k]
            column += width[b]
        genotypes[i], eta[i] = g, total
        if sign == 0:
            i += 1
            continue
        if tilt:
            keep *= math.exp(-tilt * sign * total) / envelope
        i += rng.random() * (1 + math.exp(-sign * total)) < keep


@kernel
def draw_binary_study(
    rng: np.random.Generator,
    population: Population,
    first: Proposal,
    second: Proposal,
    cases: int,
    genotypes: Indices,
    x: Floats,
    y: Floats,
) -> None:
    """`cases` people from the first proposal and the rest from the second; a cohort if unthinned."""
    draw_people(rng, population, first, genotypes, x, y, 0, cases)
    draw_people(rng, population, second, genotypes, x, y, cases, len(y))
    for i in range(len(y)):
        y[i] = rng.random() * (1 + math.exp(-y[i])) < 1 if first.sign == 0 else i < cases


@kernel
def put_codes(tested: Floats, genotypes: Indices, x: Floats, first_column: int) -> None:
    for j in range(len(tested)):
        for i in range(len(genotypes)):
            x[first_column + j, i] = tested[j, genotypes[i]]


@kernel
def logistic_statistic(x: Floats, y: Floats, weight: Floats, coef: Floats, df: int, test: int) -> float:
    """The χ² statistic for the last `df` of len(coef) columns; NaN if a fit fails.

    `coef` is the starting point and is left at the estimate.
    """
    columns, total = len(coef), 0.0
    if test == 0:
        outcome, information = newton(x, y, weight, coef, _MOST_STEPS)
        factor = cholesky(information)
        for j in range(columns - df, columns):
            z = 0.0
            for k in range(j, columns):
                z += factor[k, j] * coef[k]
            total += z * z
        return total if outcome == CONVERGED else math.nan

    null = coef[: columns - df].copy()
    if newton(x, y, weight, null, _MOST_STEPS)[0] != CONVERGED:
        return math.nan
    for j in range(columns):
        coef[j] = null[j] if j < len(null) else 0.0
    if test == 2:
        information, score = accumulate(x, y, weight, coef)
        standardised = forward(cholesky(information), score)
        for j in range(columns - df, columns):
            total += standardised[j] ** 2
        return total
    # The likelihood ratio has a limit even where the estimate has none.
    outcome = newton(x, y, weight, coef, _MOST_STEPS)[0]
    gain = log_likelihood(x, y, coef) - log_likelihood(x, y, null)
    return 2 * gain if outcome in (CONVERGED, SEPARATED) else math.nan


@kernel
def binary_statistics(
    rng: np.random.Generator,
    population: Population,
    first: Proposal,
    second: Proposal,
    cases: int,
    tested: Floats,
    adjusted_for: int,
    test: int,
    x: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the χ² statistics of fresh studies. `x` is work space, full of ones."""
    size = x.shape[1]
    genotypes, y, weight = np.empty(size, np.intp), np.empty(size), np.ones(size)
    coef = np.zeros(1 + adjusted_for + len(tested))
    for replicate in range(len(out)):
        draw_binary_study(rng, population, first, second, cases, genotypes, x, y)
        put_codes(tested, genotypes, x, 1 + adjusted_for)
        out[replicate] = logistic_statistic(x, y, weight, coef, len(tested), test)
        # The last estimate is a good start, unless it was running away.
        if math.isnan(out[replicate]) or abs(coef[-1]) + abs(coef[-len(tested)]) > 10:
            coef[:] = 0


@kernel
def f_statistic(x: Floats, df: int) -> float:
    """For the `df` columns before the last, which is the trait; NaN if they are collinear."""
    columns, size = x.shape
    # At zero coefficients every logistic weight is a quarter, which leaves the cross products.
    factor = cholesky(accumulate(x, x[0], x[0], np.zeros(columns))[0])
    explained = 0.0
    for j in range(columns - 1 - df, columns - 1):
        explained += factor[-1, j] ** 2
    return explained / df / (factor[-1, -1] ** 2 / (size - columns + 1))


@kernel
def quantitative_statistics(
    rng: np.random.Generator,
    population: Population,
    proposal: Proposal,
    tested: Floats,
    extra_terms: int,
    x: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the F statistics of fresh studies whose residual deviation is 1."""
    columns, size = x.shape
    first_tested = columns - 1 - len(tested)
    genotypes, trait = np.empty(size, np.intp), x[columns - 1]
    for replicate in range(len(out)):
        draw_people(rng, population, proposal, genotypes, x, trait, 0, size)
        put_codes(tested, genotypes, x, first_tested)
        for j in range(first_tested - extra_terms, first_tested):
            for i in range(size):
                x[j, i] = rng.standard_normal()
        for i in range(size):
            trait[i] += rng.standard_normal()
        out[replicate] = f_statistic(x, len(tested))
