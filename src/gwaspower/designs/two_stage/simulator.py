"""Simulates two-stage studies: draws the allele counts of both stages, and runs the allelic test on them."""

from __future__ import annotations  # so that naming np.random in a type does not import it

import numpy as np

from ...array_types import Floats, Indices
from ...exceptions import InputError
from ...population.relative_risks import genotype_relative_risks
from ..interface.simulator import Scenario, Simulator
from .stages import Stages

_STUDIES_PER_BATCH = 50_000  # a study is only four counts, so this many take a few megabytes


def two_stage_simulator(scenario: Scenario, stages: Stages, *, prevalence: float, model: str) -> Simulator:
    """Return a simulator of studies that have the shares, weights and thresholds of `stages`."""
    freq = _group_frequencies(scenario, prevalence, model)
    cases = scenario.cases()
    people = np.array([[cases], [scenario.n - cases]])
    shares = np.array([[stages.case_share], [stages.control_share]])
    in_stage1 = np.round(people * shares).astype(np.int64)
    in_stage2 = people - in_stage1
    is_one_stage = stages.case_share == 1
    has_both_groups = in_stage1.all() and (is_one_stage or in_stage2.all())
    if not has_both_groups:
        raise InputError(f"{scenario.n} people leave a stage without cases or controls; raise n")

    def run(rng: np.random.Generator, count: int) -> Floats:
        z1 = _draw_allelic_z(rng, in_stage1, freq, count)
        z2 = 0 if is_one_stage else _draw_allelic_z(rng, in_stage2, freq, count)
        # A replication is one-sided, in the direction that stage 1 found.
        final = np.abs(stages.weight1 * z1 + stages.weight2 * z2) if stages.is_joint else np.sign(z1) * z2
        passes_both = (np.abs(z1) >= stages.threshold1) & (final > stages.threshold2)
        return np.where(passes_both, 1.0, 0.0)

    return Simulator(run, _STUDIES_PER_BATCH)


def _group_frequencies(scenario: Scenario, prevalence: float, model: str) -> Floats:
    """Return the allele's frequency in cases and in controls, as a column.

    It goes through the genotypes, so that it shares no formula with the predicted power.
    """
    freq = scenario.freq
    population = np.array([(1 - freq) ** 2, 2 * freq * (1 - freq), freq * freq])
    affected = population * genotype_relative_risks(model, scenario.beta)
    affected *= prevalence / affected.sum()
    unaffected = population - affected
    return np.array([[(group[2] + group[1] / 2) / group.sum()] for group in (affected, unaffected)])


def _draw_allelic_z(rng: np.random.Generator, people: Indices, freq: Floats, count: int) -> Floats:
    """Return one stage's z in `count` new studies. `people` and `freq` are columns: cases, then controls."""
    alleles = 2 * people
    observed = rng.binomial(alleles, freq, (2, count)) / alleles
    variance = (observed * (1 - observed) / alleles).sum(axis=0)
    return np.where(variance > 0, (observed[0] - observed[1]) / np.sqrt(variance), 0)
