"""Gives a test statistic's large-sample mean and standard deviation: directly, or through a table.

In a study of n people, the signed statistic is close to normal with a mean of m·√(n·r2) and a standard
deviation s. A design's `LargeSampleModel` gives m and s, which are smooth in the frequency, the effect and
the case fraction. See "Power in large samples" in docs/binary.md.
"""

from abc import ABC, abstractmethod

import numpy as np

from ...array_types import Floats, Values
from ..arrays import per_row
from ..interpolation.chebyshev import Axis, ChebyshevTable
from ..interpolation.tile_store import cached_table
from ..rows import CHUNK_ROWS, LARGEST_LOG_RATIO, LONG_INPUT, Rows
from ..threads import checkpoint, slices
from .distribution import Distribution
from .noncentral import FStatistic
from .normal import NormalStatistic

# The tables reach frequencies of 4e-8 and case fractions of 1e-13. Rows beyond them are evaluated directly.
_FREQ = Axis.centred("logit", width=1.5, half_range=17)
_BETA = Axis.centred("linear", width=0.75, half_range=LARGEST_LOG_RATIO)
_FRACTION = Axis.centred("logit", width=1.5, half_range=30)

# Power errs by at most 0.4·z times the mean's relative error, and z is 37 at alpha = 1e-300.
_MEAN_TOLERANCE = 1e-6
_VARIANCE_TOLERANCE = 4e-6

_THIRD_AXIS_COST = 8  # a third axis makes each tile this many times as slow to build
_POINTS_AT_ONCE = 1600  # about twenty tiles of two axes
_FEWEST_SHARED = 100  # a short job is halved for two threads, down to this many rows each

_TINY_EFFECT = 1e-7
"""Smaller effects would drown in a fit's rounding, so they are scaled down from this one."""


class LargeSampleModel(ABC):
    """Holds the facts of a design that are the same for every row. It is hashable, and keys its tables."""

    calibrated: bool
    """Whether the standard deviation comes from the delta method, rather than being 1."""

    @abstractmethod
    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        """Return the statistic's mean, its standard deviation and 1 / standard error, as (3, variants).

        The first and last are per √n. With two degrees of freedom the statistic is the root of χ². All three
        are NaN where a fit fails.
        """

    @property
    @abstractmethod
    def df(self) -> int:
        """The test's degrees of freedom: 1 or 2."""

    @property
    @abstractmethod
    def batch_rows(self) -> int:
        """How many variants to evaluate directly at a time, to bound memory and time."""

    @property
    def is_confounded(self) -> bool:
        """Whether the mean is other than 0 at no effect."""
        return False

    @property
    def is_standard_at_null(self) -> bool:
        """Whether the standard deviation is 1 at no effect, as it is if the fitted model is then true."""
        return not self.is_confounded

    @property
    def term_count(self) -> int | None:
        """The number of columns, if this is a linear regression and so has an F test."""
        return None

    @property
    def effect_unit(self) -> float:
        """The beta that changes the statistics about as much as a log odds ratio of 1 does."""
        return 1.0

    @property
    def table_slack(self) -> float:
        """The factor by which its table may be less accurate than usual."""
        return 1.0

    @property
    def depends_on_n(self) -> bool:
        """Whether the statistics per √n change with n, which rules out a table."""
        return False


def uses_table(study: LargeSampleModel, total: int, fraction_varies: bool) -> bool:
    """Return whether a job of `total` rows is long enough for a table to save time."""
    return not study.depends_on_n and total >= LONG_INPUT * (_THIRD_AXIS_COST if fraction_varies else 1)


def chunk_rows(study: LargeSampleModel, total: int, fraction_varies: bool) -> int:
    """Return how many of a job's rows to work on at a time."""
    if uses_table(study, total, fraction_varies):
        return CHUNK_ROWS
    return min(study.batch_rows, max((total + 1) // 2, _FEWEST_SHARED))


def distribution_of(study: LargeSampleModel, rows: Rows, mean: Floats, sd: Floats) -> Distribution:
    """Return the distribution of a statistic that has this mean per √n and this standard deviation."""
    if study.df == 2 or study.term_count:
        return FStatistic(rows, np.abs(mean), study.df, study.term_count, sd if study.calibrated else None)
    return NormalStatistic(rows, mean, sd)


def evaluate(
    study: LargeSampleModel, freq: Floats, beta: Floats, case_fraction: Values, n: Values = 1.0
) -> Floats:
    """Return the model's statistics, with no table. A row with a NaN, or a failed fit, gives NaN."""
    fraction = per_row(case_fraction, len(freq))
    people = per_row(n, len(freq))
    result = np.full((3, len(freq)), np.nan)
    known = np.flatnonzero(~np.isnan(freq + beta + fraction + people))
    fitted_beta = beta
    if not study.is_confounded:
        fitted_beta = np.copysign(np.maximum(np.abs(beta), _TINY_EFFECT * study.effect_unit), beta)
    for part in slices(len(known), study.batch_rows):
        checkpoint()
        rows = known[part]
        result[:, rows] = study.statistics(freq[rows], fitted_beta[rows], fraction[rows], people[rows])
    if not study.is_confounded:
        shrink = beta / fitted_beta  # below 1 only for a tiny effect
        result[0] *= shrink * (np.sign(beta) if study.df == 2 else 1)
    if study.is_standard_at_null:
        result[1] = np.where(shrink < 1, 1 + (result[1] - 1) * shrink, result[1])
    if not study.calibrated:
        result[1] = 1
    return result


def distribution(study: LargeSampleModel, rows: Rows, beta: Floats) -> Distribution:
    """Return the large-sample distribution of each row's statistic, at that row's effect."""
    return distribution_of(study, rows, *mean_and_sd(study, rows, beta))


def mean_and_sd(study: LargeSampleModel, rows: Rows, beta: Floats) -> tuple[Floats, Floats]:
    """Return the statistic's mean per √n and its standard deviation, through a table on a long job."""
    shared_fraction, fraction_columns = _split_fraction(rows)
    if not uses_table(study, rows.total, bool(fraction_columns)):
        mean, sd, _ = evaluate(study, rows.freq, beta, rows.case_fraction)
        return mean, sd
    scaled = beta if study.effect_unit == 1 else beta / study.effect_unit
    mean, excess = _statistic_table(study, shared_fraction)(rows.freq, scaled, *fraction_columns)
    # What follows undoes the table's scaling. The excess is the variance less 1.
    if _is_squared(study):
        excess /= np.maximum(mean, 1e-300)
        np.sqrt(np.maximum(mean, 0), out=mean)
    if not study.is_confounded:
        mean *= scaled
    if study.is_standard_at_null:
        excess *= scaled
    excess += 1
    return mean, np.sqrt(excess, out=excess)


def null_precision(study: LargeSampleModel, rows: Rows) -> Floats:
    """Return 1 / (standard error · √n) for variants that have no effect."""
    shared_fraction, fraction_columns = _split_fraction(rows)
    if uses_table(study, rows.total, bool(fraction_columns)):
        return _precision_table(study, shared_fraction)(rows.freq, *fraction_columns)[0]
    return evaluate(study, rows.freq, np.zeros(len(rows)), rows.case_fraction)[2]


def _split_fraction(rows: Rows) -> tuple[float, list[Floats]]:
    """Return the case fraction as a table's constant, or else a constant of 0 and the table's last column."""
    if isinstance(rows.case_fraction, np.ndarray):
        return 0.0, [rows.case_fraction]
    return rows.case_fraction, []


def _is_squared(study: LargeSampleModel) -> bool:
    """Return whether the table holds χ² itself, as its root has a corner if it nears 0 at some effect."""
    return study.df == 2 and study.is_confounded


@cached_table
def _statistic_table(study: LargeSampleModel, shared_fraction: float) -> ChebyshevTable:
    """Tabulate the mean and the variance less 1, each over beta if it vanishes with it, to keep digits."""

    def divisors(beta: Floats) -> Floats:
        """Return what the two outputs are divided by, as (2, rows)."""
        vanishes = np.array([[not study.is_confounded], [study.is_standard_at_null]])
        return np.where(vanishes, np.where(np.abs(beta) < _TINY_EFFECT, _TINY_EFFECT, beta), 1)

    def function(freq: Floats, beta: Floats, case_fraction: Values = shared_fraction) -> Floats:
        scale = divisors(beta)
        effect = study.effect_unit * (beta if study.is_confounded else scale[0])
        mean, sd, _ = evaluate(study, freq, effect, case_fraction)
        if _is_squared(study):
            return np.array([mean * mean, (sd * sd - 1) * mean * mean])
        return np.array([mean, sd * sd - 1]) / scale

    def tolerance(points: Floats, values: Floats, error: Floats) -> float:
        error = error / study.table_slack
        if _is_squared(study):
            return max(error[0].max() / (2 * _MEAN_TOLERANCE), error[1].max() / _VARIANCE_TOLERANCE)
        scale = divisors(points[1])[1]
        variance = (1 + scale * values[1]).min()
        if not error[1].max() * np.abs(scale).max() < _VARIANCE_TOLERANCE * variance:
            return np.inf
        return error[0].max() / (_MEAN_TOLERANCE * min(1, np.sqrt(variance)))

    axes = [_FREQ, _BETA] if shared_fraction else [_FREQ, _BETA, _FRACTION]
    return ChebyshevTable(function, axes, tolerance, points_at_once=_POINTS_AT_ONCE)


@cached_table
def _precision_table(study: LargeSampleModel, shared_fraction: float) -> ChebyshevTable:
    """Tabulate `null_precision`."""

    def function(freq: Floats, case_fraction: Values = shared_fraction) -> Floats:
        return evaluate(study, freq, np.zeros(len(freq)), case_fraction)[2:]

    axes = [_FREQ] if shared_fraction else [_FREQ, _FRACTION]
    return ChebyshevTable(function, axes, lambda _, __, errors: errors.max() / _MEAN_TOLERANCE, outputs=1)
