from ...array_types import Floats

def chances(
    groups: Floats,
    people: Floats,
    risks: Floats,
    most_per_person: int,
    is_cohort: bool,
    fewest: int,
    most: int,
    alpha: Floats,
    critical: Floats,
    switch: float,
) -> Floats: ...
