from ...array_types import Floats
from .count_tables import Studies

def by_counts(studies: Studies, critical: Floats, fineness: float = 1, fewest: float = 0) -> Floats: ...
