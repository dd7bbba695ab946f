"""Adds up the moments of a group's cohorts: directly, or on a long input through one table for them all.

The table is over the frequency and the effect, and over the scale on the sizes and r2 if those differ between
rows. Where all rows have every cohort it holds the sum, so a row costs the same however many cohorts there
are. Otherwise it holds each member as a part, and a row adds up those that it has.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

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

_TINY_EFFECT = 1e-7  # a smaller one would drown in a fit's rounding
_POINTS_AT_ONCE = 256  # for each cohort: enough to repay a call, and few enough for threads to share


class CohortSums(ABC):
    """One kind of moments of one group, at a scale and an r2 that are each given, or None if by row."""

    outputs: ClassVar[int]

    def __init__(self, group: CohortGroup, scale: float | None, r2: float | None, has_parts: bool) -> None:
        self._group = group
        self._fixed = {"scale": scale, "r2": r2}
        self._has_parts = has_parts
        design = group.members[0].design
        self._coding = design.tested.coding
        self._effect_unit = design.file_rules.trait_sd
        self._table = self._new_table(len(group.members) if has_parts else 1)

    @classmethod
    def over(cls, cohorts: GroupInRows, place: Place, total_rows: int) -> Floats:
        """Return the sums over each row's cohorts, as (outputs, rows), for a job of this many rows."""
        scale, r2 = (None if np.ndim(each) else float(each) for each in (place.scale, place.r2))
        sums = _sums(cls, cohorts.group, scale, r2, cohorts.counts is not None)
        by_row = [each for each in (place.scale, place.r2) if isinstance(each, np.ndarray)]
        columns = [place.freq, place.beta / sums._effect_unit, *by_row]
        if total_rows >= LONG_INPUT:
            found = sums._table(*columns, weights=cohorts.counts)
        else:
            found = sums._tabulated(*columns)
            found = found if cohorts.counts is None else sum_of_parts(found, cohorts.counts)
        return sums._restored(found, place)

    def _tabulated(self, freq: Floats, effect: Floats, *by_row: Floats) -> Floats:
        """Return what the table stands in for: the sum over the cohorts, or each member in turn."""
        columns = iter(by_row)
        scale, r2 = (next(columns) if each is None else each for each in self._fixed.values())
        place = Place(freq, effect * self._effect_unit, scale, r2)
        parts = [self._of_member(member, place) for member in self._group.members]
        if self._has_parts:
            return np.concatenate(parts)
        return np.einsum("m,mor->or", np.array(self._group.counts, float), parts)

    def _axes(self, freq: Axis, effect: Axis) -> list[Axis]:
        by_name = {
            "scale": Axis(
                "log", start=-31.5 + 1e-6, width=1.5, tiles=42, terms=5
            ),  # a tile ends just above 1
            "r2": Axis("log", start=-9 + 1e-6, width=1.5, tiles=6, terms=5),
        }
        return [freq, effect, *(by_name[name] for name, each in self._fixed.items() if each is None)]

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
    kind: type[CohortSums], group: CohortGroup, scale: float | None, r2: float | None, has_parts: bool
) -> CohortSums:
    return kind(group, scale, r2, has_parts)


class SumsByCounts(CohortSums):
    """The nine moments of `meta_moments`."""

    outputs = meta_moments.MOMENTS

    _POWERS_OF_WEIGHT = np.array([1, 2, 2, 3, 4, 3, 4, 5, 6])  # of v, in each moment

    # The proportion of each moment's size in a tile below which a term is dropped. The mean of U matters
    # most: at 10,000 copies, an error of 1e-4 in it moves z by 0.005.
    _CUTOFFS = (2e-5, 3e-4, 1e-3, 3e-3, 3e-3, 1e-2, 2e-2, 2e-2, 2e-2)
    # The errors, as such proportions, at which a tile is halved. The lists of counts are no smoother.
    _TOLERANCES = (0.006, 0.012, 0.05)

    def _new_table(self, parts: int) -> ChebyshevTable:
        freq = Axis.centred("logit", width=2.0, half_range=25, terms=6)
        axes = self._axes(freq, Axis.centred("linear", width=1.2, half_range=LARGEST_LOG_RATIO, terms=5))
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

    def _divisors(self, freq: Floats) -> Floats:
        information = self._information(freq)
        if not self._group.by_sample_size:
            return information
        # These weights lack the root of the information that a precision has.
        return np.exp(np.outer(1 - self._POWERS_OF_WEIGHT / 2, np.log(information)))

    def _of_member(self, member: Cohort, place: Place) -> Floats:
        return moments_by_counts(self._group, member, place) / self._divisors(place.freq)

    def _restored(self, sums: Floats, place: Place) -> Floats:
        sums *= self._divisors(place.freq) * place.scale
        return sums


class SumsInLargeSamples(CohortSums):
    """The four values of `moments.large_sample_moments`. Their place has no scale."""

    outputs = 4

    _TOLERANCE = 1e-5  # relative; it moves a z of 10 by 1e-4

    def _new_table(self, parts: int) -> ChebyshevTable:
        freq = Axis.centred("logit", width=1.5, half_range=25, terms=7)
        axes = self._axes(freq, Axis.centred("linear", width=0.75, half_range=LARGEST_LOG_RATIO, terms=6))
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

    def _divisors(self, freq: Floats, beta: Floats) -> list[Values]:
        information = self._information(freq)
        of_weight = 1.0 if self._group.by_sample_size else information
        return [np.sqrt(of_weight * information) * beta, of_weight, of_weight, of_weight * information]

    def _of_member(self, member: Cohort, place: Place) -> Floats:
        # The mean is tabulated over beta, so that it keeps its digits as it vanishes.
        least = _TINY_EFFECT * self._effect_unit
        beta = np.where(np.abs(place.beta) < least, least, place.beta)
        moments = large_sample_moments(self._group, member, place._replace(beta=beta))
        for values, divisor in zip(moments, self._divisors(place.freq, beta), strict=True):
            values /= divisor
        return moments

    def _restored(self, sums: Floats, place: Place) -> Floats:
        return np.array([each * by for each, by in zip(sums, self._divisors(*place[:2]), strict=True)])
