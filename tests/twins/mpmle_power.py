"""The mpMLE's Wald statistic on a full grid of cells, and its delta method by refitting perturbed grids."""

from typing import NamedTuple

import numpy as np

import gwaspower as gp
from gwaspower.array_types import Floats

from . import binary
from .mpmle import derivative

COMPLEX_STEP = 1e-30
MASS_STEP = 1e-5
"""The proportion of the sample that is moved to one kind of person, to find their influence."""
CONVERGED = 1e-12
MAX_STEPS = 100


class People(NamedTuple):
    """Every kind of person. The parameters are the columns' coefficients, beta and the allele's log odds."""

    status: Floats
    genotype: Floats
    columns: Floats
    prevalence: float

    def log_likelihoods(self, theta: Floats, mass: Floats) -> Floats:
        """Returns each kind's term of the modified profile likelihood, as the paper writes it."""
        log_odds = (self.columns @ theta[:-2])[:, None] + theta[-2] * np.arange(3)
        risk = 1 / (1 + np.exp(-log_odds))
        p = 1 / (1 + np.exp(-theta[-1]))
        frequencies = np.array([(1 - p) ** 2, 2 * p * (1 - p), p**2])
        case_fraction = mass @ self.status
        multiplier = case_fraction / self.prevalence - (1 - case_fraction) / (1 - self.prevalence)
        own_risk = risk[np.arange(len(risk)), self.genotype]
        chance = np.where(self.status, own_risk, 1 - own_risk) * frequencies[self.genotype]
        return np.log(chance) - np.log(1 + multiplier * (risk @ frequencies - self.prevalence))

    def scores(self, theta: Floats, mass: Floats) -> Floats:
        """Returns each kind's score, by complex steps."""
        steps = 1j * COMPLEX_STEP * np.eye(len(theta))
        stepped = [self.log_likelihoods(theta + step, mass) for step in steps]
        return np.column_stack(stepped).imag / COMPLEX_STEP

    def information(self, theta: Floats, mass: Floats) -> Floats:
        """Returns minus the Hessian of the mean log likelihood."""
        return -derivative(lambda at: mass @ self.scores(at, mass), theta)

    def fit(self, start: Floats, mass: Floats) -> Floats:
        """Returns the estimates, by Newton's method."""
        theta = start
        for _ in range(MAX_STEPS):
            step = np.linalg.solve(self.information(theta, mass), mass @ self.scores(theta, mass))
            theta = theta + step
            if np.abs(step).max() < CONVERGED:
                return theta
        raise AssertionError("the twin's fit did not converge")

    def centred_within_status(self, values: Floats, mass: Floats) -> Floats:
        """Returns the values less their mean among those of the same status."""
        centred = values.copy()
        for group in (self.status == 0, self.status == 1):
            centred[group] -= np.average(values[group], axis=0, weights=mass[group])
        return centred

    def wald_statistic(self, start: Floats, mass: Floats) -> float:
        """Returns the estimate of beta over its sandwich standard error, per √n."""
        theta = self.fit(start, mass)
        centred = self.centred_within_status(self.scores(theta, mass), mass)
        inverse = np.linalg.inv(self.information(theta, mass))
        covariance = inverse @ (centred.T * mass) @ centred @ inverse
        return theta[-2] / np.sqrt(covariance[-2, -2])


def expected_sample(
    design: gp.BinaryTrait, freq: float, beta: float, nodes: int
) -> tuple[People, Floats, Floats]:
    """Returns the kinds of people, their proportions of the sample, and the true parameters."""
    cases, controls, genotype, covariates = binary.sample(design, freq, beta, nodes)
    columns = np.column_stack([np.ones(len(genotype)), covariates])
    people = People(
        status=np.repeat([1, 0], len(genotype)),
        genotype=np.tile(genotype, 2),
        columns=np.vstack([columns, columns]),
        prevalence=design.prevalence,
    )
    case_odds = design.sample.expected_case_fraction() / (1 - design.sample.expected_case_fraction())
    population_odds = cases / controls / case_odds * design.prevalence / (1 - design.prevalence)
    coefficients = np.linalg.lstsq(np.column_stack([columns, genotype]), np.log(population_odds), rcond=None)[
        0
    ]
    truth = np.append(coefficients, np.log(freq / (1 - freq)))
    return people, np.concatenate([cases, controls]), truth


def statistic(design: gp.BinaryTrait, freq: float, beta: float, nodes: int = 16) -> tuple[float, float]:
    """Returns the statistic's mean per √n, and its standard deviation."""
    people, mass, truth = expected_sample(design, freq, beta, nodes)
    influence = np.empty(len(mass))
    for kind, only_this_kind in enumerate(np.eye(len(mass))):
        step = MASS_STEP * (only_this_kind - mass)
        rise = people.wald_statistic(truth, mass + step) - people.wald_statistic(truth, mass - step)
        influence[kind] = rise / (2 * MASS_STEP)
    if not design.sample.is_cohort:
        influence = people.centred_within_status(influence, mass)
    return people.wald_statistic(truth, mass), np.sqrt(mass @ influence**2)
