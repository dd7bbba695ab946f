"""What users would otherwise write, and vectorised NumPy twins of the Numba kernels."""

import numpy as np
from scipy.special import expit, ndtr

POLARS_COPY = """
import sys, polars as pl
table = pl.scan_csv(sys.argv[1], separator="\\t", infer_schema=False)
p = pl.col(sys.argv[3]).cast(pl.Float64)
added = {name: (k * p * (1 - p)).sqrt() for k, name in enumerate("vwxyz", 2)}
table.with_columns(**added).sink_csv(sys.argv[2], separator="\\t")
"""


def blind_formula(freq, beta, n_eff):
    """The usual power formula, which ignores covariates."""
    z = np.abs(beta) * np.sqrt(2 * freq * (1 - freq) * n_eff)
    return ndtr(z - 5.451310) + ndtr(-z - 5.451310)


def information(x, y, weight, coef):
    mu = expit(coef @ x)
    return (x * (weight * mu * (1 - mu))) @ x.T, x @ (weight * (y - mu))


def newton(x, y, weight, coef, tolerance=1e-8):
    while True:
        matrix, score = information(x, y, weight, coef)
        step = np.linalg.solve(matrix, score)
        coef = coef + step
        if np.abs(step).max() < tolerance:
            return coef


def draw_cohort(rng, n, intercept=-1.8):
    """One study of the benchmarks' design, as (columns, people) and statuses."""
    x = np.array([np.ones(n), rng.normal(size=n), rng.random(n) < 0.5, rng.binomial(2, 0.3, n)])
    return x, 1.0 * (rng.random(n) < expit(np.array([intercept, 0.7, 0.4, 0.2]) @ x))


def numpy_binary_replicate(rng, n, start):
    """As our kernel does, it starts from the last study's estimate and stops at a step of 1e-5."""
    x, y = draw_cohort(rng, n)
    start[:] = newton(x, y, np.ones(n), start, 1e-5)
    return start


def numpy_quantitative_replicate(rng, n):
    x = np.array([np.ones(n), rng.normal(size=n), rng.random(n) < 0.5, rng.binomial(2, 0.3, n)])
    x = np.vstack([x, np.array([0, 0.7, 0.4, 0.05]) @ x + rng.normal(size=n)])
    factor = np.linalg.cholesky(x @ x.T)
    return (factor[-1, -2] / factor[-1, -1]) ** 2 * (n - 4)


def statsmodels_replicate(rng, n, start):
    from statsmodels.discrete.discrete_model import Logit

    x, y = draw_cohort(rng, n)
    fit = Logit(y, x.T).fit(start, disp=0, tol=1e-5)
    start[:] = fit.params
    return fit.pvalues[-1]


def quad_power(mean1, sd1, mean2, sd2, weight1, weight2, first, joint):
    """Two-stage power by adaptive quadrature over stage 1's statistic."""
    from scipy.integrate import quad

    def integrand(z):
        above = ndtr((mean2 - (joint - weight1 * z) / weight2) / sd2)
        below = ndtr((-(joint + weight1 * z) / weight2 - mean2) / sd2)
        return (above + below) * np.exp(-0.5 * ((z - mean1) / sd1) ** 2) / (sd1 * np.sqrt(2 * np.pi))

    return quad(integrand, first, np.inf)[0] + quad(integrand, -np.inf, -first)[0]
