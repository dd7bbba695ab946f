from ...array_types import Floats

MAX_NONCENTRALITY: int

def tails(
    noncentrality: Floats,
    df: float,
    residual_df: Floats,
    x: Floats,
    first_term: Floats,
    alpha: Floats,
) -> Floats: ...
