"""Draws every person of a binary-trait study, and runs its test."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._kernels.simulation import people, studies
from ..._kernels.simulation.variates import new_stream
from ...array_types import Floats
from ...association.fitting import Analysis, PreparedTest
from ...association.subjects import Subjects
from ...exceptions import InputError
from ...population.covariates import column_count
from ...population.regressions import Regressions
from ...population.sampler import Sampler, class_columns
from ..interface.simulator import Scenario, Simulator, batch_size, one_at_a_time, rejections
from .exact import Exact
from .logistic_study import LogisticStudy

if TYPE_CHECKING:
    from .design import BinaryTrait


def draw_labels(rng: np.random.Generator, study: LogisticStudy, scenario: Scenario) -> tuple[int, Floats]:
    """How many people are affected, and everyone's label, with the affected first."""
    n = scenario.n
    cases = rng.binomial(n, scenario.case_fraction) if study.prevalence is None else scenario.cases()
    false_cases, false_controls = rng.binomial([cases, n - cases], study.labels).tolist()
    sizes = cases - false_cases, false_controls, false_cases, n - cases - false_controls
    return sizes[0] + sizes[1], np.repeat([1.0, 0.0, 1.0, 0.0], sizes)


class BinarySampling:
    """How to draw one variant's binary-trait studies."""

    def __init__(self, design: BinaryTrait, scenario: Scenario) -> None:
        facts = replace(design.logistic_study, method=Exact())
        beta, fraction = np.array([scenario.beta]), np.array([scenario.case_fraction])
        genotypes = facts.population_genotypes(scenario.rows.freq, beta, fraction)
        regressions = Regressions(facts.covariates, design.model, genotypes)
        cells = facts.method.cells(facts, genotypes)
        intercept = cells.intercepts(genotypes, beta * regressions.true_code, facts.prevalences(fraction))[0]
        sampler = Sampler(regressions, intercept.item(), scenario.beta)
        self._study, self._scenario = facts, scenario
        if facts.prevalence is None and facts.labels.are_true:
            groups = sampler.everyone(), sampler.everyone(), 0
        else:
            k = facts.prevalences(fraction).item()
            cases = 0 if facts.prevalence is None else scenario.cases()
            groups = sampler.only(1.0, k), sampler.only(-1.0, 1 - k), cases
        self.arguments = sampler.population, *groups
        self.tested = class_columns(genotypes, facts.coding), facts.df
        self.covariates, self._n = column_count(design.covariates), scenario.n

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """One study's statuses, genotypes and covariates (people by columns)."""
        x, y = np.ones((1 + self.covariates, self._n)), np.empty(self._n)
        classes = np.empty(self._n, np.intp)
        if self._study.labels.are_true:
            people.draw_binary_study(new_stream(rng), *self.arguments, classes, x, y)
        else:
            affected, labels = draw_labels(rng, self._study, self._scenario)
            people.draw_binary_study(new_stream(rng), *self.arguments[:-1], affected, classes, x, y)
            y = labels
        return y, classes.astype(np.float64), x[1:].T


def _mpmle_statistic(status: Floats, genotypes: Floats, x: Floats, prevalence: float) -> float:
    try:
        test = PreparedTest(Subjects.of(status, x if x.size else None), Analysis(prevalence=prevalence))
    except InputError:  # this study has no cases, or collinear covariates
        return np.nan
    fit = test.fit(test.arrange(genotypes[None]))
    return float((fit.beta / fit.se)[0] ** 2)


def binary_simulator(design: BinaryTrait, scenario: Scenario) -> Simulator:
    sampling, facts = BinarySampling(design, scenario), design.logistic_study
    columns, test = 1 + sampling.covariates + len(sampling.tested[0]), studies.TESTS.index(design.test)

    def logistic(rng: np.random.Generator, count: int) -> Floats:
        x, out = np.ones((columns, scenario.n)), np.empty(count)
        adjusted_for = sampling.covariates * facts.adjusts
        studies.binary_p_values(
            new_stream(rng), *sampling.arguments, *sampling.tested, adjusted_for, test, x, out
        )
        return rejections(-out, -scenario.alpha)

    def with_wrong_labels(rng: np.random.Generator) -> float:
        y, classes, covariates = sampling.draw(rng)
        codes = sampling.tested[0][:, classes.astype(np.intp)]
        x = np.vstack([np.ones(len(y)), covariates.T[: sampling.covariates * facts.adjusts], codes])
        return studies.logistic_p_value(x, y, x[0], np.zeros(len(x)), facts.df, test)

    def mpmle(rng: np.random.Generator, count: int) -> Floats:
        out = [_mpmle_statistic(*sampling.draw(rng), design.prevalence) for _ in range(count)]
        return rejections(np.array(out), scenario.chi2_threshold())

    if design.analysis == "mpmle":
        return Simulator(mpmle, min(batch_size(scenario, columns), 20))
    if not facts.labels.are_true:
        return one_at_a_time(with_wrong_labels, scenario, columns)
    return Simulator(logistic, batch_size(scenario, columns))
