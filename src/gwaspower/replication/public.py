"""The chance that lead variants replicate, from their estimates and standard errors alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.checks import check_flag
from ..arguments.messages import message
from ..arguments.ranges import FINITE, POSITIVE, PROPORTION, SIGNIFICANCE_LEVEL
from ..array_types import Floats
from ..exceptions import InputError
from .forecast import chances_at_face_value, forecast, normal_power
from .posterior import critical_z, fit_posterior

FAMILY_WISE_ALPHA = 0.05
"""By default, a replication's significance level is this over the number of leads."""

ROUNDING_SLACK = 0.1
"""A published lead's z may fall this far short of its threshold, as a proportion, through rounding alone."""

LARGEST_Z = 1e6
"""A larger z is taken as this. No shrinkage is left by then, and its square stays far from overflow."""


@dataclass(frozen=True)
class Replication:
    """The result of `replication_power`.

    Attributes
    ----------
    power : ndarray
        Each lead's chance of being significant in the new study, in the same direction.
    corrected_beta : ndarray
        Each lead's effect, corrected for the winner's curse.
    expected : float
        The number of leads that are expected to replicate.
    interval : tuple
        The 95% prediction interval of that number, as (low, high).
    plain_expected : float
        The number that would be expected if the estimates were the true effects. It is usually too high.
    alpha : float
        The new study's significance level.
    """

    power: Any
    corrected_beta: Any
    expected: float
    interval: tuple[int, int]
    plain_expected: float
    alpha: float


def replication_power(
    beta: ArrayLike,
    se: ArrayLike,
    replication_se: ArrayLike,
    discovery_alpha: float = 5e-8,
    alpha: float | None = None,
    *,
    intercept: float = 1.0,
    regional_best: bool = True,
) -> Replication:
    """Return the chance that each lead variant replicates, and how many will, despite the winner's curse.

    The correction is learnt from the leads together, so give every independent lead that passed
    `discovery_alpha`, and no other. It assumes the same effects in both studies, and no shared people.
    The new study's statistic is taken as normal, which can be tens of points off for a rare variant of a
    binary trait; the command `gwaspower replicate` uses the design's own test.

    Parameters
    ----------
    beta, se : array_like
        Each lead's estimate and standard error in the discovery study. A lead with a NaN is left out.
    replication_se : array_like
        Its standard error in the new study. NaN marks a lead that is not followed up: it informs the
        correction, but has no power and is not counted.
    discovery_alpha : float
        The two-sided threshold by which the leads were chosen. It is 1 if another study chose them.
    alpha : float, optional
        The new study's two-sided significance level; by default, 0.05 over the number of leads followed up.
    intercept : float
        The discovery study's LD score intercept, if its standard errors have not been corrected for it.
    regional_best : bool
        Whether each lead was picked as the best of its region in this study, which adds to its curse.

    Returns
    -------
    Replication
        The powers and the corrected effects in the broadcast shape, and the expected count with its interval.

    Raises
    ------
    InputError
        If a value is impossible, or a lead is clearly short of `discovery_alpha`.

    Examples
    --------
    >>> import gwaspower as gp
    >>> found = gp.replication_power([5.5, -5.8, 6.2, 7, 12], 1, 1 / 0.7)
    >>> round(found.expected, 1), found.interval, round(found.plain_expected, 1)
    (3.6, (2, 5), 4.8)
    """
    threshold = PROPORTION.number("discovery_alpha", discovery_alpha)
    intercept = POSITIVE.number("intercept", intercept)
    check_flag("regional_best", regional_best)
    beta, se, replication_se = _broadcast(beta, se, replication_se)
    with np.errstate(over="ignore"):
        z = (beta / se).clip(-LARGEST_Z, LARGEST_Z)
    is_lead = ~np.isnan(z)
    _check_threshold_is_passed(z[is_lead], threshold)
    is_followed = is_lead & ~np.isnan(replication_se)
    if alpha is None:
        alpha = FAMILY_WISE_ALPHA / max(int(is_followed.sum()), 1)
    alpha = SIGNIFICANCE_LEVEL.number("alpha", alpha)

    power = np.full(z.shape, np.nan)
    corrected = np.full(z.shape, np.nan)
    if not is_lead.any():
        return Replication(power, corrected, expected=0.0, interval=(0, 0), plain_expected=0.0, alpha=alpha)
    posterior = fit_posterior(z[is_lead], threshold, intercept=intercept, are_regional_best=regional_best)
    corrected[is_lead] = beta[is_lead] * _shrunk_by(posterior.corrected_z(), z[is_lead])

    followed = posterior.take(is_followed[is_lead])
    ratio = posterior.inflation * (se / replication_se)[is_followed]
    in_new_study = normal_power(np.minimum(ratio, LARGEST_Z), alpha)
    found = forecast(followed, in_new_study)
    power[is_followed] = found.power
    plain = float(chances_at_face_value(followed, in_new_study).sum())
    return Replication(power[()], corrected[()], found.expected, found.interval, plain, alpha)


def _shrunk_by(corrected_z: Floats, z: Floats) -> Floats:
    return np.divide(corrected_z, np.abs(z), out=np.zeros(len(z)), where=z != 0)


def _broadcast(beta: ArrayLike, se: ArrayLike, replication_se: ArrayLike) -> tuple[Floats, ...]:
    arrays = (
        FINITE.array("beta", beta),
        POSITIVE.array("se", se),
        POSITIVE.array("replication_se", replication_se),
    )
    try:
        return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(str(each.shape) for each in arrays)
        raise InputError(
            f"the shapes of beta, se and replication_se do not broadcast together: {shapes}"
        ) from None


def _check_threshold_is_passed(z: Floats, threshold: float) -> None:
    needed = float(critical_z(threshold))
    falls_short = np.abs(z) < (1 - ROUNDING_SLACK) * needed
    if falls_short.any():
        text = (
            "{short:,} of the {total:,} leads are short of the |z| of {needed:.3g} that {@discovery_alpha} "
            "{threshold:g} needs, and the weakest has {weakest:.3g}; give the threshold by which they were "
            "chosen, or leave those out"
        )
        facts = {"needed": needed, "threshold": threshold, "weakest": np.abs(z).min()}
        raise InputError(message(text, short=int(falls_short.sum()), total=len(z), **facts))
