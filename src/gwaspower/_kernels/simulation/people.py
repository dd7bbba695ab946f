"""Draws people: their genotype class, their covariates and their linear predictor η.

The model is that of docs/binary.md, in which a person is a case with the chance expit(η). Let s be 1 to draw
cases and −1 to draw controls. Candidates come from the population tilted by exp(s·t·η), for a t from 0 to 1,
and each is kept with the chance expit(s·η)·exp(−s·t·η) / envelope. This rejection sampling is exact, and
about as fast at any prevalence. With s = 0 there is no tilt, everyone is kept, and they are a cohort.

`population.sampler` makes the tables that these loops read.
"""

from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Hashes, Indices
from .arithmetic import add_scaled, exp_minus, expit
from .jit import vector_kernel
from .variates import fill_normal, fill_uniform

_CANDIDATES = 1024  # at a time, which stay in the cache; a seed's results depend on this number

# The rows of the work array, which has a column for each candidate.
_ETA, _KEEP_CHANCE, _CODE, _MEAN, _RANDOM = range(5)
_WORK_ROWS = 5


class Population(NamedTuple):
    """The model that people are drawn from. Genotype codes and covariates are centred.

    A modelled covariate is normal or binary, and is regressed on the genotype and on those before it. A block
    is one set of observed covariates, from which a whole row is drawn.
    """

    intercept: float
    beta: float
    genotype: Floats
    """Each genotype class's true code."""
    sex_effect: Floats
    """What each class's sex adds to η."""
    frequency: Floats
    """Each modelled covariate's frequency if it is binary, and 0 if it is normal."""
    intercept_or_sd: Floats
    """The intercept of a binary covariate's logistic regression, or a normal one's residual deviation."""
    gamma: Floats
    """Each modelled covariate's slope on the genotype."""
    slopes: Floats
    """Entry [j, k] is covariate j's slope on covariate k."""
    has_slopes: Floats
    """Other than 0 for a covariate that depends on the genotype or on another."""
    effect: Floats
    """Each modelled covariate's slope in η."""
    scale: Floats
    """The factor that standardises each covariate's column for the fit, the observed ones included."""
    block_bounds: Indices
    """Where each block's rows start, and then where the last one's end."""
    block_width: Indices
    """Each block's number of covariates."""
    block_offset: Floats
    """What each of those rows adds to η."""
    block_rows: Floats
    """The covariates of each of those rows."""


class Proposal(NamedTuple):
    """The tilted population that candidates come from, and the rule for keeping them."""

    sign: float
    """1 to keep cases, −1 to keep controls, and 0 to keep everyone."""
    tilt: float
    envelope: float
    """The largest value of expit(η)·exp(−tilt·η)."""
    genotype_cdf: Floats
    """The cumulative chances of the genotype classes."""
    shift: Floats
    """The mean of a normal covariate's standardised error, or the factor on a binary covariate's odds."""
    chance: Floats
    """The tilted chance of a binary covariate without slopes. With slopes, the bound on its normaliser."""
    block_cdf: Floats
    """The cumulative chances of each block's rows."""


@vector_kernel
def _draw_genotypes(
    stream: Hashes, population: Population, proposal: Proposal, classes: Indices, work: Floats
) -> None:
    """Fill the candidates' classes and codes, and start their η and their chances of being kept."""
    eta = work[_ETA]
    keep_chance = work[_KEEP_CHANCE]
    code = work[_CODE]
    uniform = work[_RANDOM]
    fill_uniform(stream, uniform)
    classes.fill(0)
    code.fill(population.genotype[0])
    eta.fill(population.sex_effect[0])
    for k in range(1, len(population.genotype)):  # class by class, as a look-up would not vectorise
        threshold = proposal.genotype_cdf[k - 1]
        class_code = population.genotype[k]
        sex_effect = population.sex_effect[k]
        for i in range(len(classes)):
            classes[i] += uniform[i] >= threshold
            code[i] = class_code if uniform[i] >= threshold else code[i]
            eta[i] = sex_effect if uniform[i] >= threshold else eta[i]
    for i in range(len(classes)):
        eta[i] = eta[i] + population.intercept + population.beta * code[i]
        keep_chance[i] = 1.0


@vector_kernel
def _draw_modelled_covariates(
    stream: Hashes, population: Population, proposal: Proposal, covariates: Floats, work: Floats
) -> None:
    """Fill the first rows of `covariates`, and add their effects to η."""
    keep_chance = work[_KEEP_CHANCE]
    mean = work[_MEAN]  # what the genotype and the earlier covariates add to this one's regression
    random = work[_RANDOM]
    for j in range(len(population.frequency)):
        values = covariates[j]
        intercept_or_sd = population.intercept_or_sd[j]
        frequency = population.frequency[j]
        shift = proposal.shift[j]
        chance = proposal.chance[j]
        mean.fill(0.0)
        if population.has_slopes[j]:
            add_scaled(mean, population.gamma[j], work[_CODE])
            for k in range(j):
                add_scaled(mean, population.slopes[j, k], covariates[k])
        if frequency == 0:
            fill_normal(stream, random)
            for i in range(len(values)):
                values[i] = mean[i] + intercept_or_sd * (random[i] + shift)
        elif population.has_slopes[j]:
            # The tilt's normaliser differs between people, so it must enter their chances of being kept.
            fill_uniform(stream, random)
            for i in range(len(values)):
                untilted = expit(intercept_or_sd + mean[i])
                normaliser = 1 + untilted * (shift - 1)
                values[i] = (random[i] * normaliser < untilted * shift) - frequency
                keep_chance[i] *= normaliser / chance
        else:
            fill_uniform(stream, random)
            for i in range(len(values)):
                values[i] = (random[i] < chance) - frequency
        add_scaled(work[_ETA], population.effect[j], values)


@vector_kernel
def _draw_observed_covariates(
    stream: Hashes, population: Population, proposal: Proposal, covariates: Floats, work: Floats
) -> None:
    """Fill the remaining rows of `covariates`, and add their effects to η."""
    eta = work[_ETA]
    uniform = work[_RANDOM]
    first_column = len(population.frequency)
    for block in range(len(population.block_width)):
        first_row = population.block_bounds[block]
        last_row = population.block_bounds[block + 1] - 1
        cdf = proposal.block_cdf[first_row:last_row]
        fill_uniform(stream, uniform)
        for i in range(len(eta)):
            row = first_row + np.searchsorted(cdf, uniform[i])
            eta[i] += population.block_offset[row]
            for k in range(population.block_width[block]):
                covariates[first_column + k, i] = population.block_rows[row, k]
        first_column += population.block_width[block]


@vector_kernel
def _choose_kept(stream: Hashes, proposal: Proposal, work: Floats, kept: np.ndarray) -> int:
    """Put the indices of the candidates who are kept at the start of `kept`, and return their number."""
    eta = work[_ETA]
    keep_chance = work[_KEEP_CHANCE]
    uniform = work[_RANDOM]
    sign = proposal.sign
    tilt = proposal.tilt
    fill_uniform(stream, uniform)
    for i in range(_CANDIDATES):  # the chance's numerator and denominator, in a form that cannot overflow
        size = abs(eta[i])
        keep_chance[i] *= exp_minus(size * (tilt if sign * eta[i] > 0 else 1 - tilt))
        uniform[i] *= (1 + exp_minus(size)) * proposal.envelope
    count = 0
    for i in range(_CANDIDATES):
        kept[count] = i
        count += uniform[i] < keep_chance[i]
    return count


@vector_kernel
def _copy_kept(values: np.ndarray, kept: np.ndarray, scale: float, out: np.ndarray) -> None:
    """Fill `out` with the scaled values of the first candidates who were kept."""
    if len(out) and kept[len(out) - 1] == len(out) - 1:  # none was dropped, so no gather is needed
        for i in range(len(out)):
            out[i] = values[i] * scale
    else:
        for i in range(len(out)):
            out[i] = values[kept[i]] * scale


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
    """Fill in the people from `start` to `stop`: their genotype classes, their covariates and their η.

    `x` is (columns, people). The covariates follow its first column, which is left for the intercept.
    """
    columns = len(population.scale)
    classes = np.empty(_CANDIDATES, np.intp)
    covariates = np.empty((columns, _CANDIDATES))
    work = np.empty((_WORK_ROWS, _CANDIDATES))
    kept = np.arange(_CANDIDATES).astype(np.uint32)
    while start < stop:
        _draw_genotypes(stream, population, proposal, classes, work)
        _draw_modelled_covariates(stream, population, proposal, covariates, work)
        _draw_observed_covariates(stream, population, proposal, covariates, work)
        count = _choose_kept(stream, proposal, work, kept) if proposal.sign else _CANDIDATES
        end = min(start + count, stop)
        _copy_kept(classes, kept, 1, genotypes[start:end])
        _copy_kept(work[_ETA], kept, 1.0, eta[start:end])
        for j in range(columns):
            _copy_kept(covariates[j], kept, population.scale[j], x[1 + j, start:end])
        start = end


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
    """Fill in a study as `draw_people` does, but with everyone's status in `y`.

    It has `cases` people from the first proposal, and controls from the second. If the proposals keep
    everyone, it is a cohort, and each person's status is drawn from their risk.
    """
    # `y` holds η until the statuses replace it.
    draw_people(stream, population, first, genotypes, x, y, 0, cases)
    draw_people(stream, population, second, genotypes, x, y, cases, len(y))
    if first.sign:
        y[:cases] = 1.0
        y[cases:] = 0.0
        return
    uniform = np.empty(len(y))
    fill_uniform(stream, uniform)
    for i in range(len(y)):
        y[i] = uniform[i] < expit(y[i])
