"""Draws every person of a quantitative-trait study, and runs the F test."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._kernels.simulation import studies
from ..._kernels.simulation.variates import new_stream
from ...array_types import Floats
from ...numerics.arrays import logit, per_row
from ...population.regressions import Regressions
from ...population.sampler import Sampler, class_columns
from ..interface.simulator import Scenario, Simulator, batch_size, rejections

if TYPE_CHECKING:
    from .design import QuantitativeTrait


def quantitative_simulator(design: QuantitativeTrait, scenario: Scenario) -> Simulator:
    from scipy.special import fdtrc

    genotypes = design.genetics.inheritance.genotypes(logit(scenario.rows.freq))
    residual = per_row(design.variances(scenario.rows.freq, np.array([scenario.beta])).residual, 1)
    regressions = Regressions(design.covariates, design.model, genotypes)
    sampler = Sampler(regressions, 0.0, scenario.beta, unit=np.sqrt(residual).item())
    tested = class_columns(genotypes, design.tested_coding), design.df
    terms, everyone = design.term_count, sampler.everyone()

    def run(rng: np.random.Generator, count: int) -> Floats:
        x, f = np.ones((terms + 1, scenario.n)), np.empty(count)
        studies.quantitative_statistics(
            new_stream(rng), sampler.population, everyone, *tested, design.extra_terms, x, f
        )
        return rejections(-fdtrc(design.df, scenario.n - terms, f), -scenario.alpha)

    return Simulator(run, batch_size(scenario, terms + 1))
