"""The sum over counts of a Cox test, with every pair of counts, and a fine grid of times and of quantiles."""

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from .cox import outcomes


def allele(design, freq, beta, copies, places, steps=4000):
    """The fields of `cox_alleles.pxd`."""
    events, censored = outcomes(design, freq, beta, steps)
    mass = stats.binom.pmf([0, 1, 2], 2, freq)
    at_risk = (events + censored)[:, ::-1].cumsum(axis=1)[:, ::-1] - events / 2
    share = copies @ at_risk / (places @ at_risk)
    own, others = copies @ events, (places - copies) @ events
    rate = others / (places @ at_risk)
    with_event = [own @ (rate.cumsum() - rate / 2) ** k for k in range(4)]
    without = [copies @ censored @ rate.cumsum() ** k for k in range(4)]
    without[0] = copies @ mass - own.sum()  # with those who leave before the first step
    expected = (own + others) @ share
    typical = min(own @ share / own.sum(), (own + others) @ share**2 / expected)
    total = expected / typical
    other_places = (places - copies) @ mass
    table = typical, total - own.sum(), total / (own + others).sum(), other_places
    pooled = expected / (own + others).sum()
    pairs = np.average(copies * (copies - 1) @ at_risk / (places @ at_risk), weights=own + others)
    return np.array([*with_event, *without, *table, (pairs - pooled**2) / (pooled * (1 - pooled)) ** 2])


def saddlepoint_z(score, people, share, pairing):
    values = np.arange(3) - 2 * share
    departure = pairing * (share * (1 - share)) ** 2 * np.array([1, -2, 1])
    means = people * (stats.binom.pmf(np.arange(3), 2, share) + departure)

    def tail(q):
        t = brentq(lambda t: means @ (values * np.exp(t * values)) - q, 300 / values[0], 300 / values[-1])
        w = np.sqrt(2 * (t * q - means @ np.expm1(t * values)))
        return stats.norm.sf(w + np.log(abs(t) * np.sqrt(means @ (values**2 * np.exp(t * values))) / w) / w)

    return np.sign(score) * stats.norm.isf((tail(score) + tail(-score)) / 2)


def table_z(test, events, others, odds):
    """The z of the score test, the Wald test or Firth's, for a binomial proportion."""
    total, share = events + others, odds / (1 + odds)
    if test == "score":
        return (events - total * share) / np.sqrt(total * share * (1 - share))
    if test == "wald":
        return np.log(events / others / odds) / np.sqrt(1 / events + 1 / others)

    def penalised(p):
        return events * np.log(p) + others * np.log(1 - p) + np.log(total * p * (1 - p)) / 2

    best = (events + 0.5) / (total + 1)
    return np.sign(best - share) * np.sqrt(2 * np.abs(penalised(best) - penalised(share)))


def _cumulants(sums):
    _, first, second, third = sums / sums[0]
    return np.array([first, second - first**2, third - 3 * first * second + 2 * first**3])


def results(test, fields, n, places, min_mac=0):
    """The chance and the z of every outcome that is reported, where the other events are never 0."""
    with_event, censored, (share, others, _, other_places) = fields[:12].reshape(3, 4)
    means = n * with_event[0], n * censored[0]
    counts = [np.arange(stats.poisson.isf(1e-6, mean) + 1) for mean in means]
    d, c = (each.ravel() for each in np.meshgrid(*counts))
    is_reported = (d + c >= max(min_mac, 1)) & ((d > 0) | (test != "wald"))
    d, c = d[is_reported, None], c[is_reported, None]

    mean_odds = share / (1 - share)
    odds = places / (n * other_places) + mean_odds * (d + c - 1) / sum(means)
    per_exposure = others * mean_odds / odds / (with_event[1] + censored[1])
    first, second, third = (
        (d * _cumulants(with_event) + c * _cumulants(censored)) * per_exposure ** [1, 2, 3]
    ).T
    variance = first + second
    skew = (first + 3 * second + third) / variance**1.5
    levels = (np.arange(200) + 0.5) / 200
    # Exact quantiles for each pair would be slow, and they change smoothly with the skewness.
    skews = np.linspace(skew.min(), skew.max(), 20)
    deviates = [np.interp(skew, skews, stats.pearson3.ppf(level, skews)) for level in levels]
    other_events = np.maximum(first + np.sqrt(variance) * np.array(deviates), 0.5).T
    chance = stats.poisson.pmf(d, means[0]) * stats.poisson.pmf(c, means[1]) / len(levels)
    return np.repeat(chance.ravel(), len(levels)), table_z(test, d, other_events, odds).ravel()
