"""The logistic study, and the interface of the methods that evaluate it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from ..._kernels.counts import table_tests
from ...arguments.frozen import Frozen
from ...array_types import Floats, Indices, Mask, Values
from ...numerics.arrays import logit, solve_increasing
from ...numerics.distributions.finite_sample import large_sample_copies_at
from ...numerics.distributions.large_sample import LargeSampleModel
from ...numerics.rows import Rows
from ...population.cells import Cells
from ...population.copies import fewest_copies
from ...population.covariates import Covariate
from ...population.genotypes import GenotypeClasses
from ...population.inheritance import Inheritance
from ...population.labels import TRUE_LABELS, Labels
from ...population.regressions import depends_on_genotype

CLASSICAL_TESTS = ("wald", "lrt", "score")
CORRECTED_TESTS = ("spa", "firth", "firth-approx")
"""Their statistics depend on the study's size by more than a factor of √n."""


@dataclass(frozen=True)
class LogisticStudy(LargeSampleModel):
    """All facts of a binary-trait design that are the same for every row. On Y, they are the males'."""

    prevalence: float | None
    """None in a cohort, where it follows from the proportion of cases."""
    covariates: tuple[Covariate, ...]
    model: str
    coding: str
    test: str
    analysis: str
    freq_of: str
    calibrated: bool
    method: "Method"
    inheritance: Inheritance
    labels: Labels = TRUE_LABELS

    @property
    def df(self) -> int:
        return 2 if self.coding == "genotypic" else 1

    @property
    def is_cohort(self) -> bool:
        return self.prevalence is None

    @property
    def adjusts(self) -> bool:
        return self.analysis != "unadjusted"

    @property
    def is_true_model(self) -> bool:
        return self.coding == self.model and (self.adjusts or not self.covariates) and self.labels.are_true

    @property
    def is_confounded(self) -> bool:
        return not (self.adjusts and self.labels.are_true) and depends_on_genotype(self.covariates)

    @property
    def is_standard_at_null(self) -> bool:
        # With wrong labels, the risk of being labelled a case is no longer logistic in the covariates.
        return not self.is_confounded and (self.labels.are_true or not (self.adjusts and self.covariates))

    @property
    def has_sum_over_counts(self) -> bool:
        return self.df == 1 and self.analysis != "mpmle"

    @property
    def switch(self) -> float:
        """The score test's z beyond which a corrected test is run. It is 0 for the other tests."""
        return table_tests.SWITCHES.get(self.test, 0.0)

    def reports_score_at(self, critical: Values) -> Any:
        """Whether the test also rejects short of its switch, where it reports the score test's p-value."""
        return critical < self.switch - 1e-9

    def large_sample_copies(self, alpha: Values) -> Values:
        """The corrected tests reach their limit later, most of all where α is near their switch."""
        later = np.where(np.greater(alpha, 0.01), 10, 4) if self.test in CORRECTED_TESTS else 1
        return large_sample_copies_at(alpha) * later

    def is_at_limit(self, rows: Rows, beta: Floats) -> Mask:
        """Which rows have so many copies that their power is wholly that of large samples."""
        return self.fewest_copies(rows, beta) >= 2 * self.large_sample_copies(rows.alpha) / (rows.n * rows.r2)

    @property
    def is_symmetric(self) -> bool:
        """Whether naming the other allele only changes the sign of beta."""
        is_additive = self.model == self.coding == "additive"
        return is_additive and self.inheritance.is_symmetric and not depends_on_genotype(self.covariates)

    def fewest_copies(self, rows: Rows, beta: Floats) -> Floats:
        return fewest_copies(
            rows.freq,
            beta,
            case_fraction=rows.case_fraction,
            prevalence=self.prevalence or self.labels.affected(rows.case_fraction),
            model=self.model,
            coding=self.coding,
            freq_of=self.freq_of,
            inheritance=self.inheritance,
            labels=self.labels,
        )

    def prevalences(self, case_fraction: Floats) -> Floats:
        if self.prevalence is None:
            return self.labels.affected(case_fraction)
        return np.full(len(case_fraction), self.prevalence)

    def genotype_effects(self, beta: Floats, genotypes: GenotypeClasses) -> Floats:
        """Log odds ratios against the commonest class, (variants, classes)."""
        return beta[:, None] * genotypes.codes_about_commonest(self.model)

    def solve(
        self, genotypes: GenotypeClasses, beta: Floats, prevalence: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """As `Cells.intercepts`."""
        effects = self.genotype_effects(beta, genotypes)
        return self.method.cells(self, genotypes).intercepts(genotypes, effects, prevalence)

    def population_genotypes(self, freq: Floats, beta: Floats, case_fraction: Floats) -> GenotypeClasses:
        """The genotypes of the population, when `freq` may be the sample's or the controls'."""
        log_odds = logit(freq).clip(-130, 130)
        if self.freq_of == "population" or (self.freq_of == "sample" and self.prevalence is None):
            return self.inheritance.genotypes(log_odds)
        prevalence = self.prevalences(case_fraction)
        case_share = self.labels.affected(case_fraction * (self.freq_of == "sample"))

        def gap(guess: Floats, rows: Indices) -> Floats:
            genotypes, k, share = self.inheritance.genotypes(guess), prevalence[rows], case_share[rows]
            _, sick, well = self.solve(genotypes, beta[rows], k)
            seen = sick * (share / k)[:, None] + well * ((1 - share) / (1 - k))[:, None]
            effect_allele, other = ((seen * copies).sum(axis=1) for copies in genotypes.alleles())
            return np.log(effect_allele / other) - log_odds[rows]

        return self.inheritance.genotypes(solve_increasing(gap, log_odds, tolerance=1e-11))

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        genotypes = self.population_genotypes(freq, beta, case_fraction)
        return self.method.statistics(self, genotypes, beta, case_fraction, n)

    @property
    def of_estimate(self) -> Self:
        """The study whose standard error a file would report."""
        return replace(self, coding="additive" if self.df == 2 else self.coding, test="wald")

    @property
    def depends_on_n(self) -> bool:
        return self.method.depends_on_n

    @property
    def batch_rows(self) -> int:
        return 1 if self.depends_on_n else _batch_rows(self)


@lru_cache(maxsize=64)
def _batch_rows(study: LogisticStudy) -> int:
    return study.method.cells(study, study.inheritance.genotypes(np.array([-20.0]))).batch_rows


class Method(Frozen, ABC):
    """A way to stand a finite table in for the population, and to get the test's distribution from it.

    `statistics` gives the m and s of power = Φ((m√n − z)/s) + Φ((−m√n − z)/s).
    """

    depends_on_n: ClassVar[bool] = False

    @abstractmethod
    def cells(self, study: LogisticStudy, genotypes: GenotypeClasses) -> Cells:
        """Cells that change smoothly with the classes' frequencies."""

    def sample(
        self, study: LogisticStudy, genotypes: GenotypeClasses, n: float
    ) -> tuple[Cells, GenotypeClasses]:
        """The cells and the classes that stand for a study of `n`, if the method `depends_on_n`."""
        return self.cells(study, genotypes), genotypes

    @abstractmethod
    def statistics(
        self, study: LogisticStudy, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats, n: Floats
    ) -> Floats:
        """As `LargeSampleModel.statistics`. `n` matters only to a method that `depends_on_n`."""
