"""Gives the large-sample limit of the test of an interaction in a quantitative trait.

The trait is the covariates' effects, plus γ·G + β·G·E, plus a normal error; `exposure` defines the symbols.
The population is laid out as cells of genotype and covariates, on which `least_squares` runs the regression.
See "The model" in docs/interaction.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...array_types import Floats
from ...numerics.arrays import logit
from ...numerics.distributions.large_sample import LargeSampleModel
from ...numerics.rows import Rows
from ...population.cells import Cells
from ...population.copies import copies_per_person
from ...population.genotypes import GenotypeClasses
from ...population.regressions import Mixture, Regressions, linked_indices
from ..quantitative.design import QuantitativeTrait
from ..quantitative.variances import covariate_variance
from .exposure import Exposure, adjusted_and_tested, main_effect_codes
from .least_squares import linear_test


class _LinearPopulation(NamedTuple):
    """The population of each of some variants, as cells in which the exposure has one value."""

    genotypes: GenotypeClasses
    cells: Cells
    """The cells, whose offsets are the covariates' mean effect."""
    centred_exposure: Floats
    """Each cell's exposure, less the population's mean."""

    @property
    def mass(self) -> Floats:
        """The proportion of the population in each cell."""
        return self.cells.per_cell(self.genotypes.frequency) * self.cells.weight


@dataclass(frozen=True)
class LinearInteraction(LargeSampleModel):
    """The facts of an interaction in a quantitative trait that all rows share."""

    trait: QuantitativeTrait
    exposure: Exposure
    analysis: str

    @property
    def calibrated(self) -> bool:  # type: ignore[override]
        return self.trait.finite_sample

    @property
    def df(self) -> int:
        return 2 if self.analysis == "joint" else self.trait.df

    @property
    def term_count(self) -> int:
        return self.trait.term_count + self.trait.df  # G·E has as many columns as G

    @property
    def effect_unit(self) -> float:
        return self.trait.given_sd / self.exposure.typical_size

    @property
    def is_confounded(self) -> bool:
        # The genotype's own effect is tested in a joint analysis, and can leak into G·E under a wrong coding.
        is_true_coding = self.trait.tested_coding in (self.trait.model, "genotypic")
        return bool(self.exposure.genetic_effect) and (self.analysis == "joint" or not is_true_coding)

    @property
    def for_reported_estimate(self) -> Self:
        """The study whose standard error a file would report, which tests a single column of G·E."""
        trait = replace(self.trait, coding="additive") if self.trait.df == 2 else self.trait
        return replace(self, trait=trait, analysis="interaction")

    @cached_property
    def batch_rows(self) -> int:
        return self._population(freq=np.array([0.1])).cells.batch_rows  # one variant shows the cells' number

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        population = self._population(freq)
        genotypes, cells, exposure = population
        codes = cells.per_cell(main_effect_codes(genotypes, self.trait.tested_coding))
        main_effect, tested = adjusted_and_tested(codes, exposure[:, None], self.analysis)
        return linear_test(
            population.mass,
            adjusted=np.concatenate([cells.columns, main_effect], axis=1),
            tested=tested,
            # What this leaves out of the trait's mean is a sum of the fit's other columns.
            mean=self._genetic_terms(population, beta, genotypes.codes_about_commonest(self.trait.model)),
            error_variance=self._residual_variance(population, freq, beta),
        )

    def residual_variance(self, freq: Floats, beta: Floats) -> Floats:
        """Return the variance of the trait's error, or NaN where the effects leave none."""
        return self._residual_variance(self._population(freq), freq, beta)

    def fewest_copies(self, rows: Rows, beta: Floats) -> Floats:
        """Return the minor alleles of the exposure group that has fewest, per person in the whole study."""
        coding = self.trait.tested_coding
        inheritance = self.trait.genetics.inheritance
        copies = [
            group.share_of_cases * copies_per_person(group.freq, coding, inheritance)
            for group in self.exposure.groups(rows.freq, beta, self.trait.model, prevalence=None)
        ]
        return np.min(copies, axis=0)

    def _population(self, freq: Floats) -> _LinearPopulation:
        trait = self.trait
        position = self.exposure.position
        genotypes = trait.genetics.inheritance.genotypes(logit(freq))
        regressions = Regressions(trait.covariates, trait.model, genotypes)
        # Other covariates that depend on nothing need no cells, as they only add to the trait's variance.
        with_cells = sorted({*linked_indices(trait.covariates), position})
        mixture = Mixture(regressions, with_cells)
        mixture.resolve({position: 1.0})
        columns = mixture.columns()
        offset = mixture.linear({j: regressions.modelled[j].effect for j in with_cells})[0]
        return _LinearPopulation(
            genotypes=genotypes,
            cells=Cells.by_genotype(mixture.weight, offset, columns).with_sexes(genotypes),
            centred_exposure=mixture.value[position].reshape(len(freq), -1),
        )

    def _genetic_terms(self, population: _LinearPopulation, beta: Floats, codes: Floats) -> Floats:
        """Return γ·G + β·G·E in each cell, given each genotype class's G."""
        slope = self.exposure.effect_at_mean(beta)[:, None] + beta[:, None] * population.centred_exposure
        return population.cells.per_cell(codes) * slope

    def _residual_variance(self, population: _LinearPopulation, freq: Floats, beta: Floats) -> Floats:
        trait = self.trait
        if trait.trait_sd is None:  # the standard deviation that was given is the residual one
            return np.full(len(freq), trait.given_sd**2)
        mass = population.mass
        genetic = self._genetic_terms(population, beta, population.genotypes.codes(trait.model))
        genetic -= (mass * genetic).sum(axis=1, keepdims=True)
        # The genetic terms add their own variance, and twice their covariance with the covariates' effect.
        explained = (mass * genetic * (genetic + 2 * population.cells.offset)).sum(axis=1)
        residual = trait.given_sd**2 - covariate_variance(trait.genetics, freq)[0] - explained
        return np.where(residual > 0, residual, np.nan)
