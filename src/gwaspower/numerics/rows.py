"""Holds the variants that are worked on together, and the reasons why some have no answer.

A row is one variant in one study. A job is all the rows of one call or one scan, and is worked on in chunks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..array_types import Floats, Mask, Values
from .arrays import take

CHUNK_ROWS = 131_072
"""The most rows in a chunk. With fewer, threads spend their time queueing for the GIL."""

HIGHEST_FRACTION = 1 - 1e-12
"""This stands for a proportion of cases of 1, in a design that needs no controls."""

LARGEST_LOG_RATIO = 20.0
"""No design computes a log ratio beyond this size, which is a ratio of 5e8."""

LONG_INPUT = 2_000
"""From this many rows on, an interpolation table saves more time than it takes to build."""


@dataclass(frozen=True)
class Rows:
    """Some variants, with the facts that may differ between them. All are checked; NaN is allowed."""

    freq: Floats
    """The effect allele's frequency."""
    n: Values
    """The sample size."""
    r2: Values
    """The imputation quality, which scales the sample size."""
    alpha: Values
    """The two-sided significance level."""
    target_power: Values
    case_fraction: Values
    """The proportion of cases in the sample, which in a cohort is the prevalence."""
    total: int
    """The number of rows in the whole job. It picks the method, so that all chunks use the same one."""
    fraction_span: float = np.inf
    """How far the job's case fractions lie apart, in log odds."""
    shared_effect: float | None = None
    """The effect that the question gives, if it is the same in every row of the job."""
    population_freqs: Floats | None = None
    """In a meta-analysis, each population's frequency as (rows, populations). None means `freq` in all."""
    has_cohorts: Mask | None = None
    """In a meta-analysis, the cohorts that each row has and `n` counts, as (rows, cohorts). None is all."""

    def __len__(self) -> int:
        return len(self.freq)

    def known(self) -> Mask:
        """Return a mask of the rows in which no fact is NaN."""
        return ~np.isnan(self.freq + self.n + self.r2 + self.alpha + self.target_power + self.case_fraction)

    def take(self, rows: Any) -> "Rows":
        """Return the rows at these indices, this mask or this slice. They remain part of the same job."""
        return Rows(*(take(values, rows) for values in vars(self).values()))


class Fault(NamedTuple):
    """A reason why some rows have no answer."""

    status: str
    """What a scan writes for those rows."""
    rows: Mask
    message: Callable[[int], str]
    """Gives the error that a question raises about the row with this index."""
