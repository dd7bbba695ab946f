"""Turns a design's covariates into the sampler's tables."""

import numpy as np

from .._kernels.simulation.people import Population, Proposal
from ..array_types import Floats
from ..exceptions import InputError
from ..numerics.arrays import expit
from .covariates import ObservedCovariates
from .genotypes import GenotypeClasses
from .independent import observed_points
from .regressions import Regressions, parents, total_slopes

_LEAST_YIELD = 1e-4


class Sampler:
    """One variant's population, with the predictor intercept + (beta·G + covariates) / `unit`."""

    def __init__(
        self,
        regressions: Regressions,
        intercept: float,
        beta: float,
        unit: float = 1.0,
        only_class: int | None = None,
    ) -> None:
        mass = regressions.genotypes.frequency[0]
        self._mass = mass if only_class is None else np.eye(len(mass))[only_class]
        index, modelled = list(regressions.modelled), list(regressions.modelled.values())
        blocks = [observed_points(c) for c in regressions.covariates if isinstance(c, ObservedCovariates)]
        slopes = np.array([[parents(c).get(k, 0.0) for k in index] for c in modelled])
        slopes = slopes.reshape(len(index), len(index))
        gamma = np.array([c.gamma for c in modelled], float)
        bounds = np.cumsum([0] + [len(block.weight) for block in blocks], dtype=np.intp)
        width = np.array([len(block.columns) for block in blocks], np.intp)
        block_rows = np.zeros((bounds[-1], width.max(initial=0)))
        for block, start in zip(blocks, bounds, strict=False):
            block_rows[start : start + len(block.weight), : len(block.columns)] = block.columns.T
        self.population = Population(
            intercept=float(intercept),
            beta=beta / unit,
            genotype=regressions.true_code[0],
            sex_effect=regressions.genotypes.of_strata("effect") / unit,
            frequency=np.array([getattr(c, "frequency", 0.0) for c in modelled], float),
            intercept_or_sd=np.array([regressions.intercept_or_sd[j][0] for j in index], float),
            gamma=gamma,
            slopes=slopes,
            has_slopes=np.abs(gamma) + np.abs(slopes).sum(axis=1),
            effect=np.array([c.effect / unit for c in modelled], float),
            scale=np.array([1 / getattr(c, "sd", 1.0) for c in modelled] + [1.0] * width.sum(), float),
            block_bounds=bounds,
            block_width=width,
            block_offset=np.concatenate([[], *(block.offset / unit for block in blocks)]),
            block_rows=block_rows,
        )
        effects = dict(zip(index, self.population.effect, strict=True))
        total, through_covariates = total_slopes(regressions.covariates, effects)
        self._total, self._on_genotype = total[index], beta / unit + through_covariates

    def everyone(self) -> Proposal:
        return self._tilted(0.0, 0.0)[0]

    def only(self, sign: float, share: float) -> Proposal:
        """The proposal that wastes fewest draws on cases (+1) or controls (−1), of this share."""
        with np.errstate(all="ignore"):
            tried = [self._tilted(sign, float(tilt)) for tilt in np.linspace(0, 1, 21)]
        proposal, log_draws = min(tried, key=lambda pair: np.nan_to_num(pair[1], nan=np.inf))
        if np.log(share) - log_draws < np.log(_LEAST_YIELD):
            raise InputError(
                "these effects are too large to sample cases and controls from; lower them, or "
                "give fewer binary covariates slopes on normal ones"
            )
        return proposal

    def _tilted(self, sign: float, tilt: float) -> tuple[Proposal, float]:
        """Also the log of the envelope's mass: expit(η) ≤ tᵗ(1 − t)¹⁻ᵗ·exp(t·η)."""
        p, slope = self.population, sign * tilt
        envelope = tilt**tilt * (1 - tilt) ** (1 - tilt)
        mass = self._mass * np.exp(slope * self._on_genotype * p.genotype + slope * p.sex_effect)
        log_mass = np.log(envelope * mass.sum()) + slope * p.intercept

        is_binary, pull = p.frequency > 0, slope * self._total
        factor = np.exp(np.where(is_binary, pull, 0))
        bound = (1 + self._chance_range() * (factor - 1)).max(axis=0)
        shift = np.where(is_binary, factor, pull * p.intercept_or_sd)
        log_mass += np.where(is_binary, np.log(bound) - pull * p.frequency, shift**2 / 2).sum()
        chance = np.where(p.has_slopes > 0, bound, p.frequency * factor / bound)

        cdfs = []
        for offsets in np.split(p.block_offset, p.block_bounds[1:-1]) if len(p.block_width) else ():
            cumulative = np.cumsum(np.exp(slope * offsets))
            log_mass += np.log(cumulative[-1] / len(offsets))
            cdfs.append(cumulative / cumulative[-1])
        cdf = np.cumsum(mass) / mass.sum()
        return Proposal(sign, tilt, envelope, cdf, shift, chance, np.concatenate([[], *cdfs])), log_mass

    def _chance_range(self) -> Floats:
        """The least and the greatest chance that each binary covariate can have."""
        p = self.population
        unbounded = (p.slopes[:, p.frequency == 0] != 0).any(axis=1)
        ends = np.array([p.slopes * -p.frequency, p.slopes * (1 - p.frequency)])
        by_genotype = np.outer(p.genotype, p.gamma)
        low = p.intercept_or_sd + by_genotype.min(axis=0) + ends.min(axis=0).sum(axis=1)
        high = p.intercept_or_sd + by_genotype.max(axis=0) + ends.max(axis=0).sum(axis=1)
        return np.array([np.where(unbounded, 0, expit(low)), np.where(unbounded, 1, expit(high))])


def class_columns(genotypes: GenotypeClasses, coding: str) -> Floats:
    """(columns, classes): sex, where the classes differ in it, and then the tested columns."""
    return np.vstack([*[genotypes.sex] * genotypes.has_sexes, genotypes.centred_codes(coding)[0]])
