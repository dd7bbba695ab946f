from ...array_types import Floats, Indices
from .count_tables import Studies

def likely_results(
    studies: Studies, variants: int, se_at_null: bool, fewest: float = 0, fineness: float = 1
) -> tuple[Indices, Floats]: ...
