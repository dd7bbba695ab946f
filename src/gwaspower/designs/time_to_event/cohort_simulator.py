"""Simulates what a Cox regression reports, as a cohort of a meta-analysis."""

from __future__ import annotations  # so that naming np.random in a type does not import it

import numpy as np

from ...array_types import Floats
from ...numerics.arrays import logit
from ...population.genotypes import hardy_weinberg
from ...population.genotyping import Genotyping
from ..interface.simulator import CohortSimulator, Scenario, batch_size
from .cox_study import CoxStudy
from .cox_tests import CORRECTED_FROM
from .simulator import COLUMNS_PER_PERSON, CohortSampler, study_result


def cox_cohort_simulator(study: CoxStudy, scenario: Scenario, se_at_null: bool) -> CohortSimulator:
    """Return `CohortDesign.cohort_simulator`. Each kind of person that `Genotyping` lists is a class."""
    genotypes = hardy_weinberg(logit(scenario.rows.freq))
    kinds = Genotyping(genotypes, study.coding, scenario.r2).kinds()
    frequency = genotypes.frequency[0, kinds.classes] * kinds.chance
    keeps_null_precision = se_at_null and study.test in CORRECTED_FROM

    def result(rng: np.random.Generator, hazard: Floats) -> tuple[float, float]:
        sampler = CohortSampler(
            n=scenario.n,
            frequency=frequency,
            hazard=hazard[kinds.classes],
            tested=kinds.seen.columns,
            alleles=kinds.seen.alleles,
            has_uniform_censoring=study.has_uniform_censoring,
        )
        found = study_result(study, sampler, rng)
        return found.z, found.null_precision if keeps_null_precision else found.precision

    def run(rng: np.random.Generator, beta: Floats) -> Floats:
        freq = np.full(len(beta), scenario.freq)
        _, hazards = study.hazards(freq, beta=beta, event_rate=np.full(len(beta), scenario.case_fraction))
        return np.array([result(rng, hazard) for hazard in hazards]).T

    return CohortSimulator(run, batch_size(scenario, COLUMNS_PER_PERSON))
