"""Simulates what a study of a quantitative trait reports, as a cohort of a meta-analysis.

Without covariates, the regression sees the people of one genotype only through their number, their mean and
their sum of squares, so only those are drawn. A biobank then costs no more than a small study.
"""

import numpy as np

from ..._kernels.simulation import people, reported
from ..._kernels.simulation.variates import new_stream
from ...array_types import Floats
from ...numerics.arrays import logit, per_row
from ...population.covariates import column_count
from ...population.genotyping import Genotyping
from ...population.regressions import Regressions
from ...population.sampler import Sampler
from ..interface.simulator import (
    COUNTED_STUDIES_PER_BATCH,
    CohortSimulator,
    Scenario,
    batch_size,
    results_one_at_a_time,
)
from .linear_study import LinearStudy


def quantitative_cohort_simulator(study: LinearStudy, scenario: Scenario) -> CohortSimulator:
    """Return `CohortDesign.cohort_simulator`."""
    cohort = _SimulatedLinearCohort(study, scenario)
    if study.genetics.covariates or study.extra_terms:
        return results_one_at_a_time(cohort.by_people, batch_size(scenario, study.term_count + 1))
    return CohortSimulator(cohort.by_counts, COUNTED_STUDIES_PER_BATCH)


class _SimulatedLinearCohort:
    """Draws and tests one cohort's studies, whose effects may differ from the scenario's."""

    def __init__(self, study: LinearStudy, scenario: Scenario) -> None:
        self._study = study
        self._scenario = scenario
        genetics = study.genetics
        genotypes = genetics.inheritance.genotypes(logit(scenario.rows.freq))
        self._frequency = genotypes.frequency[0]
        self._genotyping = Genotyping(genotypes, study.coding, scenario.r2)
        # The variant's effect is left out, and is added for each study.
        self._sampler = Sampler(Regressions(genetics.covariates, genetics.model, genotypes), 0.0, 0.0)
        self._everyone = self._sampler.everyone()

    def by_counts(self, rng: np.random.Generator, beta: Floats) -> Floats:
        """Return the results of a study at each effect, from the sums over each kind of person."""
        n = self._scenario.n
        population = self._sampler.population
        kinds = self._genotyping.kinds()
        counts = rng.multinomial(n, self._frequency[kinds.classes] * kinds.chance, len(beta)).astype(float)
        sd = self._residual_sd(beta)
        means = (np.outer(beta, population.genotype) + population.sex_effect).take(kinds.classes, axis=1)
        means += sd[:, None] * rng.standard_normal(counts.shape) / np.sqrt(np.maximum(counts, 1))
        within_df = n - np.count_nonzero(counts, axis=1)
        within = sd**2 * rng.gamma(within_df / 2, 2)  # a χ² that may have no degrees of freedom
        x = np.vstack([np.ones(len(kinds.classes)), kinds.seen.columns])
        return reported.linear_results(x, means, within, counts, kinds.seen.alleles, self._study.min_mac)

    def by_people(self, rng: np.random.Generator, beta: float) -> Floats:
        """Return the result of one study, from each of its people."""
        study = self._study
        n = self._scenario.n
        population = self._sampler.population
        classes = np.empty(n, np.intp)
        covariates = np.ones((1 + column_count(study.genetics.covariates), n))
        trait = np.empty(n)
        people.draw_people(new_stream(rng), population, self._everyone, classes, covariates, trait, 0, n)
        trait += beta * population.genotype[classes]
        trait += self._residual_sd(np.array([beta])) * rng.standard_normal(n)
        seen = self._genotyping.draw(rng, classes)
        x = np.vstack([covariates, rng.standard_normal((study.extra_terms, n)), seen.columns])
        each_alone = np.ones((1, n))
        results = reported.linear_results(
            x, trait[None], np.zeros(1), each_alone, seen.alleles, study.min_mac
        )
        return results[:, 0]

    def _residual_sd(self, beta: Floats) -> Floats:
        freq = np.full(len(beta), self._scenario.freq)
        return np.sqrt(per_row(self._study.residual_variance(freq, beta), len(beta)))
