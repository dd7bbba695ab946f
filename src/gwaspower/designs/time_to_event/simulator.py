"""Simulates cohorts: draws every person's genotype, event time and censoring time, and runs the Cox test."""

from __future__ import annotations  # so that naming np.random in a type does not import it

from dataclasses import dataclass
from math import erfc, exp, nan, sqrt
from typing import Self

import numpy as np

from ...array_types import Floats, Indices, Mask
from ..interface.simulator import Scenario, Simulator, one_at_a_time
from .cox_study import CoxStudy

_MOST_STEPS = 30  # Newton's method needs only a few if the likelihood has a maximum
_CONVERGED_STEP = 1e-8  # in a log hazard ratio; far below its standard error
_NO_INFORMATION = 1e-9  # anything less is rounding error
_COLUMNS_PER_PERSON = 12  # about how many numbers a draw and its test hold, which sets the batch


@dataclass(frozen=True, kw_only=True)
class CohortSampler:
    """Draws cohorts of `n` people. The arrays' last axis is the genotype class."""

    n: int
    frequency: Floats
    hazard: Floats
    tested: Floats
    """The tested columns, as (df, classes)."""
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
            has_uniform_censoring=study.has_uniform_censoring,
        )

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Mask, Indices]:
        """Return everyone's observed time, whether it is that of an event, and their genotype class."""
        classes = np.repeat(np.arange(len(self.frequency)), rng.multinomial(self.n, self.frequency))
        event_time = rng.standard_exponential(self.n) / self.hazard[classes]
        censoring_time = rng.random(self.n) if self.has_uniform_censoring else 1.0
        return np.minimum(event_time, censoring_time), event_time < censoring_time, classes


def cox_simulator(study: CoxStudy, scenario: Scenario) -> Simulator:
    sampler = CohortSampler.for_scenario(study, scenario)

    def p_value(rng: np.random.Generator) -> float:
        chi2 = cox_chi2(*sampler.draw(rng), sampler.tested, study.test)
        # The upper tail of χ² has a closed form with one degree of freedom, and with two.
        return erfc(sqrt(chi2 / 2)) if study.df == 1 else exp(-chi2 / 2)

    return one_at_a_time(p_value, scenario, _COLUMNS_PER_PERSON)


def cox_chi2(time: Floats, is_event: Mask, classes: Indices, tested: Floats, test: str) -> float:
    """Return the score or Wald χ² of a Cox regression, or NaN if its partial likelihood has no maximum.

    The first three arguments are as `CohortSampler.draw` returns them, and no two events may be tied.
    `tested` is (df, classes).
    """
    # With the latest time first, those at risk at an event are the people up to and including it.
    order = np.argsort(-time)
    is_event = is_event[order]
    is_in_class = classes[order] == np.arange(tested.shape[1])[:, None]
    at_risk = is_in_class.cumsum(axis=1)[:, is_event]
    observed = tested @ (is_in_class & is_event).sum(axis=1)

    coefficients = np.zeros(len(tested))
    for step in range(_MOST_STEPS):
        expected, information = _risk_set_moments(at_risk, tested, coefficients)
        if np.linalg.eigvalsh(information)[0] < _NO_INFORMATION:
            has_no_carrier = step == 0 and information.trace() <= _NO_INFORMATION
            return 0.0 if has_no_carrier else nan
        score = observed - expected
        change = np.linalg.solve(information, score)
        if test == "score":
            return float(score @ change)
        largest_change = np.abs(change).max()
        if largest_change < _CONVERGED_STEP:
            return float(coefficients @ information @ coefficients)
        coefficients += change / max(1, largest_change)  # a longer step could overshoot
    return nan


def _risk_set_moments(at_risk: Indices, tested: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the covariance of the tested columns' sum over the events, given who was at risk.

    `at_risk` counts people, as (classes, events).
    """
    hazard_ratios: Floats = np.exp(coefficients @ tested)
    chances = hazard_ratios[:, None] * at_risk
    chances /= chances.sum(axis=0)
    means = tested @ chances
    covariance = (tested * chances.sum(axis=1)) @ tested.T - np.einsum("ie,je->ij", means, means)
    return means.sum(axis=1), covariance
