"""The values that each numeric argument may take, and conversion with a check against them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..array_types import Floats, Mask, Values
from .checks import invalid


@dataclass(frozen=True)
class Range:
    """An interval of allowed values. It never includes `low`, and includes `high` only if it says so."""

    low: float
    high: float
    description: str
    """The words that follow "it must be" in an error."""
    includes_high: bool = False

    def excludes(self, values: Any) -> Mask:
        """Return where the values are outside the range. NaN does not count as outside."""
        above = values > self.high if self.includes_high else values >= self.high
        return (values <= self.low) | above

    def array(self, name: str, values: Any) -> Floats:
        """Return the values as an array of floats, or raise an error that names the first one outside."""
        array = as_floats(name, values)
        self.check(name, array, 0, array.shape)
        return array

    def check(self, name: str, part: Floats, offset: int, shape: tuple[int, ...]) -> None:
        """Raise an error that names the first value outside the range, and its position.

        `part` starts at the flat index `offset` of the user's array, which has this `shape`.
        """
        if not part.size:
            return
        # The extremes settle it without a mask as long as the array. fmin and fmax pass over NaN.
        if self.excludes(np.fmin.reduce(part, None)) or self.excludes(np.fmax.reduce(part, None)):
            index = int(np.argmax(self.excludes(part)))
            where = position(offset + index, shape)
            raise invalid(name, f"is {float(part.flat[index]):.15g}{where}; it must be {self.description}")

    def number(self, name: str, value: Any) -> float:
        """Return one checked float. An array or NaN is refused."""
        array = self.array(name, value)
        if array.ndim or np.isnan(array):
            raise invalid(name, f"is {value!r}; it must be one number, {self.description}")
        return float(array)

    def frozen(self, name: str, values: Any) -> Values:
        """Return a checked float, or a checked read-only copy of an array, for a frozen object to keep."""
        array = self.array(name, values)
        return read_only(array) if array.ndim else float(array)


FINITE = Range(-np.inf, np.inf, "finite")
POSITIVE = Range(0, np.inf, "above 0 and finite")
PROBABILITY = Range(0, 1, "between 0 and 1, both excluded")
# A range excludes its lower end, so to include 0 this one starts at the next double below it.
ANY_PROPORTION = Range(-5e-324, 1, "from 0 to 1", includes_high=True)
PROPORTION = Range(0, 1, "above 0 and at most 1", includes_high=True)
# Smaller significance levels would need tail probabilities that a double cannot hold.
SIGNIFICANCE_LEVEL = Range(0.999e-300, 1, "below 1 and at least 1e-300")


def as_floats(name: str, values: Any) -> Floats:
    """Return numbers, lists, arrays or data-frame columns as an array of floats, with NaN where masked."""
    try:
        # NumPy would read None as NaN and text as a number, and would drop an imaginary part.
        if values is None or isinstance(values, str | bytes) or np.iscomplexobj(values):
            raise TypeError(f"got {values!r}")
        if hasattr(values, "filled"):  # a masked array
            return np.asarray(values.astype(np.float64).filled(np.nan))
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise invalid(name, f"must be a number or an array of numbers: {error}") from None


def read_only(array: Floats) -> Floats:
    """Return a copy that cannot be written to."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def position(index: int, shape: tuple[int, ...]) -> str:
    """Return words such as " at position (1, 0)" for a flat index, or nothing if the shape is a scalar's."""
    if not shape:
        return ""
    place = tuple(int(i) for i in np.unravel_index(index, shape))
    return f" at position {place[0] if len(place) == 1 else place}"
