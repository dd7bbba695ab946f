from ...array_types import Floats

def power(
    masses: Floats, n: Floats, alpha: Floats, critical: Floats, k: float, draws: int, test: str
) -> Floats: ...
