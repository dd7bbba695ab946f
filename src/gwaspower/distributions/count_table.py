"""A table of the count at which an effect of the minor allele reaches the target power.

Where case fractions vary by row, a table of the power itself has four axes, and needs many tiles at the large
effects that a rare variant can detect. This one has three, and is smooth where the detectable effect ceases
to exist. They are log(1 + effect), in a stretch for each side of a frequency of a half, and then the size and
the case fraction of a `StudySpace`. It leaves out protective effects, whose power rises too steeply with the
count.
"""

from collections.abc import Sequence

import numpy as np

from ..core.numerics import normal_quantile, probit, solve_increasing
from ..core.types import Floats, Indices, Values
from .chebyshev import Axis, ChebyshevTable
from .study_space import QUADRANT, StudySpace, Tails, fraction_axis

_STRETCH = 4.5
_STARTS = np.array([1 + 1e-9, np.nan, np.exp(_STRETCH + 1e-9), np.nan])  # by quadrant
_LEAST_EFFECT = 0.02  # below it, the count is inversely proportional to the effect's square
_TOLERANCE = 0.012  # in power, for twice the largest error at a tile's checks
_FINEST_SLACK = 40  # steps in the power defeat any table, so only a jump of the count rejects a finest tile


class CountTable:
    def __init__(self, tails: Tails, space: StudySpace, target: float) -> None:
        self._tails, self._space, self._target = tails, space, float(normal_quantile(target))
        axes = [
            Axis("log", 0.0, _STRETCH / 6, 12, 6),
            Axis("linear", 0.0, 2.0, 4, 3, halvings=0),
            fraction_axis(space.sizes.fractions_are_close)._replace(halvings=space.has_steps),
        ]
        self._table = ChebyshevTable(
            self._solve, axes, self._floor, negligible=1e-5, is_sparse=True, finest_slack=_FINEST_SLACK
        )

    @staticmethod
    def suits(alpha: Values, target: Values) -> bool:
        """Whether a test that is not confounded has a true size below the target."""
        return np.ndim(alpha) == np.ndim(target) == 0 and bool(alpha <= 0.05 and target >= 0.5)

    def signal_ratio(self, freq: Floats, effect: Floats, n: Values, case_fraction: Values) -> Floats:
        """The root of each row's count over the one that it needs; NaN where the table has none."""
        place, _, *others = self._space.place(freq, effect, n, case_fraction)
        if not effect.any():
            return 0 * place
        quadrant, size = np.rint(place / QUADRANT), np.abs(effect)
        along = (1 + size) * _STARTS.take(quadrant.astype(np.intp), mode="clip")
        needed = self._table.served(along, *others)[0]
        return size * np.maximum(freq, 1 - freq) * np.exp((place - QUADRANT * quadrant - needed) / 2)

    def _solve(self, along: Floats, *others: Floats) -> Floats:
        """The log of count · (effect · major frequency)², and the slope in it of the power's probit."""
        place = np.log(along)
        side = np.floor(place / _STRETCH + 1e-9)
        size = np.maximum(np.expm1(place - _STRETCH * side), _LEAST_EFFECT)
        guess = np.log((self._target - normal_quantile(self._space.alpha / 2)) ** 2 / size**2)
        guess += 2 * np.log1p(self._space.studies_at(2 * side, np.exp(guess), others).odds.clip(0, 1))
        last, slope = np.full((2, len(place)), np.nan), np.ones(len(place))

        def gap(x: Floats, rows: Indices) -> Floats:
            sizes = [each[rows] for each in others]
            studies = self._space.studies_at(2 * side[rows], np.exp(guess[rows] + x), sizes)
            y = probit(studies.tails(self._tails, size[rows]).sum(axis=0).clip(1e-9, 1 - 1e-9)) - self._target
            slope[rows], last[:, rows] = (y - last[1, rows]) / (x - last[0, rows]), (x, y)
            return y

        found = guess + solve_increasing(gap, np.zeros(len(place)), slope=3.0, tolerance=3e-3)
        odds = self._space.studies_at(2 * side, np.exp(found), others).odds
        return np.array([found + 2 * np.log(size / (1 + odds)), np.nan_to_num(slope).clip(1, 30)])

    def _floor(self, _: Sequence[Floats], values: Floats, errors: Floats) -> float:
        in_power = errors[0] * values[1, -errors.shape[1] :] * 0.4 * np.exp(-0.5 * self._target**2)
        return 0 if in_power.max() <= _TOLERANCE else np.inf
