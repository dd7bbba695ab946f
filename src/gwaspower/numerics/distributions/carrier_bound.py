"""Holds an approximate power to the chance that the study has a carrier of the minor allele at all.

Large-sample theory can promise a rare variant more than that. See "Power by counts" in docs/binary.md.
"""

from collections.abc import Callable

import numpy as np

from ..._kernels.numerics import rarity
from ...array_types import Floats, Values
from ..arrays import per_row, take
from ..rows import Rows
from .distribution import Distribution

CarrierChance = Callable[[Rows, Floats, Values], Floats]
"""Gives the chance of a carrier from some rows, their effects and their n."""


def within_carrier_chance(
    chance: CarrierChance, rows: Rows, beta: Floats, n: Values, power: Floats
) -> Floats:
    """Lower, in place, any power that is above the chance of a carrier, and return the powers."""
    # That chance is slow to compute, so it is found only where a lower bound does not settle the matter.
    # Whatever the effect, either the cases or the controls have the population's copies or more.
    people = n * np.minimum(rows.case_fraction, 1 - rows.case_fraction)
    some = rarity.near_carrier_chance(rows.freq, np.atleast_1d(people), power)
    minor = np.minimum(rows.freq[some], 1 - rows.freq[some])
    some = some[power[some] > -np.expm1(-minor * take(people, some))]
    if len(some):
        power[some] = np.minimum(power[some], chance(rows.take(some), beta[some], take(n, some)))
    return power


class WithinCarrierChance(Distribution):
    """A large-sample distribution whose power is at most the chance of a carrier."""

    def __init__(self, large_sample: Distribution, chance: CarrierChance, rows: Rows, beta: Floats) -> None:
        self._large_sample = large_sample
        self._chance = chance
        self._rows = rows
        self._beta = beta

    def power(self, n: Values) -> Floats:
        return within_carrier_chance(self._chance, self._rows, self._beta, n, self._large_sample.power(n))

    def signal_ratio(self, n: Values) -> Floats:
        ratio = self._large_sample.signal_ratio(n)
        target = per_row(self._rows.target_power, len(self._rows))
        bound = within_carrier_chance(self._chance, self._rows, self._beta, n, target.copy()) / target
        return np.where(bound < 1, np.minimum(ratio, bound), ratio)

    def approximate_n(self) -> Floats:
        return self._large_sample.approximate_n()
