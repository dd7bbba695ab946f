"""Genotype arrays from the user, as the kernels take them."""

from typing import Any

import numpy as np

from ..array_types import Calls
from ..exceptions import InputError
from .nullable import as_floats_with_gaps

_BLOCK_CALLS = 2_000_000


def block_variants(people: int) -> int:
    """How many variants to read and test at a time."""
    return int(np.clip(_BLOCK_CALLS // max(people, 1), 1, 1024))


def genotype_matrix(name: str, genotypes: Any, people: int | None) -> tuple[np.ndarray, bool]:
    """People by variants, without a copy where it is numeric already; and whether it was a vector."""
    plain = isinstance(genotypes, np.ndarray) and not hasattr(genotypes, "filled")
    matrix = genotypes if plain and genotypes.dtype.kind in "iuf" else as_floats_with_gaps(name, genotypes)
    if matrix.ndim not in (1, 2) or people not in (None, len(matrix)):
        rows = "one row per person" if people is None else f"{people} rows, one per person"
        raise InputError(f"{name} has shape {matrix.shape}; it needs {rows}, and a column per variant")
    return (matrix[:, None], True) if matrix.ndim == 1 else (matrix, False)


def hard_calls(name: str, matrix: np.ndarray, variants: slice) -> Calls:
    """Variants by people. NaN, -1 and -9 are missing."""
    block = matrix[:, variants].T
    called = (block == 0) | (block == 1) | (block == 2)
    _refuse(
        name, block, called, variants, "0, 1 or 2, or NaN, -1 or -9 if missing. Round dosages to hard calls"
    )
    return np.where(called, block, np.int8(-1)).astype(np.int8, order="C")


def dosages(name: str, matrix: np.ndarray, variants: slice) -> np.ndarray:
    """As `hard_calls`, but anything from 0 to 2 is allowed."""
    block = matrix[:, variants].T
    if block.dtype.kind != "f":
        return hard_calls(name, matrix, variants)
    is_dosed = (block >= 0) & (block <= 2)
    _refuse(name, block, is_dosed, variants, "from 0 to 2, or NaN, -1 or -9 if missing")
    return np.where(is_dosed, block, -1.0).astype(np.float64, order="C")


def _refuse(name: str, block: np.ndarray, is_valid: np.ndarray, variants: slice, allowed: str) -> None:
    wrong = ~is_valid & (block == block) & (block != -1) & (block != -9)
    if wrong.any():
        variant, person = np.argwhere(wrong)[0]
        place = f"({person}, {variants.start + variant})"
        raise InputError(f"{name} is {block[variant, person]:g} at position {place}; it must be {allowed}")
