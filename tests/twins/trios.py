"""Trio tests by enumerating families and their pseudo-controls."""

from itertools import product

import numpy as np
from scipy.optimize import brentq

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
