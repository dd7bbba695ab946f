"""Checks and rescales the columns of a covariate matrix."""

from collections.abc import Sequence

import numpy as np

from ..array_types import Floats, Values
from ..exceptions import InputError
from .threads import slices

BLOCK_PEOPLE = 32_768
"""A large sample is worked through in blocks of this many, so that it is never copied whole."""


def whiten(matrix: Floats) -> tuple[Floats, Floats]:
    """Uncorrelated columns of unit variance, and the triangle that maps them back.

    `matrix` less its column means is `columns @ triangle`.
    """
    columns, triangle = np.linalg.qr(matrix - matrix.mean(axis=0))
    root = np.sqrt(len(matrix))
    return columns * root, triangle / root


def triangle_by_blocks(matrix: Floats, scale: Values = 1.0) -> Floats:
    """The triangle of `whiten(matrix / scale)`, without a copy of the matrix."""
    parts = list(slices(len(matrix), BLOCK_PEOPLE))
    mean = sum((matrix[part] / scale).sum(axis=0) for part in parts) / len(matrix)
    triangles = [np.linalg.qr(matrix[part] / scale - mean, "r") for part in parts]
    return np.linalg.qr(np.vstack(triangles), "r") / np.sqrt(len(matrix))


def _scale_of(matrix: Floats) -> Floats:
    size = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    return np.where(size > 1e-300, size, 1)  # a smaller column could not be scaled back


def _refuse_dependent(matrix: Floats, scale: Floats, triangle: Floats, names: Sequence[str]) -> None:
    left = np.zeros(matrix.shape[1])
    left[: len(triangle)] = np.abs(np.diag(triangle))
    for index in np.flatnonzero(left <= 1e-7 * np.linalg.norm(triangle, axis=0) + 1e-13)[:1]:
        if np.ptp(matrix[:, index] / scale[index]) <= 1e-12:
            raise InputError(f"covariate {names[index]} is constant; leave it out")
        raise InputError(
            f"covariate {names[index]} is collinear with {', '.join(names[:index])}; leave it out"
        )


def check_independent(matrix: Floats, names: Sequence[str]) -> None:
    """Refuse a column that an intercept and the columns before it determine."""
    scale = _scale_of(matrix)
    _refuse_dependent(matrix, scale, triangle_by_blocks(matrix, scale), names)


def whiten_independent(matrix: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
    """`whiten` and `check_independent`, from one factoring."""
    scale = _scale_of(matrix)
    columns, triangle = whiten(matrix / scale)
    _refuse_dependent(matrix, scale, triangle, names)
    return columns, triangle * scale


def sweep(products: Floats, j: int) -> Floats:
    """Stacked cross products, with column j regressed out. A column that is spent changes nothing."""
    pivot, row = products[:, j, j], products[:, j]
    scale = np.divide(1, pivot, out=np.zeros_like(pivot), where=~(pivot <= 0))
    return products - row[:, :, None] * (row * scale[:, None])[:, None, :]
