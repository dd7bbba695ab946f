"""Draws every person's genotype and times, and runs the Cox test."""

from math import erfc, exp, nan, sqrt

import numpy as np

from ...array_types import Floats, Indices, Mask
from ..interface.simulator import Scenario, Simulator, one_at_a_time
from .cox_study import CoxStudy

_MOST_STEPS = 30


def cox_chi2(time: Floats, is_event: Mask, classes: Indices, tested: Floats, test: str) -> float:
    """`tested` is (df, classes). No two events are tied. It is NaN if the fit has no maximum."""
    order = np.argsort(-time)
    members, is_event = classes[order] == np.arange(tested.shape[1])[:, None], is_event[order]
    at_risk, observed = members.cumsum(axis=1)[:, is_event], tested @ (members & is_event).sum(axis=1)
    coef = np.zeros(len(tested))
    for step in range(_MOST_STEPS):
        shares = at_risk * np.exp(coef @ tested)[:, None]
        shares /= shares.sum(axis=0)
        means = tested @ shares
        score = observed - means.sum(axis=1)
        information = (tested * shares.sum(axis=1)) @ tested.T - np.einsum("ie,je->ij", means, means)
        if np.linalg.eigvalsh(information)[0] < 1e-9:
            # With no carrier there is nothing to test.
            return nan if step or information.trace() > 1e-9 else 0.0
        change = np.linalg.solve(information, score)
        if test == "score":
            return float(score @ change)
        if np.abs(change).max() < 1e-8:
            return float(coef @ information @ coef)
        coef += change / max(1, np.abs(change).max())
    return nan


class CohortSampling:
    def __init__(self, study: CoxStudy, scenario: Scenario) -> None:
        beta, rate = np.array([scenario.beta]), np.array([scenario.case_fraction])
        genotypes, hazard = study.hazards(scenario.rows.freq, beta, rate)
        self._mass, self._hazard, self._n = genotypes.frequency[0], hazard[0], scenario.n
        self._is_uniform, self.tested = study.is_uniform, genotypes.centred_codes(study.coding)[0]

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Mask, Indices]:
        """Everyone's time, whether it is that of an event, and their class."""
        classes = np.repeat(np.arange(len(self._mass)), rng.multinomial(self._n, self._mass))
        event = rng.standard_exponential(self._n) / self._hazard[classes]
        censoring = rng.random(self._n) if self._is_uniform else 1.0
        return np.minimum(event, censoring), event < censoring, classes


def cox_simulator(study: CoxStudy, scenario: Scenario) -> Simulator:
    sampling = CohortSampling(study, scenario)

    def p_value(rng: np.random.Generator) -> float:
        chi2 = cox_chi2(*sampling.draw(rng), sampling.tested, study.test)
        return erfc(sqrt(chi2 / 2)) if study.df == 1 else exp(-chi2 / 2)

    return one_at_a_time(p_value, scenario, columns=12)
