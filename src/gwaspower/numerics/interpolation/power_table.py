"""Interpolates power over allele count and effect size, for inputs too long to compute row by row.

The table holds the power's normal quantile, which is nearly linear along these axes. In them, `people` is n,
or n·φ(1 − φ) in a study with a case fraction φ.

- The count is people · 2 · the minor allele's odds, or people · odds² where the test rests on homozygotes.
- The signal is |effect| · √(1 + count · the major allele's frequency²), which is about the test's z.
- If n differs between rows, the crowding is the count over the people. It stops mattering for rare alleles,
  so they all share the same tiles.
- If the case fraction differs between rows, it is the last axis.

Each sign of the minor allele's effect is a branch, and so is each side of a frequency of a half.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._kernels.numerics import rarity
from ..._kernels.power import normal
from ...array_types import Floats, Values
from ..arrays import per_row, probit
from ..rows import LONG_INPUT, Rows
from .chebyshev import Axis, ChebyshevTable, floor_for

Power = Callable[[Floats, Floats, Values, Values], Floats]
"""Gives the power from the frequency, the effect, n and the case fraction."""

_TOLERANCE = 1.5e-3  # in power; the fast sum that it stands in for is itself only good to about 0.002
_LEAST_POWER_PER_ALPHA = 1e-3  # a power far below α matters to nobody, and its quantile is not smooth
_LARGEST_POWER = 1 - 1e-11  # keeps the quantile finite, and clear of a power's rounding error
_SIGNAL_OFFSET = 0.5  # tiles are even in log(signal + this), as the quantile bends most near no effect
_SMALL_COUNT = 30  # added to the count in the crowding, so that it still tells small studies apart
_ONE_STUDYS_FRACTIONS = 0.25  # in log odds: the span of case fractions that missing calls could explain
_CROWDING_SCALE = 100  # tiles are even in log(1 + this · crowding)
_LEAST_CROWDING = 1e-7  # as scaled; it keeps n finite at the table's edge
_NEGLIGIBLE_TERM = 1e-5  # in the quantile, where tiles are large; it is far below the tolerance
_POINTS_AT_ONCE = 4096  # enough that a call's fixed costs are small beside its rows'


class SharedSizes(NamedTuple):
    """The sizes that all rows have in common. Each is None if it differs between them."""

    n: float | None
    case_fraction: float | None
    is_one_study: bool = False
    """Whether the case fractions differ by no more than missing calls could make them."""

    @classmethod
    def of(cls, rows: Rows, n: Values) -> "SharedSizes":
        """Return what these rows share at the sample size `n`."""
        if np.ndim(rows.case_fraction):
            return cls(n=None, case_fraction=None, is_one_study=rows.fraction_span < _ONE_STUDYS_FRACTIONS)
        shared_n = None if np.ndim(n) else float(n)
        return cls(n=shared_n, case_fraction=float(rows.case_fraction), is_one_study=True)

    def are_worth_a_table(self, rows: int) -> bool:
        """Return whether this many rows are worth a table. Each size that differs adds an axis to build."""
        if self.case_fraction is None:
            return rows >= 8 * LONG_INPUT
        return rows >= (LONG_INPUT if self.n else 2 * LONG_INPUT)


class TestedAllele(NamedTuple):
    """What a table must know of how a test counts the allele."""

    rests_on_homozygotes: tuple[bool, bool]
    """Whether the minor homozygotes are set apart, for a minor and for a major effect allele."""
    is_symmetric: bool
    """Whether naming the other allele only changes the effect's sign."""


class PowerTable:
    """Stands in for a function that gives the power, and is called like it.

    A power that is itself only good to some `resolution`, as one from random draws is, is tabulated no finer.
    With `trusts_finest`, the finest tiles serve even where they miss the tolerance, which bounds the cost.
    """

    def __init__(
        self,
        power: Power,
        sizes: SharedSizes,
        allele: TestedAllele,
        alpha: float,
        has_cases: bool,
        resolution: float = 0,
        trusts_finest: bool = False,
    ) -> None:
        self._power = power
        self._sizes = sizes
        self._allele = allele
        self._has_cases = has_cases
        # A least power above 0 keeps the quantile finite.
        self._least_power = max(_LEAST_POWER_PER_ALPHA * alpha, resolution, 1e-300)
        self._largest_power = min(_LARGEST_POWER, 1 - resolution)
        # The heterozygotes' number goes by the root of the homozygotes'.
        self._crowding_exponent = 0.5 if any(allele.rests_on_homozygotes) else 1.0
        axes = _axes(sizes, has_cases)
        self._table = ChebyshevTable(
            self._quantile_at,
            axes,
            partial(_tile_floor, max(_TOLERANCE, 10 * resolution)),
            outputs=1,
            branches=4,
            depth=1 if resolution else 3,
            trusts_finest=trusts_finest or bool(resolution),
            absolute_cutoff=_NEGLIGIBLE_TERM if len(axes) > 2 else 0,
            is_sparse=len(axes) > 2,
            points_at_once=1 if resolution else _POINTS_AT_ONCE,
        )

    def __call__(self, freq: Floats, effect: Floats, n: Values, case_fraction: Values) -> Floats:
        people = np.atleast_1d(n * self._balance(case_fraction))
        branch, count, signal = rarity.coordinates(freq, effect, people, *self._allele, _SIGNAL_OFFSET)
        columns = [count, signal]
        if self._sizes.n is None:
            crowding = count + _SMALL_COUNT
            crowding *= _CROWDING_SCALE / people
            crowding **= self._crowding_exponent
            columns.append(np.add(crowding, 1, out=crowding))
        if self._sizes.case_fraction is None:
            columns.append(per_row(case_fraction, len(freq)))
        power = normal.tail(self._table(*columns, branch=branch)[0])
        power -= self._least_power
        power *= 1 / (self._largest_power - self._least_power)
        return power.clip(0, 1, out=power)

    def _balance(self, case_fraction: Values) -> Values:
        """Return the factor that turns n into `people`."""
        return case_fraction * (1 - case_fraction) if self._has_cases else 1.0

    def _quantile_at(self, count: Floats, signal: Floats, *others: Floats) -> Floats:
        """Find the study at each place in the table, and return the upper quantile of its power."""
        *sizes, branch = others
        case_fraction = self._sizes.case_fraction or sizes[-1]
        balance = self._balance(case_fraction)
        n: Values
        if self._sizes.n is None:
            crowding = np.maximum(sizes[0] - 1, _LEAST_CROWDING) ** (1 / self._crowding_exponent)
            n = _CROWDING_SCALE * (count + _SMALL_COUNT) / crowding / balance
        else:
            n = self._sizes.n

        is_major = branch >= 2
        if_minor, if_major = self._allele.rests_on_homozygotes
        per_person = count / (n * balance)
        odds = np.where(np.where(is_major, if_major, if_minor), np.sqrt(per_person), per_person / 2)
        freq = np.where(is_major, 1, odds) / (1 + odds)
        size = np.maximum(signal - _SIGNAL_OFFSET, 0) / np.sqrt(1 + count / (1 + odds) ** 2)
        effect = np.where((branch % 2 == 1) == is_major, size, -size)
        power = self._power(freq, effect, n, case_fraction)
        return -probit(self._least_power + (self._largest_power - self._least_power) * power)[None]


def _axes(sizes: SharedSizes, has_cases: bool) -> list[Axis]:
    """Return the axes of count and signal, and those of crowding and case fraction if they vary."""
    # The count's axis spans 1e-19 to 1e19, to which the kernel holds it. The margin keeps no effect inside.
    lowest_signal = np.log(_SIGNAL_OFFSET) - 1e-9
    if sizes.n is not None:
        terms = 8 if has_cases else 5  # a binary trait's power bends more, and its points are far cheaper
        return [
            Axis("log", start=-44, width=2.0, tiles=44, terms=terms),
            Axis("log", start=lowest_signal, width=0.55, tiles=48, terms=terms),
        ]
    axes = [
        Axis("log", start=-44, width=2.0, tiles=44, terms=6),
        Axis("log", start=lowest_signal, width=0.75, tiles=35, terms=7),
    ]
    if has_cases:
        axes.append(Axis("log", start=0, width=1.0, tiles=8, terms=3))
    else:
        axes.append(Axis("log", start=0, width=2.0, tiles=4, terms=4))
    if sizes.case_fraction is None:
        width, terms = (_ONE_STUDYS_FRACTIONS, 2) if sizes.is_one_study else (1.5, 4)
        axes.append(Axis.centred("logit", width, half_range=10, terms=terms))
    return axes


def _tile_floor(tolerance: float, _: Floats, quantiles: Floats, errors: Floats) -> float:
    """Accept a tile whose largest error would be tolerable even where its power changes fastest."""
    error = errors.max()
    distance = max(quantiles.min() - error, -quantiles.max() - error, 0)  # from a power of a half
    return floor_for(error * np.exp(-0.5 * distance**2) / np.sqrt(2 * np.pi) <= tolerance)
