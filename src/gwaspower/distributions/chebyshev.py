"""An error-checked table in front of a slow, smooth function.

The domain is cut into fixed tiles, each a Chebyshev interpolant that is built when a row first
falls in it and checked against the function at points it was not fitted to. Rows that a tile
cannot serve go to finer tiles, and in the end to the function itself. A row's value
therefore depends neither on the other rows nor on the order of the work.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._kernels import polynomials, tiles
from ..core.numerics import expit
from ..core.types import Floats, Indices
from .stencils import stencil_for
from .tile_store import TileStore

_TERMS = 8  # the most along one axis, as in the kernel
_REFINEMENTS = 2
_SAFETY = 2  # the checks sample the error; its maximum may lie between them
_SAMPLE = 2048
_POINTS_AT_ONCE = 512  # enough to repay a call of the function, and few enough for threads to share

Function = Callable[..., Floats]
"""Takes one array per axis; returns two outputs as (2, rows)."""

Tolerance = Callable[[Sequence[Floats], Floats, Floats], float]
"""Gives the least |first output| that a tile may be trusted with; infinite if it must not be used.

It takes the tile's points, the outputs there, and the errors as (2, checks) at the last of those
points."""


class Axis(NamedTuple):
    scale: str
    """"linear", "logit" or "log"; the other fields are on this scale."""
    start: float
    width: float
    tiles: int
    terms: int = _TERMS
    halvings: int = 30
    """Finer tiles are narrower along this axis only this many times."""

    @classmethod
    def centred(cls, scale: str, width: float, half_range: float) -> "Axis":
        """Symmetric about 0, with 0 in the middle of a tile."""
        count = 2 * int(np.ceil(half_range / width - 0.5)) + 1
        return cls(scale, -width * count / 2, width, count)

    def values(self, positions: Floats) -> Floats:
        """At positions that are in widths of a tile."""
        scaled = self.start + self.width * positions
        return {"logit": expit, "log": np.exp, "linear": np.asarray}[self.scale](scaled)  # type: ignore[operator]


class ChebyshevTable:
    """Calls like `function`. It is safe under threads and forks.

    Terms below `negligible` times a tile's largest output are dropped. A tile whose first output is
    above `ceiling` at all its corners and checks is taken as constant, which saves fitting it. A table that
    `is_sparse` leaves out the terms of high degree in several variables at once, and so needs fewer points.
    If the function `has_gaps`, a tile whose first output is always NaN, and whose second is always the same,
    is taken to be so throughout. The finest tiles may err `finest_slack` times as much as the others.
    """

    def __init__(
        self,
        function: Function,
        axes: Sequence[Axis],
        tolerance: Tolerance,
        depth: int = _REFINEMENTS,
        negligible: float = 2e-10,
        ceiling: float | None = None,
        *,
        is_sparse: bool = False,
        has_gaps: bool = False,
        rough_slack: float = 1,
        finest_slack: float = 1,
        points_at_once: int = _POINTS_AT_ONCE,
    ) -> None:
        self._function, self._axes, self._tolerance = function, list(axes), tolerance
        self._depth, self._negligible, self._ceiling = depth, negligible, ceiling
        self._terms = tuple(axis.terms for axis in axes)
        self._stencil = stencil_for(self._terms, is_sparse)
        self._rough_slack, self._finest_slack = rough_slack, finest_slack
        self._has_gaps, self._batch = has_gaps, max(points_at_once // self._stencil.points.shape[1], 1)
        self._store = TileStore(self._axes, depth)

    def __call__(self, *columns: Floats, is_rough: bool = False) -> Floats:
        """In a search's rough answers, tiles may err `rough_slack` times as much, and the finest freely."""
        result, rows = self._serve(columns, is_rough)
        if len(rows):
            result[:, rows] = self._function(*(column[rows] for column in columns))
        return result

    def served(self, *columns: Floats) -> Floats:
        """Answers from the tiles alone, and NaN for the rows that they cannot serve."""
        return self._serve(columns, is_rough=False)[0]

    def _serve(self, columns: Sequence[Floats], is_rough: bool) -> tuple[Floats, Indices]:
        """The outputs, and the rows that no tile can serve."""
        if not self._store.index.tiles and len(columns[0]) > 4 * _SAMPLE:
            # A sample builds most tiles, or else every row would be looked up twice.
            self._serve([column[:: len(column) // _SAMPLE].copy() for column in columns], is_rough)
        index = self._store.index
        result, rows, keys = index.evaluate(columns, is_rough)
        while keys.any():
            lacking = keys[keys > 0]  # of many, a sample finds nearly all, and the next pass finds the rest
            distinct = sorted(set(lacking[:: len(lacking) // _SAMPLE + 1].tolist()))
            index = self._store.index_with(index, distinct, self._build, self._batch)
            found, left, keys = index.evaluate([column[rows] for column in columns], is_rough)
            result[0, rows], result[1, rows] = found
            rows = rows[left]
        return result, rows

    def _points(self, key: int) -> Floats:
        place, level = divmod(key - 1, tiles.LEVELS)
        parts = np.array([1 << min(level, axis.halvings) for axis in self._axes])
        corner = np.unravel_index(
            place, [axis.tiles * each for axis, each in zip(self._axes, parts, strict=True)]
        )
        return (np.array(corner)[:, None] + self._stencil.points) / parts[:, None]

    def _values(self, points: Floats) -> Floats:
        """From (axes, tiles, points) to (2, tiles, points)."""

        def at(some: Floats) -> Floats:
            return self._function(*some.reshape(len(some), -1)).reshape(2, *some.shape[1:])

        if self._ceiling is None:
            return at(points)
        nodes, values = self._stencil.nodes, np.empty((2, *points.shape[1:]))
        values[..., nodes:] = at_checks = at(np.ascontiguousarray(points[..., nodes:]))
        values[..., :nodes] = at_checks.mean(axis=2, keepdims=True)
        if len(varied := np.flatnonzero(~(at_checks[0] > self._ceiling).all(axis=1))):
            values[:, varied, :nodes] = at(np.ascontiguousarray(points[:, varied, :nodes]))
        return values

    def _build(self, keys: list[int]) -> list[Floats]:
        positions = np.stack([self._points(key) for key in keys], axis=1)
        points = np.array([axis.values(each) for axis, each in zip(self._axes, positions, strict=True)])
        values = self._values(points)
        return [
            self._fit(points[:, k], values[:, k].copy(), (key - 1) % tiles.LEVELS == self._depth)
            for k, key in enumerate(keys)
        ]

    def _fit(self, points: Floats, values: Floats, is_finest: bool) -> Floats:
        stencil = self._stencil
        if self._has_gaps and np.isnan(values[0]).all() and (values[1] == values[1, 0]).all():
            return self._constant(values[:, 0], floor=0)
        sizes = np.abs(values).max(axis=1)
        if not np.isfinite(sizes).all():
            return self._constant(np.zeros(2), floor=np.inf)
        coef = polynomials.transformed(values[:, : stencil.nodes], stencil.fits)
        polynomials.prune(coef, self._terms, self._negligible * sizes)
        errors = _SAFETY * np.abs(
            polynomials.transformed(coef, [stencil.at_checks]) - values[:, stencil.nodes :]
        )
        floor = rough_floor = self._floor(points, values, errors, is_finest)
        if is_finest or self._rough_slack != 1:
            rough_floor = 0 if is_finest else self._floor(points, values, errors / self._rough_slack, False)
        if rough_floor == np.inf:
            return self._constant(np.zeros(2), floor=np.inf)
        powers = polynomials.transformed(coef, stencil.to_powers)
        return tiles.pack(powers, self._terms, floor, rough_floor)

    def _constant(self, values: Floats, floor: float) -> Floats:
        return tiles.pack(values[:, None].copy(), (1,) * len(self._terms), floor, floor)

    def _floor(self, points: Floats, values: Floats, errors: Floats, is_finest: bool) -> float:
        floor = self._tolerance(list(points), values, errors / (self._finest_slack if is_finest else 1))
        # If most rows would go on to a finer tile, all do, which saves evaluating this one.
        return floor if floor <= (np.inf if is_finest else np.abs(values[0]).mean()) else np.inf
