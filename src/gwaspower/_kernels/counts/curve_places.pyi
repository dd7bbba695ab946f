from ...array_types import Floats

WHOLE_COUNT_TILE_WIDTH: float

def to_proportions(groups: Floats) -> None: ...
def study_at(
    places: Floats, is_smooth: bool, critical: float, few_copies: float, odds_of_case: float, n: float
) -> Floats: ...
def highest_copies(copies: Floats, top: Floats) -> Floats: ...

class Tail:
    smooth_places: Floats
    whole_places: Floats
    def __init__(
        self,
        groups: Floats,
        effect: Floats,
        branch: Floats,
        cases: Floats,
        controls: Floats,
        is_far: bool,
        most: int,
        critical: float,
        few_copies: float,
        fewest: tuple[int, int] = (0, 0),
    ) -> None: ...
