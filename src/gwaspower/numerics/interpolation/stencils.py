"""Says where a tile's function is evaluated, and how those values become the tile's polynomial.

A tile is one box of the domain of a `ChebyshevTable` (`chebyshev.py`), with a polynomial of its own. It is
fitted at its nodes, which are Chebyshev points. Its error is then measured at other points, called checks.
`terms` is the number of Chebyshev polynomials along each axis, which is one more than the highest degree.
"""

from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Mask

# A sparse fit keeps the terms whose degrees, each as a fraction of its axis's highest, add up to at most
# this. With a quarter more nodes than terms, it then takes under a third of a full grid of four axes.
_SPARSE_DEGREE = 1.35
_NODES_PER_TERM = 1.25
_INNER_CHECKS_PER_AXIS = 6  # the extrema between 8 nodes, less the one in the middle
_VAGUE_PRIOR_SD = 100  # of each coefficient, against an error of 1 at a node


class Stencil(NamedTuple):
    """The points and matrices that all tiles with the same numbers of terms share."""

    points: Floats
    """The nodes and then the checks, as (axes, points), from 0 to 1 along each axis."""
    fits: list[Floats]
    """Turn node values into Chebyshev coefficients: one for each axis of a full grid, or else just one."""
    to_powers: list[Floats]
    """Turn Chebyshev coefficients into those of powers, along each axis."""
    at_checks: Floats
    """Turns Chebyshev coefficients into the values at the checks."""
    last_terms: Floats
    """Marks with 1 the terms that have the highest degree along each axis, as (axes, terms)."""

    @property
    def nodes(self) -> int:
        """The number of points that are nodes."""
        return self.points.shape[1] - self.at_checks.shape[1]


@cache
def stencil_for(terms: tuple[int, ...], is_sparse: bool) -> Stencil:
    """Return the stencil of a tile with these numbers of terms along its axes."""
    along_axes = [-np.cos(np.pi * (np.arange(count) + 0.5) / count) for count in terms]
    nodes = np.array(list(product(*along_axes)))
    degrees = np.array([*np.ndindex(terms)]) / (np.array(terms) - 1)  # as fractions of each axis's highest
    if is_sparse:
        nodes, *fits = _sparse_fit(nodes, terms, is_kept=degrees.sum(axis=1) <= _SPARSE_DEGREE)
    else:
        fits = [_cosine_transform(each) for each in along_axes]
    checks = _checks(terms)
    return Stencil(
        points=(np.concatenate([nodes, checks]).T + 1) / 2,
        fits=fits,
        to_powers=[_to_powers(count) for count in terms],
        at_checks=_basis(checks, terms).T.copy(),
        last_terms=(degrees.T == 1).astype(float),
    )


def _chebyshev(x: Floats, count: int) -> Floats:
    """Return the first `count` Chebyshev polynomials at x, as (points, degrees)."""
    return np.cos(np.outer(np.arccos(x), np.arange(count)))


def _basis(points: Floats, terms: tuple[int, ...]) -> Floats:
    """Return every product of the axes' Chebyshev polynomials, as (points, products)."""
    along_axes = map(_chebyshev, points.T, terms)
    return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(points), -1), along_axes)


def _cosine_transform(nodes: Floats) -> Floats:
    """Return the matrix that turns values at one axis's nodes into Chebyshev coefficients."""
    transform = 2 * _chebyshev(nodes, len(nodes)) / len(nodes)
    transform[:, 0] /= 2
    return transform


def _to_powers(count: int) -> Floats:
    """Return a matrix whose row k has the coefficients of the Chebyshev polynomial of degree k."""
    rows = np.eye(count)
    for k in range(2, count):
        rows[k] = 2 * np.roll(rows[k - 1], 1) - rows[k - 2]
    return rows


def _checks(terms: tuple[int, ...]) -> Floats:
    """Return the points where interpolation errs most: the corners, and some extrema between the nodes."""
    extrema = []
    for count in terms:
        between = -np.cos(np.pi * np.arange(1, count) / count)
        extrema.append(between if count < 5 else between[np.abs(between) > 1e-9])
    # Each axis goes through its extrema out of step with the others, which spreads the checks over the tile.
    inner = [
        [each[(i + (i // len(each) + 2) * axis) % len(each)] for axis, each in enumerate(extrema)]
        for i in range(_INNER_CHECKS_PER_AXIS * len(terms))
    ]
    return np.array([*product((-1.0, 1.0), repeat=len(terms)), *inner])


def _sparse_fit(grid: Floats, terms: tuple[int, ...], is_kept: Mask) -> tuple[Floats, Floats]:
    """Choose some of the grid's nodes, and return them with the least-squares fit of the kept terms to them.

    Each node in turn is the one at which the fit to those before it is least certain. That is judged by a
    Bayesian regression with a vague prior. The fit is a matrix, as (chosen nodes, all terms).
    """
    basis = _basis(grid, terms)[:, is_kept]
    # The fit's covariance between the nodes is `spread` times its transpose, and is vague at first.
    spread = _VAGUE_PRIOR_SD * basis
    chosen: list[int] = []
    for _ in range(min(int(_NODES_PER_TERM * is_kept.sum()), len(grid))):
        variance = np.einsum("pk,pk->p", spread, spread).round(5)  # so that rounding does not break ties
        variance[chosen] = -1
        best = int(variance.argmax())
        chosen.append(best)
        # Condition on a value at that node with an error variance of 1, by a square-root Kalman update.
        total = 1 + variance[best]
        covariance = np.einsum("pk,k->p", spread, spread[best])
        spread -= np.outer(covariance, spread[best] / (total + np.sqrt(total)))
    fit = np.zeros((len(chosen), len(is_kept)))
    fit[:, is_kept] = np.linalg.pinv(basis[chosen]).T
    return grid[chosen], fit
