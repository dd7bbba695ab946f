"""Runs a meta-analysis's own test on its cohorts' results."""

import numpy as np

from ...array_types import Floats


@np.errstate(all="ignore")
def combined_z(z: Floats, weight: Floats, *, is_random: bool) -> Floats:
    """Return each meta-analysis's z from its cohorts' z and weights, which are (cohorts, analyses).

    A cohort whose weight is 0 reported nothing. With `is_random`, the weights are precisions, and the
    variance between cohorts is estimated as by DerSimonian and Laird.
    """
    u = weight * z
    w = weight * weight
    if is_random:
        total = w.sum(axis=0)
        is_present = w > 0
        spare_cohorts = is_present.sum(axis=0) - 1
        q = (z * z * is_present).sum(axis=0) - u.sum(axis=0) ** 2 / total
        excess = np.maximum(q - spare_cohorts, 0) / (total - (w * w).sum(axis=0) / total)
        shrinkage = 1 / (1 + w * np.where(spare_cohorts > 0, excess, 0))
        u = u * shrinkage
        w = w * shrinkage
    total = w.sum(axis=0)
    return np.where(total == 0, 0, u.sum(axis=0) / np.sqrt(total))
