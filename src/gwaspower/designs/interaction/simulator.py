"""Draws every person of an interaction study, and runs its test.

Within a genotype class the interaction only changes the exposure's effect, so each class is drawn by the
sampler of the trait's own design.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..._kernels.simulation import people, studies
from ..._kernels.simulation.variates import new_stream
from ...array_types import Floats, Indices
from ...numerics.arrays import logit
from ...population.covariates import Covariate, ObservedCovariates, column_count
from ...population.genotypes import GenotypeClasses
from ...population.regressions import Regressions
from ...population.sampler import Sampler
from ..binary.simulator import draw_labels
from ..interface.simulator import Scenario, Simulator, one_at_a_time
from .exposure import Exposure, main_codes, split_columns
from .linear_study import LinearInteraction
from .logistic_study import LogisticInteraction

Draw = Callable[[np.random.Generator], tuple[Floats, Floats]]
"""Gives one study's columns, from the intercept to the tested ones, and its response."""


class _Classes:
    """`intercepts` are the classes' predictors at the covariates' means, and `unit` divides the predictor."""

    def __init__(
        self,
        covariates: tuple[Covariate, ...],
        model: str,
        exposure: Exposure,
        genotypes: GenotypeClasses,
        beta: float,
        intercepts: Floats,
        unit: float = 1.0,
    ) -> None:
        self._exposure, self._genotypes, self._columns = exposure, genotypes, 1 + column_count(covariates)
        self._row = 1 + sum(
            not isinstance(each, ObservedCovariates) for each in covariates[: exposure.position]
        )

        @cache
        def source(kind: int, sign: float, share: float) -> tuple[Any, Any]:
            changed, own = list(covariates), exposure.covariate
            changed[exposure.position] = replace(own, effect=own.effect + beta * genotypes.codes(model)[kind])
            sampler = Sampler(
                Regressions(changed, model, genotypes), intercepts[kind], 0.0, unit, only_class=kind
            )
            return sampler.population, sampler.only(sign, share) if sign else sampler.everyone()

        self._source = source

    def draw(
        self, rng: np.random.Generator, groups: list[tuple[float, int, Floats]]
    ) -> tuple[Indices, Floats, Floats]:
        """Each group is a proposal's sign, its size, and its mass in each class.

        Returns everyone's class, their intercept and covariates, and their predictor.
        """
        n, stream, start = sum(size for _, size, _ in groups), new_stream(rng), 0
        classes, x, predictor = np.empty(n, np.intp), np.ones((self._columns, n)), np.empty(n)
        for sign, size, mass in groups:
            counts, shares = rng.multinomial(size, mass / mass.sum()), mass / self._genotypes.frequency[0]
            for kind in np.flatnonzero(counts).tolist():
                stop = start + int(counts[kind])
                people.draw_people(
                    stream, *self._source(kind, sign, shares[kind]), classes, x, predictor, start, stop
                )
                start = stop
        return classes, x, predictor

    def exposures(self, x: Floats) -> Floats:
        return x[self._row] + (self._exposure.mean if self._exposure.is_binary else 0)

    def genetic_columns(self, classes: Indices, x: Floats, coding: str, analysis: str) -> list[Floats]:
        """Sex, where the classes differ in it, and then the genotype's, with the tested ones last."""
        genotypes = self._genotypes
        codes = main_codes(genotypes, coding)[0][:, classes]
        sex = [genotypes.sex[classes]] * genotypes.has_sexes
        return [
            *sex,
            *([codes] if analysis == "case-only" else split_columns(codes, self.exposures(x), analysis)),
        ]


def binary_draw(study: LogisticInteraction, scenario: Scenario) -> Draw:
    beta, fraction = np.array([scenario.beta]), np.array([scenario.case_fraction])
    genotypes = study.population_genotypes(scenario.rows.freq, beta, fraction)
    intercept, sick, well = study.solve(genotypes, beta, study.prevalences(fraction))
    intercepts = intercept + study.genotype_effects(beta, genotypes)[0]
    source = _Classes(study.covariates, study.model, study.exposure, genotypes, scenario.beta, intercepts)

    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        affected, labels = draw_labels(rng, study, scenario)
        groups = labels[:affected], labels[affected:]
        sizes = [int(each.sum()) if study.term == "case-only" else len(each) for each in groups]
        classes, x, _ = source.draw(rng, [(1.0, sizes[0], sick[0]), (-1.0, sizes[1], well[0])])
        genetic = source.genetic_columns(classes, x, study.coding, study.term)
        if study.term == "case-only":
            return np.vstack([x[0], *genetic]), source.exposures(x)
        # Each group's people come class by class, so the wrong labels must be dealt out among them.
        labels = np.concatenate([each if study.labels.are_true else rng.permutation(each) for each in groups])
        return np.vstack([*([x] if study.adjusts else [x[0], source.exposures(x)]), *genetic]), labels

    return draw


def quantitative_draw(study: LinearInteraction, scenario: Scenario) -> Draw:
    trait, beta = study.trait, np.array([scenario.beta])
    genotypes = trait.genetics.inheritance.genotypes(logit(scenario.rows.freq))
    unit = np.sqrt(study.residual_variance(scenario.rows.freq, beta)).item()
    intercepts = study.exposure.effect_at_mean(beta) * genotypes.codes(trait.model) / unit
    source = _Classes(
        tuple(trait.covariates), trait.model, study.exposure, genotypes, scenario.beta, intercepts, unit
    )

    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        classes, x, mean = source.draw(rng, [(0.0, scenario.n, genotypes.frequency[0])])
        genetic = source.genetic_columns(classes, x, trait.tested_coding, study.analysis)
        columns = np.vstack([x, rng.standard_normal((trait.extra_terms, scenario.n)), *genetic])
        return columns, mean + rng.standard_normal(scenario.n)

    return draw


def p_value(study: LogisticInteraction | LinearInteraction, x: Floats, y: Floats) -> float:
    from scipy.special import fdtrc

    if len(y) <= len(x):
        return 1.0
    x = np.ascontiguousarray(x)
    if isinstance(study, LogisticInteraction) and not study.term_count:
        return studies.logistic_p_value(
            x, y, x[0], np.zeros(len(x)), study.df, studies.TESTS.index(study.test)
        )
    return float(fdtrc(study.df, len(y) - len(x), studies.f_statistic(np.vstack([x, y]), study.df)))


def interaction_simulator(study: LogisticInteraction | LinearInteraction, scenario: Scenario) -> Simulator:
    if isinstance(study, LogisticInteraction):
        draw, columns = binary_draw(study, scenario), column_count(study.covariates)
    else:
        draw, columns = quantitative_draw(study, scenario), study.term_count
    return one_at_a_time(lambda rng: p_value(study, *draw(rng)), scenario, 3 * columns + 10)
