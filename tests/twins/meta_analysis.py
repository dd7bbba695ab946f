"""A slow, plain fixed-effect meta-analysis of rare variants in case-control studies without covariates.

Each cohort is a two-by-two table of alleles, which is the regression on people as long as homozygotes are rare.
"""

import numpy as np
from scipy import optimize, special, stats


def allele_frequencies(prevalence, freq, beta):
    """Return the allele's frequency in the cases and in the controls."""
    genotypes = stats.binom.pmf([0, 1, 2], 2, freq)

    def risks(intercept):
        return special.expit(intercept + beta * np.arange(3))

    risk = risks(optimize.brentq(lambda intercept: genotypes @ risks(intercept) - prevalence, -40, 40))
    return [np.average([0, 0.5, 1], weights=genotypes * chance) for chance in (risk, 1 - risk)]


def results(cases, controls, prevalence, freq, beta, test):
    """Return the chance, the z and the precision of every pair of allele counts."""
    in_cases, in_controls = allele_frequencies(prevalence, freq, beta)
    a, b = np.meshgrid(np.arange(min(2 * cases, 300.0)), np.arange(min(2 * controls, 900.0)))
    chance = stats.binom.pmf(a, 2 * cases, in_cases) * stats.binom.pmf(b, 2 * controls, in_controls)
    c, d = 2 * cases - a, 2 * controls - b
    with np.errstate(all="ignore"):
        if test == "score":
            share = cases / (cases + controls)
            precision = np.sqrt((a + b) * (c + d) / (a + b + c + d) * share * (1 - share))
            z = (a - (a + b) * share) / precision
        else:
            half = 0.5 * (a * b == 0)  # Firth's fit stands in where a group has no copy
            fitted = (a + half) / (a + b + 2 * half)
            precision = (1 / ((a + b) * fitted * (1 - fitted)) + 1 / c + 1 / d) ** -0.5
            z = np.log((a + half) * (d + half) / ((b + half) * (c + half))) * precision
    has_copies = a + b > 0
    return chance.ravel(), np.where(has_copies, z, 0).ravel(), np.where(has_copies, precision, 0).ravel()


def power(cohorts_results, alpha):
    """Return the power from the cohorts' results, with the exact tail of a shifted gamma distribution."""
    critical = stats.norm.isf(alpha / 2)
    weight = sum(chance @ v**2 for chance, _, v in cohorts_results)
    weight_variance = sum(np.cov(v**2, aweights=chance, ddof=0) for chance, _, v in cohorts_results)
    bound = critical * np.sqrt(weight) * np.exp(-weight_variance / (8 * weight**2))
    total = 0
    for sign in (1, -1):
        mean = variance = third = 0
        for chance, z, v in cohorts_results:
            linear = sign * v * z - critical * v**2 / (2 * np.sqrt(weight))
            mean += sign * chance @ (v * z)
            variance += chance @ (linear - chance @ linear) ** 2
            third += chance @ (linear - chance @ linear) ** 3
        total += stats.pearson3.sf(bound, third / variance**1.5, mean, np.sqrt(variance))
    return total
