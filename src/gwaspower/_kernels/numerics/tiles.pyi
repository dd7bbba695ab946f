"""Types for tiles.pyx: the look-up of rows in a table's tiles."""

from collections.abc import Mapping, Sequence

from ...array_types import Floats, Indices, SmallCounts

def pack(powers: Floats, terms: tuple[int, ...], floor: float, halved: int) -> Floats: ...

class TileIndex:
    tiles: Mapping[int, Floats]
    def __init__(
        self,
        axes: Sequence[tuple[str, float, float, int, int]],
        outputs: int,
        roots: int,
        tiles: Mapping[int, Floats],
    ) -> None: ...
    def evaluate(
        self, columns: Sequence[Floats], branch: Floats | None, weights: SmallCounts | None = None
    ) -> tuple[Floats, Indices, Indices]: ...
