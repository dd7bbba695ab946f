"""Names for the types of arrays, callbacks and documents that appear throughout the package."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Offsets = NDArray[np.intc]
"""Positions in a buffer of text, as C ints."""
SmallCounts = NDArray[np.uint16]
Bytes = NDArray[np.uint8]
Hashes = NDArray[np.uint64]
"""64-bit words: the hashes of keys, or the state of a random stream."""
Calls = NDArray[np.int8]
"""Genotypes as 0, 1 or 2 copies, and negative where missing."""
Mask = NDArray[np.bool_]
Values = float | Floats
"""One number for all rows, or one for each."""

Progress = Callable[[int, int | None], None]
"""A function that is called with the work done so far and, where it is known, the total."""

Json = dict[str, Any]
