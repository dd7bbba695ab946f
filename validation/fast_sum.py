"""Prints how far the fast sum over counts, which long inputs get, is from the full sum.

Each line is 2,000 simulated rows with their own sizes. Frequencies are log-uniform, and effects have either
sign, power of all sizes and odds ratios up to 150. The last column is at each row's required n.
"""

import numpy as np

import gwaspower as gp

ROWS = 2000
WIDE = (1500, 30_000), (30_000, 450_000)
COVARIATE = {"covariates": [gp.NormalCovariate(0.7)]}
TESTS = "wald", "lrt", "score", "spa", "firth", "firth-approx"

# Each setting's designs, its ranges of cases and of controls, and its significance level.
SETTINGS = {
    "the six tests": ([{"test": test} for test in TESTS], WIDE, 5e-8),
    "the same with a covariate": ([{"test": test, **COVARIATE} for test in TESTS], WIDE, 5e-8),
    "other models, wrong labels, a linked covariate": (
        [
            {"model": "dominant"},
            {"model": "recessive", "test": "spa"},
            {"false_cases": 0.1, "false_controls": 0.02, **COVARIATE},
            {"covariates": [gp.NormalCovariate(0.7, gamma=0.3)]},
        ],
        WIDE,
        5e-8,
    ),
    "Y and the mitochondria": (
        [{"inheritance": each} for each in (gp.YLinked(), gp.Mitochondrial())],
        WIDE,
        5e-8,
    ),
    "X, `spa` and `firth`": (
        [{"inheritance": gp.XLinked(), "test": test} for test in ("spa", "firth")],
        WIDE,
        5e-8,
    ),
    "X, Wald": ([{"inheritance": gp.XLinked()}], WIDE, 5e-8),
    "α = 0.05, Wald and `firth`": ([{"test": test} for test in ("wald", "firth")], WIDE, 0.05),
    "α = 0.05, `spa`": ([{"test": "spa"}], WIDE, 0.05),
    "about as many cases as controls, `spa`": ([{"test": "spa", **COVARIATE}], ((2000, 6000),) * 2, 5e-8),
    "30 to 300 cases": ([{"test": test} for test in ("wald", "spa")], ((30, 300), WIDE[1]), 5e-8),
    "cohorts of 30 to 1,000 cases": (
        [{"prevalence": 1e-3, "case_fraction": None, "test": "spa"}],
        ((30, 1000), WIDE[1]),
        5e-8,
    ),
    "200 to 1,000 people": ([{"test": test} for test in ("wald", "lrt")], ((100, 500),) * 2, 5e-8),
}


def errors(facts, sizes, alpha):
    """Return each row's error at its own n, and at its required n."""
    rng = np.random.default_rng(0)
    cases, controls, freq = (np.exp(rng.uniform(*np.log(ends), ROWS)) for ends in (*sizes, (1e-5, 0.5)))
    information = 2 * freq * (1 - freq) / (1 / cases + 1 / controls)
    z = rng.uniform(1, 10, ROWS) * (0.45 if alpha > 0.01 else 1)
    beta = np.minimum(2 * np.log1p(z / (2 * np.sqrt(information))), 5) * rng.choice([-1, 1], ROWS)
    design = gp.BinaryTrait(**{"prevalence": 0.02, "case_fraction": cases / (cases + controls), **facts})
    n = cases / design.sample.expected_case_fraction()
    for size in (n, gp.sample_size(design, freq, beta, alpha=alpha).clip(1, 1e12)):
        levels = alpha * (1 + 1e-12 * np.arange(ROWS))  # rows that differ in alpha get the full sum
        full = gp.power(design, freq, beta, size, alpha=levels)
        yield np.abs(gp.power(design, freq, beta, size, alpha=alpha) - full)


if __name__ == "__main__":
    print("| setting | mean | 99 rows of 100 | worst | 99 of 100, at the required n |\n|---|---|---|---|---|")
    for name, (designs, sizes, alpha) in SETTINGS.items():
        given, required = map(np.array, zip(*(errors(facts, sizes, alpha) for facts in designs), strict=True))
        usual, at_required = (np.quantile(each, 0.99, axis=1).max() for each in (given, required))
        print(
            f"| {name} | {given.mean():.4f} | {usual:.3f} | {given.max():.3f} | {at_required:.3f} |",
            flush=True,
        )
