"""Gives quantiles of many positive values, in memory that does not grow with their number.

The values are counted on a logarithmic grid. A value's step on it is the top bits of its double: the exponent
and the first bits of the mantissa. Finding it therefore takes a shift, and no logarithm.
"""

from math import ceil

import numpy as np

from ...array_types import Floats

_MANTISSA_BITS = 52
_EXPONENT_OF_ONE = 1023


class Histograms:
    """One histogram for each of several groups of rows, such as frequency bins or chromosomes.

    `add` takes the number of each value's group. The methods that read the counts pool a slice of the groups.

    The grid reaches `octaves` doublings to either side of 1, and values beyond it count at its ends. Each
    octave has 2^`bits` steps, so with 8 bits a step is at most 0.4%.
    """

    def __init__(self, groups: int, octaves: int = 32, bits: int = 8) -> None:
        self._groups = groups
        self._steps = 2 * octaves << bits
        self._dropped_bits = _MANTISSA_BITS - bits
        self._first_step = (_EXPONENT_OF_ONE - octaves) << bits
        self._counts: np.ndarray | int = 0  # no array is made until something is counted

    def add(self, groups: np.ndarray, values: Floats) -> None:
        """Count each value in its group. Values that are not positive and finite are left out."""
        places = groups * np.int64(self._steps) + self._step_of(values)
        kept = places[(values > 0) & (values < np.inf)]
        self._counts += np.bincount(kept, minlength=self._groups * self._steps)

    def merge(self, other: "Histograms") -> None:
        self._counts += other._counts

    def count(self, groups: slice) -> int:
        return int(self._pooled(groups).sum())

    def quantile(self, groups: slice, q: float = 0.5, among: int | None = None) -> float | None:
        """Return a quantile of these groups' values, or None if there is no finite one.

        With `among`, it is the quantile of that many values, of which those that were not added are infinite.
        """
        cumulative = np.cumsum(self._pooled(groups))
        total = cumulative[-1] if among is None else among
        # These are the steps of the values on either side of the quantile, which may be one value.
        steps = np.searchsorted(cumulative, [ceil(q * total), int(q * total) + 1])
        if not total or steps[1] == len(cumulative):
            return None
        return float(np.mean([self._lower_edge(steps), self._lower_edge(steps + 1)]))

    def outside(self, groups: slice, low: float, high: float) -> tuple[int, list[float]]:
        """Round two bounds down onto the grid. Return how many values lie outside them, and the new bounds.

        A value that equals the rounded upper bound is outside.
        """
        counts = self._pooled(groups)
        steps = self._step_of(np.array([low, high]))
        return int(counts.sum() - counts[steps[0] : steps[1]].sum()), self._lower_edge(steps).tolist()

    def _step_of(self, values: Floats) -> np.ndarray:
        return ((values.view(np.int64) >> self._dropped_bits) - self._first_step).clip(0, self._steps - 1)

    def _lower_edge(self, steps: np.ndarray) -> Floats:
        return ((steps.astype(np.int64) + self._first_step) << self._dropped_bits).view(np.float64)

    def _pooled(self, groups: slice) -> np.ndarray:
        if isinstance(self._counts, int):
            return np.zeros(self._steps, int)
        return self._counts.reshape(self._groups, self._steps)[groups].sum(axis=0)
