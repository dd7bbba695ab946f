"""The logistic regression that a binary-trait design describes, and the methods that evaluate it.

The model (docs/binary.md) is

    logit P(affected) = intercept + beta·G + Σ effectⱼ·Eⱼ,

where G is the true code of the genotype, the Eⱼ are covariates, and the intercept gives the prevalence. A
case-control study draws each group from its own distribution in that population.

To add a test that corrects the score test for small counts, name it in `CORRECTED_TESTS`, and write it twice:
on a table of cells in `_kernels/counts/table_tests.pyx`, which serves every sum over counts, and on simulated
people in `_kernels/simulation/corrected_tests.py`, from where `logistic_tests.py` calls it. Then word it
in `methods_text.py`, `options.py` and the docstring of `BinaryTrait`. If a program runs it, say so in that
program's `Layout.binary_tests`. A test whose z grows as √n is named in `CLASSICAL_TESTS` instead, and its
statistic goes in `_kernels/power/classical_tests.pyx`.
"""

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
from ...population.count_limits import NO_LIMITS, CountLimits
from ...population.covariates import Covariate
from ...population.genotypes import GenotypeClasses
from ...population.inheritance import Inheritance
from ...population.labels import TRUE_LABELS, Labels
from ...population.regressions import depends_on_genotype

CLASSICAL_TESTS = ("wald", "lrt", "score")
CORRECTED_TESTS = ("spa", "firth", "firth-approx")
"""The tests that correct the score test for small counts. Their statistics do not simply grow as √n."""

MISSED = "missed"
DOSAGE_MODELS = (MISSED, "beta", "tag")
"""What an r2 below 1 may mean. Under the first, it only scales the sample size."""

# The corrected tests need this many times the copies of the others before large-sample theory is within 0.002
# of them. They need most at the lenient significance levels, whose critical values are near their switch.
_CORRECTED_COPIES_FACTOR = 4
_LENIENT_COPIES_FACTOR = 10
_LENIENT_ALPHA = 0.01

_SWITCH_ROUNDING = 1e-9  # Firth's tests switch at p = 0.05, which must not count as beyond an alpha of 0.05
_MOST_LOG_ODDS = 130  # of an allele; a frequency of 1e-57, whose low powers a double still holds
_LOG_ODDS_TOLERANCE = 1e-11  # far below the error of the tables that are built on the solved frequency


@dataclass(frozen=True)
class LogisticStudy(LargeSampleModel):
    """All facts of a binary-trait design that are the same for every row. On Y, they are the males'."""

    prevalence: float | None
    """It is None in a cohort, where it follows from each row's proportion of cases."""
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
    limits: CountLimits = NO_LIMITS
    dosages: str = MISSED
    """The sums and fits take every model as "missed", so `dosages.as_hard_calls` must come before them."""

    @property
    def df(self) -> int:
        return 2 if self.coding == "genotypic" else 1

    @property
    def is_cohort(self) -> bool:
        return self.prevalence is None

    @property
    def has_population_freq(self) -> bool:
        """Whether the allele frequency that is given is the population's, as a cohort's own is."""
        return self.freq_of == "population" or (self.freq_of == "sample" and self.is_cohort)

    @property
    def adjusts(self) -> bool:
        """Whether the fitted model has the covariates."""
        return self.analysis != "unadjusted"

    @property
    def is_true_model(self) -> bool:
        """Whether the fitted model is the true one, so that its estimate converges to beta."""
        return self.coding == self.model and (self.adjusts or not self.covariates) and self.labels.are_true

    @property
    def is_confounded(self) -> bool:
        """Whether the covariates make a variant with no effect seem to have one."""
        is_fully_adjusted = self.adjusts and self.labels.are_true
        return not is_fully_adjusted and depends_on_genotype(self.covariates)

    @property
    def is_standard_at_null(self) -> bool:
        """Whether a variant with no effect has a standard normal statistic in large samples."""
        # With wrong labels, the risk of being labelled a case is no longer logistic in the covariates.
        is_misspecified = not self.labels.are_true and self.adjusts and bool(self.covariates)
        return not (self.is_confounded or is_misspecified)

    @property
    def has_sum_over_counts(self) -> bool:
        """Whether the test rests on one count in each group, so that power can be summed over them."""
        return self.df == 1 and self.analysis != "mpmle"

    @property
    def switch(self) -> float:
        """The score test's z beyond which a corrected test is run. It is 0 for the other tests."""
        return table_tests.SWITCHES.get(self.test, 0.0)

    def reports_score_at(self, critical: Values) -> Any:
        """Return whether the test also rejects short of its switch, by the score test's p-value."""
        return critical < self.switch - _SWITCH_ROUNDING

    def large_sample_copies(self, alpha: Values) -> Values:
        """Return the expected copies at which power begins to pass to that of large samples."""
        copies = large_sample_copies_at(alpha)
        if self.test not in CORRECTED_TESTS:
            return copies
        is_lenient = np.greater(alpha, _LENIENT_ALPHA)
        return copies * np.where(is_lenient, _LENIENT_COPIES_FACTOR, _CORRECTED_COPIES_FACTOR)

    def is_large_sample(self, rows: Rows, beta: Floats) -> Mask:
        """Return which rows have so many copies that their power is wholly that of large samples."""
        end_of_blend = 2 * self.large_sample_copies(rows.alpha)
        return self.fewest_copies(rows, beta) >= end_of_blend / (rows.n * rows.r2)

    @property
    def is_symmetric(self) -> bool:
        """Whether naming the other allele only changes the sign of beta."""
        is_additive = self.model == self.coding == "additive"
        return is_additive and self.inheritance.is_symmetric and not depends_on_genotype(self.covariates)

    def fewest_copies(self, rows: Rows, beta: Floats) -> Floats:
        """Return the expected minor alleles in whichever group has fewer, per person in the study."""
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
        """Return each row's prevalence."""
        if self.prevalence is None:
            return self.labels.affected(case_fraction)
        return np.full(len(case_fraction), self.prevalence)

    def genotype_effects(self, beta: Floats, genotypes: GenotypeClasses) -> Floats:
        """Return each class's log odds ratio against the commonest class, as (variants, classes)."""
        return beta[:, None] * genotypes.codes_about_commonest(self.model)

    def solve(
        self, genotypes: GenotypeClasses, beta: Floats, prevalence: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the intercept that gives the prevalence, and each class's affected and unaffected mass."""
        effects = self.genotype_effects(beta, genotypes)
        return self.method.cells(self, genotypes).intercepts(genotypes, effects, prevalence)

    def population_genotypes(self, freq: Floats, beta: Floats, case_fraction: Floats) -> GenotypeClasses:
        """Return the population's genotypes, solving for them if `freq` is the sample's or the controls'."""
        log_odds = logit(freq).clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)
        if self.has_population_freq:
            return self.inheritance.genotypes(log_odds)

        # The people whose frequency is given have the affected and the unaffected at these relative rates.
        prevalence = self.prevalences(case_fraction)
        labelled_cases = case_fraction if self.freq_of == "sample" else np.zeros(len(case_fraction))
        affected_proportion = self.labels.affected(labelled_cases)
        affected_rate = affected_proportion / prevalence
        unaffected_rate = (1 - affected_proportion) / (1 - prevalence)

        def excess_log_odds(in_population: Floats, rows: Indices) -> Floats:
            genotypes = self.inheritance.genotypes(in_population)
            _, affected, unaffected = self.solve(genotypes, beta[rows], prevalence[rows])
            mass = affected * affected_rate[rows, None] + unaffected * unaffected_rate[rows, None]
            effect_alleles, other_alleles = ((mass * copies).sum(axis=1) for copies in genotypes.alleles())
            return np.log(effect_alleles / other_alleles) - log_odds[rows]

        solved = solve_increasing(excess_log_odds, log_odds, tolerance=_LOG_ODDS_TOLERANCE)
        return self.inheritance.genotypes(solved)

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        genotypes = self.population_genotypes(freq, beta, case_fraction)
        return self.method.statistics(self, genotypes, beta, case_fraction, n)

    @property
    def for_reported_estimate(self) -> Self:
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
    """Return how many variants to fit at a time, judging by the cells of one very rare variant."""
    very_rare = study.inheritance.genotypes(np.array([-20.0]))
    return study.method.cells(study, very_rare).batch_rows


class Method(Frozen, ABC):
    """A way to stand a finite table in for the population, and to get the test's distribution from it.

    `statistics` gives the m and s of power = Φ((m√n − c)/s) + Φ((−m√n − c)/s), for the critical value c.
    """

    depends_on_n: ClassVar[bool] = False

    @abstractmethod
    def cells(self, study: LogisticStudy, genotypes: GenotypeClasses) -> Cells:
        """Return cells for the population that change smoothly with the classes' frequencies."""

    def sample(
        self, study: LogisticStudy, genotypes: GenotypeClasses, n: float
    ) -> tuple[Cells, GenotypeClasses]:
        """Return the cells and the classes that stand for a study of `n`, if the method `depends_on_n`."""
        return self.cells(study, genotypes), genotypes

    @abstractmethod
    def statistics(
        self, study: LogisticStudy, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats, n: Floats
    ) -> Floats:
        """Return m, s and 1/(standard error · √n), as (3, variants).

        `n` matters only to a method that `depends_on_n`.
        """
