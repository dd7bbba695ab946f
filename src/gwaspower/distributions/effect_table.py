"""A table in front of the search for a detectable effect.

That effect depends mostly on the minor allele's count, and ceases to exist at about one count whatever the
sizes. So the log count is the first axis, and the only one along which tiles get much finer. Where they vary
by row, the log of the people and the case fraction follow. "People" is n·r2·φ(1 − φ), with a case fraction φ.
"""

from collections.abc import Callable

import numpy as np

from ..core.numerics import per_row
from ..core.rows import Rows
from ..core.types import Floats, Values
from .chebyshev import Axis, ChebyshevTable
from .study_space import SharedSizes, fraction_axis

Search = Callable[[Floats, Values, Values], Floats]
"""From frequency, n and case fraction to the effect and the edge where the search stopped, as (2, rows)."""

_SIDE = 64  # a major effect allele's counts start this far along the first axis
_LOWEST_COUNT = -16
_NO_EDGE = 1e300  # stands for infinity
_SEARCHES_AT_ONCE = 8192

_REFINEMENTS = {1: 20, 2: 3, 3: 1}  # by the number of axes, as each makes tiles dearer

_TOLERANCE = 3e-7
_ROUGH_TOLERANCE = 5e-4  # which moves the power by about 0.001
_ROUGH_TOLERANCE_BY_FRACTION = 3e-3


class EffectTable:
    """It `is_rough` if the power that is searched comes from a `PowerTable`.

    The rows' case fractions must then be close.
    """

    def __init__(self, search: Search, sizes: SharedSizes, is_rough: bool) -> None:
        self._search, self._sizes = search, sizes
        tolerance = _TOLERANCE
        axes = [Axis("linear", _LOWEST_COUNT, 1.0, 2 * _SIDE)]
        axes += [Axis("log", 0.0, 1.0, 25, 4 if is_rough else 8, halvings=0)] * (sizes.n is None)
        if sizes.case_fraction is None:
            # A tile reaches case fractions that no row has, so it keeps to those of the table of power.
            rough_axis = fraction_axis(fractions_are_close=True)
            axes.append(rough_axis if is_rough else Axis.centred("logit", 1.0, 9)._replace(halvings=0))
        if is_rough:
            tolerance = _ROUGH_TOLERANCE if sizes.case_fraction else _ROUGH_TOLERANCE_BY_FRACTION
        self._table = ChebyshevTable(
            self._at,
            axes,
            lambda _, __, error: error[0].max() / tolerance,
            depth=_REFINEMENTS[len(axes)] + 2 * is_rough,
            negligible=tolerance / 300,
            has_gaps=True,
            points_at_once=_SEARCHES_AT_ONCE,
        )

    def __call__(self, rows: Rows) -> Floats:
        people, is_major = rows.n * rows.r2 * rows.case_fraction * (1 - rows.case_fraction), rows.freq > 0.5
        minor = np.minimum(rows.freq, 1 - rows.freq)
        count = np.log(people * (minor / (1 - minor)))
        is_odd = (count < _LOWEST_COUNT) | (count > _LOWEST_COUNT + _SIDE - 1)
        columns = [count + _SIDE * is_major, *[per_row(people, len(rows))] * (self._sizes.n is None)]
        columns[0][is_odd] = np.nan
        found = self._table(
            *columns, *[per_row(rows.case_fraction, len(rows))] * (self._sizes.case_fraction is None)
        )
        if is_odd.any():
            odd = rows.take(is_odd)
            found[:, is_odd] = self._search(odd.freq, odd.n * odd.r2, odd.case_fraction)
        found[1][np.abs(found[1]) == _NO_EDGE] *= np.inf
        return found

    def _at(self, place: Floats, *others: Floats) -> Floats:
        fraction = self._sizes.case_fraction or others[-1]
        balance, is_major = fraction * (1 - fraction), place >= _LOWEST_COUNT + _SIDE
        n = self._sizes.n or others[0] / balance
        odds = np.exp(place - _SIDE * is_major) / (n * balance)
        return self._search(np.where(is_major, 1, odds) / (1 + odds), n, fraction).clip(-_NO_EDGE, _NO_EDGE)
