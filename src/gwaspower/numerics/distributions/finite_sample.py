"""Joins a design's power by counts, for small allele counts, to its large-sample power.

A row's relative copies are its expected copies over `large_sample_copies`. Up to 1, its power is the sum over
counts. From 2 on it is the large-sample power, and in between it passes smoothly from one to the other. See
"Power by counts" in docs/binary.md.
"""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ..._kernels.power import blending
from ...arguments.options import Group, Option
from ...array_types import Floats, Values
from ..arrays import normal_quantile, probit, take
from ..rows import Rows
from .distribution import Distribution

FINITE_SAMPLE_OPTION = Option(
    bool,
    "Allow for small allele counts (the default), or use large-sample theory throughout.",
    group=Group.METHOD,
    is_on_by_default=True,
)

# From this many expected copies on, the two powers agree within 0.002 at the genome-wide critical χ².
_LARGE_SAMPLE_COPIES = 1500
_GENOME_WIDE_CHI2 = 30

# From these relative copies on, large-sample theory is near enough to give a good first guess at n.
_NEARLY_LARGE_SAMPLE = 0.25

# A power below this proportion of α, or of the target, is raised to it, so that its quantile stays moderate.
_NEGLIGIBLE_POWER = 1e-3


def large_sample_copies_at(alpha: Values) -> Values:
    """Return the expected copies at which power begins to pass from the sum over counts to large samples.

    Below α = 5e-8 they grow as the critical χ² does, because the same error in z then takes more copies.
    """
    return _LARGE_SAMPLE_COPIES * np.maximum(normal_quantile(alpha / 2) ** 2 / _GENOME_WIDE_CHI2, 1)


class FiniteSample(Distribution):
    """Blends the two powers between `large_sample_copies` expected copies and twice as many.

    A subclass computes each power for `some` of the rows, which is an array of their indices or a slice.
    """

    def __init__(self, rows: Rows, large_sample_copies: Values) -> None:
        self.rows = rows
        self._large_sample_copies = large_sample_copies
        self.is_searched = False
        """Whether a search for n will ask for the power many times, so that work is worth keeping."""

    @abstractmethod
    def copies_per_person(self) -> Floats:
        """Return each row's expected copies, in whichever group has fewest, per person in the study."""

    @abstractmethod
    def by_counts(self, some: Any, n: Values) -> Floats:
        """Return the power of some rows as a sum over counts. `n` is for those rows alone."""

    @abstractmethod
    def large_sample(self, some: Any) -> Distribution:
        """Return the distribution of some rows in large samples."""

    @cached_property
    def relative_copies_per_person(self) -> Floats:
        """Each row's relative copies in a study of one person."""
        return self.copies_per_person() / self._large_sample_copies

    @cached_property
    def large_sample_of_all(self) -> Distribution:
        """The distribution of every row in large samples."""
        return self.large_sample(slice(None))

    def power(self, n: Values) -> Floats:
        relative_copies = self.relative_copies_per_person * n
        few, many = blending.split(relative_copies)  # the rows that are blended are in both
        if not len(few):
            return self.large_sample_of_all.power(n)
        summed = slice(None) if len(few) == len(relative_copies) else few  # a slice copies nothing
        by_counts = self.by_counts(summed, take(n, summed))
        if not len(many):
            in_large_samples = np.empty(0)
        elif self.is_searched and 2 * len(many) > len(relative_copies):
            in_large_samples = self.large_sample_of_all.power(n)[many]
        else:
            in_large_samples = self.large_sample(many).power(take(n, many))
        return blending.blend(relative_copies, few, by_counts, many, in_large_samples)

    def signal_ratio(self, n: Values) -> Floats:
        return ratio_from_power(self.rows, self.power(n))

    def approximate_n(self) -> Floats:
        self.is_searched = True
        return self.large_sample_of_all.approximate_n()

    def refine_large_sample_guesses(self, n: Floats) -> Floats:
        """Replace, in place, each guess at n that has many copies by the large-sample one. Return them."""
        self.is_searched = True
        near = np.flatnonzero(~(self.relative_copies_per_person * n < _NEARLY_LARGE_SAMPLE))
        if 2 * len(near) > len(n):
            n[near] = self.large_sample_of_all.approximate_n()[near]
        elif len(near):
            n[near] = self.large_sample(near).approximate_n()
        return n


def ratio_from_power(rows: Rows, power: Floats) -> Floats:
    """Return a `signal_ratio` for a distribution that knows only its power.

    It follows the power's normal quantile, scaled so that it is near 0 at no effect.
    """
    negligible = _NEGLIGIBLE_POWER * np.minimum(rows.alpha, rows.target_power)
    gap = probit(np.maximum(power, negligible)) - normal_quantile(rows.target_power)
    return 1 + gap / (1 - normal_quantile(rows.alpha / 2))
