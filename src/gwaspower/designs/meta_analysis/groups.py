"""Sorts a meta-analysis's cohorts into groups that share an allele frequency, and finds each row's cohorts.

Equal cohorts become one member of their group, with a count, so that they are worked out once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ...array_types import Floats, Indices, Mask, SmallCounts, Values
from ...numerics.arrays import take
from ...numerics.rows import Rows
from .cohort import Cohort, Place, copies_per_informative_person, informative_people


@dataclass(frozen=True)
class CohortGroup:
    """Cohorts that share an allele frequency, and how they are combined. It keys their tables."""

    members: tuple[Cohort, ...]
    counts: tuple[int, ...]
    """How many cohorts each member stands for."""
    by_sample_size: bool
    """Whether the weights are by sample size, and not by inverse variance."""
    heterogeneity: float

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """It is kept, as each look-up of a table would otherwise hash every cohort's design."""
        return hash((self.members, self.counts, self.by_sample_size, self.heterogeneity))

    def total(self, of_member: Callable[[Cohort], float], counts: SmallCounts | None) -> Values:
        """Return the sum of a number over all the cohorts, or over those that each row of `counts` has."""
        values = np.array([of_member(member) for member in self.members])
        if counts is None:
            return float(np.sum(np.array(self.counts) * values))
        return np.einsum("rm,m->r", counts, values)

    @cached_property
    def r2_only_scales_n(self) -> bool:
        """Whether results depend on n and r2 only through their product."""
        return all(member.design.solver_hints.scales_with_n for member in self.members)


class GroupOfCohorts(NamedTuple):
    """A group, and where its cohorts stand among all those of the meta-analysis."""

    group: CohortGroup
    indices: Indices
    """The cohorts' places, with each member's together."""

    @classmethod
    def of(
        cls, cohorts: Sequence[Cohort], indices: Sequence[int], *, by_sample_size: bool, heterogeneity: float
    ) -> "GroupOfCohorts":
        by_member: dict[Cohort, list[int]] = {}
        for index in indices:
            by_member.setdefault(replace(cohorts[index], name=None, population=None), []).append(index)
        counts = tuple(len(places) for places in by_member.values())
        group = CohortGroup(tuple(by_member), counts, by_sample_size, heterogeneity)
        return cls(group, np.concatenate([*by_member.values()]))

    def counts_by_row(self, has_cohorts: Mask) -> SmallCounts:
        """Return how many of each member's cohorts each row has, as (rows, members)."""
        counts = self.group.counts
        is_in_order = np.array_equal(self.indices, np.arange(has_cohorts.shape[1]))
        own = has_cohorts if is_in_order else has_cohorts[:, self.indices]
        if max(counts) == 1:
            return np.ascontiguousarray(own, np.uint16)
        starts = np.cumsum(counts) - counts
        return np.ascontiguousarray(np.add.reduceat(own, starts, axis=1, dtype=np.uint16))


class GroupInRows(NamedTuple):
    """One group's part in some rows."""

    group: CohortGroup
    freq: Floats
    """It is 0 or 1 where the group's population lacks one of the alleles."""
    counts: SmallCounts | None
    """Each row's number of cohorts of each member, as (rows, members), or None if it has them all."""
    informative_people: Values
    """The sum of `cohort.informative_people` over each row's cohorts."""

    @classmethod
    def of(cls, group: CohortGroup, freq: Floats, counts: SmallCounts | None) -> "GroupInRows":
        return cls(group, freq, counts, group.total(informative_people, counts))

    def take(self, some: Any) -> "GroupInRows":
        counts = self.counts
        if counts is not None:  # `np.take` copies whole rows several times as fast as indexing does
            counts = counts[some] if isinstance(some, slice) else np.take(counts, some, axis=0)
        return GroupInRows(self.group, self.freq[some], counts, take(self.informative_people, some))

    def copies(self) -> Floats:
        """Return each row's expected copies of the minor allele in the informative people."""
        return copies_per_informative_person(self.group.members[0], self.freq) * self.informative_people

    def segregating(self) -> Any:
        """Return the rows in which the population has both alleles, as a slice if all do."""
        is_absent = (self.freq <= 0) | (self.freq >= 1)
        return np.flatnonzero(~is_absent) if is_absent.any() else slice(None)

    def place(self, beta: Values, scale: Values, r2: Values) -> Place:
        """Return the rows as a place, with r2 inside the scale if that changes nothing."""
        if self.group.r2_only_scales_n:
            return Place(self.freq, beta, scale * r2)
        return Place(self.freq, beta, scale, r2)


class CohortsInRows(NamedTuple):
    """The cohorts of some rows of a question."""

    groups: list[GroupInRows]
    people: Values
    """The sum of the stated sizes of each row's cohorts."""

    @classmethod
    def of(cls, groups: Sequence[GroupOfCohorts], rows: Rows) -> "CohortsInRows":
        """Place the groups in the rows. There is one for each population, or else one of all cohorts."""
        frequencies = [rows.freq] if rows.population_freqs is None else rows.population_freqs.T.copy()
        has_cohorts = rows.has_cohorts
        placed = [
            GroupInRows.of(each.group, freq, None if has_cohorts is None else each.counts_by_row(has_cohorts))
            for each, freq in zip(groups, frequencies, strict=True)
        ]
        return cls(placed, sum(each.group.total(attrgetter("n"), each.counts) for each in placed))

    def take(self, some: Any) -> "CohortsInRows":
        return CohortsInRows([each.take(some) for each in self.groups], take(self.people, some))

    def scale_for(self, n: Values) -> Values:
        """Return the factor on each cohort's size that gives a row `n` people in all."""
        scale = n / self.people
        # Rows of the stated sizes need no axis for them, whatever order their sum was taken in.
        return 1.0 if np.all(np.abs(scale - 1) < 1e-12) else scale

    def copies_per_person(self) -> Floats:
        """Return each row's expected copies in the informative people, per person in all its cohorts."""
        return np.asarray(sum(each.copies() for each in self.groups) / self.people)
