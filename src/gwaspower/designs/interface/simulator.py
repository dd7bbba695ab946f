"""What a design's simulator takes and gives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...array_types import Floats
from ...exceptions import InputError
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.memory import check_memory
from ...numerics.rows import Rows


class Scenario(NamedTuple):
    freq: float
    beta: float
    n: int
    alpha: float
    case_fraction: float
    rows: Rows

    @classmethod
    def of(cls, rows: Rows, beta: Floats) -> "Scenario":
        n, alpha, fraction = (per_row(v, 1).item() for v in (rows.n, rows.alpha, rows.case_fraction))
        return cls(rows.freq.item(), beta.item(), max(round(n), 1), alpha, fraction, rows)

    def cases(self) -> int:
        cases = round(self.n * self.case_fraction)
        if not 0 < cases < self.n:
            raise InputError(
                f"{self.n} people at a case fraction of {self.case_fraction:g} leave no "
                f"{'controls' if cases else 'cases'}; raise n"
            )
        return cases

    def chi2_threshold(self) -> float:
        """For one degree of freedom."""
        return float(normal_quantile(self.alpha / 2) ** 2)


class Simulator(NamedTuple):
    run: Callable[[np.random.Generator, int], Floats]
    """Draws that many studies: 1 for each that rejects, 0 if not, NaN if its fit fails."""
    batch: int
    """How many to draw at a time."""


def rejections(statistics: Floats, threshold: float) -> Floats:
    return np.where(np.isnan(statistics), np.nan, statistics > threshold)


def batch_size(scenario: Scenario, columns: int) -> int:
    """Studies that take a small fraction of a second together."""
    check_memory(8 * scenario.n * (columns + 3), f"a simulated study of {scenario.n:,} people", "lower n")
    return int(np.clip(2_000_000 // (scenario.n * columns), 1, 500))


def one_at_a_time(
    p_value: Callable[[np.random.Generator], float], scenario: Scenario, columns: int
) -> Simulator:
    """From a function that draws one study and tests it."""

    def run(rng: np.random.Generator, count: int) -> Floats:
        found = [p_value(rng) for _ in range(max(count, 1))]  # a batch of none is to compile the kernels
        return rejections(-np.array(found[:count]), -scenario.alpha)

    return Simulator(run, batch_size(scenario, columns))
