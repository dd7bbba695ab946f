"""Simulates what a study of a binary trait reports, as a cohort of a meta-analysis.

Without covariates, people of one status and genotype are alike, so only their numbers are drawn. A biobank
then costs no more than a small study.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._kernels.simulation import reported
from ..._kernels.simulation.logistic_tests import TESTS
from ...array_types import Floats
from ...population.genotyping import Genotyping, SeenGenotypes
from ..interface.simulator import (
    COUNTED_STUDIES_PER_BATCH,
    CohortSimulator,
    Scenario,
    batch_size,
    results_one_at_a_time,
)
from .exact import Exact
from .logistic_study import LogisticStudy
from .simulator import MOST_MPMLE_FITS, BinarySampling, mpmle_result


def binary_cohort_simulator(
    study: LogisticStudy, scenario: Scenario, prevalence: float, se_at_null: bool
) -> CohortSimulator:
    """Return `CohortDesign.cohort_simulator`. `prevalence` is what the mpMLE is told."""
    cohort = _SimulatedCohort(study, scenario, se_at_null)
    if cohort.can_be_counted:
        return CohortSimulator(cohort.by_counts, COUNTED_STUDIES_PER_BATCH)
    batch = batch_size(scenario, cohort.sampling.column_count)
    if study.analysis == "mpmle":
        return results_one_at_a_time(partial(cohort.by_mpmle, prevalence), min(batch, MOST_MPMLE_FITS))
    return results_one_at_a_time(cohort.by_people, batch)


class _SimulatedCohort:
    """Draws and tests one cohort's studies, whose effects may differ from the scenario's."""

    def __init__(self, study: LogisticStudy, scenario: Scenario, se_at_null: bool) -> None:
        self._study = replace(study, method=Exact())
        self._scenario = scenario
        self._se_at_null = se_at_null
        self.sampling = BinarySampling(study, scenario)
        self._genotyping = Genotyping(self.sampling.genotypes, study.coding, scenario.r2, study.dosages)
        self.can_be_counted = (
            self._genotyping.has_kinds and not study.covariates and study.analysis != "mpmle"
        )

    def by_counts(self, rng: np.random.Generator, beta: Floats) -> Floats:
        """Return the results of a study at each effect, from its numbers of each kind of person."""
        study = self._study
        scenario = self._scenario
        fraction = np.full(len(beta), scenario.case_fraction)
        genotypes = study.population_genotypes(np.full(len(beta), scenario.freq), beta, fraction)
        _, *masses = study.solve(genotypes, beta, study.prevalences(fraction))
        by_label = study.labels.mixed(*(mass / mass.sum(axis=1, keepdims=True) for mass in masses))

        kinds = self._genotyping.kinds()
        cases = rng.binomial(scenario.n, fraction) if study.is_cohort else scenario.cases()
        people = [
            rng.multinomial(size, by_class[:, kinds.classes] * kinds.chance)
            for size, by_class in zip((cases, scenario.n - cases), by_label, strict=True)
        ]
        labels = np.repeat([1.0, 0.0], len(kinds.classes))
        seen = SeenGenotypes(*(np.tile(each, 2) for each in kinds.seen))
        return self._test(labels, np.empty((0, len(labels))), seen, np.hstack(people, dtype=float))

    def by_people(self, rng: np.random.Generator, beta: float) -> Floats:
        """Return the result of one study, from each of its people."""
        labels, covariates, seen = self._draw(rng, beta)
        adjusted_for = covariates.T if self._study.adjusts else covariates.T[:0]
        return self._test(labels, adjusted_for, seen, np.ones((1, len(labels))))[:, 0]

    def by_mpmle(self, prevalence: float, rng: np.random.Generator, beta: float) -> Floats:
        """Return the result of one study that is analysed by the mpMLE."""
        labels, covariates, seen = self._draw(rng, beta)
        dosage = seen.alleles[0]
        if np.ptp(dosage) == 0:
            return np.zeros(2)
        return mpmle_result(labels, dosage, covariates, prevalence)

    def _draw(self, rng: np.random.Generator, beta: float) -> tuple[Floats, Floats, SeenGenotypes]:
        """Return one study's labels, its covariates as (people, columns), and what it sees of the variant."""
        sampling = self.sampling
        if beta != self._scenario.beta:  # another effect needs another intercept to keep the prevalence
            sampling = BinarySampling(self._study, self._scenario._replace(beta=beta))
        labels, classes, covariates = sampling.draw(rng)
        return labels, covariates, self._genotyping.draw(rng, classes.astype(np.intp))

    def _test(self, labels: Floats, covariates: Floats, seen: SeenGenotypes, people: Floats) -> Floats:
        x = np.ascontiguousarray(np.vstack([np.ones(len(labels)), covariates, seen.columns]))
        test = TESTS.index(self._study.test)
        min_mac = self._study.limits.min_mac
        return reported.logistic_results(x, labels, people, seen.alleles, test, min_mac, self._se_at_null)
