"""Set the power of trio studies beside simulated rejection rates, over random settings of every option.

Run from the repository's root: python validation/trios.py [POINTS_PER_OPTION] [REPLICATES]
"""

import sys
from itertools import product

import numpy as np

import gwaspower as gp

MODELS = ("additive", "dominant", "recessive", "additive-risk")
ALPHAS = (0.05, 1e-3, 5e-8, 5e-8, 1e-12)
LONG = 4000
"""A point that is repeated this often, with n by row, is read from a table."""


def setting(design, rng):
    """Return a frequency, an effect, an n and an alpha at which power is neither near 0 nor near 1."""
    while True:
        minor = 10 ** rng.uniform(-4, -0.3)
        freq = 1 - minor if rng.random() < 0.3 else minor
        beta = rng.choice([-1, 1]) * 10 ** rng.uniform(-0.5, 0.9)
        alpha = rng.choice(ALPHAS)
        if design.model == "additive-risk" and beta <= np.log(0.5):
            continue
        n = gp.sample_size(design, freq, beta, alpha=alpha, power=rng.uniform(0.1, 0.95))
        if n < 1e9:
            return freq, beta, n, alpha


def errors(design, rng, replicates):
    """Return one random point's errors: alone, in a long input, and under large-sample theory."""
    freq, beta, n, alpha = setting(design, rng)
    seed = int(rng.integers(2**31))
    rate = gp.simulate(design, freq, beta, n, alpha=alpha, replicates=replicates, seed=seed).power
    alone = gp.power(design, freq, beta, n, alpha=alpha)
    tabulated = gp.power(design, freq, beta, np.full(LONG, n), alpha=alpha)[0]
    limit = gp.power(design.large_sample(), freq, beta, n, alpha=alpha)
    return np.abs(np.array([alone, tabulated, limit]) - rate)


def main(points=20, replicates=50_000):
    rng = np.random.default_rng(0)
    print("test\tpoints\tmean error\tworst error\tworst in a long input\tworst in large samples")
    for test in ("wald", "score"):
        designs = [
            gp.Trios(model=model, coding=coding, test=test) for model, coding in product(MODELS, MODELS[:3])
        ]
        found = np.array([errors(design, rng, replicates) for design in designs for _ in range(points)])
        print(
            test,
            len(found),
            *(f"{error:.3f}" for error in (found[:, 0].mean(), *found.max(axis=0))),
            sep="\t",
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
