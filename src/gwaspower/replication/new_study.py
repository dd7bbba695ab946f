"""Averages the power of a design's own test over each lead's posterior.

A design gives the power of its two-sided test at one effect. It is found on a grid of effects for each lead,
and its departure from the normal formula is interpolated, which can be averaged exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..array_types import Floats, Values
from ..designs.interface.design import Design
from ..numerics.arrays import per_row
from ..questions.broadcast import Broadcast, Chunk
from .forecast import AveragedPower, chances_of_replicating, normal_power, upper_tail
from .posterior import LeadPosterior, critical_z

# A lead's grid covers its posterior, and the range in which a normal statistic's power rises. Twice as many
# points move a chance by under 0.002.
_POINTS_IN_POSTERIOR = 24
_POINTS_IN_RISE = 12
_POSTERIOR_REACH = 4.0  # in standard errors, above the lead's z
_POSTERIOR_DEPTH = 9.0  # below it; a weak lead may have no effect, and the grid then starts at 0
_RISE_REACH = 3.0  # in the new study's standard errors, above the critical value
_LEAST_GAP = 1e-6  # between points of the grid

_SIZE_FACTOR = 4.0  # of one step in the search for a size, until it has a bracket
MOST_SIZE_FACTOR = 1e6  # beyond so many times the stated size, no size is taken to be enough
_SIZE_PRECISION = 0.002  # relative; the forecast itself is far less certain
_GUIDED_STEPS = 8  # by the normal formula; it usually needs four, and bisection then takes over
_LONGEST_STEP = np.log(100)  # of a guided step, in log size
_GUIDE_FACTORS = np.geomspace(1e-4, MOST_SIZE_FACTOR, 100)  # on the stated size


@dataclass(frozen=True, kw_only=True)
class NewStudy:
    """A planned replication of some leads. Each array has one value for each lead."""

    design: Design
    freq: Any
    """The effect allele's frequencies: an array, or one by population for a meta-analysis."""
    beta: Floats
    """The discovery study's estimates, on the design's scale."""
    se: Floats
    """Their standard errors."""
    posterior: LeadPosterior
    alpha: float
    r2: Values = 1.0
    threads: int | None = None
    _power_by_size: dict[float, AveragedPower] = field(default_factory=dict, init=False, repr=False)
    """What `power_at` has found, as that takes seconds for some designs."""

    def standard_errors(self, n: float) -> Floats:
        """Return each lead's standard error at no effect, in a study of size `n`."""
        broadcast = Broadcast(self.design, self.freq, n=n, r2=self.r2, alpha=self.alpha)
        (precision,) = broadcast.answer(lambda rows, _: self.design.null_precision(rows), self.threads)
        return np.asarray(1 / (precision * np.sqrt(n * self.r2)))

    def power_at(self, n: float) -> AveragedPower:
        """Return the power in a study of size `n`, for the functions of `forecast`."""
        if n not in self._power_by_size:
            self._power_by_size[n] = self._find_power(n)
        return self._power_by_size[n]

    def _find_power(self, n: float) -> AveragedPower:
        unit = self.se * self.posterior.inflation  # of the posterior's true means
        ratio = unit / self.standard_errors(n)
        grid = self._grid(ratio)
        critical = critical_z(self.alpha)
        new_z = ratio[:, None] * grid
        two_sided = self._two_sided_power(np.copysign(unit, self.beta)[:, None] * grid, n)
        # A design does not say which way it rejects. The way against the effect is rare, and nearly normal.
        against = np.minimum(upper_tail(critical + new_z), two_sided / 2)
        departure = two_sided - against - upper_tail(critical - new_z)
        by_formula = normal_power(ratio, self.alpha)

        def power(means: Floats, variances: Floats) -> Floats:
            averaged = by_formula(means, variances) + _average(grid, departure, means, np.sqrt(variances))
            return averaged.clip(0, 1)

        return power

    def expected_at(self, n: float) -> float:
        """Return the number of leads that are expected to replicate in a study of size `n`."""
        return float(chances_of_replicating(self.posterior, self.power_at(n)).sum())

    def size_for(self, share: float, start: float) -> float:
        """Return about the size at which this share of the leads is expected to replicate, or infinity."""
        target = share * len(self.beta)
        fewest = float(self.design.solver_hints.minimum_n)
        low, high = 0.0, np.inf  # sizes that fall short, and that are enough
        n = max(start, fewest)
        normal_size = self._normal_size(n)
        # Each size that was tried, with the one at which the normal formula does as well.
        tried: list[tuple[float, float]] = []
        while high - low > max(_SIZE_PRECISION * low, 1) and high > fewest:
            if low > MOST_SIZE_FACTOR * start:
                return np.inf
            expected = self.expected_at(n)
            if expected >= target:
                high = n
            else:
                low = n
            # The guess is pushed a little further, so that a good one closes the bracket.
            push = _SIZE_PRECISION / 2 * (-1 if expected >= target else 1)
            tried.append((n, normal_size(expected)))
            guess = _extrapolated(tried, normal_size(target)) * (1 + push)
            if len(tried) <= _GUIDED_STEPS and max(low, fewest) < guess < high:
                n = guess
            elif high == np.inf:
                n = low * _SIZE_FACTOR
            else:
                n = np.sqrt(low * high) if low else max(high / _SIZE_FACTOR, fewest)
        return float(np.ceil(high))

    def _normal_size(self, n: float) -> Callable[[float], float]:
        """Return a function for the size at which a normal statistic replicates so many leads, or NaN."""
        ratio = self.se * self.posterior.inflation / self.standard_errors(n)
        powers = (normal_power(ratio * np.sqrt(factor), self.alpha) for factor in _GUIDE_FACTORS)
        counts = [chances_of_replicating(self.posterior, power).sum() for power in powers]
        log_sizes = np.log(n * _GUIDE_FACTORS)
        return lambda leads: float(np.exp(np.interp(leads, counts, log_sizes, left=np.nan, right=np.nan)))

    def _grid(self, ratio: Floats) -> Floats:
        """Return rising true means for each lead, as (leads, points). They start at 0."""
        size = self.posterior.size
        top = size + _POSTERIOR_REACH
        in_posterior = np.linspace(np.maximum(size - _POSTERIOR_DEPTH, 0), top, _POINTS_IN_POSTERIOR, axis=1)
        end_of_rise = np.minimum((critical_z(self.alpha) + _RISE_REACH) / ratio, top)
        in_rise = np.linspace(0, end_of_rise, _POINTS_IN_RISE, axis=1)
        grid = np.sort(np.hstack([in_posterior, in_rise]), axis=1)
        return grid + _LEAST_GAP * np.arange(grid.shape[1])

    def _two_sided_power(self, effects: Floats, n: float) -> Floats:
        """Return the power at (leads, points) effects. An impossible one gets that of the one before."""
        as_column = partial(_as_column, size=len(effects))
        if isinstance(self.freq, dict):
            freq: Any = {population: as_column(values) for population, values in self.freq.items()}
        else:
            freq = as_column(self.freq)
        broadcast = Broadcast(self.design, freq, beta=effects, n=n, r2=as_column(self.r2), alpha=self.alpha)

        def power_of(chunk: Chunk) -> Floats:
            return self.design.distribution(chunk.rows, chunk.beta).power(chunk.rows.n)

        power = np.concatenate(list(broadcast.map(power_of, self.threads))).reshape(effects.shape)
        last_known = np.maximum.accumulate(np.where(np.isnan(power), 0, np.arange(effects.shape[1])), axis=1)
        return np.take_along_axis(power, last_known, axis=1)


def _extrapolated(tried: list[tuple[float, float]], wanted: float) -> float:
    """Return the size whose normal equivalent is `wanted`, by the line through the last two pairs' logs."""
    log_n, log_equivalent = np.log(tried[-2:]).T
    with np.errstate(all="ignore"):  # a guess of NaN is passed over
        slope = np.diff(log_n)[0] / np.diff(log_equivalent)[0] if len(tried) > 1 else 1.0
        step = np.clip(slope * (np.log(wanted) - log_equivalent[-1]), -_LONGEST_STEP, _LONGEST_STEP)
        return float(np.exp(log_n[-1] + step))


def _as_column(values: Values, size: int) -> Floats:
    return per_row(values, size)[:, None]


def _average(grid: Floats, values: Floats, means: Floats, sds: Floats) -> Floats:
    """Return the mean of each lead's broken line over normal distributions, as (leads, components).

    The line is flat beyond its ends. So it is its first value plus a ramp from each point, whose slope is the
    change in the line's own there, and the mean of a ramp is known.
    """
    slopes = np.diff(values, axis=1) / np.diff(grid, axis=1)
    bends = np.diff(slopes, axis=1, prepend=0, append=0)
    averages = np.empty(means.shape)
    for component, sd in enumerate(sds):
        beyond = means[:, component, None] - grid
        if sd:
            deviate = beyond / sd
            ramps = beyond * upper_tail(-deviate) + sd * np.exp(-0.5 * deviate**2) / np.sqrt(2 * np.pi)
        else:
            ramps = np.maximum(beyond, 0)
        averages[:, component] = values[:, 0] + (bends * ramps).sum(axis=1)
    return averages
