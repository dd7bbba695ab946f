"""Draws people.

They come from an exponentially tilted population and are then thinned, which samples cases or
controls exactly and about as fast at any prevalence. With no tilt or thinning they are a cohort.
"""

from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Hashes, Indices
from .arithmetic import add_scaled, decay, expit
from .jit import vector_kernel
from .variates import fill_normal, fill_uniform

_BLOCK = 1024


class Population(NamedTuple):
    """One entry per modelled covariate, or per block of observed ones. Inputs are centred."""

    intercept: float
    beta: float
    genotype: Floats
    """Each class's true code."""
    sex_effect: Floats
    """Of each class."""
    frequency: Floats
    """0 marks a normal covariate."""
    intercept_or_sd: Floats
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
    fill_uniform(stream, u)
    genotypes.fill(0)
    code.fill(p.genotype[0])
    eta.fill(p.sex_effect[0])
    for k in range(1, len(p.genotype)):
        start, own_code, own_effect = proposal.genotype_cdf[k - 1], p.genotype[k], p.sex_effect[k]
        for i in range(size):
            genotypes[i] += u[i] >= start
            code[i] = own_code if u[i] >= start else code[i]
            eta[i] = own_effect if u[i] >= start else eta[i]
    for i in range(size):
        eta[i], keep[i] = eta[i] + p.intercept + p.beta * code[i], 1.0
    for j in range(len(p.intercept_or_sd)):
        value, intercept_or_sd, frequency = x[j], p.intercept_or_sd[j], p.frequency[j]
        shift, chance = proposal.shift[j], proposal.chance[j]
        mean.fill(0.0)
        if p.has_slopes[j]:
            add_scaled(mean, p.gamma[j], code)
            for k in range(j):
                add_scaled(mean, p.slopes[j, k], x[k])
        if frequency == 0:
            fill_normal(stream, u)
            for i in range(size):
                value[i] = mean[i] + intercept_or_sd * (u[i] + shift)
        elif p.has_slopes[j]:
            fill_uniform(stream, u)
            for i in range(size):
                untilted = expit(intercept_or_sd + mean[i])
                normaliser = 1 + untilted * (shift - 1)
                value[i] = (u[i] * normaliser < untilted * shift) - frequency
                keep[i] *= normaliser / chance
        else:
            fill_uniform(stream, u)
            for i in range(size):
                value[i] = (u[i] < chance) - frequency
        add_scaled(eta, p.effect[j], value)
    column = len(p.intercept_or_sd)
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
        y[i] = u[i] < expit(y[i])
