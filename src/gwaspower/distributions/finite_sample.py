"""Power that is a sum over counts where they are small, and hands over to large-sample theory where not."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..core.distribution import Distribution
from ..core.numerics import normal_quantile, per_row, probit, solve_increasing, take
from ..core.options import Option
from ..core.rows import Rows
from ..core.types import Floats, Indices, Values

FINITE_SAMPLE_OPTION = Option(
    bool, "Sum over the allele counts where they are small (the default).", is_on_by_default=True
)


def handover_at(alpha: Values) -> Values:
    """The expected copies from which the two powers agree within 0.002.

    Below α = 5e-8 it grows as the critical χ² does, because the same error in z then takes more copies.
    """
    return 1500 * np.maximum(normal_quantile(alpha / 2) ** 2 / 30, 1)


class FiniteSample(Distribution):
    """From `handover` expected copies to twice as many, the two powers are blended.

    Subclasses compute each for `some` of the rows, at an `n` that is for those rows alone.
    """

    def __init__(self, rows: Rows, handover: Values) -> None:
        self.rows, self.handover = rows, handover

    @abstractmethod
    def copies_per_person(self) -> Floats:
        """Each row's expected copies, in whichever group has fewest, per person in the study."""

    @cached_property
    def _handovers_per_person(self) -> Floats:
        return self.copies_per_person() / self.handover

    @abstractmethod
    def by_counts(self, some: Any, n: Values, is_rough: bool) -> Floats:
        """The sum over counts. It may be rough, as a `PowerTable`'s can be."""

    @abstractmethod
    def large_sample(self, some: Any) -> Distribution:
        """The same rows' distribution in large samples."""

    def power(self, n: Values) -> Floats:
        return self._power(slice(None), n, is_rough=False)

    def _power(self, some: Any, n: Values, is_rough: bool) -> Floats:
        return self.blended(some, n, self._handovers_per_person[some] * n, is_rough)

    def blended(self, some: Any, n: Values, handovers: Floats, is_rough: bool) -> Floats:
        """`handovers` are the rows' expected copies over `handover`. Below 1, any such value will do."""

        def among(index: Indices) -> Indices:
            return index if isinstance(some, slice) else some[index]

        few = np.flatnonzero(handovers < 2)
        if not len(few):
            return self.large_sample(some).power(n)
        power, many = np.empty(len(handovers)), np.flatnonzero(~(handovers <= 1))
        power[few] = self.by_counts(among(few), take(n, few), is_rough)
        if len(many):
            limit, left = self.large_sample(among(many)).power(take(n, many)), 2 - handovers[many]
            both = np.flatnonzero(left > 0)
            left = left[both]
            limit[both] += left * left * (3 - 2 * left) * (power[many[both]] - limit[both])
            power[many] = limit
        return power

    def signal_ratio(self, n: Values) -> Floats:
        return ratio_from_power(self.rows, self._power(slice(None), n, is_rough=True))

    def approximate_n(self) -> Floats:
        n = self.large_sample(slice(None)).approximate_n()
        few = np.flatnonzero(n * self._handovers_per_person < 2)
        n[few] = solve_for_n(
            lambda some, size: self._power(few[some], size, is_rough=False),
            n[few],
            take(self.rows.target_power, few),
        )
        return n


def ratio_from_power(rows: Rows, power: Floats) -> Floats:
    """A `signal_ratio` for a distribution that knows only its power."""
    gap = probit(np.maximum(power, 1e-3 * np.minimum(rows.alpha, rows.target_power))) - normal_quantile(
        rows.target_power
    )
    return 1 + gap / (1 - normal_quantile(rows.alpha / 2))


def solve_for_n(power: Callable[[Indices, Floats], Floats], guess: Floats, target: Values) -> Floats:
    """To within a person, where `power(rows, n)` crosses the target; the guess if it is not found."""
    wanted, start = per_row(normal_quantile(target), len(guess)), np.log(np.maximum(guess, 3))

    def gap(log_n: Floats, some: Indices) -> Floats:
        return (
            probit(np.maximum(power(some, np.exp(np.minimum(log_n, 600))), 1e-12 * take(target, some)))
            - wanted[some]
        )

    found = np.exp(
        solve_increasing(gap, start, slope=3.0, tolerance=np.maximum(0.3 * np.exp(-start) / start, 1e-13))
    )
    return np.where(np.isfinite(found), found, guess)
