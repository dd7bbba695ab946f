"""Computes p-values as logarithms, which do not underflow."""

from math import lgamma

import numpy as np

from .._kernels.power import normal
from ..array_types import Floats

_LEAST_LOG10 = -320  # below the smallest normal double, but a power of 10 that is not yet 0
_LEAST_STATISTIC = 1e-300  # stands for 0, which has no logarithm


def log10_p(z: Floats) -> Floats:
    """Return the base-10 log of the two-sided p-value of each standard normal statistic."""
    return normal.log_two_tails(np.ascontiguousarray(z)) / np.log(10)


def negated(log10: Floats) -> Floats:
    """Return −log10(p), which is 0 and not −0 where p is 1."""
    return 0 - log10


def positive_p(log10: Floats) -> Floats:
    """Return the p-values that have these base-10 logs, but no less than the smallest normal double."""
    return np.maximum(10.0 ** np.maximum(log10, _LEAST_LOG10), np.finfo(np.float64).tiny)


def log_chi2_tail(statistic: Floats, df: int) -> Floats:
    """Return the natural log of the upper tail of the χ² distribution with `df` degrees of freedom.

    With h half the statistic, the tail is the sum of h^k·exp(−h)/Γ(k + 1) over k = df/2 − 1, df/2 − 2 and
    so on down to 0 or 1/2. If `df` is odd, the tail for one degree of freedom is added.
    """
    half = np.maximum(statistic, _LEAST_STATISTIC) / 2
    is_odd = df % 2 == 1
    powers = np.arange(0.5 if is_odd else 0.0, df / 2)
    log_terms = [power * np.log(half) - half - lgamma(power + 1) for power in powers]
    if is_odd:
        log_terms.append(normal.log_two_tails(np.sqrt(2 * half)))
    return np.minimum(np.logaddexp.reduce(log_terms), 0)
