"""Judges whether one quantity is proportional to another, by the slope of one's log on the other's.

The judgement rests on sums over rows, so that those of a table's blocks can be added.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...array_types import Floats

_FEWEST_SPARE_ROWS = 2  # beyond those that the fit uses up; fewer say nothing of the noise
_LEAST_NOISE = 0.02  # in logs: values are rounded, so a perfect fit is no more certain than this
_LEAST_VARIANCE = 1e-8  # in logs: a quantity that varies less is a constant and its sums' rounding


@np.errstate(all="ignore")
def log_sums(response: Floats, predictor: Floats, others: Sequence[Floats] = ()) -> Floats:
    """Return the sums of products of 1 and the quantities' logs, over the rows where all are positive."""
    logs = np.log([np.full(len(response), np.e), response, predictor, *others])
    usable = logs[:, np.isfinite(logs.sum(axis=0))]
    return np.einsum("ir,jr->ij", usable, usable)


class Slope(NamedTuple):
    """The fit of a response's log to a predictor's, given other quantities. It is NaN without enough rows."""

    value: float = np.nan
    margin: float = np.nan
    """The distance from `value` within which the true slope all but surely lies."""
    spread: float = np.nan
    """The standard deviation of the predictor's log, given the other quantities."""
    noise: float = np.nan
    """The standard deviation of what the fit leaves unexplained."""

    @property
    def is_proportional(self) -> bool:
        """Whether the slope is nearer 1 than 0, and surely not 0."""
        return self.value > max(0.5, self.margin)

    @property
    def is_not_proportional(self) -> bool:
        """Whether the slope is nearer 0 than 1, and surely not 1."""
        return self.value < min(0.5, 1 - self.margin)


def fit_slope(sums: Floats) -> Slope:
    """Return the least-squares slope from the sums that `log_sums` gives."""
    rows = sums[0, 0]
    if not rows:
        return Slope()
    means = sums[0, 1:] / rows
    covariance = sums[1:, 1:] / rows - np.outer(means, means)
    spare_rows = rows - 2
    for other in range(2, len(covariance)):
        variance = covariance[other, other]
        if variance > _LEAST_VARIANCE:
            covariance = covariance - np.outer(covariance[other], covariance[other]) / variance
            spare_rows -= 1
    if spare_rows < _FEWEST_SPARE_ROWS:
        return Slope()
    if covariance[1, 1] <= _LEAST_VARIANCE:
        return Slope(spread=0.0)

    slope = covariance[0, 1] / covariance[1, 1]
    unexplained = max(covariance[0, 0] - slope * covariance[0, 1], 0) * rows / spare_rows
    noise = max(np.sqrt(unexplained), _LEAST_NOISE)
    spread = np.sqrt(covariance[1, 1])
    errors = 3 + 12 / spare_rows  # three standard errors, widened for few rows much as Student's t is
    return Slope(slope, errors * noise / (spread * np.sqrt(rows)), spread, noise)
