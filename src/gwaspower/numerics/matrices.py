"""Checks and rescales the columns of a covariate matrix, which is (people, covariates)."""

from collections.abc import Sequence

import numpy as np

from ..array_types import Floats, Values
from ..exceptions import InputError
from .threads import slices

BLOCK_PEOPLE = 32_768
"""A large sample is worked through in blocks of this many, so that it is never copied whole."""

_SMALLEST_SCALE = 1e-300  # a smaller column could not be scaled back

# These are for columns whose largest entry has been scaled to 1.
_COLLINEAR = 1e-7  # a residual this small beside its column leaves cross products with hardly any digits
_ROUNDING_NOISE = 1e-13  # what centring leaves of a constant column
_CONSTANT_RANGE = 1e-12  # a column that varies by less does so only in its last few digits


def whiten(matrix: Floats) -> tuple[Floats, Floats]:
    """Return uncorrelated columns of unit variance, and the upper triangular matrix that maps them back.

    `matrix` less its column means is `columns @ triangle`.
    """
    columns, triangle = np.linalg.qr(matrix - matrix.mean(axis=0))
    sqrt_n = np.sqrt(len(matrix))
    return columns * sqrt_n, triangle / sqrt_n


def triangle_by_blocks(matrix: Floats, scale: Values = 1.0) -> Floats:
    """Return the triangle of `whiten(matrix / scale)`, without a copy of the matrix."""
    parts = list(slices(len(matrix), BLOCK_PEOPLE))
    mean = sum((matrix[part] / scale).sum(axis=0) for part in parts) / len(matrix)
    triangles = [np.linalg.qr(matrix[part] / scale - mean, "r") for part in parts]
    return np.linalg.qr(np.vstack(triangles), "r") / np.sqrt(len(matrix))


def _scale_of(matrix: Floats) -> Floats:
    """Return each column's largest size. Dividing by it keeps the squares from overflowing."""
    size = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    return np.where(size > _SMALLEST_SCALE, size, 1)


def _refuse_dependent(matrix: Floats, scale: Floats, triangle: Floats, names: Sequence[str]) -> None:
    """Raise an InputError for the first column of which those before it leave nothing."""
    residual_sd = np.zeros(matrix.shape[1])  # stays 0 for columns beyond the number of people
    residual_sd[: len(triangle)] = np.abs(np.diag(triangle))
    is_dependent = residual_sd <= _COLLINEAR * np.linalg.norm(triangle, axis=0) + _ROUNDING_NOISE
    if not is_dependent.any():
        return
    first = int(is_dependent.argmax())
    if np.ptp(matrix[:, first] / scale[first]) <= _CONSTANT_RANGE:
        raise InputError(f"covariate {names[first]} is constant; leave it out")
    raise InputError(f"covariate {names[first]} is collinear with {', '.join(names[:first])}; leave it out")


def check_independent(matrix: Floats, names: Sequence[str]) -> None:
    """Refuse a column that an intercept and the columns before it determine."""
    scale = _scale_of(matrix)
    _refuse_dependent(matrix, scale, triangle_by_blocks(matrix, scale), names)


def whiten_independent(matrix: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Return what `whiten` does, and refuse what `check_independent` does, with one factoring."""
    scale = _scale_of(matrix)
    columns, triangle = whiten(matrix / scale)
    _refuse_dependent(matrix, scale, triangle, names)
    return columns, triangle * scale


def sweep(products: Floats, j: int) -> Floats:
    """Return stacked matrices of cross products, with column j regressed out of every column.

    A matrix in which that column has no variance left is returned unchanged.
    """
    row = products[:, j]
    pivot = row[:, j]
    scale = np.divide(1, pivot, out=np.zeros_like(pivot), where=~(pivot <= 0))
    return products - row[:, :, None] * (row * scale[:, None])[:, None, :]
