"""Set predicted power beside simulated rejection rates over a grid, and draw the picture.

Run from the repository's root: python validation/power.py [REPLICATES]
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl
from matplotlib.figure import Figure

import gwaspower as gp

PICTURE = "docs/images/validation.png"
N = 6000
FREQUENCIES = (0.002, 0.01, 0.05, 0.3)
TARGETS = (0.3, 0.8)


def designs():
    covariates = [gp.NormalCovariate(0.8), gp.BinaryCovariate(0.5, frequency=0.4, gamma=0.2)]
    samplings = [(0.2, None), (0.001, 0.5), (0.03, 0.1)]
    for (prevalence, fraction), test in product(samplings, ("wald", "lrt", "score")):
        yield (
            "binary",
            gp.BinaryTrait(prevalence=prevalence, case_fraction=fraction, covariates=covariates, test=test),
        )
    balanced = gp.BinaryTrait(prevalence=0.05, case_fraction=0.5, covariates=covariates[:1])
    yield "binary", replace(balanced, model="dominant", coding="additive", analysis="unadjusted")
    yield "binary", replace(balanced, model="recessive")
    yield "binary, s = 1", replace(balanced, coding="genotypic", test="lrt")
    yield "binary, s = 1", replace(balanced, analysis="mpmle")
    for coding in ("additive", "dominant"):
        yield "quantitative", gp.QuantitativeTrait(covariates=covariates, coding=coding)
    for model, test in product(("additive", "dominant", "recessive"), ("wald", "score")):
        yield "trios", gp.Trios(model=model, test=test)
    for analysis in ("joint", "replication"):
        shares = {"stage1_case_share": 0.5, "stage1_control_share": 0.3, "marker_share": 0.01}
        yield "two-stage", gp.TwoStage(prevalence=0.01, case_fraction=0.3, analysis=analysis, **shares)


def points(replicates):
    """(group, is low_count, predicted, simulated, uncalibrated, description) for each reachable point."""
    grid = product(designs(), FREQUENCIES, TARGETS, ("risk", "protective"))
    for seed, ((group, design), freq, target, direction) in enumerate(grid):
        beta = gp.detectable_effect(design, freq, N, power=target, direction=direction)
        if not abs(beta) < 2.5:
            continue
        slow = getattr(design, "analysis", "") == "mpmle"
        rate = gp.simulate(
            design, freq, beta, N, replicates=replicates // (4 if slow else 1), seed=seed
        ).power
        status = gp.scan(pl.DataFrame({"EAF": [freq]}), design, n=N, **counts(design))["power_status"][0]
        plain = replace(design, calibrated=False) if group in ("binary", "two-stage") else design
        facts = {
            k: getattr(design, k, None) for k in ("case_fraction", "model", "coding", "test", "analysis")
        }
        words = " ".join(str(value) for value in facts.values() if value)
        yield (
            group,
            status == "low_count",
            target,
            rate,
            gp.power(plain, freq, beta, N),
            f"{words}, freq {freq}, beta {beta:.2f}",
        )


def counts(design):
    """A cohort's cases, which a scan would otherwise warn about not knowing."""
    if isinstance(design, gp.BinaryTrait) and design.case_fraction is None:
        return {"cases": N * design.prevalence, "controls": N - N * design.prevalence, "cohort": True}
    return {}


def main(replicates=2000):
    rows = list(points(replicates))
    group, low, predicted, rate, plain, words = (np.array(column) for column in zip(*rows, strict=True))
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    print("group\tstatus\tpoints\tmean error\tworst error\tworst uncalibrated\tworst at")
    names, jitter = list(dict.fromkeys(group)), np.random.default_rng(0).uniform(-0.25, 0.25, len(rows))
    for (x, name), flagged in product(enumerate(names), (False, True)):
        chosen = np.flatnonzero((group == name) & (low == flagged))
        if not len(chosen):
            continue
        errors = [(theory - rate)[chosen] for theory in (predicted, plain)]
        sizes = np.abs(errors)
        status, worst = "low_count" if flagged else "ok", words[chosen[sizes[0].argmax()]]
        print(
            f"{name}\t{status}\t{len(chosen)}\t{sizes[0].mean():.3f}\t{sizes[0].max():.3f}\t{sizes[1].max():.3f}\t{worst}"
        )
        for ax, error in zip((left, right), errors, strict=True):
            style = {"marker": "x", "color": "crimson"} if flagged else {"color": "navy", "alpha": 0.6}
            ax.scatter(x + jitter[chosen], error, s=14, label=status if x == 0 else None, **style)
    noise = 2 * np.sqrt(0.21 / replicates)
    for ax, title in ((left, "Default"), (right, "calibrated=False, where the design has it")):
        ax.axhspan(-noise, noise, color="0.88", zorder=0, label="two Monte Carlo errors")
        ax.set(xticks=range(len(names)), xticklabels=names, title=title)
    left.set_ylabel("Predicted power less simulated")
    left.legend(fontsize="small")
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
