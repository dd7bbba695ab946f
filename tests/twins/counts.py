"""The tests that programs run, in textbook form on weighted rows, and power by enumerating tables."""

from fractions import Fraction
from functools import cache
from itertools import product
from math import comb

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, log_ndtr, ndtri_exp
from scipy.stats import binom, multinomial, norm

from . import binary

TESTS = ("wald", "lrt", "score", "spa", "firth", "firth-approx")


def _information(x, weight, mu):
    return x.T @ (x * (weight * mu * (1 - mu))[:, None])


def _fit(x, y, weight, free, is_penalised, offset=0.0):
    """The coefficients of the first `free` columns, the fitted risks, and the (penalised) log-likelihood."""

    def at(coef):
        eta = offset + x[:, :free] @ coef
        penalty = 0.5 * np.linalg.slogdet(_information(x, weight, expit(eta)))[1] if is_penalised else 0
        return expit(eta), weight @ (y * eta - np.logaddexp(0, eta)) + penalty

    coef = np.zeros(free)
    mu, value = at(coef)
    for _ in range(300 if free else 0):
        information, residual = _information(x, weight, mu), y - mu
        if is_penalised:
            residual = residual + mu * (1 - mu) * (x @ np.linalg.inv(information) * x).sum(axis=1) * (
                0.5 - mu
            )
        step = np.linalg.lstsq(information[:free, :free], x[:, :free].T @ (weight * residual))[0]
        step /= max(1, np.abs(step).max())
        while at(coef + step)[1] < value - 1e-11 or at(coef + step / 2)[1] > at(coef + step)[1] + 1e-11:
            step /= 2
        coef, before = coef + step, value
        mu, value = at(coef)
        if np.abs(step).max() < 1e-7 or (not is_penalised and value - before < 1e-10):
            break
    return coef, mu, value


def _log_tail(u, mu, weight, score):
    def slope(t):
        return weight @ (u * (expit(np.log(mu / (1 - mu)) + t * u) - mu)) - score

    if slope(np.sign(score) * 1e9) * np.sign(score) < 1e-9:
        return -np.inf
    t = brentq(slope, 0, np.sign(score) * 1e9, xtol=1e-13, maxiter=500)
    tilted = expit(np.log(mu / (1 - mu)) + t * u)
    cumulant = weight @ (np.logaddexp(np.log1p(-mu), np.log(mu) + t * u) - t * u * mu)
    w, v = np.sqrt(2 * (t * score - cumulant)), abs(t) * np.sqrt(weight @ (u * u * tilted * (1 - tilted)))
    return log_ndtr(-abs(w + np.log(v / w) / w))


def statistic(test, x, y, weight, always_corrects=False):
    """|z| for the last column of x, whose first is the intercept."""
    x, y, weight = x[weight > 0], y[weight > 0], weight[weight > 0]
    g, k = x[:, -1], x.shape[1]
    if np.ptp(g) == 0 or np.ptp(y) == 0:
        return 0.0
    if test == "wald":
        is_separated = g[y == 1].min() >= g[y == 0].max() or g[y == 0].min() >= g[y == 1].max()
        coef, mu, _ = _fit(x, y, weight, k, is_separated)
        return abs(coef[-1]) / np.sqrt(np.linalg.inv(_information(x, weight, mu))[-1, -1])
    _, mu, null = _fit(x, y, weight, k - 1, False)
    if test == "lrt":
        return np.sqrt(2 * max(_fit(x, y, weight, k, False)[2] - null, 0))
    w, others = weight * mu * (1 - mu), x[:, :-1]
    u = g - others @ np.linalg.solve(_information(others, weight, mu), others.T @ (w * g))
    score = weight @ (u * (y - mu))
    z = abs(score) / np.sqrt(w @ u**2)
    if test == "score" or (z < (2 if test == "spa" else norm.isf(0.025)) and not always_corrects):
        return z
    if test == "spa":
        log_p = np.logaddexp(*(_log_tail(u, mu, weight, s) for s in (score, -score)))
        return z if log_p == -np.inf else -ndtri_exp(log_p - np.log(2))
    if test == "firth":
        return np.sqrt(2 * (_fit(x, y, weight, k, True)[2] - _fit(x, y, weight, k - 1, True)[2]))
    offset = others @ _fit(others, y, weight, k - 1, True)[0]
    gains = [_fit(u[:, None], y, weight, free, True, offset)[2] for free in (1, 0)]
    return np.sqrt(2 * (gains[0] - gains[1]))


@cache
def table_statistic(test, cases, controls, always_corrects=False):
    """From the numbers of cases and of controls with each code."""
    codes = np.tile(np.arange(len(cases)), 2)
    x, y = np.column_stack([np.ones(len(codes)), codes]), np.repeat([1.0, 0.0], len(cases))
    return statistic(test, x, y, np.array(cases + controls, float), always_corrects)


@cache
def exact_statistic(cases, controls):
    """|z| of SAIGE's exact mid-p, from every way to choose the cases. Up to 2 it is the score test's."""
    score = table_statistic("score", cases, controls)
    if score <= 2:
        return score
    everyone = np.add(cases, controls).tolist()
    mean = Fraction(sum(cases) * (everyone[1] + 2 * everyone[2]), sum(everyone))
    observed = abs(cases[1] + 2 * cases[2] - mean)
    tail = 0
    for one, two in product(range(everyone[1] + 1), range(everyone[2] + 1)):
        if one + two <= sum(cases) and abs(one + 2 * two - mean) >= observed:
            ways = comb(everyone[1], one) * comb(everyone[2], two) * comb(everyone[0], sum(cases) - one - two)
            tail += ways * (1 if abs(one + 2 * two - mean) == observed else 2)
    return norm.isf(tail / (2 * comb(sum(everyone), sum(cases))) / 2)


def _tables(people, proportions, negligible):
    ranges = [range(int(binom.isf(negligible / 10, people, p)) + 2) for p in proportions[1:]]
    tables = np.array([(people - sum(rest), *rest) for rest in product(*ranges) if sum(rest) <= people])
    chances = multinomial.pmf(tables, people, proportions) if people else np.ones(1)
    return [
        (tuple(table), chance)
        for table, chance in zip(tables.tolist(), chances, strict=True)
        if chance > negligible
    ]


def enumerated_power(design, freq, beta, n, alpha, negligible=1e-7):
    """Over every table of a study without covariates; in a cohort, over its number of cases too."""
    case, control, g, _ = binary.sample(design, freq, beta)
    codes = np.array(binary.CODES[design.coding or design.model])[g]
    groups = [np.bincount(codes, mass) / mass.sum() for mass in (case, control)]
    sizes = (
        {round(n * design.case_fraction): 1}
        if design.case_fraction
        else dict(enumerate(binom.pmf(range(n + 1), n, design.prevalence)))
    )
    power, critical = 0, norm.isf(alpha / 2)
    for cases, chance in sizes.items():
        pairs = (
            product(_tables(cases, groups[0], negligible), _tables(n - cases, groups[1], negligible))
            if chance > negligible
            else ()
        )
        for (first, p), (second, q) in pairs:
            if chance * p * q > negligible:
                copies = np.add(first, second) @ np.arange(len(first))  # if the effect allele is minor
                if copies < (design.min_mac or 0):
                    continue
                if copies <= (design.max_mac_for_exact or -1):
                    power += chance * p * q * (exact_statistic(first, second) > critical)
                    continue
                # Moving a homozygote between the groups, at fixed allele counts, changes no test.
                while len(first) == 3 and first[2] and first[0] and second[1] > 1:
                    first = (first[0] - 1, first[1] + 2, first[2] - 1)
                    second = (second[0] + 1, second[1] - 2, second[2] + 1)
                power += chance * p * q * (table_statistic(design.test, first, second) > critical)
    return power
