"""The hard calls that act like an imputed variant, by plain root finding, one variant at a time."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

NO_COVARIATES = np.zeros(1), np.ones(1)


def normal_covariate(effect):
    """Return the log odds that a standard normal covariate adds, and their chances."""
    z = np.linspace(-10, 10, 401)
    density = np.exp(-z * z / 2)
    return effect * z, density / density.sum()


def third_moment_over_variance(model, p, r2):
    if model == "tag":
        chance = p / (p + r2 * (1 - p))  # of the tagging haplotype, whose dosage is p / chance
        return p / chance * (1 - 2 * chance)
    total = 1 / r2 - 1  # of the beta distribution's two parameters
    return 2 * (1 - 2 * p) / (total + 2)


def equivalent(model, freq, beta, r2, prevalence, covariates=NO_COVARIATES):
    """Return the frequency and the effect of the hard calls, and the dosage that one copy adds."""
    if freq > 0.5:
        other_freq, other_beta, gap = equivalent(model, 1 - freq, -beta, r2, prevalence, covariates)
        return 1 - other_freq, -other_beta, gap
    offsets, chances = covariates

    def risk(log_odds):
        return chances @ expit(log_odds + offsets)

    def root(function):
        return brentq(function, -80, 80, xtol=1e-14)

    # The two points' distances from the mean are the roots of x² − g·x − variance.
    g = third_moment_over_variance(model, freq, r2)
    low, high = freq + np.sort(np.roots([1, -g, -r2 * freq * (1 - freq)]))
    intercept = root(lambda a: (1 - freq) * risk(a) + freq * risk(a + beta) - prevalence)

    def log_odds_at(dosage):
        mixed = (1 - dosage) * risk(intercept) + dosage * risk(intercept + beta)
        return root(lambda a: risk(a) - mixed)

    return (freq - low) / (high - low), log_odds_at(high) - log_odds_at(low), high - low
