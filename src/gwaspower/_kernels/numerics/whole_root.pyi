"""Types for whole_root.pyx: the search for the least whole sample size."""

from ...array_types import Floats, Indices

class SizeSearch:
    n: Floats
    active: Indices
    found: Floats
    def __init__(self, guess: Floats, least: float, target: Floats, slope: Floats) -> None: ...
    def advance(self, power: Floats) -> None: ...
