"""Names for array types."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Offsets = NDArray[np.intc]
Bytes = NDArray[np.uint8]
Hashes = NDArray[np.uint64]
Calls = NDArray[np.int8]
"""Genotypes as 0, 1 or 2 copies, and negative where missing."""
Mask = NDArray[np.bool_]
Values = float | Floats
"""One number for all rows, or one for each."""

Progress = Callable[[int, int | None], None]
"""Called with the work done so far and, where it is known, the total."""

Json = dict[str, Any]
