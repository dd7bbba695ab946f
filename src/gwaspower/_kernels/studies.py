"""Draws studies person by person and tests them.

People come from an exponentially tilted population and are then thinned, which samples cases or
controls exactly and about as fast at any prevalence. With no tilt or thinning they are a cohort.
"""

import math
from typing import NamedTuple

import numpy as np

from .._types import Floats, Hashes, Indices
from .jit import kernel, vector_kernel
from .regression import (
    CONVERGED,
    SEPARATED,
    accumulate,
    cholesky,
    decay,
    dot,
    forward,
    log_likelihood,
    newton,
)
from .variates import fill_normal, fill_uniform

TESTS = ("wald", "lrt", "score")
_MOST_STEPS = 40
_TOLERANCE = 1e-5
_BLOCK = 1024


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
    """Per column of the fit, the observed ones included."""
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


@vector_kernel
def _risk(eta: float) -> float:
    odds = decay(abs(eta))
    return (1.0 if eta > 0 else odds) / (1 + odds)


@vector_kernel
def _add(total: Floats, slope: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += slope * values[i]


@vector_kernel
def _copy_kept(values: np.ndarray, kept: np.ndarray, scale: float, out: np.ndarray) -> None:
    if len(out) and kept[len(out) - 1] == len(out) - 1:  # none was dropped, so no gather is needed
        for i in range(len(out)):
            out[i] = values[i] * scale
    else:
        for i in range(len(out)):
            out[i] = values[kept[i]] * scale


@vector_kernel
def _draw_candidates(
    stream: Hashes, population: Population, proposal: Proposal, genotypes: Indices, x: Floats, work: Floats
) -> None:
    """Fill genotypes and centred covariates x; work[0] gets the predictor, work[1] a chance of keeping."""
    p, size = population, len(genotypes)
    eta, keep, code, mean, u = work[0], work[1], work[2], work[3], work[4]
    none, one = proposal.genotype_cdf[0], proposal.genotype_cdf[1]
    code0, code1, code2 = p.genotype[0], p.genotype[1], p.genotype[2]
    fill_uniform(stream, u)
    for i in range(size):
        genotypes[i] = (u[i] >= none) + (u[i] >= one)
        code[i] = code0 if u[i] < none else code1 if u[i] < one else code2
    for i in range(size):
        eta[i], keep[i] = p.intercept + p.beta * code[i], 1.0
    for j in range(len(p.level)):
        value, level, frequency = x[j], p.level[j], p.frequency[j]
        shift, chance = proposal.shift[j], proposal.chance[j]
        mean.fill(0.0)
        if p.has_slopes[j]:
            _add(mean, p.gamma[j], code)
            for k in range(j):
                _add(mean, p.slopes[j, k], x[k])
        if frequency == 0:
            fill_normal(stream, u)
            for i in range(size):
                value[i] = mean[i] + level * (u[i] + shift)
        elif p.has_slopes[j]:
            fill_uniform(stream, u)
            for i in range(size):
                untilted = _risk(level + mean[i])
                normaliser = 1 + untilted * (shift - 1)
                value[i] = (u[i] * normaliser < untilted * shift) - frequency
                keep[i] *= normaliser / chance
        else:
            fill_uniform(stream, u)
            for i in range(size):
                value[i] = (u[i] < chance) - frequency
        _add(eta, p.effect[j], value)
    column = len(p.level)
    for b in range(len(p.block_width)):
        fill_uniform(stream, u)
        cdf = proposal.block_cdf[p.block_bounds[b] : p.block_bounds[b + 1] - 1]
        for i in range(size):
            row = p.block_bounds[b] + np.searchsorted(cdf, u[i])
            eta[i] += p.block_offset[row]
            for k in range(p.block_width[b]):
                x[column + k, i] = p.block_rows[row, k]
        column += p.block_width[b]


@vector_kernel
def draw_people(
    stream: Hashes,
    population: Population,
    proposal: Proposal,
    genotypes: Indices,
    x: Floats,
    eta: Floats,
    start: int,
    stop: int,
) -> None:
    """Fill rows start to stop: genotypes, covariates from x[1] on, and the linear predictor."""
    columns, sign, tilt = len(population.scale), proposal.sign, proposal.tilt
    drawn, covariates, work = np.empty(_BLOCK, np.intp), np.empty((columns, _BLOCK)), np.empty((5, _BLOCK))
    predictor, keep, u, kept = work[0], work[1], work[4], np.arange(_BLOCK).astype(np.uint32)
    while start < stop:
        _draw_candidates(stream, population, proposal, drawn, covariates, work)
        count = _BLOCK
        if sign:
            fill_uniform(stream, u)
            for i in range(_BLOCK):  # expit(η)·exp(−tilt·η), in a form that cannot overflow
                size = abs(predictor[i])
                keep[i] *= decay(size * (tilt if sign * predictor[i] > 0 else 1 - tilt))
                u[i] *= (1 + decay(size)) * proposal.envelope
            count = 0
            for i in range(_BLOCK):
                kept[count] = i
                count += u[i] < keep[i]
        count = min(count, stop - start)
        _copy_kept(drawn, kept, 1, genotypes[start : start + count])
        _copy_kept(predictor, kept, 1.0, eta[start : start + count])
        for j in range(columns):
            _copy_kept(covariates[j], kept, population.scale[j], x[1 + j, start : start + count])
        start += count


@vector_kernel
def draw_binary_study(
    stream: Hashes,
    population: Population,
    first: Proposal,
    second: Proposal,
    cases: int,
    genotypes: Indices,
    x: Floats,
    y: Floats,
) -> None:
    """`cases` people from the first proposal and the rest from the second; a cohort if unthinned."""
    draw_people(stream, population, first, genotypes, x, y, 0, cases)
    draw_people(stream, population, second, genotypes, x, y, cases, len(y))
    if first.sign:
        y[:cases], y[cases:] = 1.0, 0.0
        return
    u = np.empty(len(y))
    fill_uniform(stream, u)
    for i in range(len(y)):
        y[i] = u[i] < _risk(y[i])


@kernel
def put_codes(tested: Floats, genotypes: Indices, x: Floats, first_column: int) -> None:
    for j in range(len(tested)):
        column, none, one, two = x[first_column + j], tested[j, 0], tested[j, 1], tested[j, 2]
        for i in range(len(genotypes)):
            column[i] = none if genotypes[i] == 0 else one if genotypes[i] == 1 else two


@kernel
def logistic_statistic(x: Floats, y: Floats, weight: Floats, coef: Floats, df: int, test: int) -> float:
    """The χ² statistic for the last `df` of len(coef) columns; NaN if a fit fails.

    `coef` is the starting point and is left at the estimate.
    """
    columns, total = len(coef), 0.0
    if test == 0:
        outcome, information = newton(x, y, weight, coef, _MOST_STEPS, _TOLERANCE)
        factor = cholesky(information)
        for j in range(columns - df, columns):
            z = 0.0
            for k in range(j, columns):
                z += factor[k, j] * coef[k]
            total += z * z
        return total if outcome == CONVERGED else math.nan

    null = coef[: columns - df].copy()
    if newton(x, y, weight, null, _MOST_STEPS, _TOLERANCE)[0] != CONVERGED:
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
    outcome = newton(x, y, weight, coef, _MOST_STEPS, _TOLERANCE)[0]
    gain = log_likelihood(x, y, coef) - log_likelihood(x, y, null)
    return 2 * gain if outcome in (CONVERGED, SEPARATED) else math.nan


@kernel
def binary_statistics(
    stream: Hashes,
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
        draw_binary_study(stream, population, first, second, cases, genotypes, x, y)
        put_codes(tested, genotypes, x, 1 + adjusted_for)
        out[replicate] = logistic_statistic(x, y, weight, coef, len(tested), test)
        # The last estimate is a good start, unless it was running away.
        if math.isnan(out[replicate]) or abs(coef[-1]) + abs(coef[-len(tested)]) > 10:
            coef[:] = 0


@kernel
def f_statistic(x: Floats, df: int) -> float:
    """For the `df` columns before the last, which is the trait; NaN if they are collinear."""
    columns, size = x.shape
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
    tested: Floats,
    extra_terms: int,
    x: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the F statistics of fresh studies whose residual deviation is 1."""
    columns, size = x.shape
    first_tested = columns - 1 - len(tested)
    genotypes, trait, noise = np.empty(size, np.intp), x[columns - 1], np.empty(size)
    for replicate in range(len(out)):
        draw_people(stream, population, proposal, genotypes, x, trait, 0, size)
        put_codes(tested, genotypes, x, first_tested)
        for j in range(first_tested - extra_terms, first_tested):
            fill_normal(stream, x[j])
        fill_normal(stream, noise)
        _add(trait, 1.0, noise)
        out[replicate] = f_statistic(x, len(tested))
