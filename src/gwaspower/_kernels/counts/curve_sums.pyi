from ...array_types import Floats
from .curve_places import Tail

def chances(tail: Tail, smooth_curves: Floats, whole_curves: Floats, is_wald: bool) -> Floats: ...
