from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.types import Floats, Indices

LEVELS: int

def pack(terms: Floats, exponents: NDArray[np.uint8], floor: float, rough_floor: float) -> Floats: ...

class TileIndex:
    tiles: Mapping[int, Floats]
    def __init__(
        self, axes: Sequence[tuple[str, float, float, int, int, int]], depth: int, tiles: Mapping[int, Floats]
    ) -> None: ...
    def evaluate(self, columns: Sequence[Floats], is_rough: bool) -> tuple[Floats, Indices, Indices]: ...
