"""Simulates trio studies: draws the number of trios of each family type, and runs the TDT on them."""

import numpy as np

from ...array_types import Floats
from ...association.transmission import FAMILIES, transmission_test
from ...population.relative_risks import genotype_relative_risks
from ..interface.simulator import Scenario, Simulator, rejections

_STUDIES_PER_BATCH = 50_000  # a study is only eight counts, so this many take a few megabytes


def trios_simulator(scenario: Scenario, *, model: str, coding: str, test: str) -> Simulator:
    """Return a simulator of studies of `scenario.n` trios. The keywords are the fields of `Trios`."""
    proportions = _family_proportions(model, scenario.freq, scenario.beta)

    def run(rng: np.random.Generator, count: int) -> Floats:
        # The last count is of trios with no heterozygous parent, which the test does not use.
        informative = rng.multinomial(scenario.n, proportions, count)[:, :-1]
        z = transmission_test(informative, coding, test).z
        return rejections(z * z, scenario.chi2_threshold())

    return Simulator(run, _STUDIES_PER_BATCH)


def _family_proportions(model: str, freq: float, beta: float) -> Floats:
    """Return the proportion of affected children's trios in each of `FAMILIES`, and last in all other types.

    It goes through the four parental alleles, so that it shares no formula with the predicted power.
    """
    risks = genotype_relative_risks(model, beta)
    weights = np.zeros(len(FAMILIES) + 1)
    for from_mother, kept_by_mother, from_father, kept_by_father in np.ndindex(2, 2, 2, 2):
        mother = from_mother + kept_by_mother
        father = from_father + kept_by_father
        child = from_mother + from_father
        family = (min(mother, father), max(mother, father), child)
        copies = mother + father
        chance = freq**copies * (1 - freq) ** (4 - copies)
        position = FAMILIES.index(family) if family in FAMILIES else -1
        weights[position] += chance * risks[child]
    return weights / weights.sum()
