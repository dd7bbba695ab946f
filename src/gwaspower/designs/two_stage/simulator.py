"""Draws the allele counts of both stages, and runs the allelic test."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...array_types import Floats
from ...exceptions import InputError
from ...population.relative_risks import genotype_relative_risks
from ..interface.simulator import Scenario, Simulator

if TYPE_CHECKING:
    from .design import TwoStage

_BATCH = 50_000


def two_stage_simulator(design: TwoStage, scenario: Scenario) -> Simulator:
    p = scenario.freq
    genotypes = np.array([(1 - p) ** 2, 2 * p * (1 - p), p * p])
    affected = genotypes * genotype_relative_risks(design.model, scenario.beta)
    affected *= design.prevalence / affected.sum()
    freq = [[(group[2] + group[1] / 2) / group.sum()] for group in (affected, genotypes - affected)]

    people = np.array([[scenario.cases()], [scenario.n - scenario.cases()]])
    shares = np.array([[design.stage1_case_share], [design.stage1_control_share]])
    first = np.round(people * shares).astype(np.int64)
    one_stage = design.stage1_case_share == 1
    if not first.all() or not (one_stage or (people - first).all()):
        raise InputError(f"{scenario.n} people leave a stage without cases or controls; raise n")
    plan = design.stages(scenario.rows, np.array([scenario.beta]))

    def allelic_z(rng: np.random.Generator, sizes: np.ndarray, count: int) -> Floats:
        seen = rng.binomial(2 * sizes, freq, (2, count)) / (2 * sizes)
        variance = (seen * (1 - seen) / (2 * sizes)).sum(axis=0)
        return np.where(variance > 0, (seen[0] - seen[1]) / np.sqrt(variance), 0)

    def run(rng: np.random.Generator, count: int) -> Floats:
        z1 = allelic_z(rng, first, count)
        z2 = 0 if one_stage else allelic_z(rng, people - first, count)
        last = np.abs(plan.weight1 * z1 + plan.weight2 * z2) if plan.joint else np.sign(z1) * z2
        return np.where((np.abs(z1) >= plan.threshold1) & (last > plan.threshold2), 1.0, 0.0)

    return Simulator(run, _BATCH)
