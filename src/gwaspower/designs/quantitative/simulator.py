"""Simulates studies of a quantitative trait: it draws every person, and runs the F test on them."""

import numpy as np

from ..._kernels.simulation import studies
from ..._kernels.simulation.variates import new_stream
from ...array_types import Floats
from ...numerics.arrays import logit, per_row
from ...population.regressions import Regressions
from ...population.sampler import Sampler, class_columns
from ..interface.simulator import Scenario, Simulator, batch_size, rejections
from .linear_study import LinearStudy


def quantitative_simulator(study: LinearStudy, scenario: Scenario) -> Simulator:
    """Return the simulator of one variant's studies. It draws traits in residual standard deviations."""
    from scipy.special import fdtrc

    genetics = study.genetics
    genotypes = genetics.inheritance.genotypes(logit(scenario.rows.freq))
    residual_variance = per_row(study.residual_variance(scenario.rows.freq, np.array([scenario.beta])), 1)
    regressions = Regressions(genetics.covariates, genetics.model, genotypes)
    sampler = Sampler(regressions, 0.0, scenario.beta, unit=np.sqrt(residual_variance).item())
    proposal = sampler.everyone()  # a random sample of the population, in which no draw is rejected
    by_class = class_columns(genotypes, study.coding)
    column_count = study.term_count + 1  # the last is the trait

    def run(rng: np.random.Generator, count: int) -> Floats:
        work_space = np.ones((column_count, scenario.n))
        f_statistics = np.empty(count)
        studies.quantitative_statistics(
            new_stream(rng),
            sampler.population,
            proposal,
            by_class,
            study.df,
            study.extra_terms,
            np.array(genotypes.alleles()),
            study.min_mac,
            work_space,
            f_statistics,
        )
        p_values = fdtrc(study.df, scenario.n - study.term_count, f_statistics)
        # Negated, a p-value is a statistic that rejects when it is large.
        return rejections(-p_values, -scenario.alpha)

    return Simulator(run, batch_size(scenario, column_count))
