"""The modified profile likelihood as it is written, differentiated numerically."""

import numpy as np
from scipy.special import expit, ndtr


def terms(theta, y, g, x, stratum, prevalence, link):
    """Each subject's log likelihood; theta is x's coefficients, beta, and the allele's log odds."""
    risk = (expit if link == "logit" else ndtr)((x @ theta[:-2])[:, None] + theta[-2] * np.arange(3))
    p = expit(theta[-1])
    q = np.array([(1 - p) ** 2, 2 * p * (1 - p), p**2])
    share, f = np.array([y[stratum == s].mean() for s in stratum]), prevalence[stratum]
    own = risk[np.arange(len(g)), g]
    multiplier = share / f - (1 - share) / (1 - f)
    return np.log(np.where(y == 1, own, 1 - own) * q[g]) - np.log(1 + multiplier * (risk @ q - f))


def derivative(function, theta, step=1e-4):
    """The last axis is the parameter."""
    steps = step * np.eye(len(theta))
    return np.stack([(function(theta + h) - function(theta - h)) / (2 * step) for h in steps], axis=-1)


def sandwich(theta, y, g, x, stratum, prevalence, link):
    def scores(at):
        return derivative(lambda t: terms(t, y, g, x, stratum, prevalence, link), at)

    centred, cell = scores(theta), 2 * stratum + y
    for c in np.unique(cell):
        centred[cell == c] -= centred[cell == c].mean(axis=0)
    inverse = np.linalg.inv(derivative(lambda t: scores(t).sum(axis=0), theta))
    return inverse @ centred.T @ centred @ inverse
