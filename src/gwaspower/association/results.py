"""Joins the results of blocks of variants into the one result that a public test returns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def join_blocks(blocks: Sequence[Mapping[str, np.ndarray]], is_vector: bool) -> dict[str, Any]:
    """Return each named array for all variants; or, for a vector of genotypes, its one variant's entry."""
    joined = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    if not is_vector:
        return joined
    return {name: values[0] if values.ndim > 1 else values.item() for name, values in joined.items()}
