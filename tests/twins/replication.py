"""A slow, plain average of a design's power over a lead's posterior, by a fine grid of true effects."""

import numpy as np
from scipy import stats

import gwaspower as gp


def chance(design, freq, beta, se, n, alpha, membership, means, variances):
    """Return one lead's chance of replicating. Alpha must be so small that the wrong direction is negligible."""
    true_z = np.linspace(0, abs(beta / se) + 7, 400)
    power = gp.power(design, freq, np.sign(beta) * se * true_z, n, alpha=alpha)
    total = 0
    for weight, mean, variance in zip(membership, means, variances, strict=True):
        if variance:
            total += weight * (power * stats.norm.pdf(true_z, mean, np.sqrt(variance))).sum() * true_z[1]
    return total
