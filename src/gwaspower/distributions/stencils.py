"""Where a tile's function is evaluated, and how those values become the tile's polynomial."""

from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.types import Floats

_SPARSE_DEGREE = 1.35  # the most that a term's degrees add up to, each as a fraction of its axis's highest
_SPARE_NODES = 1.25


def _chebyshev(x: Floats, count: int) -> Floats:
    """(points, degrees)"""
    return np.cos(np.outer(np.arccos(x), np.arange(count)))


def _to_powers(count: int) -> Floats:
    """Row k has the coefficients of the Chebyshev polynomial of degree k."""
    rows = np.eye(count)
    for k in range(2, count):
        rows[k] = 2 * np.roll(rows[k - 1], 1) - rows[k - 2]
    return rows


def _basis(points: Floats, terms: tuple[int, ...]) -> Floats:
    """(points, every product of the axes' Chebyshev polynomials)"""
    along_axes = map(_chebyshev, points.T, terms)
    return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(points), -1), along_axes)


class Stencil(NamedTuple):
    points: Floats
    """(axes, nodes and then checks), from 0 to 1."""
    fits: list[Floats]
    """Node values to coefficients: along each axis of a full grid, or else all at once."""
    to_powers: list[Floats]
    at_checks: Floats
    """Coefficients to values at the checks."""

    @property
    def nodes(self) -> int:
        return self.points.shape[1] - self.at_checks.shape[1]


def _sparse_fit(grid: Floats, terms: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Some of the grid's nodes, and the least-squares fit of the terms of low total degree to them.

    Each node in turn is the one at which the fit to those before it is least certain.
    """
    degrees = np.array([*np.ndindex(terms)]) / (np.array(terms) - 1)
    is_kept = degrees.sum(axis=1) <= _SPARSE_DEGREE
    basis = _basis(grid, terms)[:, is_kept]
    uncertainty, chosen = 1e4 * np.einsum("pk,qk->pq", basis, basis), list[int]()
    for _ in range(min(int(_SPARE_NODES * is_kept.sum()), len(grid))):
        variance = uncertainty.diagonal().round(5)  # so that rounding does not break ties
        variance[chosen] = -1
        chosen.append(best := int(variance.argmax()))
        uncertainty -= np.outer(uncertainty[best], uncertainty[best] / (1 + uncertainty[best, best]))
    fit = np.zeros((len(chosen), len(is_kept)))
    fit[:, is_kept] = np.linalg.pinv(basis[chosen]).T
    return grid[chosen], fit


@cache
def stencil_for(terms: tuple[int, ...], is_sparse: bool) -> Stencil:
    nodes = [-np.cos(np.pi * (np.arange(count) + 0.5) / count) for count in terms]
    # Interpolation errs most at the corners, and next at the extrema between the nodes.
    extrema = [
        [x for x in -np.cos(np.pi * np.arange(1, count) / count) if count < 5 or abs(x) > 1e-9]
        for count in terms
    ]
    inner = [
        [each[(i + i // len(each) * a + 2 * a) % len(each)] for a, each in enumerate(extrema)]
        for i in range(6 * len(terms))
    ]
    checks = np.array([*product((-1.0, 1.0), repeat=len(terms)), *inner])
    grid = np.array(list(product(*nodes)))
    fits = [_chebyshev(x, len(x)) * np.r_[1, [2] * (len(x) - 1)] / len(x) for x in nodes]
    if is_sparse:
        grid, *fits = _sparse_fit(grid, terms)
    points = (np.concatenate([grid, checks]).T + 1) / 2
    return Stencil(points, fits, [_to_powers(count) for count in terms], _basis(checks, terms).T.copy())
