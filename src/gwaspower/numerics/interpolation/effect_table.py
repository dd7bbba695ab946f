"""Interpolates the detectable effect, for inputs too long to search row by row.

The effect depends mostly on the minor allele's count, and ceases to exist at about the same count whatever
the sizes. So the count is the first axis. The people and the case fraction follow, if they differ between
rows. With a case fraction φ, `people` is n·r2·φ(1 − φ), and the count is people times the minor allele's
odds. Each side of a frequency of a half is a branch.
"""

from collections.abc import Callable

import numpy as np

from ...array_types import Floats, Values
from ..arrays import per_row
from ..rows import Rows
from .chebyshev import Axis, ChebyshevTable
from .power_table import SharedSizes

Search = Callable[[Floats, Values, Values], Floats]
"""Takes the frequency, n and the case fraction. Returns the effect, and the edge where the search stopped."""

_DEPTHS = {1: 20, 2: 3, 3: 2}  # by the number of axes, as each makes tiles slower to build
_SEARCHES_AT_ONCE = 8192  # each round of a search has a fixed cost, which many rows should share
_FINE_TOLERANCE = 1e-5  # a smaller one needs twice the terms along the axes of size
_CUTOFF_MARGIN = 300  # a dropped term is this far below the tolerance, as a tile may drop hundreds


class EffectTable:
    """Stands in for a search. `tolerance` is the relative error that it may add to an effect."""

    def __init__(self, search: Search, sizes: SharedSizes, tolerance: float) -> None:
        self._search = search
        self._sizes = sizes
        terms = 8 if tolerance < _FINE_TOLERANCE else 4
        axes = [Axis("log", start=-16, width=1.0, tiles=64)]
        if sizes.n is None:
            axes.append(Axis("log", start=0.0, width=1.0, tiles=25, terms=terms))
        if sizes.case_fraction is None:
            axes.append(Axis.centred("logit", width=1.0, half_range=9, terms=terms))
        self._table = ChebyshevTable(
            self._search_at,
            axes,
            lambda _, __, errors: errors[0].max() / tolerance,
            branches=2,
            depth=_DEPTHS[len(axes)],
            relative_cutoff=tolerance / _CUTOFF_MARGIN,
            points_at_once=_SEARCHES_AT_ONCE,
        )

    def __call__(self, rows: Rows) -> Floats:
        """Return what the search would, as (2, rows)."""
        people = rows.n * rows.r2 * rows.case_fraction * (1 - rows.case_fraction)
        minor = np.minimum(rows.freq, 1 - rows.freq)
        columns = [people * (minor / (1 - minor))]
        if self._sizes.n is None:
            columns.append(per_row(people, len(rows)))
        if self._sizes.case_fraction is None:
            columns.append(per_row(rows.case_fraction, len(rows)))
        return self._table(*columns, branch=(rows.freq > 0.5).astype(float))

    def _search_at(self, count: Floats, *others: Floats) -> Floats:
        """Find the study at each place in the table, and return the result of its search."""
        *sizes, is_major = others
        case_fraction = self._sizes.case_fraction or sizes[-1]
        balance = case_fraction * (1 - case_fraction)
        n = self._sizes.n or sizes[0] / balance
        odds = count / (n * balance)
        return self._search(np.where(is_major, 1, odds) / (1 + odds), n, case_fraction)
