from ...array_types import Floats, Indices

class Studies:
    def __init__(
        self, masses: Floats, covariates: Floats, code: Indices, people: Floats, test: str, cases: int
    ) -> None: ...
    def at_expected_counts(self, critical: Floats) -> Floats: ...
