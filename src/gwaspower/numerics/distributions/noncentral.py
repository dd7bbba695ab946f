"""Gives the power of a statistic that is noncentral F, or noncentral χ² in the case of infinite ν.

The statistic has `df` degrees of freedom, 1 or 2, and ν residual ones. `shift` is the square root of the
noncentrality; see "The model" in docs/quantitative.md. Critical values are kept as the log odds of the
matching beta variable, log(df·F/ν), which is finite for every α and ν.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._kernels.power import noncentral, normal
from ...array_types import Floats, Indices, Values
from ..arrays import expit, normal_quantile, per_row, probit, solve_increasing, take
from ..interpolation.chebyshev import Axis, ChebyshevTable, floor_for
from ..interpolation.tile_store import cached_table
from ..rows import LONG_INPUT, Rows
from ..threads import checkpoint, slices
from .distribution import Distribution, n_for_signal, signal_ratio_of

_MOST_DF = 1e13
"""From here on F and χ² differ by less than 1e-8 in power at every significance level."""

_PROBIT_TOLERANCE = 2e-8  # of a table of power, which it moves by under 1e-8
_SHIFT_TOLERANCE = 1e-8  # of a table of needed shifts, relatively
_CERTAIN = 8.5  # a normal quantile at which power is 1 to rounding
_SHIFT_OFFSET = 0.25  # tiles are even in log(shift + this): power bends most near no effect
_SHIFT_TILE_WIDTH = 0.25
_SHIFT_BEYOND_CRITICAL = 20  # a table's largest shift, which gives certain power unless ν is small
_FEW_DF = 16  # below this ν, the critical value changes too fast for a table or a guess
_EDGE_MARGIN = 1e-9  # keeps the least value on an axis inside the table, however its log rounds

_LEADING_TERM_IS_EXACT = 40  # within exp(−this) of its end, a tail equals its leading term to rounding
_LARGEST_LOG = 700  # exp overflows soon after
_ROWS_AT_ONCE = 4096  # between looks for Ctrl-C
_QUADRATURE_NODES = 12  # few are needed, as the integrand is nearly flat
_PROBIT_SLOPE = 5.0  # in log(shift), which is about the shift itself at genome-wide significance


def critical_log_odds(df: int, residual_df: Floats, alpha: Floats) -> Floats:
    """Return the F test's critical value, as the log odds of its beta variable."""
    b = residual_df / 2  # the beta distribution's second parameter
    log_alpha = np.log(alpha)
    if df == 2:
        return np.log(-np.expm1(log_alpha / b)) - log_alpha / b

    from scipy import special

    # Each inverse keeps its digits on one side of a half. Where the beta variable is within e⁻⁴⁰
    # of 1 the second can underflow, and the leading term of the tail is exact.
    near = special.betainccinv(0.5, b, alpha)
    far = special.betaincinv(b, 0.5, alpha)
    leading = -(log_alpha + np.log(b) + special.betaln(b, 0.5)) / b
    by_inverse = np.where(near < 0.5, special.logit(near), -special.logit(far))
    return np.where(leading > _LEADING_TERM_IS_EXACT, leading, by_inverse)


class _FTests(NamedTuple):
    """F tests whose critical values are solved, one per row."""

    df: int
    residual_df: Floats
    alpha: Floats
    log_odds: Floats
    first_term: Floats
    """The first term of the series that the kernel sums."""

    @classmethod
    def solve(cls, df: int, residual_df: Values, alpha: Values, size: int) -> "_FTests":
        """Return the tests of `size` rows. Each distinct pair of ν and α is solved once."""
        keys = per_row(residual_df, size) + 1j * per_row(alpha, size)  # one key for two numbers
        pairs, pair_of_row = np.unique(keys, return_inverse=True)
        nu, level = pairs.real, pairs.imag
        log_odds = critical_log_odds(df, nu, level)
        b = nu / 2
        x = expit(log_odds)  # the beta variable's critical value
        if df == 2:
            first_term = level * x * b
        else:
            from scipy.special import poch

            first_term = 2 * np.sqrt(x / np.pi) * poch(b, 0.5) * np.exp(-b * np.logaddexp(0, log_odds))
        return cls(
            df=df,
            residual_df=nu[pair_of_row],
            alpha=level[pair_of_row],
            log_odds=log_odds[pair_of_row],
            first_term=first_term[pair_of_row],
        )

    def take(self, rows: Indices | slice) -> "_FTests":
        return _FTests(self.df, *(values[rows] for values in self[1:]))

    def tails(self, shift: Floats) -> Floats:
        """Return the power and its complement, as (2, rows)."""
        result = np.empty((2, len(shift)))
        for part in slices(len(shift), _ROWS_AT_ONCE):
            checkpoint()
            test = self.take(part)
            x = expit(test.log_odds)
            result[:, part] = noncentral.tails(
                shift[part] ** 2, self.df, test.residual_df, x, test.first_term, test.alpha
            )
        large = np.flatnonzero(shift * shift > noncentral.MAX_NONCENTRALITY)
        if len(large):
            result[:, large] = self.take(large)._tails_of_large(shift[large])
        return result

    def _tails_of_large(self, shift: Floats) -> Floats:
        """Return `tails` for a large shift, by quadrature over the numerator, which then varies little."""
        from scipy.special import gammainc, gammaincc, gammaln

        nodes, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_NODES)
        weights /= weights.sum()
        # A second degree of freedom adds a χ² that two points match in mean and variance.
        extras = [(0.0, 1.0)] if self.df == 1 else [(0.0, 2 / 3), (3.0, 1 / 3)]
        b = self.residual_df[:, None] / 2
        result = np.zeros((2, len(shift)))
        for extra, share in extras:
            # The test rejects if half the denominator's χ², a gamma variable, is below a bound.
            log_numerator = 2 * np.log(np.hypot(shift[:, None] + nodes, np.sqrt(extra)))
            log_bound = np.minimum(log_numerator - self.log_odds[:, None], _LARGEST_LOG) - np.log(2)
            # The bound itself may underflow.
            leading = np.exp(b * np.minimum(log_bound, -_LEADING_TERM_IS_EXACT) - gammaln(b + 1))
            below = np.where(log_bound < -_LEADING_TERM_IS_EXACT, leading, gammainc(b, np.exp(log_bound)))
            result += share * np.array([below @ weights, gammaincc(b, np.exp(log_bound)) @ weights])
        upper = np.where(result[0] < 0.5, np.maximum(result[0], self.alpha), 1 - result[1])
        return np.array([upper, result[1]])

    def probit(self, shift: Floats) -> Floats:
        """Return the normal quantile of the power, which is nearly linear in the shift."""
        upper, lower = self.tails(shift)
        quantile = probit(np.minimum(upper, lower))
        return np.where(upper < lower, quantile, -quantile)

    def needed_shift(self, target: Values) -> Floats:
        """Return the shift that gives the target power; 0 if the significance level already does."""
        wanted = per_row(normal_quantile(target), len(self.alpha))
        result = np.where(self.alpha >= target, 0.0, np.nan)
        open_rows = np.flatnonzero(self.alpha < target)
        test = self.take(open_rows)
        wanted = wanted[open_rows]
        log_critical = 0.5 * (test.log_odds + np.log(test.residual_df))
        log_shift = solve_increasing(
            lambda x, rows: test.take(rows).probit(np.exp(x)) - wanted[rows],
            log_critical.clip(-1, 300),  # so that the shift's square is finite
            slope=_PROBIT_SLOPE,
        )
        # Only a shift too large for a double goes unsolved.
        result[open_rows] = np.where(np.isnan(log_shift), np.inf, np.exp(log_shift))
        return np.where(np.isnan(self.residual_df), np.nan, result)


class _TabulatedPower(NamedTuple):
    """A table of the F test's power, and the range that it serves."""

    probit: ChebyshevTable
    """The normal quantile of 1 less the power."""
    least_df: float
    most_shift: float
    """With at least `least_df`, power is 1 to rounding from here on."""


def _df_axis(least: float) -> Axis:
    """Return an axis of residual degrees of freedom, from `least` on."""
    tiles = int(np.log(_MOST_DF / least)) + 1
    return Axis("log", start=np.log(least) - _EDGE_MARGIN, width=1.0, tiles=tiles)


@cached_table
def _power_table(df: int, alpha: float, shared_df: float | None) -> _TabulatedPower:
    """Tabulate power by shift, and by residual degrees of freedom unless all rows share them."""
    most_shift = _SHIFT_BEYOND_CRITICAL - float(normal_quantile(alpha / 2))
    # The table starts at the first of these ν with which that shift gives certain power.
    candidates = _FEW_DF * 2.0 ** np.arange(20)
    test = _FTests.solve(df, candidates, alpha, len(candidates))
    least_df = candidates[np.argmax(test.probit(per_row(most_shift, len(candidates))) > _CERTAIN)]

    def function(offset_shift: Floats, residual_df: Any = shared_df) -> Floats:
        tests = _FTests.solve(df, residual_df, alpha, len(offset_shift))
        return -tests.probit(offset_shift - _SHIFT_OFFSET)[None]

    tiles = int(np.log1p(most_shift / _SHIFT_OFFSET) / _SHIFT_TILE_WIDTH) + 1
    axes = [Axis("log", start=np.log(_SHIFT_OFFSET) - _EDGE_MARGIN, width=_SHIFT_TILE_WIDTH, tiles=tiles)]
    if not shared_df:
        axes.append(_df_axis(least_df))
    table = ChebyshevTable(
        function, axes, lambda _, __, errors: floor_for(errors.max() < _PROBIT_TOLERANCE), outputs=1
    )
    return _TabulatedPower(table, least_df, most_shift)


@cached_table
def _needed_table(df: int, alpha: float, target: float) -> ChebyshevTable:
    """Tabulate the shift that gives the target power, by residual degrees of freedom."""

    def function(residual_df: Floats) -> Floats:
        return _FTests.solve(df, residual_df, alpha, len(residual_df)).needed_shift(target)[None]

    return ChebyshevTable(
        function, [_df_axis(1.0)], lambda _, __, errors: errors.max() / _SHIFT_TOLERANCE, outputs=1
    )


class FStatistic(Distribution):
    """An F statistic whose shift is `shift` · √(n·r2).

    Its residual degrees of freedom are n less `term_count`, or infinite if that is None.
    `sd` is the factor by which the statistic's root varies more than the distribution says. As for a
    normal statistic, it divides the distance from the shift that has a power of a half.
    """

    def __init__(
        self, rows: Rows, shift: Floats, df: int, term_count: int | None, sd: Floats | None = None
    ) -> None:
        self._sd = sd
        self._rows = rows
        self._shift = shift
        self._df = df
        self._term_count = term_count
        self._uses_tables = rows.total >= LONG_INPUT and np.ndim(rows.alpha) == 0

    def _residual_df(self, n: Values) -> Floats:
        """Return the residual degrees of freedom, as one value if all rows share it, or NaN below 1."""
        if self._term_count is None:
            return np.array([_MOST_DF])
        left = np.atleast_1d(np.minimum(n - self._term_count, _MOST_DF))
        return left if left.min() >= 1 else np.where(left >= 1, left, np.nan)

    def _exact_power(self, shift: Floats, residual_df: Floats, alpha: Values) -> Floats:
        residual_df = np.broadcast_to(residual_df, len(shift))
        return _FTests.solve(self._df, residual_df, alpha, len(shift)).tails(shift)[0]

    def power(self, n: Values) -> Floats:
        shift = self._shift * np.sqrt(n * self._rows.r2)
        residual_df = self._residual_df(n)
        if self._sd is not None:
            at_half_power = self._shift_for(0.5, n)
            shift -= at_half_power
            shift /= self._sd
            shift += at_half_power
            np.maximum(shift, 0, out=shift)
        is_shared = np.ndim(n) == 0 or self._term_count is None
        if not self._uses_tables or (is_shared and np.isnan(residual_df[0])):
            return self._exact_power(shift, residual_df, self._rows.alpha)
        return self._tabulated_power(shift, residual_df, is_shared)

    def _tabulated_power(self, shift: Floats, residual_df: Floats, is_shared: bool) -> Floats:
        """Return the power through a table, where that serves. It may overwrite `shift`."""
        alpha = self._rows.alpha
        table, least_df, most_shift = _power_table(
            self._df, float(alpha), residual_df[0] if is_shared else None
        )
        few = np.flatnonzero(residual_df < least_df)  # too few for the table, so they are computed directly
        if is_shared and len(few):
            return self._exact_power(shift, residual_df, alpha)
        offset_shift = np.minimum(shift, most_shift, out=None if len(few) else shift)
        offset_shift += _SHIFT_OFFSET
        offset_shift[few] = np.nan
        columns = [offset_shift] if is_shared else [offset_shift, residual_df]
        power = normal.tail(table(*columns)[0])
        if len(few):
            power[few] = self._exact_power(shift[few], residual_df[few], take(alpha, few))
        return power

    def _shift_for(self, target: Values, n: Values) -> Floats:
        """Return the shift that gives this power, without regard to `sd`; one value if all rows share it."""
        alpha = self._rows.alpha
        residual_df = self._residual_df(n)
        if self._uses_tables and np.ndim(target) == 0:
            return _needed_table(self._df, float(alpha), float(target))(residual_df)[0]
        size = np.broadcast(residual_df, alpha, target).size
        return _FTests.solve(self._df, np.broadcast_to(residual_df, size), alpha, size).needed_shift(target)

    def _needed_shift(self, n: Values) -> Floats:
        """Return the shift that gives each row its target power."""
        needed = self._shift_for(self._rows.target_power, n)
        if self._sd is None:
            return needed
        scaled = np.maximum(needed + (needed - self._shift_for(0.5, n)) * (self._sd - 1), 0)
        return np.where(needed == 0, 0 * scaled, scaled)  # the product keeps a NaN

    def signal_ratio(self, n: Values) -> Floats:
        return signal_ratio_of(self._shift * np.sqrt(n * self._rows.r2), self._needed_shift(n))

    def approximate_n(self) -> Floats:
        n = n_for_signal(self._shift, self._needed_shift(np.inf), self._rows.r2)
        if self._term_count is None:
            return n
        # A finite ν asks for a few more people; two rounds settle all but tiny studies.
        for _ in range(2):
            needed = self._needed_shift(np.maximum(n, self._term_count + _FEW_DF))
            n = n_for_signal(self._shift, needed, self._rows.r2)
        return n
