"""Simulates meta-analyses: each cohort draws and tests its own study, and their results are combined."""

from __future__ import annotations  # so that naming np.random in a type does not import it

from collections.abc import Sequence

import numpy as np

from ...array_types import Floats
from ...exceptions import InputError
from ..interface.simulator import CohortSimulator, Scenario, Simulator, rejections
from .cohort import Cohort, Place, effective_n, rows_of
from .combining import combined_z


def meta_simulator(
    cohorts: Sequence[Cohort],
    frequencies: Sequence[float],
    scenario: Scenario,
    *,
    heterogeneity: float,
    by_sample_size: bool,
    is_random: bool,
) -> Simulator:
    """Return the simulator of one variant's meta-analyses, given each cohort's allele frequency.

    A cohort whose fit fails is left out, as its missing row would be. With no other, the analysis fails.
    """
    scale = scenario.n / sum(cohort.n for cohort in cohorts)
    present = [(cohort, freq) for cohort, freq in zip(cohorts, frequencies, strict=True) if 0 < freq < 1]
    simulators = [_simulator_of(cohort, freq, scenario, scale) for cohort, freq in present]
    root_sizes = np.sqrt([effective_n(cohort) for cohort, _ in present])
    limit = cohorts[0].design.solver_hints.effect_search.limit

    def run(rng: np.random.Generator, count: int) -> Floats:
        results = np.zeros((2, len(simulators), max(count, 1)))  # a batch of none is to compile the kernels
        for index, simulator in enumerate(simulators):
            effects = rng.normal(scenario.beta, heterogeneity, results.shape[-1])
            results[:, index] = simulator.run(rng, effects.clip(-limit, limit))
        has_failed = ~np.isfinite(results).all(axis=0)
        z, precision = np.where(has_failed, 0, results)
        weight = (precision > 0) * root_sizes[:, None] if by_sample_size else precision
        combined = combined_z(z, weight, is_random=is_random)
        combined[has_failed.any(axis=0) & ~weight.any(axis=0)] = np.nan
        return rejections(combined[:count] ** 2, scenario.chi2_threshold())

    # The cohorts' times add up, and each one's batch takes about as long.
    batch = 1 / sum(1 / simulator.batch for simulator in simulators) if simulators else 1
    return Simulator(run, max(int(batch), 1))


def _simulator_of(cohort: Cohort, freq: float, scenario: Scenario, scale: float) -> CohortSimulator:
    beta = np.array([scenario.beta])
    own = Scenario.of(rows_of(cohort, Place(np.array([freq]), beta, scale, scenario.r2)), beta)
    if own.n < (fewest := cohort.design.solver_hints.minimum_n):
        raise InputError(
            f"n is {scenario.n}, at which {cohort.name or 'a cohort'} has an n of {own.n}, and its test "
            f"needs at least {fewest}; raise n"
        )
    return cohort.design.cohort_simulator(own, se_at_null=cohort.standard_errors == "at-null")
