"""Trio tests by enumerating families and their pseudo-controls."""

from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import chi2

from .binary import CODES


def relative_risks(model, rr):
    table = {
        "additive": (rr, rr**2),
        "dominant": (rr, rr),
        "recessive": (1, rr),
        "additive-risk": (rr, 2 * rr - 1),
    }
    return np.array([1, *table[model]])


def families(freq, rr, model):
    """Each family's chance, and the genotypes of its child and three pseudo-controls."""
    chances, children = [], []
    for a, b, c, d in product((0, 1), repeat=4):
        copies = a + b + c + d
        chances.append(freq**copies * (1 - freq) ** (4 - copies) * relative_risks(model, rr)[a + c])
        children.append([a + c, a + d, b + c, b + d])
    return np.array(chances) / sum(chances), np.array(children)


def z(weights, children, coding, test):
    """The conditional-logistic statistic. It takes complex weights, for exact derivatives."""
    x = np.array(CODES[coding])[children]

    def score_and_information(gamma):
        share = np.exp(gamma * x) / np.exp(gamma * x).sum(axis=1, keepdims=True)
        residual = (share * (x[:, :1] - x)).sum(axis=1)
        return weights @ residual, weights @ (share * (x - x[:, :1] + residual[:, None]) ** 2).sum(axis=1)

    if test == "score":
        score, information = score_and_information(0)
        return score / np.sqrt(information)
    gamma = brentq(lambda g: score_and_information(g)[0].real, -30, 30, xtol=1e-15)
    for _ in range(3):
        gamma = gamma + np.divide(*score_and_information(gamma))
    return gamma * np.sqrt(score_and_information(gamma)[1])


def statistic(freq, rr, model, coding, test):
    chances, children = families(freq, rr, model)
    gradient = np.array([z(chances + 1e-30j * e, children, coding, test).imag * 1e30 for e in np.eye(16)])
    return z(chances, children, coding, test), np.sqrt(chances @ gradient**2 - (chances @ gradient) ** 2)


def rarer_transmissions(freq, rr, model, coding):
    """How far a child's code is expected to lie from the nearer end of what its parents could have given."""
    chances, children = families(freq, rr, model)
    codes = np.array(CODES[coding])[children]
    return min(chances @ (codes[:, 0] - codes.min(axis=1)), chances @ (codes.max(axis=1) - codes[:, 0]))


def summed_power(freq, rr, n, model, coding, test, alpha, most=None):
    """The power of n trios, from the whole distribution of four counts that is built up one trio at a time.

    They are the children who have the higher and the lower code, by whether their parents' possible children
    have the two in equal numbers. Under additive coding, each heterozygous parent counts alone. `most` cuts
    off each count.
    """
    chances, children = families(freq, rr, model)
    codes = np.array(CODES[coding])[children]
    steps = np.zeros((16, 4), int)
    for step, code in zip(steps, codes, strict=True):
        is_uneven = int(code.sum() % 2)
        step[2 * is_uneven : 2 * is_uneven + 2] = code[0] - code.min(), code.max() - code[0]
    shape = np.minimum(n * steps.max(axis=0), 2 * n if most is None else most) + 1
    joint = np.zeros(shape)
    joint[0, 0, 0, 0] = 1
    for _ in range(n):
        before = joint
        joint = np.zeros(shape)
        for chance, step in zip(chances, steps, strict=True):
            kept = tuple(slice(size - by) for size, by in zip(shape, step, strict=True))
            joint[tuple(slice(by, None) for by in step)] += chance * before[kept]

    yes1, no1, yes2, no2 = np.nonzero(joint)
    k = {"additive": 1, "dominant": 3, "recessive": 1 / 3}[coding]

    def score_and_information(gamma):
        p1 = expit(gamma)
        p2 = expit(gamma + np.log(k))
        score = yes1 + yes2 - (yes1 + no1) * p1 - (yes2 + no2) * p2
        return score, (yes1 + no1) * p1 * (1 - p1) + (yes2 + no2) * p2 * (1 - p2)

    if test == "score":
        score, information = score_and_information(0.0)
        rejects = score**2 > chi2.isf(alpha, 1) * information
    else:
        gamma = np.zeros(len(yes1))
        for halving in range(45):
            gamma += np.sign(score_and_information(gamma)[0]) * 8 / 2**halving
        has_estimate = (yes1 + yes2 > 0) & (no1 + no2 > 0)
        rejects = has_estimate & (gamma**2 * score_and_information(gamma)[1] > chi2.isf(alpha, 1))
    return joint[yes1, no1, yes2, no2] @ rejects
