"""Checks the user's arrays of genotypes, and converts blocks of them to the form that the kernels take.

Users give people by variants. Kernels take variants by people, with a negative value for a missing call.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..array_types import Calls, Mask
from ..exceptions import InputError
from ..numerics.threads import slices
from .nullable import as_floats_with_gaps

# A block of this many genotypes is 16 MB as floats, which every thread can afford. The limit on its
# variants leaves a small study with blocks for the threads to share.
_BLOCK_CALLS = 2_000_000
_MAX_BLOCK_VARIANTS = 1024


def variants_per_block(people: int) -> int:
    """Return how many variants to read and test at a time."""
    return int(np.clip(_BLOCK_CALLS // max(people, 1), 1, _MAX_BLOCK_VARIANTS))


def variant_blocks(matrix: np.ndarray) -> Iterator[slice]:
    """Return the blocks of variants of a matrix of people by variants. There is always at least one."""
    people, variants = matrix.shape
    return slices(max(variants, 1), variants_per_block(people))


def genotype_matrix(name: str, genotypes: Any, people: int | None) -> tuple[np.ndarray, bool]:
    """Return the argument `name` as people by variants, and whether it was a vector for one variant.

    A numeric array is not copied. `people` is the number of rows that it must have, if that is known.
    """
    is_unmasked_array = isinstance(genotypes, np.ndarray) and not hasattr(genotypes, "filled")
    if is_unmasked_array and genotypes.dtype.kind in "iuf":
        matrix = genotypes
    else:
        matrix = as_floats_with_gaps(name, genotypes)
    if matrix.ndim not in (1, 2) or people not in (None, len(matrix)):
        rows = "one row per person" if people is None else f"{people} rows, one per person"
        raise InputError(f"{name} has shape {matrix.shape}; it needs {rows}, and a column per variant")
    if matrix.ndim == 1:
        return matrix[:, None], True
    return matrix, False


def hard_calls(name: str, matrix: np.ndarray, variants: slice) -> Calls:
    """Return a block of calls of 0, 1 or 2 as variants by people, with -1 for NaN, -1 and -9."""
    block = matrix[:, variants].T
    is_called = (block == 0) | (block == 1) | (block == 2)
    allowed = "0, 1 or 2, or NaN, -1 or -9 if missing. Round dosages to hard calls"
    _check_rest_are_missing(name, block, is_called, variants, allowed)
    return np.where(is_called, block, np.int8(-1)).astype(np.int8, order="C")


def dosages(name: str, matrix: np.ndarray, variants: slice) -> np.ndarray:
    """Return a block as `hard_calls` does, but as floats from 0 to 2 if the matrix holds floats."""
    block = matrix[:, variants].T
    if block.dtype.kind != "f":
        return hard_calls(name, matrix, variants)
    is_dosage = (block >= 0) & (block <= 2)
    _check_rest_are_missing(name, block, is_dosage, variants, "from 0 to 2, or NaN, -1 or -9 if missing")
    return np.where(is_dosage, block, -1.0).astype(np.float64, order="C")


def _check_rest_are_missing(
    name: str, block: np.ndarray, is_genotype: Mask, variants: slice, allowed: str
) -> None:
    """Refuse the first value of a block that is neither a genotype nor a code for a missing one."""
    is_not_nan = block == block
    is_wrong = ~is_genotype & is_not_nan & (block != -1) & (block != -9)
    if is_wrong.any():
        variant, person = np.argwhere(is_wrong)[0]
        place = f"({person}, {variants.start + variant})"
        raise InputError(f"{name} is {block[variant, person]:g} at position {place}; it must be {allowed}")
