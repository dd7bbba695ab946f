"""Simulates interaction studies: draws every person, and runs the real test on them.

Within a genotype class the interaction only changes the exposure's effect, so each class is drawn by the
sampler of the trait's own design.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._kernels.simulation import people, studies
from ..._kernels.simulation.logistic_tests import TESTS
from ..._kernels.simulation.variates import new_stream
from ...array_types import Floats, Indices
from ...numerics.arrays import logit
from ...population.covariates import Covariate, ObservedCovariates, column_count
from ...population.genotypes import GenotypeClasses
from ...population.regressions import Regressions
from ...population.sampler import Sampler
from ..binary.simulator import draw_labels
from ..interface.simulator import Scenario, Simulator, one_at_a_time
from .exposure import Exposure, adjusted_and_tested, main_effect_codes
from .linear_study import LinearInteraction
from .logistic_study import LogisticInteraction

Draw = Callable[[np.random.Generator], tuple[Floats, Floats]]
"""Draws one study. Returns its (columns, people), from the intercept to the tested, and the response."""

# The signs by which `Sampler` knows whom to draw.
_AFFECTED = 1.0
_UNAFFECTED = -1.0
_ANYONE = 0.0


class _GroupToDraw(NamedTuple):
    sign: float
    size: int
    mass: Floats
    """The proportion of the population that is both in the group and in each genotype class."""


class _DrawnPeople(NamedTuple):
    classes: Indices
    """Each person's genotype class."""
    columns: Floats
    """The intercept and then the covariates, as (columns, people)."""
    exposure: Floats
    """A binary exposure as 0 or 1, or a normal one standardised."""
    predictor: Floats


@dataclass(frozen=True, kw_only=True)
class _SamplerByClass:
    """Draws people one genotype class at a time."""

    covariates: tuple[Covariate, ...]
    model: str
    exposure: Exposure
    genotypes: GenotypeClasses
    beta: float
    intercepts: Floats
    """Each class's linear predictor at the covariates' means."""
    unit: float = 1.0
    """The number by which the covariates' effects are divided."""
    _tables: dict[tuple[int, float], tuple[people.Population, people.Proposal]] = field(default_factory=dict)
    """What the kernel draws from, by class and sign. A class that is never drawn may have none."""

    def draw(self, rng: np.random.Generator, groups: list[_GroupToDraw]) -> _DrawnPeople:
        """Return the people of one group after another, and within each group class by class."""
        n = sum(group.size for group in groups)
        classes = np.empty(n, np.intp)
        columns = np.ones((1 + column_count(self.covariates), n))
        predictor = np.empty(n)
        stream = new_stream(rng)
        start = 0
        for group in groups:
            counts = rng.multinomial(group.size, group.mass / group.mass.sum())
            for index in np.flatnonzero(counts).tolist():
                population, proposal = self._tables_for(index, group)
                stop = start + int(counts[index])
                people.draw_people(stream, population, proposal, classes, columns, predictor, start, stop)
                start = stop
        return _DrawnPeople(classes, columns, self._exposure_among(columns), predictor)

    def _tables_for(self, index: int, group: _GroupToDraw) -> tuple[people.Population, people.Proposal]:
        key = index, group.sign
        if key not in self._tables:
            sampler = self._sampler_of_class(index)
            share_of_class = group.mass[index] / self.genotypes.frequency[0, index]
            proposal = (
                sampler.everyone() if group.sign == _ANYONE else sampler.only(group.sign, share_of_class)
            )
            self._tables[key] = sampler.population, proposal
        return self._tables[key]

    def _sampler_of_class(self, index: int) -> Sampler:
        """Return the sampler of one class, in which β·G is added to the exposure's effect."""
        exposure = self.exposure.covariate
        effect = exposure.effect + self.beta * self.genotypes.codes(self.model)[index]
        covariates = list(self.covariates)
        covariates[self.exposure.position] = replace(exposure, effect=effect)
        regressions = Regressions(covariates, self.model, self.genotypes)
        return Sampler(regressions, self.intercepts[index], beta=0.0, unit=self.unit, only_class=index)

    def _exposure_among(self, columns: Floats) -> Floats:
        # The kernel centres the covariates, and puts the observed ones last.
        earlier = self.covariates[: self.exposure.position]
        position = 1 + sum(not isinstance(covariate, ObservedCovariates) for covariate in earlier)
        return columns[position] + (self.exposure.mean if self.exposure.is_binary else 0)


def _genetic_columns(
    genotypes: GenotypeClasses, drawn: _DrawnPeople, coding: str, analysis: str
) -> list[Floats]:
    """Return the column of sex, if the classes differ in it, then the genotype's, with the tested last."""
    columns = [genotypes.sex[drawn.classes]] if genotypes.has_sexes else []
    codes = main_effect_codes(genotypes, coding)[0][:, drawn.classes]
    if analysis == "case-only":
        return [*columns, codes]
    return [*columns, *adjusted_and_tested(codes, drawn.exposure, analysis)]


def binary_draw(study: LogisticInteraction, scenario: Scenario) -> Draw:
    """Return the function that draws one study. Its response is the label, or for cases only the exposure."""
    beta = np.array([scenario.beta])
    case_fraction = np.array([scenario.case_fraction])
    genotypes = study.population_genotypes(scenario.rows.freq, beta, case_fraction)
    intercept, affected_mass, unaffected_mass = study.solve(genotypes, beta, study.prevalences(case_fraction))
    sampler = _SamplerByClass(
        covariates=study.covariates,
        model=study.model,
        exposure=study.exposure,
        genotypes=genotypes,
        beta=scenario.beta,
        intercepts=intercept + study.genotype_effects(beta, genotypes)[0],
    )

    def draw_people(rng: np.random.Generator, affected: int, unaffected: int) -> _DrawnPeople:
        groups = [
            _GroupToDraw(_AFFECTED, affected, affected_mass[0]),
            _GroupToDraw(_UNAFFECTED, unaffected, unaffected_mass[0]),
        ]
        return sampler.draw(rng, groups)

    def draw_cases(rng: np.random.Generator) -> tuple[Floats, Floats]:
        affected, labels = draw_labels(rng, study, scenario)
        drawn = draw_people(rng, int(labels[:affected].sum()), int(labels[affected:].sum()))
        genetic = _genetic_columns(genotypes, drawn, study.coding, study.interaction_analysis)
        return np.vstack([drawn.columns[0], *genetic]), drawn.exposure

    def draw_cases_and_controls(rng: np.random.Generator) -> tuple[Floats, Floats]:
        affected, labels = draw_labels(rng, study, scenario)
        drawn = draw_people(rng, affected, len(labels) - affected)
        if not study.labels.are_true:
            # Each group's people come class by class, so the wrong labels must be dealt out among them.
            labels = np.concatenate([rng.permutation(labels[:affected]), rng.permutation(labels[affected:])])
        covariates = [drawn.columns] if study.adjusts else [drawn.columns[0], drawn.exposure]
        genetic = _genetic_columns(genotypes, drawn, study.coding, study.interaction_analysis)
        return np.vstack([*covariates, *genetic]), labels

    return draw_cases if study.is_case_only else draw_cases_and_controls


def quantitative_draw(study: LinearInteraction, scenario: Scenario) -> Draw:
    """Return the function that draws one study. Its response is the trait over its residual SD."""
    trait = study.trait
    beta = np.array([scenario.beta])
    genotypes = trait.genetics.inheritance.genotypes(logit(scenario.rows.freq))
    residual_sd = np.sqrt(study.residual_variance(scenario.rows.freq, beta)).item()
    sampler = _SamplerByClass(
        covariates=tuple(trait.covariates),
        model=trait.model,
        exposure=study.exposure,
        genotypes=genotypes,
        beta=scenario.beta,
        intercepts=study.exposure.effect_at_mean(beta) * genotypes.codes(trait.model) / residual_sd,
        unit=residual_sd,
    )

    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        drawn = sampler.draw(rng, [_GroupToDraw(_ANYONE, scenario.n, genotypes.frequency[0])])
        extra_terms = rng.standard_normal((trait.extra_terms, scenario.n))
        genetic = _genetic_columns(genotypes, drawn, trait.tested_coding, study.analysis)
        response = drawn.predictor + rng.standard_normal(scenario.n)
        return np.vstack([drawn.columns, extra_terms, *genetic]), response

    return draw


def p_value(study: LogisticInteraction | LinearInteraction, columns: Floats, response: Floats) -> float:
    """Return the p-value of the study's test of the last columns. It is 1 if people are too few for a fit."""
    from scipy.special import fdtrc

    residual_df = len(response) - len(columns)
    if residual_df <= 0:
        return 1.0
    columns = np.ascontiguousarray(columns)
    if isinstance(study, LogisticInteraction) and study.term_count is None:
        start = np.zeros(len(columns))
        test = TESTS.index(study.test)
        return studies.logistic_p_value(columns, response, columns[0], start, study.df, test)
    f_statistic = studies.f_statistic(np.vstack([columns, response]), study.df)
    return float(fdtrc(study.df, residual_df, f_statistic))


def interaction_simulator(study: LogisticInteraction | LinearInteraction, scenario: Scenario) -> Simulator:
    if isinstance(study, LogisticInteraction):
        draw = binary_draw(study, scenario)
        columns = column_count(study.covariates)
    else:
        draw = quantitative_draw(study, scenario)
        columns = study.term_count
    # This sets the batch. A draw and its test hold a few copies of each column, and some of their own.
    working_columns = 3 * columns + 10
    return one_at_a_time(lambda rng: p_value(study, *draw(rng)), scenario, working_columns)
