"""Adds up the moments of a group's cohorts: directly, or on a long input through one table for them all.

The table is over the frequency, and over the effect, the scale on the sizes and r2 if those differ between
rows. Where all rows have every cohort it holds the sum, so a row costs the same however many cohorts there
are. Otherwise it holds each member as a part, and a row adds up those that it has.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from ..._kernels.power import meta_moments
from ...array_types import Floats, Values
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable, floor_for, sum_of_parts
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LARGEST_LOG_RATIO, LONG_INPUT
from ...population.genotypes import coded_variance
from .cohort import Cohort, Place
from .groups import CohortGroup, GroupInRows
from .moments import large_sample_moments, moments_by_counts

# On each of these, a tile ends just above 1.
_SCALE = Axis("log", start=-31.5 + 1e-6, width=1.5, tiles=42, terms=5)
_R2 = Axis("log", start=-9 + 1e-6, width=1.5, tiles=6, terms=5)

_SMALL_EFFECT = 0.2  # about what the most copies that are summed can detect, where a test's z bends most
_LEAST_FACTOR = 1e-40
_TINY_EFFECT = 1e-30  # it stands in for 0 in a divisor
_POINTS_AT_ONCE = 256  # for each cohort: enough to repay a call, and few enough for threads to share


def _within_doubles(place: Place) -> Place:
    """Return the place, raised where its products would underflow. No such study has any power."""
    freq, scale, r2 = (np.maximum(each, _LEAST_FACTOR) for each in (place.freq, place.scale, place.r2))
    return Place(freq, place.beta, scale, r2)


def _warped(effect: Any) -> Any:
    """Return effects as a table's axis has them: in proportion near 0, and as their root further out."""
    relative = effect / _SMALL_EFFECT
    return relative / np.sqrt(np.sqrt(1 + relative * relative))


def _unwarped(position: Any) -> Any:
    """Return the effects at these positions on that axis."""
    half_square = position * position / 2
    return _SMALL_EFFECT * position * np.sqrt(half_square + np.sqrt(half_square * half_square + 1))


class CohortSums(ABC):
    """One kind of moments of one group.

    `shared` has a place's beta, scale and r2, each as the number that all rows share, or else None.
    """

    outputs: ClassVar[int]

    def __init__(self, group: CohortGroup, shared: tuple[float | None, ...], has_parts: bool) -> None:
        self._group = group
        self._shared = shared
        self._has_parts = has_parts
        design = group.members[0].design
        self._coding = design.tested.coding
        self._effect_unit = design.file_rules.trait_sd
        self._table = self._new_table(len(group.members) if has_parts else 1)

    @classmethod
    def over(cls, cohorts: GroupInRows, place: Place, total_rows: int) -> Floats:
        """Return the sums over each row's cohorts, as (outputs, rows), for a job of this many rows."""
        place = _within_doubles(place)
        shared = tuple(None if isinstance(each, np.ndarray) else float(each) for each in place[1:])
        sums = _sums(cls, cohorts.group, shared, cohorts.counts is not None)
        warped = place._replace(beta=_warped(place.beta / sums._effect_unit)) if shared[0] is None else place
        columns = [each for each in warped if isinstance(each, np.ndarray)]
        if total_rows >= LONG_INPUT:
            found = sums._table(*columns, weights=cohorts.counts)
        else:
            found = sums._tabulated(*columns)
            found = found if cohorts.counts is None else sum_of_parts(found, cohorts.counts)
        return sums._restored(found, place)

    def _tabulated(self, freq: Floats, *by_row: Floats) -> Floats:
        """Return what the table stands in for: the sum over the cohorts, or each member in turn."""
        columns = iter(by_row)
        place = Place(freq, *(next(columns) if each is None else each for each in self._shared))
        if self._shared[0] is None:
            place = place._replace(beta=self._effect_unit * _unwarped(place.beta))
        parts = [self._of_member(member, place) for member in self._group.members]
        if self._has_parts:
            return np.concatenate(parts)
        return np.einsum("m,mor->or", np.array(self._group.counts, float), parts)

    def _axes(self, freq: Axis, effect_terms: int) -> list[Axis]:
        effect = Axis.centred("linear", width=0.85, half_range=_warped(LARGEST_LOG_RATIO), terms=effect_terms)
        optional = zip((effect, _SCALE, _R2), self._shared, strict=True)
        return [freq, *(axis for axis, each in optional if each is None)]

    def _information(self, freq: Floats) -> Floats:
        """Return what nearly every moment is proportional to, and is tabulated over."""
        return coded_variance(freq, self._coding)

    @abstractmethod
    def _new_table(self, parts: int) -> ChebyshevTable:
        """Return an empty table of `_tabulated`."""

    @abstractmethod
    def _of_member(self, member: Cohort, place: Place) -> Floats:
        """Return one cohort's moments, divided by whatever makes them easier to interpolate."""

    @abstractmethod
    def _restored(self, sums: Floats, place: Place) -> Floats:
        """Return sums of `_of_member`'s values without that division. They may be changed in place."""


@cached_table
def _sums(
    kind: type[CohortSums], group: CohortGroup, shared: tuple[float | None, ...], has_parts: bool
) -> CohortSums:
    return kind(group, shared, has_parts)


class SumsByCounts(CohortSums):
    """The nine moments of `meta_moments`."""

    outputs = meta_moments.MOMENTS

    _POWERS_OF_WEIGHT = np.array([1, 2, 2, 3, 4, 3, 4, 5, 6])  # of v, in each moment

    # The proportion of each moment's size in a tile below which a term is dropped. The mean of U matters
    # most, as z is in proportion to it. Together they move power by about 0.001.
    _CUTOFFS = (1e-4, 3e-4, 1e-3, 3e-3, 3e-3, 5e-3, 1e-2, 1e-2, 1e-2)
    # The errors, as such proportions, at which a tile is halved. The lists of counts are no smoother.
    _TOLERANCES = (0.006, 0.012, 0.05)

    def _new_table(self, parts: int) -> ChebyshevTable:
        freq = Axis.centred("logit", width=2.0, half_range=25, terms=6)
        axes = self._axes(freq, effect_terms=5)
        return ChebyshevTable(
            self._tabulated,
            axes,
            self._floor,
            outputs=self.outputs,
            depth=1,
            trusts_finest=True,
            relative_cutoff=np.tile(self._CUTOFFS, parts),
            is_sparse=len(axes) > 2,
            points_at_once=_POINTS_AT_ONCE,
        )

    def _floor(self, points: Floats, values: Floats, errors: Floats) -> float:
        judged = len(self._TOLERANCES)
        sizes = np.abs(values).max(axis=1).reshape(-1, self.outputs)[:, :judged].sum(axis=0)
        worst = errors.mean(axis=1).reshape(-1, self.outputs)[:, :judged].sum(axis=0)
        return floor_for(np.all(worst <= np.array(self._TOLERANCES) * sizes))

    def _divisors(self, place: Place) -> Floats:
        information = self._information(place.freq)
        if not self._group.by_sample_size:
            return information
        # A squared precision is about the size times this, as a cohort that reports has a copy at least.
        largest = max(member.n for member in self._group.members)
        per_person = information + 1 / (largest * place.scale)
        return information * np.exp(np.outer(-self._POWERS_OF_WEIGHT / 2, np.log(per_person)))

    def _of_member(self, member: Cohort, place: Place) -> Floats:
        return moments_by_counts(self._group, member, place) / self._divisors(place)

    def _restored(self, sums: Floats, place: Place) -> Floats:
        sums *= self._divisors(place) * place.scale
        return sums


class SumsInLargeSamples(CohortSums):
    """The four values of `moments.large_sample_moments`. Their place has no scale."""

    outputs = 4

    _TOLERANCE = 1e-5  # relative; it moves a z of 10 by 1e-4

    def _new_table(self, parts: int) -> ChebyshevTable:
        freq = Axis.centred("logit", width=1.5, half_range=25, terms=7)
        axes = self._axes(freq, effect_terms=6)
        return ChebyshevTable(
            self._tabulated,
            axes,
            self._floor,
            outputs=self.outputs,
            depth=2,
            trusts_finest=True,
            relative_cutoff=self._TOLERANCE / 10,
            points_at_once=_POINTS_AT_ONCE,
        )

    def _floor(self, points: Floats, values: Floats, errors: Floats) -> float:
        return floor_for(np.all(errors.max(axis=1) <= 10 * self._TOLERANCE * np.abs(values).max(axis=1)))

    def _divisors(self, freq: Floats, beta: Values) -> list[Values]:
        information = self._information(freq)
        of_weight = 1.0 if self._group.by_sample_size else information
        return [np.sqrt(of_weight * information) * beta, of_weight, of_weight, of_weight * information]

    def _of_member(self, member: Cohort, place: Place) -> Floats:
        # The mean is tabulated over beta, so that it keeps its digits as it vanishes.
        least = _TINY_EFFECT * self._effect_unit
        beta = np.where(np.abs(place.betas) < least, least, place.betas)
        moments = large_sample_moments(self._group, member, place._replace(beta=beta))
        for values, divisor in zip(moments, self._divisors(place.freq, beta), strict=True):
            values /= divisor
        return moments

    def _restored(self, sums: Floats, place: Place) -> Floats:
        return np.array([each * by for each, by in zip(sums, self._divisors(*place[:2]), strict=True)])
