"""Tabulates the boundary of a test's rejection region, which is smooth even where power moves in steps.

The boundary is a curve: for each count Y in one group, the count X in the other at which the test begins
to reject. One table is for rows whose Y expects many copies and is smooth, and one for rows whose whole
values of Y matter. `_kernels/counts/curve_places.pyx` defines their axes. Neither has an axis for what
all rows share.
"""

from functools import partial

import numpy as np

from ..._kernels.counts import curve_places, curve_sums
from ...array_types import Floats
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable, Tolerance, floor_for
from ...numerics.interpolation.power_table import SharedSizes
from ...numerics.interpolation.tile_store import kept_tables
from .curve_fits import SMOOTH_OUTPUTS, WHOLE_OUTPUTS, CurveFits, PlacedStudies
from .group_cells import batches, highest_code
from .group_frequencies import GroupFrequencies
from .group_sizes import Cases
from .logistic_study import LogisticStudy

# The axes, by their row among the places.
_BALANCE_ROW = 2
_CROWDING_ROW = 3
_AXES = {
    1: Axis("linear", -1e-9, 1.0, 8, terms=5),
    _BALANCE_ROW: Axis("linear", -8.0, 1.0, 16, terms=5),
    _CROWDING_ROW: Axis("linear", -1e-9, 1.0, 8, terms=4),
    4: Axis("linear", -1e-9, 1.0, 14, terms=5),
}

# A tile is halved if its median error in z is above these. Most checks are at corners, where the error is ten
# times that of a usual row. The median is used because some corners are studies that no row can be.
_SMOOTH_TOLERANCE = 0.05
_WHOLE_TOLERANCE = 0.15

# A term is dropped if it moves z by under about 2e-4. These go by output, in the order of `CurveFits`.
_SMOOTH_CUTOFFS = np.array([4e-5, 4e-4, 3e-4, 5e-4, 5e-3, 2e-3, 1e-3])
_WHOLE_CUTOFFS = np.array([5e-5] * 8 + [5e-6] * 6 + [2e-3, 1e-3])


class CriticalCurves:
    """The curves of one test at one critical value. A cohort's number of cases blurs them too."""

    def __init__(self, study: LogisticStudy, critical: float, sizes: SharedSizes, cases: Cases) -> None:
        self._study = study
        self._critical = critical
        self._sizes = sizes
        self._cases = cases
        # On X, the males' share of the carriers changes with the frequency even far below one copy.
        self._few_copies = 0.1 if study.inheritance.has_sexes else 1.0
        self._axes = dict(_AXES)
        if sizes.case_fraction is not None:
            del self._axes[_BALANCE_ROW]
        if sizes.n is not None:
            del self._axes[_CROWDING_ROW]
        self._smooth = self._table(True, self._judge_smooth, _SMOOTH_CUTOFFS)
        self._whole = self._table(False, self._judge_whole, _WHOLE_CUTOFFS)

    def _table(self, is_smooth: bool, judge: Tolerance, cutoffs: Floats) -> ChebyshevTable:
        return ChebyshevTable(
            partial(self._fit, is_smooth),
            [*self._axes.values()],
            judge,
            outputs=len(cutoffs),
            branches=4,
            absolute_cutoff=cutoffs,
            is_sparse=len(self._axes) > 2,
            points_at_once=1024,
        )

    def chances(self, frequencies: GroupFrequencies, cases: Floats, controls: Floats, is_far: bool) -> Floats:
        """Return each row's chance of rejecting towards its effect, or if `is_far` away from it."""
        tail = curve_places.Tail(
            *frequencies, cases, controls, is_far, highest_code(self._study), self._critical, self._few_copies
        )
        smooth = self._read(self._smooth, tail.smooth_places)
        whole = self._read(self._whole, tail.whole_places)
        return curve_sums.chances(tail, smooth, whole, self._study.test == "wald")

    def _read(self, table: ChebyshevTable, places: Floats) -> Floats:
        return table(*(places[row] for row in self._axes), branch=places[0]).T

    def _fit(self, is_smooth: bool, *columns: Floats) -> Floats:
        """Solve the curves at some places of a table."""
        branch = columns[-1]
        places = np.full((5, len(branch)), np.nan)
        places[[*self._axes, 0]] = columns
        fraction = self._sizes.case_fraction or np.nan
        shared = fraction / (1 - fraction), self._sizes.n or np.nan
        studies = PlacedStudies(
            branch % 2, *curve_places.study_at(places, is_smooth, self._critical, self._few_copies, *shared)
        )
        result = np.empty((SMOOTH_OUTPUTS if is_smooth else WHOLE_OUTPUTS, len(branch)))
        for rows, counts_other in batches(self._study, np.arange(len(branch)), branch >= 2):
            fits = CurveFits(self._study, self._critical, self._cases, studies.take(rows), counts_other)
            result[:, rows] = fits.smooth() if is_smooth else fits.whole()
        return result

    def _judge_smooth(self, _: Floats, __: Floats, errors: Floats) -> float:
        distance, slope, bend, blur = errors[:4]
        in_z = self._critical * distance + slope / 2 + bend + blur / 2
        return floor_for(_median(in_z) < _SMOOTH_TOLERANCE)

    def _judge_whole(self, places: Floats, _: Floats, errors: Floats) -> float:
        """Weigh an error in the log threshold by the root of Y, which gives z, and by that Y's chance."""
        copies = self._few_copies * np.expm1(curve_places.WHOLE_TILE * places[0])
        at_first = 2 * np.exp(-copies) * (errors[0] + copies * errors[1])
        at_higher = np.sqrt(1 + copies) * errors[2:8].sum(axis=0) / 2
        return floor_for(_median(at_first + at_higher) < _WHOLE_TOLERANCE)


def _median(values: Floats) -> float:
    return np.sort(values)[len(values) // 2]  # NumPy's own would import its masked arrays


curves_for = kept_tables(CriticalCurves)
