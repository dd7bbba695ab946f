"""Rerun Tables 1 to 3 of Zhang et al. (2018) on simulated studies, beside the printed figures.

Run from the repository's root: python validation/mpmle.py [REPLICATES]

Each replicate takes 200 cases and 200 controls from each of three strata. The paper samples from one
finite population per setting; here the covariates come from a large pool and genotypes are drawn afresh.
"""

# ruff: noqa: E501  (the printed tables keep one row to a line)

import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from math import log
from multiprocessing import get_context

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri

import gwaspower as gp

POOL, FREQ, STRATUM_EFFECT, EFFECT = 1_000_000, 0.2, log(2), log(1.3)
GENOTYPES = np.array([(1 - FREQ) ** 2, 2 * FREQ * (1 - FREQ), FREQ**2])
STATUS, STRATA = np.tile(np.repeat([0, 1], 200), 3), np.repeat([1, 2, 3], 400)

# A star marks wrong prevalences: five times the first stratum's, and a fifth of the others'.
METHODS = {
    "LOGIT0": "logistic-unadjusted",
    "LOGIT1": "logistic",
    "pMLE": "pmle",
    "mpMLE": "mpmle",
    "LT0": "liability-unadjusted",
    "LT1": "liability",
    "mpMLE*": "mpmle",
    "LT0*": "liability-unadjusted",
    "LT1*": "liability",
}
# Table 3 has two wrong-prevalence figures under three headings; only the first can be placed.
PRINTED_POWER = {
    (1, 0.005): (0.791, 0.628, 0.792, 0.792, 0.784, 0.656, 0.789, 0.790, 0.667),
    (1, 0.05): (0.639, 0.589, 0.678, 0.670, 0.641, 0.608, 0.658, 0.631, 0.606),
    (1, 0.2): (0.533, 0.582, 0.651, 0.652, 0.571, 0.603, 0.543, 0.463, 0.540),
    (10, 0.005): (0.636, 0.403, None, 0.693, 0.639, 0.502, 0.678, None, None),
    (10, 0.05): (0.508, 0.440, None, 0.609, 0.510, 0.486, 0.547, None, None),
    (10, 0.2): (0.369, 0.468, None, 0.518, 0.380, 0.475, 0.373, None, None),
}
PARAMETERS = ("θ", "α", "βS", "βG", "βX")
# Per setting (prevalence, covariate effect, genetic effect) and method: bias, SE, SEE and coverage.
PRINTED_ESTIMATES = {
    (0.05, log(4), EFFECT): {
        "pMLE": "0 .011 .011 .947, .010 .120 .122 .954, -.001 .062 .062 .952, -.005 .107 .106 .949, .001 .085 .084 .951",
        "mpMLE": "0 .011 .011 .947, .010 .120 .122 .952, -.002 .062 .062 .952, -.005 .107 .106 .949, .001 .085 .084 .951",
        "mpMLE*": "-.001 .011 .011 .945, 2.813 .132 .132 0, .693 .068 .068 0, -.013 .107 .106 .947, .146 .094 .093 .670",
    },
    (0.005, 0.0, 0.0): {
        "pMLE": "0 .014 .011 .944, .014 .102 .074 .878, -.005 .046 .031 .891, .012 .124 .102 .936, -.006 .085 .057 .899",
        "mpMLE": "0 .011 .011 .954, .017 .075 .074 .943, -.006 .031 .031 .946, .008 .102 .102 .948, -.004 .057 .056 .947",
        "mpMLE*": "0 .011 .011 .954, 2.741 .086 .085 0, -1.624 .037 .037 0, .008 .102 .102 .948, -.003 .068 .068 .950",
    },
}  # fmt: skip


class Population:
    def __init__(self, covariates, prevalence, covariate_effect, effect):
        self.rng = rng = np.random.default_rng([covariates, round(1000 * prevalence), effect > 0])
        hidden = rng.normal(size=POOL)
        stratum = 1 + np.searchsorted(ndtri([1 / 3, 2 / 3]), hidden)
        self.x = rng.normal(size=(POOL, covariates)) + 0.5 * hidden[:, None] * (covariates == 1)
        eta = (STRATUM_EFFECT * stratum + covariate_effect * self.x.sum(axis=1))[
            :, None
        ] + effect * np.arange(3)
        intercept = brentq(lambda a: (expit(a + eta) @ GENOTYPES).mean() - prevalence, -30, 5, xtol=1e-6)
        risk = expit(intercept + eta)
        self.truth = np.array([FREQ, intercept, STRATUM_EFFECT, effect, covariate_effect])
        self.prevalence = {s: (risk[stratum == s] @ GENOTYPES).mean() for s in (1, 2, 3)}
        self.groups = [
            (np.flatnonzero(stratum == s), np.cumsum(chance[stratum == s] * GENOTYPES))
            for s in (1, 2, 3)
            for chance in (1 - risk, risk)
        ]

    def replicate(self, names):
        """Per method: its p-value, the five estimates, and their errors."""
        picks = [
            (people, np.searchsorted(cdf, cdf[-1] * self.rng.random(200))) for people, cdf in self.groups
        ]
        x = self.x[np.concatenate([people[pick // 3] for people, pick in picks])]
        genotypes = np.concatenate([pick % 3 for _, pick in picks])
        wrong = {s: f * (5 if s == 1 else 0.2) for s, f in self.prevalence.items()}
        results = np.full((len(names), 11), np.nan)
        for result, name in zip(results, names, strict=True):
            prevalence = wrong if name.endswith("*") else self.prevalence
            options = {"strata": STRATA, "strata_effect": "linear", "method": METHODS[name]}
            fit = gp.mpmle(STATUS, genotypes, x, prevalence=prevalence, **options)
            result[0] = fit.p
            if "MLE" in name:
                (a, s, b, *_), (se_a, se_s, se_b, *_) = fit.coefficients, fit.coefficient_se
                result[1:] = fit.freq, a, s, fit.beta, b, fit.freq_se, se_a, se_s, fit.se, se_b
        return results


def run(task):
    warnings.simplefilter("ignore", UserWarning)
    setting, names, replicates = task
    population = Population(*setting)
    return population.truth, np.array([population.replicate(names) for _ in range(replicates)])


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table_1(pool, replicates):
    print("Table 1: ours (printed)\n")
    print_row("prevalence", "method", "parameter", "bias", "SE", "mean estimated SE", "coverage", "failed")
    print_row(*["---"] * 8)
    tasks = [((1, *setting), list(printed), replicates) for setting, printed in PRINTED_ESTIMATES.items()]
    for (setting, printed), (truth, results) in zip(
        PRINTED_ESTIMATES.items(), pool.map(run, tasks), strict=True
    ):
        for (name, text), found in zip(printed.items(), results.swapaxes(0, 1), strict=True):
            fitted = found[~np.isnan(found[:, 0])]
            error, se = fitted[:, 1:6] - truth, fitted[:, 6:]
            ours = np.array([error.mean(0), error.std(0), se.mean(0), (np.abs(error) < 1.96 * se).mean(0)])
            for parameter, row, theirs in zip(PARAMETERS, ours.T, text.split(","), strict=True):
                cells = [f"{a:.3f} ({float(b):.3f})" for a, b in zip(row, theirs.split(), strict=True)]
                print_row(setting[0], name, parameter, *cells, len(found) - len(fitted))


def tables_2_and_3(pool, replicates):
    for title, effect in (("Tables 2 and 3, power: ours (printed)", EFFECT), ("Type I error", 0.0)):
        print(f"\n{title}\n")
        print_row("covariates", "prevalence", *(name.replace("*", "\\*") for name in METHODS))
        print_row(*["---"] * (2 + len(METHODS)))
        tasks = [
            ((k, f, log(4 if k == 1 else 2), effect), list(METHODS), replicates) for k, f in PRINTED_POWER
        ]
        for (setting, printed), (_, results) in zip(PRINTED_POWER.items(), pool.map(run, tasks), strict=True):
            rates = zip((results[:, :, 0] < 0.05).mean(axis=0), printed, strict=True)
            print_row(*setting, *(f"{a:.3f}" + (f" ({b:.3f})" if b and effect else "") for a, b in rates))


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the workers already fill the cores
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as processes:
        for table in (table_1, tables_2_and_3):
            table(processes, int(sys.argv[1]) if sys.argv[1:] else 1000)
