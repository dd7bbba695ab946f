"""Axes along which the power of a rare variant is nearly linear, and the way back from them to studies.

- The log count is log(people · 2 · odds of the minor allele), or log(people · odds²) for homozygotes. Each
  sign of the effect, and each side of a frequency of a half, has its own stretch of it: a quadrant.
- The signal is |effect| · √(1 + count), compressed beyond the critical value.
- Where sizes vary by row, the size is from the count over the people, which stops mattering for rare alleles.
  For homozygotes it is from the root of that, on which the heterozygotes' number depends.
- Where it varies by row, the case fraction is the last axis.

"People" is n, or n·φ(1 − φ) with a case fraction φ.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._kernels import rarity
from ..core.numerics import normal_quantile, per_row
from ..core.rows import LONG_INPUT, Rows
from ..core.types import Floats, Mask, Values
from .chebyshev import Axis

Tails = Callable[[Floats, Floats, Values, Values], Floats]
"""From frequency, effect, n and case fraction to the chances, as (2, rows), of rejecting with a
positive and with a negative estimate."""

QUADRANT = 96.0
_NARROW = 0.125  # a tile's width in the log odds of the case fraction


class SharedSizes(NamedTuple):
    """What all rows share; None where it varies."""

    n: float | None
    case_fraction: float | None
    fractions_are_close: bool
    """As they are within one study. Narrow tiles then step over fewer changes of the rejection region."""

    @classmethod
    def of(cls, rows: Rows, n: Values) -> "SharedSizes":
        if np.ndim(rows.case_fraction):
            return cls(None, None, rows.fraction_span < 2 * _NARROW)
        return cls(None if np.ndim(n) else float(n), float(rows.case_fraction), False)

    def repay_a_table(self, rows: int) -> bool:
        return rows >= LONG_INPUT * (
            1 if self.n else 2 if self.case_fraction or self.fractions_are_close else 8
        )


def fraction_axis(fractions_are_close: bool) -> Axis:
    width, terms = (_NARROW, 2) if fractions_are_close else (1.5, 4)
    return Axis.centred("logit", width, 10)._replace(terms=terms, halvings=0)


class PlacedStudies(NamedTuple):
    """All that a place says of a study, but for the size of the effect."""

    odds: Floats
    """Of the minor allele."""
    is_major: Mask
    is_negative: Mask
    n: Values
    case_fraction: Values

    def tails(self, tails: Tails, size: Floats) -> Floats:
        """The one on the effect's side, and then the other."""
        freq = np.where(self.is_major, 1, self.odds) / (1 + self.odds)
        found = tails(freq, np.where(self.is_negative, -size, size), self.n, self.case_fraction)
        return np.where(self.is_negative, found[::-1], found)


@dataclass(frozen=True)
class StudySpace:
    """It `is_symmetric` if naming the other allele only changes the effect's sign.

    Its power `has_steps` if no covariate blurs the rejection region.
    """

    sizes: SharedSizes
    alpha: float
    rests_on_homozygotes: tuple[bool, bool]
    is_symmetric: bool
    has_cases: bool
    has_steps: bool = False

    @cached_property
    def knee(self) -> float:
        return 3 - float(normal_quantile(self.alpha / 2))

    @property
    def _exponent(self) -> float:
        return 0.5 if any(self.rests_on_homozygotes) else 1.0

    def _balance(self, case_fraction: Values) -> Values:
        return case_fraction * (1 - case_fraction) if self.has_cases else 1.0

    def place(self, freq: Floats, effect: Floats, n: Values, case_fraction: Values) -> list[Floats]:
        """The log count in its quadrant, the signal, and the axes of whatever sizes vary."""
        people = per_row(n * self._balance(case_fraction), 1 if self.sizes.n else len(freq))
        facts = self.rests_on_homozygotes, self.is_symmetric, self.knee, QUADRANT
        exponent = 0 if self.sizes.n else self._exponent
        columns = [*rarity.coordinates(freq, effect, people, *facts, exponent)]
        return columns if self.sizes.case_fraction else [*columns, per_row(case_fraction, len(freq))]

    def studies_at(self, quadrant: Floats, count: Floats, others: Sequence[Floats]) -> PlacedStudies:
        """`others` are the places along the axes of whatever sizes vary."""
        fraction = self.sizes.case_fraction or others[-1]
        n: Any = self.sizes.n
        if n is None:
            ratio = np.maximum(np.expm1(others[0]), 1e-7) ** (1 / self._exponent)
            n = 100 * (count + 30) / ratio / self._balance(fraction)
        is_major, each = quadrant > 1, count / (n * self._balance(fraction))
        if_minor, if_major = self.rests_on_homozygotes
        odds = np.where(np.where(is_major, if_major, if_minor), np.sqrt(each), each / 2)
        return PlacedStudies(odds, is_major, (quadrant % 2 == 1) != is_major, n, fraction)
