"""Where a tile's function is evaluated, and how those values become the tile's polynomial."""

from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.types import Floats


def _chebyshev(x: Floats, count: int) -> Floats:
    """(points, degrees)"""
    return np.cos(np.outer(np.arccos(x), np.arange(count)))


def _to_powers(count: int) -> Floats:
    """Row k has the coefficients of the Chebyshev polynomial of degree k."""
    rows = np.eye(count)
    for k in range(2, count):
        rows[k] = 2 * np.roll(rows[k - 1], 1) - rows[k - 2]
    return rows


class Stencil(NamedTuple):
    points: Floats
    """(axes, nodes and then checks), from 0 to 1."""
    fits: list[Floats]
    """Node values to coefficients, along each axis."""
    to_powers: list[Floats]
    at_checks: Floats
    """Coefficients to values at the checks."""

    @property
    def nodes(self) -> int:
        return self.at_checks.shape[1]

    def coefficients(self, values: Floats) -> Floats:
        """Of Chebyshev polynomials, as (outputs, terms of each axis), from (outputs, nodes)."""
        return _along_each_axis(values.reshape(-1, *map(len, self.fits)), self.fits)

    def powers(self, coefficients: Floats) -> Floats:
        return _along_each_axis(coefficients, self.to_powers)


def _along_each_axis(values: Floats, matrices: list[Floats]) -> Floats:
    for matrix in matrices:  # each turn transforms the first axis and moves it to the end
        values = np.einsum("oi...,ik->o...k", values, matrix)
    return values


@cache
def stencil_for(terms: tuple[int, ...]) -> Stencil:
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
    at_checks = reduce(
        lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(checks), -1), map(_chebyshev, checks.T, terms)
    )
    fits = [_chebyshev(x, len(x)) * np.r_[1, [2] * (len(x) - 1)] / len(x) for x in nodes]
    points = np.concatenate([np.array(list(product(*nodes))), checks])
    return Stencil((points.T + 1) / 2, fits, [_to_powers(count) for count in terms], at_checks)
