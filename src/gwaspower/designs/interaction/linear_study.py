"""An interaction in a quantitative trait."""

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
from .exposure import Exposure, main_codes, split_columns
from .least_squares import linear_test


class _LinearCells(NamedTuple):
    genotypes: GenotypeClasses
    cells: Cells
    """Their offsets are the covariates' mean effect."""
    exposure: Floats
    """Less its mean."""

    @property
    def mass(self) -> Floats:
        return self.cells.per_cell(self.genotypes.frequency) * self.cells.weight


@dataclass(frozen=True)
class LinearInteraction(LargeSampleModel):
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
        return self.trait.term_count + self.trait.df

    @property
    def effect_unit(self) -> float:
        return self.trait.given_sd / self.exposure.typical_size

    @property
    def is_confounded(self) -> bool:
        is_true_coding = self.trait.tested_coding in (self.trait.model, "genotypic")
        return bool(self.exposure.genetic_effect) and (self.analysis == "joint" or not is_true_coding)

    @property
    def of_estimate(self) -> Self:
        trait = replace(self.trait, coding="additive") if self.trait.df == 2 else self.trait
        return replace(self, trait=trait, analysis="interaction")

    @cached_property
    def batch_rows(self) -> int:
        return self._cells(np.array([0.1])).cells.batch_rows

    def _cells(self, freq: Floats) -> _LinearCells:
        """Covariates that depend on nothing have no cells, as they only add to the trait's variance."""
        trait, position = self.trait, self.exposure.position
        genotypes = trait.genetics.inheritance.genotypes(logit(freq))
        regressions = Regressions(trait.covariates, trait.model, genotypes)
        linked = sorted({*linked_indices(trait.covariates), position})
        mixture = Mixture(regressions, linked)
        mixture.resolve({position: 1.0})
        columns = mixture.columns()
        offset = mixture.linear({j: regressions.modelled[j].effect for j in linked})[0]
        cells = Cells.by_genotype(mixture.weight, offset, columns).with_sexes(genotypes)
        return _LinearCells(genotypes, cells, mixture.value[position].reshape(len(freq), -1))

    def _genetic_terms(self, laid: _LinearCells, beta: Floats, code: Floats) -> Floats:
        slope = self.exposure.effect_at_mean(beta)[:, None] + beta[:, None] * laid.exposure
        return laid.cells.per_cell(code) * slope

    def _residual_variance(self, laid: _LinearCells, freq: Floats, beta: Floats) -> Floats:
        trait = self.trait
        if trait.trait_sd is None:
            return np.full(len(freq), trait.given_sd**2)
        genetic = self._genetic_terms(laid, beta, laid.genotypes.codes(trait.model))
        genetic -= (laid.mass * genetic).sum(axis=1, keepdims=True)
        explained = (laid.mass * genetic * (genetic + 2 * laid.cells.offset)).sum(axis=1)
        left = trait.given_sd**2 - covariate_variance(trait.genetics, freq)[0] - explained
        return np.where(left > 0, left, np.nan)

    def residual_variance(self, freq: Floats, beta: Floats) -> Floats:
        """NaN where the effects leave none."""
        return self._residual_variance(self._cells(freq), freq, beta)

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        laid = self._cells(freq)
        # What this leaves out of the trait's mean is a sum of the fit's other columns.
        mean = self._genetic_terms(laid, beta, laid.genotypes.codes_about_commonest(self.trait.model))
        codes = laid.cells.per_cell(main_codes(laid.genotypes, self.trait.tested_coding))
        main, tested = split_columns(codes, laid.exposure[:, None], self.analysis)
        adjusted = np.concatenate([laid.cells.columns, main], axis=1)
        return linear_test(laid.mass, adjusted, tested, mean, self._residual_variance(laid, freq, beta))

    def fewest_copies(self, rows: Rows, beta: Floats) -> Floats:
        """Per person in the study."""
        trait = self.trait
        copies = [
            group.of_cases * copies_per_person(group.freq, trait.tested_coding, trait.genetics.inheritance)
            for group in self.exposure.groups(rows.freq, beta, trait.model, None)
        ]
        return np.min(copies, axis=0)
