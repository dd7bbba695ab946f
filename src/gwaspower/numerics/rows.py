"""The variants that are worked on together, and the reasons why some have no answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..array_types import Floats, Mask, Values
from .arrays import take

CHUNK_ROWS = 131_072
"""Rows that are worked on together. With fewer, threads spend their time queueing for the GIL."""

HIGHEST_FRACTION = 1 - 1e-12
"""Stands for a proportion of cases of 1, in a design that needs no controls."""

LARGEST_LOG_RATIO = 20.0
"""No design computes a log ratio beyond this size, which is a ratio of 5e8."""

LONG_INPUT = 2_000
"""From this many rows on, a table repays its building."""


@dataclass(frozen=True)
class Rows:
    """Some variants, with the facts that may differ between them. All are checked; NaN is allowed."""

    freq: Floats
    n: Values
    r2: Values
    alpha: Values
    target_power: Values
    case_fraction: Values
    """The proportion of cases in the sample, which in a cohort is the prevalence."""
    total: int
    """The number of rows in the whole job."""
    fraction_span: float = np.inf
    """How far the job's case fractions lie apart, in log odds."""

    def __len__(self) -> int:
        return len(self.freq)

    def known(self) -> Mask:
        """Where no fact is NaN."""
        return ~np.isnan(self.freq + self.n + self.r2 + self.alpha + self.target_power + self.case_fraction)

    def take(self, rows: Any) -> "Rows":
        return Rows(*(take(values, rows) for values in vars(self).values()))


class Fault(NamedTuple):
    """Why some rows have no answer: a status for scans, and a message about any one row."""

    status: str
    rows: Mask
    message: Callable[[int], str]
