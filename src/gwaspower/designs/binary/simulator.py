"""Simulates studies of a binary trait: it draws every person, and runs the study's test on them."""

from dataclasses import replace

import numpy as np

from ..._kernels.simulation import people, studies
from ..._kernels.simulation.logistic_tests import TESTS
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
from .group_cells import counted_codes
from .logistic_study import LogisticStudy

MOST_MPMLE_FITS = 20  # in one batch; each is set up in Python, and is far slower than a logistic fit


def binary_simulator(study: LogisticStudy, scenario: Scenario, prevalence: float) -> Simulator:
    """Return the simulator of one variant's studies. `prevalence` is what the mpMLE is told."""
    sampling = BinarySampling(study, scenario)
    if study.analysis == "mpmle":
        return _mpmle_simulator(sampling, scenario, prevalence)
    if not study.labels.are_true:
        return _wrong_label_simulator(sampling, study, scenario)
    return _logistic_simulator(sampling, study, scenario)


def draw_labels(rng: np.random.Generator, study: LogisticStudy, scenario: Scenario) -> tuple[int, Floats]:
    """Return how many people are affected, and everyone's label, with the affected people first."""
    cases = rng.binomial(scenario.n, scenario.case_fraction) if study.is_cohort else scenario.cases()
    controls = scenario.n - cases
    false_cases, false_controls = rng.binomial([cases, controls], study.labels).tolist()
    true_cases = cases - false_cases
    true_controls = controls - false_controls
    labels = np.repeat([1.0, 0.0, 1.0, 0.0], [true_cases, false_controls, false_cases, true_controls])
    return true_cases + false_controls, labels


class BinarySampling:
    """Draws the people of one variant's studies.

    Attributes
    ----------
    genotypes : GenotypeClasses
        The population's classes.
    population, proposals
        What the kernels draw from. The first proposal gives the cases and the second the controls. In a
        cohort with true labels both give anyone, and each person's status is drawn afterwards.
    fixed_cases : int
        How many people come from the first proposal.
    class_columns : ndarray
        The regression's columns that follow from a person's genotype class, as (columns, classes).
    alleles : ndarray
        What each class adds to the count of the effect allele and of the other, as (2, classes).
    covariate_count, column_count : int
        The covariates' columns, and all columns of the adjusted regression.
    """

    def __init__(self, study: LogisticStudy, scenario: Scenario) -> None:
        self._study = replace(study, method=Exact())
        self._scenario = scenario
        beta = np.array([scenario.beta])
        case_fraction = np.array([scenario.case_fraction])
        prevalence = study.prevalences(case_fraction)

        genotypes = self._study.population_genotypes(scenario.rows.freq, beta, case_fraction)
        regressions = Regressions(study.covariates, study.model, genotypes)
        cells = self._study.method.cells(self._study, genotypes)
        intercept = cells.intercepts(genotypes, beta * regressions.true_code, prevalence)[0]
        sampler = Sampler(regressions, intercept.item(), scenario.beta)

        self.genotypes = genotypes
        self.population = sampler.population
        self.fixed_cases = 0 if study.is_cohort else scenario.cases()
        if study.is_cohort and study.labels.are_true:
            self.proposals = sampler.everyone(), sampler.everyone()
        else:
            self.proposals = sampler.only(1.0, prevalence.item()), sampler.only(-1.0, 1 - prevalence.item())
        self.class_columns = class_columns(genotypes, study.coding)
        self.alleles = np.array(
            [counted_codes(genotypes, "additive", other) for other in (False, True)], float
        )
        self.covariate_count = column_count(study.covariates)
        self.column_count = 1 + self.covariate_count + len(self.class_columns)

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Return one study's labels, its genotype classes, and its covariates as (people, columns)."""
        n = self._scenario.n
        columns = np.ones((1 + self.covariate_count, n))
        status = np.empty(n)
        classes = np.empty(n, np.intp)
        if self._study.labels.are_true:
            affected = self.fixed_cases
            labels = status  # which the kernel fills
        else:
            affected, labels = draw_labels(rng, self._study, self._scenario)
        people.draw_binary_study(
            new_stream(rng), self.population, *self.proposals, affected, classes, columns, status
        )
        return labels, classes.astype(np.float64), columns[1:].T


def _logistic_simulator(sampling: BinarySampling, study: LogisticStudy, scenario: Scenario) -> Simulator:
    """Return the usual simulator, which draws and tests a whole batch inside one kernel."""
    adjusted_for = sampling.covariate_count if study.adjusts else 0
    test = TESTS.index(study.test)

    def run(rng: np.random.Generator, count: int) -> Floats:
        work_space = np.ones((sampling.column_count, scenario.n))
        p_values = np.empty(count)
        studies.binary_p_values(
            new_stream(rng),
            sampling.population,
            *sampling.proposals,
            sampling.fixed_cases,
            sampling.class_columns,
            study.df,
            adjusted_for,
            test,
            sampling.alleles,
            *study.limits,
            work_space,
            p_values,
        )
        return rejections(-p_values, -scenario.alpha)

    return Simulator(run, batch_size(scenario, sampling.column_count))


def _wrong_label_simulator(sampling: BinarySampling, study: LogisticStudy, scenario: Scenario) -> Simulator:
    """Return a simulator that draws each study's number of wrong labels before its people."""
    adjusted_for = sampling.covariate_count if study.adjusts else 0
    test = TESTS.index(study.test)

    def p_value(rng: np.random.Generator) -> float:
        labels, classes, covariates = sampling.draw(rng)
        ones = np.ones(len(labels))
        indices = classes.astype(np.intp)
        codes = sampling.class_columns[:, indices]
        columns = np.vstack([ones, covariates.T[:adjusted_for], codes])
        start = np.zeros(len(columns))
        return studies.p_value_within_limits(
            columns, labels, ones, start, study.df, test, indices, sampling.alleles, *study.limits
        )

    return one_at_a_time(p_value, scenario, sampling.column_count)


def _mpmle_simulator(sampling: BinarySampling, scenario: Scenario, prevalence: float) -> Simulator:
    def run(rng: np.random.Generator, count: int) -> Floats:
        statistics = [mpmle_result(*sampling.draw(rng), prevalence)[0] ** 2 for _ in range(count)]
        return rejections(np.array(statistics), scenario.chi2_threshold())

    return Simulator(run, min(batch_size(scenario, sampling.column_count), MOST_MPMLE_FITS))


def mpmle_result(status: Floats, genotypes: Floats, covariates: Floats, prevalence: float) -> Floats:
    """Return the mpMLE's Wald z and 1 / standard error, or NaN if the study cannot be fitted."""
    try:
        subjects = Subjects.of(status, covariates if covariates.size else None)
        test = PreparedTest(subjects, Analysis(prevalence=prevalence))
    except InputError:  # this study has no cases, or collinear covariates
        return np.full(2, np.nan)
    fit = test.fit(test.arrange(genotypes[None]))
    return np.concatenate([fit.beta / fit.se, 1 / fit.se])
