"""The parts of a model in which a z is its true mean plus unit noise, and the means are a mixture of normals.

The normals, called components, are all about 0. Their variances are fixed, so that only weights are fitted.
"""

import numpy as np

from ...array_types import Floats

_LEAST_TOP_VARIANCE = 100.0  # so that a study of weak signals still allows for strong ones


def doubling_variances(smallest: float, largest_z: float) -> Floats:
    """Return 0, and variances that double from `smallest` until they can easily give the largest z."""
    top = max(2 * largest_z**2, _LEAST_TOP_VARIANCE)
    doublings = int(np.ceil(np.log2(top / smallest)))
    return np.append(0.0, smallest * 2.0 ** np.arange(doublings + 1))


def log_densities(z: Floats, variances: Floats) -> Floats:
    """Return the log density of each z in each component, as (z, components), but for a constant."""
    return -0.5 * (np.outer(z * z, 1 / (1 + variances)) + np.log1p(variances))


def normalised(log_weights: Floats) -> Floats:
    """Return weights that add up to 1 in each row, from their logs."""
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)
