"""Tabulates the boundary of a test's rejection region, which is smooth even where power moves in steps.

The boundary is a curve: for each count Y in one group, the count X in the other at which the test begins
to reject. X and Y count copies of an allele, and X is of the group in which the effect makes it commoner.
The carriers' covariates make that threshold random, and its variance is called the blur.

There are two tables. The "smooth" one is for variants whose Y is large enough to be taken as continuous. The
"whole" one is for those whose Y is small, so that each whole number matters. A variant's place in a table is
a branch and four coordinates, which `_kernels/counts/curve_places.pyx` defines:

- the count, from the copies that Y expects;
- the balance, from the ratio of the groups' sizes, which has no axis if all variants share a case fraction;
- the crowding, which grows with the frequency and as the study shrinks, and has no axis if all share an n;
- the signal, from the size of the effect.

`curve_fits.py` solves the curve at a place. docs/binary.md has the method under "The fast sum, for long
inputs".
"""

from functools import partial

import numpy as np

from ..._kernels.counts import curve_places, curve_sums
from ...array_types import Floats
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable, Tolerance, floor_for
from ...numerics.interpolation.power_table import SharedSizes
from ...numerics.interpolation.tile_store import cached_table
from .curve_fits import SMOOTH_OUTPUTS, WHOLE_OUTPUTS, CurveFits, PlacedStudies
from .group_cells import batches, fewest_tested, highest_code
from .group_frequencies import GroupFrequencies
from .group_sizes import Cases
from .logistic_study import LogisticStudy

# The rows of an array of places. A branch is 2 if the other allele is counted and 0 if the effect allele is,
# plus 1 if X's group is the controls.
_BRANCH_ROW, _COUNT_ROW, _BALANCE_ROW, _CROWDING_ROW, _SIGNAL_ROW = range(5)
_BRANCHES = 4

# The kernel scales each coordinate so that a tile is one unit wide. Rounding may put a 0 just below 0.
_JUST_BELOW_ZERO = -1e-9
_AXES = {
    _COUNT_ROW: Axis("linear", start=_JUST_BELOW_ZERO, width=1.0, tiles=8, terms=5),
    _BALANCE_ROW: Axis("linear", start=-8.0, width=1.0, tiles=16, terms=5),
    _CROWDING_ROW: Axis("linear", start=_JUST_BELOW_ZERO, width=1.0, tiles=8, terms=4),
    _SIGNAL_ROW: Axis("linear", start=_JUST_BELOW_ZERO, width=1.0, tiles=14, terms=5),
}
_POINTS_AT_ONCE = 1024  # enough to repay a call to the kernel, and few enough for threads to share

# The copies below which a whole curve hardly changes. On X, the males' share of the carriers changes with the
# frequency even far below one copy.
_FEW_COPIES = 1.0
_FEW_COPIES_WITH_SEXES = 0.1

# A tile is halved if its median error in z is above these. Most checks are at corners, where the error is ten
# times that of a usual row. The median is used because some corners are studies that no row can be.
_SMOOTH_TOLERANCE = 0.05
_WHOLE_TOLERANCE = 0.15

HIGHEST_LISTED_MINIMUM = 40
"""The kernel lists the counts that may fall short of a minimum count, and has room for one up to this."""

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
        self._few_copies = _FEW_COPIES_WITH_SEXES if study.inheritance.has_sexes else _FEW_COPIES
        self._fewest_tested = fewest_tested(study, False), fewest_tested(study, True)
        if max(self._fewest_tested) > HIGHEST_LISTED_MINIMUM:  # the rows that it affects get the full sum
            self._fewest_tested = 0, 0
        self._axes = dict(_AXES)
        if sizes.case_fraction is not None:
            del self._axes[_BALANCE_ROW]
        if sizes.n is not None:
            del self._axes[_CROWDING_ROW]
        self._smooth = self._table(self._judge_smooth, _SMOOTH_CUTOFFS, is_smooth=True)
        self._whole = self._table(self._judge_whole, _WHOLE_CUTOFFS, is_smooth=False)

    def _table(self, judge: Tolerance, cutoffs: Floats, is_smooth: bool) -> ChebyshevTable:
        return ChebyshevTable(
            partial(self._fit, is_smooth),
            [*self._axes.values()],
            judge,
            outputs=len(cutoffs),
            branches=_BRANCHES,
            absolute_cutoff=cutoffs,
            is_sparse=len(self._axes) > 2,
            points_at_once=_POINTS_AT_ONCE,
        )

    def chances(self, frequencies: GroupFrequencies, cases: Floats, controls: Floats, is_far: bool) -> Floats:
        """Return each variant's chance of rejecting in the direction of its effect, or the opposite one.

        `is_far` asks for the opposite one. `cases` and `controls` are numbers of people.
        """
        tail = curve_places.Tail(
            *frequencies,
            cases,
            controls,
            is_far,
            highest_code(self._study),
            self._critical,
            self._few_copies,
            self._fewest_tested,
        )
        smooth = self._read(self._smooth, tail.smooth_places)
        whole = self._read(self._whole, tail.whole_places)
        return curve_sums.chances(tail, smooth, whole, self._study.test == "wald")

    def _read(self, table: ChebyshevTable, places: Floats) -> Floats:
        return table(*(places[row] for row in self._axes), branch=places[_BRANCH_ROW]).T

    def _fit(self, is_smooth: bool, *columns: Floats) -> Floats:
        """Return the solved curves at some places, given an array for each axis and then the branches."""
        branch = columns[-1]
        places = np.full((1 + len(_AXES), len(branch)), np.nan)
        places[[*self._axes, _BRANCH_ROW]] = columns
        fraction = self._sizes.case_fraction or np.nan
        odds_of_case = fraction / (1 - fraction)
        n = self._sizes.n or np.nan
        facts = curve_places.study_at(places, is_smooth, self._critical, self._few_copies, odds_of_case, n)
        studies = PlacedStudies(branch % 2, *facts)
        result = np.empty((SMOOTH_OUTPUTS if is_smooth else WHOLE_OUTPUTS, len(branch)))
        for rows, counts_other in batches(self._study, np.arange(len(branch)), branch >= 2):
            fits = CurveFits(self._study, self._critical, self._cases, studies.take(rows), counts_other)
            result[:, rows] = fits.smooth() if is_smooth else fits.whole()
        return result

    def _judge_smooth(self, places: Floats, values: Floats, errors: Floats) -> float:
        """Return 0 to accept a tile or infinity to refuse it, as a `Tolerance` does.

        It is judged by about how far the errors in the threshold's moments move z. Those are its distance
        from its null value, its slope and its bend in Y, and its blur.
        """
        distance, slope, bend, blur = errors[:4]
        in_z = self._critical * distance + slope / 2 + bend + blur / 2
        return floor_for(_median(in_z) < _SMOOTH_TOLERANCE)

    def _judge_whole(self, places: Floats, values: Floats, errors: Floats) -> float:
        """Return 0 to accept a tile or infinity to refuse it, as a `Tolerance` does.

        It is judged by about how far the errors in the log threshold move z. Each is weighted by the root
        of Y, which gives z, and by that Y's chance. Outputs 0 and 1 are the log threshold at those values
        of Y, and the next six are the terms of a polynomial for all higher Y.
        """
        copies = self._few_copies * np.expm1(curve_places.WHOLE_COUNT_TILE_WIDTH * places[0])
        at_zero_and_one = 2 * np.exp(-copies) * (errors[0] + copies * errors[1])
        at_higher = np.sqrt(1 + copies) * errors[2:8].sum(axis=0) / 2
        return floor_for(_median(at_zero_and_one + at_higher) < _WHOLE_TOLERANCE)


def _median(values: Floats) -> float:
    return np.sort(values)[len(values) // 2]  # NumPy's own would import its masked arrays


curves_for = cached_table(CriticalCurves)
