"""Gives the distribution of a test that only a part of the study enters, as only males do on Y."""

from ...array_types import Floats, Values
from .distribution import Distribution


class InSubsample(Distribution):
    """Takes everyone for n, and asks `of_part` about the `proportion` of them who are tested."""

    def __init__(self, of_part: Distribution, proportion: Values) -> None:
        self._of_part = of_part
        self._proportion = proportion

    def power(self, n: Values) -> Floats:
        return self._of_part.power(n * self._proportion)

    def signal_ratio(self, n: Values) -> Floats:
        return self._of_part.signal_ratio(n * self._proportion)

    def approximate_n(self) -> Floats:
        return self._of_part.approximate_n() / self._proportion
