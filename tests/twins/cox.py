"""The Cox tests on a fine grid of times, with the delta method by numerical derivatives."""

import numpy as np
from scipy.optimize import brentq

from .binary import CODES


def outcomes(design, freq, beta, steps):
    """The masses of (event or censored, class, step of time). The censored leave at a step's end."""
    mass, edges = np.array([(1 - freq) ** 2, 2 * freq * (1 - freq), freq**2]), np.linspace(0, 1, steps + 1)

    def masses(log_hazard):
        hazard = np.exp(log_hazard + beta * np.array(CODES[design.model]))[:, None]
        alive, followed = np.exp(-hazard * edges), np.r_[np.ones(steps), 0]
        if design.censoring == "uniform":
            followed = np.r_[1 - (edges[1:] + edges[:-1]) / 2, 0]
        return mass[:, None] * np.array([-np.diff(alive) * followed[:-1], alive[:, 1:] * -np.diff(followed)])

    return masses(brentq(lambda x: masses(x)[0].sum() - design.event_rate, -30, 8, xtol=1e-14))


def root_of_chi2(masses, x, test):
    """Events fall in the middle of their step. The masses may be complex."""
    events = masses[0]
    at_risk = masses.sum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1] - events / 2
    coef = np.zeros(len(x))
    for _ in range(12):
        shares = at_risk * np.exp(coef @ x)[:, None]
        shares = shares / shares.sum(axis=0)
        means, total = x @ shares, events.sum(axis=0)
        score = x @ events.sum(axis=1) - means @ total
        information = (x * (shares @ total)) @ x.T - (means * total) @ means.T
        step = np.linalg.solve(information, score)
        if test == "score":
            return np.sqrt(score @ step)
        coef = coef + step
    if test == "lrt":
        change = np.log(np.exp(coef @ x) @ at_risk / at_risk.sum(axis=0))
        return np.sqrt(2 * (coef @ x @ events.sum(axis=1) - change @ total))
    return np.sqrt(coef @ information @ coef)


def _on_grid(design, freq, beta, test, steps):
    coding = design.coding or design.model
    x = np.eye(3)[1:] if coding == "genotypic" else np.array([CODES[coding]], float)
    masses = outcomes(design, freq, beta, steps)
    slopes = np.zeros(masses.shape)
    for place in zip(*np.nonzero(masses), strict=True):
        moved = masses.astype(complex)
        moved[place] += 1e-20j
        slopes[place] = root_of_chi2(moved, x, test).imag * 1e20
    variance = (masses * slopes**2).sum() - (masses * slopes).sum() ** 2
    return np.array([root_of_chi2(masses, x, test), np.sqrt(variance)])


def statistic(design, freq, beta):
    """|m| and s, extrapolated from two grids whose errors fall as the step's square."""
    test = "lrt" if design.test in ("firth", "spa") else design.test
    return (4 * _on_grid(design, freq, beta, test, 80) - _on_grid(design, freq, beta, test, 40)) / 3
