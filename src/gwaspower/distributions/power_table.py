"""A table in front of a power that is too slow to compute for every variant, such as a sum over counts.

It holds the normal quantiles of the two one-sided powers, on axes along which they are nearly linear:

- the log count, log(people · 2 · odds of the minor allele), or log(people · odds²) for homozygotes;
- the signal, |effect| · √(1 + count), compressed beyond the critical value;
- where sizes vary by row, the count over the people, which stops mattering for rare alleles. For
  homozygotes it is the root of that, on which the heterozygotes' number depends;
- where it varies by row, the case fraction.

"People" is n, or n·φ(1 − φ) with a case fraction φ. Each sign of the effect, and each side of a
frequency of a half, has its own stretch of the first axis.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._kernels import normal, rarity
from ..core.numerics import normal_quantile, per_row, probit
from ..core.rows import LONG_INPUT, Rows
from ..core.types import Floats, Values
from .chebyshev import Axis, ChebyshevTable

Tails = Callable[[Floats, Floats, Values, Values], Floats]
"""From frequency, effect, n and case fraction to the chances, as (2, rows), of rejecting with a
positive and with a negative estimate."""

_QUADRANT = 96.0
_LOWEST_COUNT = -44.0
_NARROW = 0.125  # a tile's width in the log odds of the case fraction
_CEILING = 1e-7  # how far below 1 the powers are kept, so that their quantiles are finite

# Without covariates the rejection region moves in steps as the groups' sizes change. Rows for which
# a step matters more than this are computed directly.
_TOLERANCE = 0.0015
_TOLERANCE_BY_FRACTION = 0.006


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


def _axes(sizes: SharedSizes, has_steps: bool) -> list[Axis]:
    """Where power is smooth in the sizes, it is mostly along the count that a tile can be too wide."""
    count, signal = (
        Axis("linear", _LOWEST_COUNT, 2.0, int(2 * _QUADRANT), 6),
        Axis("linear", 0.0, 3.0, 64, 6, halvings=1),
    )
    size = (
        Axis("linear", 0.0, 1.0, 8, 3)
        if has_steps
        else Axis("linear", 0.0, 2.0, 4, 4, halvings=bool(sizes.case_fraction))
    )
    axes = [count, signal, *[size] * (sizes.n is None)]
    axes += [fraction_axis(sizes.fractions_are_close)] * (sizes.case_fraction is None)
    return [axis._replace(halvings=3) for axis in axes] if has_steps else axes


class PowerTable:
    """`is_symmetric` if naming the other allele only changes the effect's sign.

    The power `has_steps` if no covariate blurs the rejection region. Tiles then get finer along every axis.
    """

    def __init__(
        self,
        tails: Tails,
        sizes: SharedSizes,
        alpha: float,
        rests_on_homozygotes: tuple[bool, bool],
        *,
        is_symmetric: bool,
        has_cases: bool,
        has_steps: bool = False,
    ) -> None:
        self._tails, self._sizes, self._has_cases = tails, sizes, has_cases
        self._homozygotes, self._is_symmetric = rests_on_homozygotes, is_symmetric
        self._exponent = 0.5 if any(rests_on_homozygotes) else 1.0
        self._knee, self._floor = 3 - float(normal_quantile(alpha / 2)), max(1e-3 * alpha, 1e-300)
        axes, is_by_fraction = _axes(sizes, has_steps), sizes.case_fraction is None
        self._table = ChebyshevTable(
            self._quantiles,
            axes,
            partial(_least_trusted, _TOLERANCE_BY_FRACTION if is_by_fraction else _TOLERANCE),
            depth=1 if has_steps and sizes.n is None else 2 if is_by_fraction else 3,
            negligible=1e-5,
            ceiling=float(normal_quantile(1 - 100 * _CEILING)),
            is_sparse=len(axes) > 2 and not has_steps,
            rough_slack=3 if is_by_fraction else 1,
        )

    def __call__(
        self, freq: Floats, effect: Floats, n: Values, case_fraction: Values, is_rough: bool
    ) -> Floats:
        """The power. A search may ask for a rough one, which is never computed directly."""
        people = per_row(n * self._balance(case_fraction), len(freq))
        columns = [
            *rarity.coordinates(
                freq, effect, people, self._homozygotes, self._is_symmetric, self._knee, _QUADRANT
            )
        ]
        if self._sizes.n is None:
            count = np.exp(columns[0] - _QUADRANT * np.rint(columns[0] / _QUADRANT))
            columns.append(np.log1p((100 * (count + 30) / people) ** self._exponent))
        if self._sizes.case_fraction is None:
            columns.append(per_row(case_fraction, len(freq)))
        quantiles = self._table(*columns, is_rough=is_rough)
        return normal.sum_of_chances(quantiles, self._floor, 1 / (1 - self._floor - _CEILING))

    def _balance(self, case_fraction: Values) -> Values:
        return case_fraction * (1 - case_fraction) if self._has_cases else 1.0

    def _quantiles(self, place: Floats, signal: Floats, *others: Floats) -> Floats:
        quadrant = np.rint(place / _QUADRANT)
        count, is_major, is_protective = np.exp(place - _QUADRANT * quadrant), quadrant > 1, quadrant % 2 == 1
        fraction = self._sizes.case_fraction or others[-1]
        n: Any = self._sizes.n
        if n is None:
            ratio = np.maximum(np.expm1(others[0]), 1e-7) ** (1 / self._exponent)
            n = 100 * (count + 30) / ratio / self._balance(fraction)
        each = count / (n * self._balance(fraction))
        odds = np.where(
            np.where(is_major, self._homozygotes[1], self._homozygotes[0]), np.sqrt(each), each / 2
        )
        size = self._knee * np.sinh(signal / self._knee) / np.sqrt(1 + count / (1 + odds) ** 2)
        is_negative = is_protective != is_major
        tails = self._tails(
            np.where(is_major, 1, odds) / (1 + odds), np.where(is_negative, -size, size), n, fraction
        )
        near_first = np.where(is_negative, tails[::-1], tails)
        return probit(self._floor + near_first * (1 - self._floor - _CEILING))


def _density(z: Floats) -> Floats:
    return 0.4 * np.exp(-0.5 * z * z)


def _least_trusted(tolerance: float, _: Sequence[Floats], values: Floats, errors: Floats) -> float:
    """The least |quantile| at which the error in power is within the tolerance."""
    nearest = np.maximum(np.abs(values[:, -errors.shape[1] :]) - errors, 0)
    of_far_tail = (errors[1] * _density(nearest[1])).max()
    matters = nearest[0] < 3.5
    is_saturated = not matters.any() and np.abs(values[0]).min() > 3.5 and np.ptp(np.sign(values[0])) == 0
    error = 0 if is_saturated else errors[0, matters if matters.any() else slice(None)].max()
    allowed = tolerance - of_far_tail
    if allowed <= 0:
        return np.inf
    return 0.0 if 0.4 * error <= allowed else error + np.sqrt(2 * np.log(0.4 * error / allowed))
