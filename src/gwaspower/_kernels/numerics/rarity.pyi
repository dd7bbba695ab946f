"""Types for rarity.pyx: the counting of a variant's copies."""

from collections.abc import Sequence

from ...array_types import Floats, Indices

def copies_per_person(
    freq: Floats,
    beta: Floats,
    case_fraction: Floats,
    prevalence: Floats,
    heterozygote: Sequence[float],
    counts_homozygotes: Sequence[bool],
    freq_of: str,
    labels: Sequence[float],
) -> Floats: ...
def coordinates(
    freq: Floats,
    effect: Floats,
    people: Floats,
    counts_homozygotes: Sequence[bool],
    is_symmetric: bool,
    signal_offset: float,
) -> Floats: ...
def near_carrier_chance(freq: Floats, people: Floats, power: Floats) -> Indices: ...
