"""Simulates cohorts: draws every person's genotype, event time and censoring time, and runs the Cox test."""

from __future__ import annotations  # so that naming np.random in a type does not import it

from dataclasses import dataclass
from math import erfc, exp, sqrt
from typing import Self

import numpy as np

from ...array_types import Floats, Indices, Mask
from ..interface.simulator import Scenario, Simulator, one_at_a_time
from .cox_study import CoxStudy
from .cox_tests import NOTHING, CoxResult, cox_result

COLUMNS_PER_PERSON = 12  # about how many numbers a draw and its test hold, which sets the batch


@dataclass(frozen=True, kw_only=True)
class CohortSampler:
    """Draws cohorts of `n` people. The arrays' last axis is the genotype class."""

    n: int
    frequency: Floats
    hazard: Floats
    tested: Floats
    """The tested columns, as (df, classes)."""
    alleles: Floats
    """The copies of the effect allele and of the other, as (2, classes)."""
    has_uniform_censoring: bool

    @classmethod
    def for_scenario(cls, study: CoxStudy, scenario: Scenario) -> Self:
        genotypes, hazard = study.hazards(
            scenario.rows.freq, beta=np.array([scenario.beta]), event_rate=np.array([scenario.case_fraction])
        )
        return cls(
            n=scenario.n,
            frequency=genotypes.frequency[0],
            hazard=hazard[0],
            tested=genotypes.tested_columns(study.coding)[0],
            alleles=np.array(genotypes.alleles()),
            has_uniform_censoring=study.has_uniform_censoring,
        )

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Mask, Indices]:
        """Return everyone's observed time, whether it is that of an event, and their genotype class."""
        classes = np.repeat(np.arange(len(self.frequency)), rng.multinomial(self.n, self.frequency))
        event_time = rng.standard_exponential(self.n) / self.hazard[classes]
        censoring_time = rng.random(self.n) if self.has_uniform_censoring else 1.0
        return np.minimum(event_time, censoring_time), event_time < censoring_time, classes


def study_result(study: CoxStudy, sampler: CohortSampler, rng: np.random.Generator) -> CoxResult:
    """Draw one cohort, and return what its test reports."""
    time, is_event, classes = sampler.draw(rng)
    if study.min_mac and sampler.alleles[:, classes].sum(axis=1).min() < study.min_mac:
        return NOTHING
    return cox_result(time, is_event, classes, sampler.tested, study.test)


def cox_simulator(study: CoxStudy, scenario: Scenario) -> Simulator:
    sampler = CohortSampler.for_scenario(study, scenario)

    def p_value(rng: np.random.Generator) -> float:
        chi2 = study_result(study, sampler, rng).z ** 2
        # The upper tail of χ² has a closed form with one degree of freedom, and with two.
        return erfc(sqrt(chi2 / 2)) if study.df == 1 else exp(-chi2 / 2)

    return one_at_a_time(p_value, scenario, COLUMNS_PER_PERSON)
