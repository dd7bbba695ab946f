"""Two-stage power by adaptive quadrature over stage 1's statistic."""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from .trios import relative_risks


def _passing_both(first, second, w1, w2, v1, v):
    def integrand(z):
        ends = [((sign * v - w1 * z) / w2 - second[0]) / second[1] for sign in (1, -1)]
        density = np.exp(-0.5 * ((z - first[0]) / first[1]) ** 2) / (first[1] * np.sqrt(2 * np.pi))
        return (ndtr(-ends[0]) + ndtr(ends[1])) * density

    steps = [(sign * v - w2 * (second[0] + k)) / w1 for sign in (1, -1) for k in (-8, 0, 8)]
    cuts = np.unique(np.clip([-v1, v1, -1e3, 1e3, first[0], *steps], first[0] - 14, first[0] + 14))
    pieces = [(a, b) for a, b in pairwise(cuts) if abs(a + b) / 2 > v1]
    return sum(quad(integrand, a, b, epsabs=1e-22, epsrel=1e-10, limit=200)[0] for a, b in pieces)


def power(design, freq, beta, n, alpha):
    genotypes = np.array([(1 - freq) ** 2, 2 * freq * (1 - freq), freq**2])
    risks = relative_risks(design.model, np.exp(beta))
    risks = risks * design.prevalence / (genotypes @ risks)
    p = np.array([(genotypes * r) @ [0, 0.5, 1] / (genotypes @ r) for r in (risks, 1 - risks)])
    people = n * np.array([design.case_fraction, 1 - design.case_fraction])
    early = people * [design.stage1_case_share, design.stage1_control_share]

    def stage(sizes):
        def z(p):
            return (p[0] - p[1]) / np.sqrt((p * (1 - p) / (2 * sizes)).sum())

        gradient = np.array([z(p + 1e-30j * e).imag * 1e30 for e in np.eye(2)])
        return z(p), np.sqrt(gradient**2 @ (p * (1 - p) / (2 * sizes))) if design.calibrated else 1

    first, second, v1 = stage(early), stage(people - early), -ndtri(design.marker_share / 2)
    if design.analysis == "replication":
        v2 = -ndtri(alpha / design.marker_share)
        return sum(
            ndtr((s * first[0] - v1) / first[1]) * ndtr((s * second[0] - v2) / second[1]) for s in (1, -1)
        )
    w1 = (1 + (1 / early).sum() / (1 / (people - early)).sum()) ** -0.5
    w2 = np.sqrt(1 - w1**2)
    v = brentq(lambda v: _passing_both((0, 1), (0, 1), w1, w2, v1, v) / alpha - 1, 0, 7, xtol=1e-11)
    return _passing_both(first, second, w1, w2, v1, v)
