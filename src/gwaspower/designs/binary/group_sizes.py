"""Gives the numbers of cases and controls that a sum over counts takes a study to have.

In a cohort those numbers are random. If both are large, the kernels allow for that by the delta method.
Otherwise power is averaged over the numbers that the cohort is likely to have.
"""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from ..._kernels.counts.allele_counts import likely_successes
from ...array_types import Floats, Indices, Values
from ...population.cells import hermite_nodes
from ...population.copies import ROUND_GROUPS_BELOW

MOST_AVERAGED = 1000.5
"""A cohort is averaged up to this many expected cases or controls. The half keeps round numbers off the edge.

Beyond it the delta method is within 0.003 of the average."""

_NEGLIGIBLE = 1e-7  # a number of cases is left out if its chance is this small beside the likeliest's
_FEWEST_FOR_THREE_NODES = 150  # expected in the smaller group; below it, five keep power within 0.003


class Cases(IntEnum):
    """What a study's number of cases is, in the order of `_kernels/counts/count_tables.pxd`."""

    FIXED = 0
    RANDOM = 1
    """It varies, as in a large cohort, where the delta method allows for it."""
    ONE_OF_MANY = 2
    """It is one of the numbers that a smaller cohort is averaged over, and stands for its neighbours too."""

    @classmethod
    def of(cls, is_cohort: bool) -> "Cases":
        return cls.RANDOM if is_cohort else cls.FIXED


def smaller_group(n: Values, case_fraction: Values) -> Values:
    """Return the expected number of cases or of controls, whichever is smaller."""
    return n * np.minimum(case_fraction, 1 - case_fraction)


def fixed_groups(n: Floats, case_fraction: Values) -> Floats:
    """Return the cases and the controls as (2, rows), with a small group rounded to whole people."""
    people = np.array([n * case_fraction, n * (1 - case_fraction)])
    return np.where(people < ROUND_GROUPS_BELOW, people.round(), people)


class LikelyGroups(NamedTuple):
    """Lists the studies with fixed groups that some cohorts may turn out to be."""

    cohort: Indices
    people: Floats
    """The cases and the controls, as (2, studies)."""
    chance: Floats

    @classmethod
    def in_steps(cls, n: Floats, case_fraction: Floats) -> Self:
        """List whole numbers of cases, in steps of up to a third of their standard deviation."""
        n = np.where(smaller_group(n, case_fraction) < ROUND_GROUPS_BELOW, n.round(), n)
        cohort, fewer, chance = likely_successes(n, np.minimum(case_fraction, 1 - case_fraction), _NEGLIGIBLE)
        return cls._of_smaller_groups(cohort, fewer, chance, n, case_fraction)

    @classmethod
    def by_quadrature(cls, n: Floats, case_fraction: Floats) -> Self:
        """List a few numbers of cases, which need not be whole, by a skewed Gauss-Hermite rule."""
        rarer = np.minimum(case_fraction, 1 - case_fraction)
        mean = n * rarer
        sd = np.sqrt(mean * (1 - rarer))
        lists = []
        for count, applies in ((3, mean >= _FEWEST_FOR_THREE_NODES), (5, mean < _FEWEST_FOR_THREE_NODES)):
            nodes, weights = hermite_nodes(count)
            rows = np.flatnonzero(applies)
            skew_term = np.outer(nodes**2 - 1, 1 - 2 * rarer[rows]) / 6  # of the Cornish-Fisher expansion
            fewer = mean[rows] + np.outer(nodes, sd[rows]) + skew_term
            lists.append((np.tile(rows, count), fewer.ravel(), np.repeat(weights, len(rows))))
        cohort, fewer, chance = map(np.concatenate, zip(*lists, strict=True))
        return cls._of_smaller_groups(cohort, fewer, chance, n, case_fraction)

    @classmethod
    def _of_smaller_groups(
        cls, cohort: Indices, fewer: Floats, chance: Floats, n: Floats, case_fraction: Floats
    ) -> Self:
        people = np.array([fewer, n[cohort] - fewer])
        return cls(cohort, np.where(case_fraction[cohort] > 0.5, people[::-1], people), chance)

    def average(self, power: Floats) -> Floats:
        """Return each cohort's power, from each study's."""
        return np.bincount(self.cohort, self.chance * power).astype(float, copy=False)
