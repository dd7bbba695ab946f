"""Types for first_root.pyx: the search for the first x at which a function reaches 1."""

from ...array_types import Floats, Indices, Values

class Search:
    x: Floats
    active: Indices
    root: Floats
    edge: Floats
    def __init__(
        self, at_zero: Floats, first: Values, step: float, limit: float, tolerance: float = ...
    ) -> None: ...
    def advance(self, values: Floats) -> None: ...
