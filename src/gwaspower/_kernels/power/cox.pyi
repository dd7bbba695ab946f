from ...array_types import Floats

def hazards(mass: Floats, effect: Floats, event_rate: Floats, is_uniform: bool) -> Floats: ...
def statistics(
    mass: Floats,
    hazard: Floats,
    tested: Floats,
    coefficient: Floats | None,
    is_uniform: bool,
    is_wald: bool,
) -> Floats: ...
