"""Draws the number of trios of each family type, and runs the TDT."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...array_types import Floats
from ...association.transmission import FAMILIES, transmission_test
from ...population.relative_risks import genotype_relative_risks
from ..interface.simulator import Scenario, Simulator, rejections

if TYPE_CHECKING:
    from .design import Trios

_BATCH = 50_000


def trios_simulator(design: Trios, scenario: Scenario) -> Simulator:
    risks, chances = genotype_relative_risks(design.model, scenario.beta), np.zeros(len(FAMILIES) + 1)
    for alleles in np.ndindex(2, 2, 2, 2):  # each parent's first allele is the one passed on
        child = alleles[0] + alleles[2]
        family = (*sorted((sum(alleles[:2]), sum(alleles[2:]))), child)
        chance = scenario.freq ** sum(alleles) * (1 - scenario.freq) ** (4 - sum(alleles))
        chances[FAMILIES.index(family) if family in FAMILIES else -1] += chance * risks[child]

    def run(rng: np.random.Generator, count: int) -> Floats:
        counts = rng.multinomial(scenario.n, chances / chances.sum(), count)[:, :-1]
        z = transmission_test(counts, design.tested_coding, design.test).z
        return rejections(z * z, scenario.chi2_threshold())

    return Simulator(run, _BATCH)
