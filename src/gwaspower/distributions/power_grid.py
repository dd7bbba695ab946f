"""A fine grid in front of one study's power, for inputs so long that even a `PowerTable` is the slow part.

Its patches are built when a row first falls in them. Second differences estimate the interpolation's error,
and nodes where that is too large are left out, as are those at which the function gives NaN.
"""

from collections.abc import Callable

import numpy as np

from .._kernels import grid
from ..core.threads import checkpoint
from ..core.types import Floats, Indices

LONG_ENOUGH = 1_000_000
"""From this many rows on, a grid repays its building."""

_TOLERANCE, _RELATIVE_TOLERANCE = 1e-4, 0.01
_PATCHES_AT_ONCE = 128


class PowerGrid:
    """`power` takes frequencies and effects. `people` is n·φ(1 − φ). It is safe under threads and forks."""

    def __init__(
        self, power: Callable[[Floats, Floats], Floats], people: float, alpha: float, is_symmetric: bool
    ) -> None:
        self._power, self._per_freq, self._is_symmetric = power, 2 * people, is_symmetric
        self._negligible = 1e-3 * alpha
        self._values = np.empty((grid.PATCHES, grid.NODES, grid.NODES))  # in memory only where it is built
        self._is_begun, self._is_built = np.zeros((2, grid.PATCHES), np.uint8)
        self._values[0], self._is_built[0] = np.nan, True

    def __call__(self, freq: Floats, effect: Floats) -> tuple[Floats, Indices]:
        """The power, and the rows that the grid leaves as NaN."""
        is_built = self._is_built.copy()
        power, rows, patches = self._interpolate(freq, effect, is_built)
        is_lacking = is_built[patches] == 0
        if is_lacking.any():
            self._build(np.flatnonzero(np.bincount(patches[is_lacking])))
            again = rows[is_lacking]
            power[again] = self._interpolate(freq[again], effect[again], self._is_built.copy())[0]
            rows = rows[np.isnan(power[rows])]
        return power, rows

    def _interpolate(
        self, freq: Floats, effect: Floats, is_built: np.ndarray
    ) -> tuple[Floats, Indices, Indices]:
        return grid.interpolate(freq, effect, self._per_freq, self._is_symmetric, self._values, is_built)

    def _build(self, wanted: Indices) -> None:
        # Threads first take the patches that no other has begun, and then whatever is still not finished.
        for is_taken in (self._is_begun, self._is_built):
            while len(patches := wanted[is_taken[wanted] == 0][:_PATCHES_AT_ONCE]):
                checkpoint()
                self._is_begun[patches] = True
                self._values[patches] = self._nodes(patches)
                self._is_built[patches] = True

    def _nodes(self, patches: Indices) -> Floats:
        freq, effect = grid.variants_at(patches, self._per_freq)
        power = self._power(freq.ravel(), effect.ravel()).reshape(freq.shape)
        error = (_bend(power) + _bend(power.swapaxes(1, 2)).swapaxes(1, 2)) / 8
        allowed = np.minimum(_TOLERANCE, _RELATIVE_TOLERANCE * power + self._negligible)
        return np.where(error <= allowed, power, np.nan)


def _bend(values: Floats) -> Floats:
    """The size of the second difference along the second axis; at an end, its neighbour's."""
    inner = np.abs(values[:, :-2] - 2 * values[:, 1:-1] + values[:, 2:])
    return np.concatenate([inner[:, :1], inner, inner[:, -1:]], axis=1)
