from collections.abc import Mapping, Sequence

from ..core.types import Floats, Indices

LEVELS: int

def pack(powers: Floats, terms: tuple[int, ...], floor: float, rough_floor: float) -> Floats: ...

class TileIndex:
    tiles: Mapping[int, Floats]
    def __init__(
        self, axes: Sequence[tuple[str, float, float, int, int, int]], depth: int, tiles: Mapping[int, Floats]
    ) -> None: ...
    def evaluate(self, columns: Sequence[Floats], is_rough: bool) -> tuple[Floats, Indices, Indices]: ...
