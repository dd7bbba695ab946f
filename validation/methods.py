"""The two published methods' worst error against the exact one, where power is a half.

Run from the repository's root: python validation/methods.py
"""

from dataclasses import replace
from itertools import product

import numpy as np

import gwaspower as gp

FREQUENCIES, N = [0.01, 0.1, 0.3], 10_000
COVARIATES = [gp.NormalCovariate(1.0), gp.BinaryCovariate(0.5, frequency=0.3)]
METHODS = {
    "semi-simulation, 10,000 draws": [gp.SemiSimulation(seed=seed) for seed in range(5)],
    "semi-simulation, a million draws": [gp.SemiSimulation(draws=10**6, seed=0)],
    "representative dataset": [gp.RepresentativeDataset()],
}

if __name__ == "__main__":
    print("method", "analysis", *FREQUENCIES, sep="\t")
    for (name, methods), analysis in product(METHODS.items(), ("adjusted", "unadjusted")):
        errors = []
        for method, (prevalence, fraction) in product(methods, [(0.2, None), (0.1, 0.4), (0.01, 0.5)]):
            design = gp.BinaryTrait(
                prevalence=prevalence, case_fraction=fraction, covariates=COVARIATES, analysis=analysis
            )
            beta = gp.detectable_effect(design, FREQUENCIES, N, power=0.5)
            errors.append(gp.power(replace(design, method=method), FREQUENCIES, beta, N) - 0.5)
        print(name, analysis, *np.abs(errors).max(axis=0).round(4), sep="\t")
