"""Finds numbers such as -999, which usually stand for a missing value."""

from collections.abc import Iterator

import numpy as np

from ...array_types import Floats

_MISSING_CODES = (-9.0, -99.0, -999.0, -9999.0)
_NEAR_CODE = 1 / 3  # values within this share of a code make it plausible as a real value


def missing_codes_in(column: Floats) -> Iterator[tuple[float, bool]]:
    """Yield each such code that a column holds, and whether other values make it plausible as a real one."""
    for code in _MISSING_CODES:
        if (column == code).any():
            is_near = (column != code) & (np.abs(column - code) <= _NEAR_CODE * abs(code))
            yield code, bool(is_near.any())
