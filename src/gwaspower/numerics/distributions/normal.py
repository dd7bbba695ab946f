"""Gives the power of a signed statistic that is normal, with a mean that grows as √n.

With a mean μ, a standard deviation s and a two-sided critical value c, the power is
Φ((μ − c)/s) + Φ((−μ − c)/s). See "Power in large samples" in docs/binary.md.
"""

import numpy as np

from ..._kernels.power import normal
from ...arguments.options import Group, Option
from ...array_types import Floats, Values
from ..arrays import normal_quantile, per_row
from ..rows import Rows
from .distribution import Distribution, n_for_signal, signal_ratio_of

CALIBRATED_OPTION = Option(
    bool,
    "Work out the test statistic's standard deviation (the default), or take it as 1, as most calculators "
    "do.",
    group=Group.METHOD,
    is_on_by_default=True,
)


class NormalStatistic(Distribution):
    """The statistic has a mean of `mean` · √(n·r2), and a standard deviation of `sd`."""

    def __init__(self, rows: Rows, mean: Floats, sd: Values) -> None:
        self._rows = rows
        self._mean = mean
        self._sd = per_row(sd, len(rows))
        self._critical = -normal_quantile(rows.alpha / 2)

    def power(self, n: Values) -> Floats:
        people = n * self._rows.r2
        size = len(self._rows) if np.ndim(people) or np.ndim(self._critical) else 1
        return normal.power(self._mean, self._sd, per_row(people, size), per_row(self._critical, size))

    def _needed_mean(self) -> Floats:
        """Return the mean that gives each row its target power."""
        target = self._rows.target_power
        size = len(self._rows)
        quantile = per_row(normal_quantile(target), size)
        return normal.needed_mean(self._sd, per_row(self._critical, size), per_row(target, size), quantile)

    def signal_ratio(self, n: Values) -> Floats:
        return signal_ratio_of(np.abs(self._mean) * np.sqrt(n * self._rows.r2), self._needed_mean())

    def approximate_n(self) -> Floats:
        return n_for_signal(self._mean, self._needed_mean(), self._rows.r2)
