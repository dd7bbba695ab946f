"""Turns the leads' posterior into chances of replicating, and into a count with its interval."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels.power import normal
from ..array_types import Floats
from .posterior import LeadPosterior, critical_z

_Z_95 = 1.96

AveragedPower = Callable[[Floats, Floats], Floats]
"""Gives the chance of replicating in the same direction, for true means that are normal.

It takes their means as (leads, components) and their variances by component, in the posterior's units.
"""


class Forecast(NamedTuple):
    """What to expect of a replication study."""

    power: Floats
    """Each lead's chance of being significant in the same direction."""
    interval: tuple[int, int]
    """The 95% prediction interval of the number that are."""

    @property
    def expected(self) -> float:
        """The number that are expected to be."""
        return float(self.power.sum())


def upper_tail(z: Floats) -> Floats:
    """Return the standard normal distribution's upper tail, in an array of any shape."""
    return normal.tail(np.ravel(z)).reshape(z.shape)


def normal_power(precision_ratio: Floats, alpha: float) -> AveragedPower:
    """Return the power of a normal statistic, whose mean is each lead's true one times its ratio."""
    ratio = precision_ratio[:, None]

    def power(means: Floats, variances: Floats) -> Floats:
        return upper_tail((critical_z(alpha) - ratio * means) / np.sqrt(1 + ratio * ratio * variances))

    return power


def chances_of_replicating(posterior: LeadPosterior, power: AveragedPower) -> Floats:
    """Return each lead's power, averaged over its posterior."""
    return (posterior.membership * power(posterior.component_means(), posterior.shrinkage)).sum(axis=1)


def chances_at_face_value(posterior: LeadPosterior, power: AveragedPower) -> Floats:
    """Return each lead's power if its estimate were its true effect."""
    return power(posterior.size[:, None], np.zeros(1))[:, 0]


def forecast(posterior: LeadPosterior, power: AveragedPower) -> Forecast:
    """Return the leads' chances, and an interval that allows for chance, the fit and the regional curse."""
    membership = posterior.membership
    by_component = power(posterior.component_means(), posterior.shrinkage)
    chances = (membership * by_component).sum(axis=1)
    expected = chances.sum()

    slopes = (membership * (by_component - chances[:, None])).sum(axis=0)  # in each log weight
    from_weights = slopes @ np.linalg.solve(posterior.weight_precision, slopes)
    # The regional curse is known only to within about half of itself.
    without_curse = power(posterior.component_means(is_regional=False), posterior.shrinkage)
    from_curse = (((membership * without_curse).sum() - expected) / 2) ** 2
    margin = _Z_95 * np.sqrt((chances * (1 - chances)).sum() + from_weights + from_curse)
    low, high = np.clip(np.round([expected - margin, expected + margin]), 0, len(chances))
    return Forecast(chances, (int(low), int(high)))
