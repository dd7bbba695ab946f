import numpy as np
from numpy.typing import NDArray

from ..core.types import Floats, Indices

PATCHES: int
NODES: int

def interpolate(
    freq: Floats,
    effect: Floats,
    per_freq: float,
    is_symmetric: bool,
    values: Floats,
    is_built: NDArray[np.uint8],
) -> tuple[Floats, Indices, Indices]: ...
def variants_at(patches: Indices, per_freq: float) -> tuple[Floats, Floats]: ...
