"""Turns a design's covariates into the tables from which the simulation kernels draw people.

A person's predictor is η = intercept + (β·G + Σ βⱼ·Eⱼ + the effect of their sex) / unit, in the symbols of
"The model" in docs/binary.md. For a binary trait, they are a case with the chance expit(η).

Drawing a cohort and keeping its cases would be slow for a rare disease. But for any tilt t from 0 to 1,

    expit(η) ≤ tᵗ·(1 − t)¹⁻ᵗ·exp(t·η)

and the population reweighted by exp(t·η) is easy to draw from: normal errors shift their means, and binary
covariates and genotypes change their odds. So people are proposed from that tilted population, and each is
kept with the ratio of the two sides. That gives cases exactly, and with −η for η it gives controls. The mean
of the right-hand side, over the group's proportion of the population, is the number of draws per person kept.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._kernels.simulation.people import Population, Proposal
from ..array_types import Floats, Indices
from ..exceptions import InputError
from ..numerics.arrays import expit
from .covariates import ObservedCovariates
from .genotypes import GenotypeClasses
from .independent import CovariatePoints, observed_points
from .regressions import Regressions, parents, total_slopes

# If a smaller part of the draws were kept, a simulation would seem to hang.
_MIN_ACCEPTANCE_RATE = 1e-4
# Every tilt samples exactly and only the speed differs, so steps of 0.05 are fine enough.
_TILTS = np.linspace(0, 1, 21)


class Sampler:
    """One variant's population, and the proposals that draw everyone, cases or controls from it.

    `regressions` are those of the one variant, and `intercept`, `beta` and `unit` are the terms of η. With
    `only_class`, everyone who is drawn belongs to that genotype class.

    Attributes
    ----------
    population : Population
        The model, as the kernels take it.
    """

    def __init__(
        self,
        regressions: Regressions,
        intercept: float,
        beta: float,
        unit: float = 1.0,
        only_class: int | None = None,
    ) -> None:
        self.population = _population(regressions, intercept, beta, unit)
        frequency = regressions.genotypes.frequency[0]
        self._class_frequency = frequency if only_class is None else np.eye(len(frequency))[only_class]

        # The slopes of η on what is drawn: the normal errors, the binary covariates and the genotype.
        positions = list(regressions.modelled)
        effects = dict(zip(positions, self.population.effect, strict=True))
        on_covariates, through_covariates = total_slopes(regressions.covariates, effects)
        self._covariate_slopes = on_covariates[positions]
        self._genotype_slope = beta / unit + through_covariates

    def everyone(self) -> Proposal:
        """Return the proposal that draws a cohort, and keeps every draw."""
        proposal, _ = self._tilted(sign=0.0, tilt=0.0)
        return proposal

    def only(self, sign: float, share: float) -> Proposal:
        """Return the proposal that wastes fewest draws on cases (`sign` is +1) or on controls (−1).

        `share` is that group's proportion of the population.
        """
        with np.errstate(all="ignore"):
            tried = [self._tilted(sign, float(tilt)) for tilt in _TILTS]
        proposal, log_mass = min(tried, key=lambda pair: np.nan_to_num(pair[1], nan=np.inf))
        if np.log(share) - log_mass < np.log(_MIN_ACCEPTANCE_RATE):
            raise InputError(
                "these effects are too large to sample cases and controls from; lower them, or "
                "give fewer binary covariates slopes on normal ones"
            )
        return proposal

    def _tilted(self, sign: float, tilt: float) -> tuple[Proposal, float]:
        """Return the proposal at this tilt, and the log of its envelope's mass.

        That mass is the mean of the bound on expit(±η). It has a factor for each thing that is drawn.
        """
        population = self.population
        signed_tilt = sign * tilt
        envelope = tilt**tilt * (1 - tilt) ** (1 - tilt)
        class_mass = self._class_frequency * np.exp(
            signed_tilt * self._genotype_slope * population.genotype + signed_tilt * population.sex_effect
        )
        log_mass = np.log(envelope * class_mass.sum()) + signed_tilt * population.intercept

        shift, chance, log_mass_of_modelled = self._tilt_modelled(signed_tilt)
        log_mass += log_mass_of_modelled

        block_cdfs = []
        for start, stop in pairwise(population.block_bounds):
            cumulative = np.cumsum(np.exp(signed_tilt * population.block_offset[start:stop]))
            log_mass += np.log(cumulative[-1] / (stop - start))
            block_cdfs.append(cumulative / cumulative[-1])

        proposal = Proposal(
            sign=sign,
            tilt=tilt,
            envelope=envelope,
            genotype_cdf=np.cumsum(class_mass) / class_mass.sum(),
            shift=shift,
            chance=chance,
            block_cdf=_end_to_end(block_cdfs),
        )
        return proposal, log_mass

    def _tilt_modelled(self, signed_tilt: float) -> tuple[Floats, Floats, float]:
        """Return a proposal's `shift` and `chance`, and the log of the modelled covariates' mass."""
        population = self.population
        is_binary = population.frequency > 0
        exponent = signed_tilt * self._covariate_slopes
        odds_factor = np.exp(np.where(is_binary, exponent, 0))
        # Tilted, a binary covariate whose chance is p has the mass 1 + p·(factor − 1). Where p differs
        # between people, the envelope must take the largest that this can be.
        largest_mass = (1 + self._chance_range() * (odds_factor - 1)).max(axis=0)
        shift = np.where(is_binary, odds_factor, exponent * population.intercept_or_sd)
        tilted_frequency = population.frequency * odds_factor / largest_mass
        chance = np.where(population.has_slopes > 0, largest_mass, tilted_frequency)
        log_mass = np.where(is_binary, np.log(largest_mass) - exponent * population.frequency, shift**2 / 2)
        return shift, chance, log_mass.sum()

    def _chance_range(self) -> Floats:
        """Return the least and the greatest chance of each binary covariate, as (2, covariates)."""
        population = self.population
        slopes = population.slopes
        frequency = population.frequency
        has_normal_parent = (slopes[:, frequency == 0] != 0).any(axis=1)  # its log odds are then unbounded
        by_parents = np.array([slopes * -frequency, slopes * (1 - frequency)])  # when each is 0, and 1
        by_genotype = np.outer(population.genotype, population.gamma)
        lowest = population.intercept_or_sd + by_genotype.min(axis=0) + by_parents.min(axis=0).sum(axis=1)
        highest = population.intercept_or_sd + by_genotype.max(axis=0) + by_parents.max(axis=0).sum(axis=1)
        return np.array(
            [np.where(has_normal_parent, 0, expit(lowest)), np.where(has_normal_parent, 1, expit(highest))]
        )


def _population(regressions: Regressions, intercept: float, beta: float, unit: float) -> Population:
    """Return the first variant's model as the kernels take it, with every effect divided by `unit`."""
    positions = list(regressions.modelled)
    modelled = list(regressions.modelled.values())
    gamma = np.array([covariate.gamma for covariate in modelled], float)
    slopes = np.array([[parents(covariate).get(k, 0.0) for k in positions] for covariate in modelled])
    slopes = slopes.reshape(len(modelled), len(modelled))  # so that it has two axes even when empty

    observed = [each for each in regressions.covariates if isinstance(each, ObservedCovariates)]
    blocks = [observed_points(each) for each in observed]
    block_bounds, block_width, block_rows = _stacked(blocks)
    modelled_scales = [1 / getattr(covariate, "sd", 1.0) for covariate in modelled]
    observed_scales = np.ones(block_width.sum())  # these columns are whitened already

    return Population(
        intercept=float(intercept),
        beta=beta / unit,
        genotype=regressions.true_code[0],
        sex_effect=regressions.genotypes.of_strata("effect") / unit,
        frequency=np.array([getattr(covariate, "frequency", 0.0) for covariate in modelled], float),
        intercept_or_sd=np.array([regressions.intercept_or_sd[j][0] for j in positions], float),
        gamma=gamma,
        slopes=slopes,
        has_slopes=np.abs(gamma) + np.abs(slopes).sum(axis=1),
        effect=np.array([covariate.effect / unit for covariate in modelled], float),
        scale=np.concatenate([modelled_scales, observed_scales]),
        block_bounds=block_bounds,
        block_width=block_width,
        block_offset=_end_to_end([block.offset / unit for block in blocks]),
        block_rows=block_rows,
    )


def _stacked(blocks: Sequence[CovariatePoints]) -> tuple[Indices, Indices, Floats]:
    """Return the blocks' bounds and widths, and their people as the rows of one matrix, padded with zeros."""
    bounds = np.cumsum([0] + [len(block.weight) for block in blocks], dtype=np.intp)
    widths = np.array([len(block.columns) for block in blocks], np.intp)
    rows = np.zeros((bounds[-1], widths.max(initial=0)))
    for block, (start, stop) in zip(blocks, pairwise(bounds), strict=True):
        rows[start:stop, : len(block.columns)] = block.columns.T
    return bounds, widths, rows


def _end_to_end(arrays: Sequence[Floats]) -> Floats:
    """Concatenate the arrays, of which there may be none."""
    return np.concatenate(arrays) if arrays else np.empty(0)


def class_columns(genotypes: GenotypeClasses, coding: str) -> Floats:
    """Return sex, where the classes differ in it, and then the tested columns, as (columns, classes)."""
    columns = [genotypes.tested_columns(coding)[0]]
    if genotypes.has_sexes:
        columns.insert(0, genotypes.sex)
    return np.vstack(columns)
