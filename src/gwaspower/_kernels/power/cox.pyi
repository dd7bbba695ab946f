from ...array_types import Floats

def hazards(mass: Floats, effect: Floats, event_rate: Floats, is_uniform: bool) -> Floats: ...
def statistics(
    mass: Floats,
    hazard: Floats,
    tested: Floats,
    coefficient: Floats | None,
    is_uniform: bool,
    test: str,
) -> Floats: ...
def alleles(mass: Floats, hazard: Floats, copies: Floats, places: Floats, is_uniform: bool) -> Floats: ...
