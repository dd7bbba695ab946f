"""Power that is a sum over counts where they are small, and hands over to large-sample theory where not."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels import blending
from ..core.distribution import Distribution
from ..core.numerics import normal_quantile, probit, take
from ..core.options import Group, Option
from ..core.rows import Rows
from ..core.types import Floats, Values

FINITE_SAMPLE_OPTION = Option(
    bool,
    "Allow for small allele counts (the default), or use large-sample theory throughout.",
    group=Group.METHOD,
    is_on_by_default=True,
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
        self.is_searched = False
        """Whether a search for n will ask for the power many times."""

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
        return self._power(n, is_rough=False)

    def _power(self, n: Values, is_rough: bool) -> Floats:
        handovers = self._handovers_per_person * n
        few, many = blending.split(handovers)
        if not len(few):
            return self._whole_limit.power(n)
        if len(few) == len(handovers):
            by_counts = self.by_counts(slice(None), n, is_rough)
        else:
            by_counts = self.by_counts(few, take(n, few), is_rough)
        if not len(many):
            limit = np.empty(0)
        elif self.is_searched:
            limit = self._whole_limit.power(n)[many]
        else:
            limit = self.large_sample(many).power(take(n, many))
        return blending.blend(handovers, few, by_counts, many, limit)

    @cached_property
    def _whole_limit(self) -> Distribution:
        return self.large_sample(slice(None))

    def signal_ratio(self, n: Values) -> Floats:
        return ratio_from_power(self.rows, self._power(n, is_rough=True))

    def approximate_n(self) -> Floats:
        self.is_searched = True
        return self._whole_limit.approximate_n()


def ratio_from_power(rows: Rows, power: Floats) -> Floats:
    """A `signal_ratio` for a distribution that knows only its power."""
    gap = probit(np.maximum(power, 1e-3 * np.minimum(rows.alpha, rows.target_power))) - normal_quantile(
        rows.target_power
    )
    return 1 + gap / (1 - normal_quantile(rows.alpha / 2))
