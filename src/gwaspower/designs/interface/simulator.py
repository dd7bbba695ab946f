"""What a design's simulator takes and gives, and the parts that the simulators share."""

from __future__ import annotations  # so that naming np.random in a type does not import it

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...array_types import Floats
from ...exceptions import InputError
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.memory import check_memory
from ...numerics.rows import Rows

# Each batch has its own random stream, so a change to either of these changes what a seed gives.
_VALUES_PER_BATCH = 2_000_000  # people times columns: few enough for Ctrl-C and progress to be prompt
_MAX_STUDIES_PER_BATCH = 500  # so that small studies still make enough batches to share among threads

COUNTED_STUDIES_PER_BATCH = 10_000
"""The batch of a cohort that draws only its numbers of people of each kind."""

_WORKING_COLUMNS = 3  # an allowance for what a study holds per person beside its design matrix
_BYTES_PER_VALUE = 8


class Scenario(NamedTuple):
    """One variant in one study, as plain numbers."""

    freq: float
    beta: float
    n: int
    """The sample size, rounded to a whole number of at least 1."""
    alpha: float
    case_fraction: float
    rows: Rows
    """The same variant as one row, for the design's functions that take rows."""

    @classmethod
    def of(cls, rows: Rows, beta: Floats) -> Scenario:
        """Return the scenario of a single row and its effect."""
        return cls(
            freq=rows.freq.item(),
            beta=beta.item(),
            n=max(round(per_row(rows.n, 1).item()), 1),
            alpha=per_row(rows.alpha, 1).item(),
            case_fraction=per_row(rows.case_fraction, 1).item(),
            rows=rows,
        )

    @property
    def r2(self) -> float:
        """The imputation quality, which is below 1 only in a cohort of a meta-analysis."""
        return float(per_row(self.rows.r2, 1).item())

    def cases(self) -> int:
        """Return the whole number of cases, or raise an error if either group would be empty."""
        cases = round(self.n * self.case_fraction)
        if not 0 < cases < self.n:
            empty_group = "controls" if cases else "cases"
            raise InputError(
                f"{self.n} people at a case fraction of {self.case_fraction:g} leave no "
                f"{empty_group}; raise n"
            )
        return cases

    def chi2_threshold(self) -> float:
        """Return the critical value of a χ² test with one degree of freedom."""
        return float(normal_quantile(self.alpha / 2) ** 2)


class Simulator(NamedTuple):
    """A design's means of drawing and testing studies of one scenario."""

    run: Callable[[np.random.Generator, int], Floats]
    """A function that draws so many studies, and gives each 1 if it rejects, 0 if not, NaN if its fit fails.

    It is first called for no studies, so that it can compile its kernels.
    """
    batch: int
    """How many studies to draw at a time."""


class CohortSimulator(NamedTuple):
    """A design's means of drawing studies of one scenario, and of reporting each to a meta-analysis."""

    run: Callable[[np.random.Generator, Floats], Floats]
    """A function that draws a study at each of some effects, and gives their signed z and precisions.

    They are (2, studies), and a precision is 1 / standard error. Both are 0 if a study reports nothing, and
    NaN if its fit fails.
    """
    batch: int
    """How many studies take a small fraction of a second together."""


def results_one_at_a_time(
    result: Callable[[np.random.Generator, float], Floats], batch: int
) -> CohortSimulator:
    """Return a cohort's simulator made from a function that draws one study at an effect."""
    return CohortSimulator(lambda rng, effects: np.array([result(rng, beta) for beta in effects]).T, batch)


def rejections(statistics: Floats, threshold: float) -> Floats:
    """Return 1 for each statistic above the threshold, 0 for the others, and NaN for NaN."""
    return np.where(np.isnan(statistics), np.nan, statistics > threshold)


def batch_size(scenario: Scenario, columns: int) -> int:
    """Return how many studies with this many columns take a small fraction of a second together.

    It raises an error if even one study would not fit in memory.
    """
    bytes_needed = _BYTES_PER_VALUE * scenario.n * (columns + _WORKING_COLUMNS)
    check_memory(bytes_needed, f"a simulated study of {scenario.n:,} people", "lower n")
    return int(np.clip(_VALUES_PER_BATCH // (scenario.n * columns), 1, _MAX_STUDIES_PER_BATCH))


def one_at_a_time(
    p_value: Callable[[np.random.Generator], float], scenario: Scenario, columns: int
) -> Simulator:
    """Return a simulator made from a function that draws one study and returns its p-value."""

    def run(rng: np.random.Generator, count: int) -> Floats:
        p_values = [p_value(rng) for _ in range(max(count, 1))]  # a batch of none is to compile the kernels
        # Negated, a p-value is a statistic that rejects when it is large.
        return rejections(-np.array(p_values[:count]), -scenario.alpha)

    return Simulator(run, batch_size(scenario, columns))
