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


def wald_statistics_of_tag_on_x(freq, beta, r2, prevalence, cases, controls, replicates, rng):
    """Simulate studies of a tagged variant on X, in which half are male and a male's dose is 2."""
    h = freq + r2 * (1 - freq)  # the dosage of the tagging haplotype
    q = freq / h
    # The kinds of people are females with 0, 1 and 2 tags, and males with 0 and 1.
    mass = np.array([(1 - q) ** 2, 2 * q * (1 - q), q * q, 1 - q, q]) / 2
    columns = np.array([[1, 1, 1, 0, 0], [0, 0, 0, 1, 1], [0, h, 2 * h, 0, 2 * h]]).T
    chance_of_dose = np.array(
        [[1, 0, 0], [1 - h, h, 0], [(1 - h) ** 2, 2 * h * (1 - h), h * h], [1, 0, 0], [1 - h, 0, h]]
    )

    def risks(intercept):
        return chance_of_dose @ expit(intercept + beta * np.arange(3))

    risk = risks(brentq(lambda a: mass @ risks(a) - prevalence, -30, 30, xtol=1e-14))
    affected = rng.multinomial(cases, mass * risk / prevalence, replicates)
    people = affected + rng.multinomial(controls, mass * (1 - risk) / (1 - prevalence), replicates)
    coefficients = np.tile([np.log(cases / controls), np.log(cases / controls), 0], (replicates, 1))
    for _ in range(25):
        fitted = expit(coefficients @ columns.T)
        information = columns.T @ ((people * fitted * (1 - fitted))[:, :, None] * columns)
        score = (affected - people * fitted) @ columns
        coefficients += np.linalg.solve(information, score[..., None])[..., 0].clip(-1, 1)
    return coefficients[:, 2] / np.sqrt(np.linalg.inv(information)[:, 2, 2])
