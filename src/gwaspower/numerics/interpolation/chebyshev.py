"""Interpolates a slow, smooth function in a table that checks its own error.

The domain is cut into fixed tiles. Each is a Chebyshev interpolant that is built when a row first falls in
it, and is checked against the function at points that it was not fitted to. A tile that fails is halved
along the axes on which its polynomial converges worst. Rows that even the finest tiles cannot serve go to
the function itself. A row's value therefore depends neither on the other rows nor on the order of the work.
A table is safe under threads and forks.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ..._kernels.numerics import polynomials, tiles
from ...array_types import Floats, Indices, SmallCounts, Values
from ..arrays import expit, take
from .stencils import stencil_for
from .tile_store import TileStore

_MOST_TERMS = 8  # along one axis, as in the kernel
_SAFETY = 2  # the checks only sample the error, and its maximum may lie between them
_ALMOST_WORST = 0.2  # an axis is halved too if its last terms are this large beside the worst axis's
_SAMPLE_ROWS = 2048  # this many rows of a long input meet nearly all of its tiles
_SAMPLED_FROM = 4 * _SAMPLE_ROWS  # a shorter input is hardly longer than its sample

Function = Callable[..., Floats]
"""Takes an array for each axis, and one of branches if there are several. Returns (outputs, rows)."""

Tolerance = Callable[[Floats, Floats, Floats], float]
"""Gives a tile's floor, which is the least size of its first output at which it may be trusted.

The floor is 0 for a tile that is good throughout, and infinite for one that must not be used. The arguments
are the tile's checks as (axes, checks), and the outputs and their errors there as (outputs, checks)."""


class Axis(NamedTuple):
    """One variable of a table, cut into tiles of equal width."""

    scale: str
    """One of "linear", "logit" and "log". The other fields are on this scale."""
    start: float
    width: float
    tiles: int
    terms: int = _MOST_TERMS

    @classmethod
    def centred(cls, scale: str, width: float, half_range: float, terms: int = _MOST_TERMS) -> "Axis":
        """Make an axis that is symmetric about 0, with 0 in the middle of a tile."""
        count = 2 * int(np.ceil(half_range / width - 0.5)) + 1
        return cls(scale, start=-width * count / 2, width=width, tiles=count, terms=terms)

    def values(self, positions: Floats) -> Floats:
        """Return the variable's values at positions that are measured in tiles from the start."""
        scaled = self.start + self.width * positions
        if self.scale == "logit":
            return expit(scaled)
        return np.exp(scaled) if self.scale == "log" else scaled


class ChebyshevTable:
    """Stands in for `function`, and is called like it.

    Parameters
    ----------
    function, axes, tolerance
        What to interpolate, its variables, and the judge of each tile's error.
    outputs : int
        How many values the table gives for a row. The function may give them for each of several parts, one
        after another. A row's values are then the sum of its parts', with the weights of the call.
    branches : int
        How many unrelated cases the function has, such as the two signs of an effect. Each has its own tiles.
    depth : int
        How many times a tile that fails its check is divided, before its rows go to the function.
    trusts_finest : bool
        Whether the finest tiles serve even if they fail, as befits a function that is too rough to pass.
    relative_cutoff, absolute_cutoff : float
        A term is dropped if it is below this proportion of its output's size in the tile, or below this size.
        Either may be given for each of the function's outputs.
    is_sparse : bool
        Whether to leave out the terms of high degree in several variables at once, which needs fewer points.
    points_at_once : int
        How many points to give the function: enough to repay a call, and few enough for threads to share.
    """

    def __init__(
        self,
        function: Function,
        axes: Sequence[Axis],
        tolerance: Tolerance,
        *,
        outputs: int = 2,
        branches: int = 1,
        depth: int = 3,
        trusts_finest: bool = False,
        relative_cutoff: Values = 2e-10,
        absolute_cutoff: Values = 0.0,
        is_sparse: bool = False,
        points_at_once: int = 512,
    ) -> None:
        self._function = function
        self._axes = list(axes)
        self._tolerance = tolerance
        self._branches = branches
        self._depth = depth
        self._trusts_finest = trusts_finest
        self._relative_cutoff = relative_cutoff
        self._absolute_cutoff = absolute_cutoff
        self._terms = tuple(axis.terms for axis in axes)
        self._stencil = stencil_for(self._terms, is_sparse)
        self._tiles_at_once = max(points_at_once // self._stencil.points.shape[1], 1)
        self._roots = branches * prod(axis.tiles for axis in axes)
        self._store = TileStore(self._axes, outputs, self._roots)

    def __call__(
        self, *columns: Floats, branch: Floats | None = None, weights: SmallCounts | None = None
    ) -> Floats:
        """Return (outputs, rows).

        A table of several branches needs each row's, counted from 0. One of parts needs their `weights`, as
        (rows, parts).
        """
        result, unserved = self._serve(columns, branch, weights)
        if len(unserved):
            arguments = columns if branch is None else (*columns, branch)
            values = self._function(*(column[unserved] for column in arguments))
            result[:, unserved] = values if weights is None else sum_of_parts(values, weights[unserved])
        return result

    def _serve(
        self, columns: Sequence[Floats], branch: Floats | None, weights: SmallCounts | None
    ) -> tuple[Floats, Indices]:
        """Build the tiles that are lacking. Return the outputs, and the rows that no tile can serve."""
        size = len(columns[0])
        if not self._store.index.tiles and size > _SAMPLED_FROM:
            # A sample builds most tiles, or else every row would be looked up twice.
            sample = np.arange(0, size, size // _SAMPLE_ROWS)
            self._serve([column[sample] for column in columns], take(branch, sample), take(weights, sample))
        index = self._store.index
        result, rows, keys = index.evaluate(columns, branch, weights)
        while keys.any():
            lacking = keys[keys > 0]
            sampled = lacking[:: len(lacking) // _SAMPLE_ROWS + 1]  # the next pass finds any others
            wanted = sorted(set(sampled.tolist()))
            index = self._store.index_with(index, wanted, self._build, self._tiles_at_once)
            of_rows = [each[rows] for each in columns]
            result[:, rows], left, keys = index.evaluate(of_rows, take(branch, rows), take(weights, rows))
            rows = rows[left]
        return result, rows

    def _locate(self, key: int) -> tuple[int, Floats, int]:
        """Return a tile's branch, its points as (axes, points), and how many divisions led to it.

        The points are measured in tiles from each axis's start. The `tiles` kernel says how a key is made.
        """
        path, root = divmod(key - 1, self._roots)
        positions = self._stencil.points.copy()
        divisions = 0
        while path:
            for along_axis in positions[::-1]:
                path, half = divmod(path, 3)
                if half:
                    along_axis[:] = (half - 1 + along_axis) / 2
            divisions += 1
        for axis, along_axis in zip(self._axes[::-1], positions[::-1], strict=True):
            root, corner = divmod(root, axis.tiles)
            along_axis += corner
        return root, positions, divisions

    def _build(self, keys: list[int]) -> list[Floats]:
        """Make the tiles that have these keys, with one call of the function."""
        branches, positions, divisions = zip(*map(self._locate, keys), strict=True)
        by_axis = zip(self._axes, np.stack(positions, axis=1), strict=True)
        points = np.array([axis.values(each) for axis, each in by_axis])  # (axes, tiles, points)
        arguments = [*points.reshape(len(points), -1)]
        if self._branches > 1:
            arguments.append(np.repeat(np.array(branches, float), points.shape[2]))
        values = self._function(*arguments).reshape(-1, *points.shape[1:])
        return [
            self._fit(points[:, tile], values[:, tile].copy(), is_finest=count == self._depth)
            for tile, count in enumerate(divisions)
        ]

    def _fit(self, points: Floats, values: Floats, is_finest: bool) -> Floats:
        """Make one tile from the function's values at its nodes and then its checks."""
        stencil = self._stencil
        sizes = np.abs(values).max(axis=1)
        if not np.isfinite(sizes).all():
            # A tile in which the function has no answer anywhere can say so. One with a gap is of no use.
            if np.array_equal(values[:, 1:], values[:, :-1], equal_nan=True):
                return self._constant(values[:, 0], floor=0, halved=0)
            gaps = (~np.isfinite(values[:, : stencil.nodes])).astype(float)
            halved = 0 if is_finest else self._worst_axes(polynomials.transformed(gaps, stencil.fits))
            return self._constant(np.zeros(len(values)), np.inf, halved)
        fitted = polynomials.transformed(values[:, : stencil.nodes], stencil.fits)
        coefficients = fitted.copy()
        cutoffs = np.maximum(self._relative_cutoff * sizes, self._absolute_cutoff)
        polynomials.prune(coefficients, self._terms, cutoffs)

        at_checks = values[:, stencil.nodes :]
        errors = _SAFETY * np.abs(polynomials.transformed(coefficients, [stencil.at_checks]) - at_checks)
        floor = self._tolerance(points[:, stencil.nodes :], at_checks, errors)
        if is_finest and self._trusts_finest:
            floor = 0.0
        halved = 0 if is_finest or floor == 0 else self._worst_axes(fitted)
        # If most rows would go on to a finer tile, all do, which saves evaluating this one.
        defers_most_rows = halved and floor > np.abs(values[0]).mean()
        if defers_most_rows or not floor < np.inf:
            return self._constant(np.zeros(len(values)), np.inf, halved)
        return tiles.pack(
            polynomials.transformed(coefficients, stencil.to_powers), self._terms, floor, halved
        )

    def _worst_axes(self, coefficients: Floats) -> int:
        """Return a bit for each axis along which the terms of high degree are still large."""
        tails = np.einsum("ak,k->a", self._stencil.last_terms, np.abs(coefficients).sum(axis=0))
        return sum(1 << axis for axis, tail in enumerate(tails) if tail >= _ALMOST_WORST * tails.max())

    def _constant(self, values: Floats, floor: float, halved: int) -> Floats:
        """Return a tile whose outputs are these values throughout."""
        return tiles.pack(values[:, None].copy(), (1,) * len(self._terms), floor, halved)


def sum_of_parts(values: Floats, weights: SmallCounts) -> Floats:
    """Return (outputs, rows) from (parts × outputs, rows). A part whose weight is 0 may be NaN."""
    by_part = values.reshape(weights.shape[1], -1, len(weights))
    factors = weights.T[:, None]
    return np.where(factors == 0, 0, factors * by_part).sum(axis=0)


def floor_for(is_accurate: bool | np.bool_) -> float:
    """Return the floor of a tile that is either good throughout or of no use."""
    return 0.0 if is_accurate else np.inf
