"""Quantiles of many positive values, in memory that does not grow with them."""

from math import ceil

import numpy as np

from ...array_types import Floats


class Histograms:
    """One for each group, on a logarithmic grid that is a double's top bits.

    The grid reaches `octaves` to either side of 1. With 8 `bits` of the mantissa, a step is at most 0.4%.
    """

    def __init__(self, groups: int, octaves: int = 32, bits: int = 8) -> None:
        self._shape = groups, 2 * octaves << bits
        self._shift, self._first = 52 - bits, (1023 - octaves) << bits
        self._counts: np.ndarray | int = 0

    def _steps(self, values: Floats) -> np.ndarray:
        return ((values.view(np.int64) >> self._shift) - self._first).clip(0, self._shape[1] - 1)

    def _edges(self, steps: np.ndarray) -> Floats:
        return ((steps.astype(np.int64) + self._first) << self._shift).view(np.float64)

    def add(self, groups: np.ndarray, values: Floats) -> None:
        """Values that are not positive and finite are left out."""
        place = groups * np.int64(self._shape[1]) + self._steps(values)
        kept = place[(values > 0) & (values < np.inf)]
        self._counts += np.bincount(kept, minlength=self._shape[0] * self._shape[1])

    def merge(self, other: "Histograms") -> None:
        self._counts += other._counts

    def _of(self, groups: slice) -> np.ndarray:
        if isinstance(self._counts, int):
            return np.zeros(self._shape[1], int)
        return self._counts.reshape(self._shape)[groups].sum(axis=0)

    def count(self, groups: slice) -> int:
        return int(self._of(groups).sum())

    def quantile(self, groups: slice, q: float = 0.5, among: int | None = None) -> float | None:
        """With `among`, of that many values, of which the ones not added are infinite."""
        cumulative = np.cumsum(self._of(groups))
        total = cumulative[-1] if among is None else among
        steps = np.searchsorted(cumulative, [ceil(q * total), int(q * total) + 1])
        if not total or steps[1] == len(cumulative):
            return None
        return float(np.mean([self._edges(steps), self._edges(steps + 1)]))

    def outside(self, groups: slice, low: float, high: float) -> tuple[int, list[float]]:
        """How many values lie beyond these bounds once they are moved onto the grid, and those bounds."""
        counts, steps = self._of(groups), self._steps(np.array([low, high]))
        return int(counts.sum() - counts[slice(*steps)].sum()), self._edges(steps).tolist()
