"""Set predicted power beside simulated rejection rates over a grid, and draw the picture.

Run from the repository's root: python validation/power.py [REPLICATES]
"""

import sys
import warnings
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib.figure import Figure

import gwaspower as gp

PICTURE = "docs/images/validation.png"
N = 4000
COPIES = (0.5, 2, 8, 30, 300)
"""Expected with no effect, in the smaller of the cases and the controls, or else in the sample."""
INTERACTION_COPIES = (8, 30, 70, 300)
"""The exposed have under half of these."""
TARGETS = (0.3, 0.8)
TESTS = ("wald", "lrt", "score", "spa", "firth", "firth-approx")
STRONGEST = 4.0
"""Where no effect has the target power, the point is at this one."""
AIM = 0.01
COVARIATES = [gp.NormalCovariate(0.8), gp.BinaryCovariate(0.5, frequency=0.4, gamma=0.2)]


class Point(NamedTuple):
    group: str
    status: str
    error: float
    noise: float
    """Two Monte Carlo standard errors."""
    large_sample_error: float
    words: str

    @property
    def misses(self):
        return abs(self.error) > AIM + self.noise


def interactions():
    binary = gp.BinaryTrait(prevalence=0.01, case_fraction=0.3, covariates=COVARIATES)
    independent = replace(binary, covariates=[COVARIATES[0], replace(COVARIATES[1], gamma=0)])
    for exposure in (0, 1):
        for trait, analysis in product(
            (binary, gp.QuantitativeTrait(covariates=COVARIATES)), ("interaction", "joint")
        ):
            yield (
                analysis,
                gp.Interaction(trait=trait, exposure=exposure, genetic_effect=0.1, analysis=analysis),
            )
        yield "interaction", gp.Interaction(trait=replace(binary, test="lrt"), exposure=exposure)
        yield "case-only", gp.Interaction(trait=independent, exposure=exposure, analysis="case-only")


def designs():
    samplings = [(0.2, None), (0.001, 0.5), (0.03, 0.05)]
    for (prevalence, fraction), test in product(samplings, TESTS):
        facts = {"prevalence": prevalence, "case_fraction": fraction, "covariates": COVARIATES}
        yield test, gp.BinaryTrait(**facts, test=test)
    balanced = gp.BinaryTrait(prevalence=0.05, case_fraction=0.5, covariates=COVARIATES[:1])
    yield "wald", replace(balanced, model="dominant", coding="additive", analysis="unadjusted")
    yield "firth", replace(balanced, model="recessive", test="firth")
    for coding in ("additive", "dominant"):
        yield "quantitative", gp.QuantitativeTrait(covariates=COVARIATES, coding=coding)
    for inheritance in (gp.XLinked(0.4, male_effect=0.5), gp.YLinked(), gp.Mitochondrial()):
        yield "X, Y, MT", replace(balanced, case_fraction=0.2, test="firth", inheritance=inheritance)
        yield "X, Y, MT", gp.QuantitativeTrait(inheritance=inheritance)
    yield "genotypic", replace(balanced, coding="genotypic", test="lrt")
    yield "mpMLE", replace(balanced, analysis="mpmle")
    for model, test in product(("additive", "dominant", "recessive"), ("wald", "score")):
        yield "trios", gp.Trios(model=model, test=test)
    for analysis in ("joint", "replication"):
        shares = {"stage1_case_share": 0.5, "stage1_control_share": 0.3, "marker_share": 0.01}
        yield "two-stage", gp.TwoStage(prevalence=0.001, case_fraction=0.3, analysis=analysis, **shares)


def further_designs():
    """These have a table of their own, and are not in the picture."""
    wrong = gp.BinaryTrait(prevalence=0.05, covariates=COVARIATES[:1], false_cases=0.1, false_controls=0.05)
    for test in TESTS:
        yield "wrong labels", replace(wrong, test=test, case_fraction=0.5 if test in TESTS[:3] else 0.1)
    yield from interactions()
    for test in ("score", "wald", "firth", "spa"):
        yield "time to event", gp.TimeToEvent(event_rate=0.1, test=test)
        yield "time to event", gp.TimeToEvent(event_rate=0.9, censoring="fixed", test=test)
    for test in ("score", "wald"):
        yield "time to event", gp.TimeToEvent(event_rate=0.5, coding="genotypic", test=test)


def variants(design):
    """(copies, frequency, beta), in both directions of effect."""
    people = N * (design.sample.expected_case_fraction() or 1)
    for copies in COPIES if design.tested.term == "variant" else INTERACTION_COPIES:
        is_recessive = design.tested.coding == "recessive"
        freq = min((copies / people) ** 0.5 if is_recessive else copies / (2 * people), 0.5)
        for direction, sign in (("risk", 1), ("protective", -1)):
            betas = gp.detectable_effect(design, freq, N, power=TARGETS, direction=direction)
            for beta in np.unique(np.nan_to_num(betas, nan=sign * STRONGEST)):
                yield copies, freq, beta


def status_of(design, freq, beta):
    table, facts = pl.DataFrame({"EAF": [freq]}), {"n": N, "beta": beta}
    if design.sample.is_cohort:  # a scan would otherwise warn about not knowing the cases
        facts |= {"case_fraction": design.sample.expected_case_fraction(), "cohort": True}
    return gp.scan(table, design, **facts)["power_status"][0]


def points(designs, replicates):
    grid = ((group, design, *variant) for group, design in designs for variant in variants(design))
    for seed, (group, design, copies, freq, beta) in enumerate(grid):
        status = status_of(design, freq, beta)
        if status in ("impossible_risk", "extreme_effect"):
            continue
        rate = gp.simulate(design, freq, beta, N, replicates=replicates, seed=seed).power
        predicted, limit = (gp.power(each, freq, beta, N) for each in (design, design.large_sample()))
        names = (
            "trait_type",
            "sample_case_fraction",
            "model",
            "tested_coding",
            "test_name",
            "analysis",
            "exposure",
        )
        facts = (getattr(design, name, None) for name in names)
        words = (
            f"{' '.join(str(fact) for fact in facts if fact is not None)}, {copies:g} copies, beta {beta:.2f}"
        )
        noise = 2 * np.sqrt(max(rate * (1 - rate), 1 / replicates) / replicates)
        yield Point(
            group, status, predicted - rate, noise, limit - rate, f"{words}: {predicted:.3f} for {rate:.3f}"
        )


def report(found, groups):
    print("group\tstatus\tpoints\tmean error\tworst error\tbeyond the aim\tworst in large samples")
    for group, status in product(groups, ("ok", "low_count")):
        if some := [point for point in found if (point.group, point.status) == (group, status)]:
            errors, misses = [abs(point.error) for point in some], sum(point.misses for point in some)
            limit = max(abs(point.large_sample_error) for point in some)
            print(
                f"{group}\t{status}\t{len(some)}\t{np.mean(errors):.3f}\t{max(errors):.3f}\t{misses}\t{limit:.3f}"
            )
    print(f"\nPoints that are off by more than {AIM} beyond two Monte Carlo standard errors:")
    for point in found:
        if point.misses:
            print(f"{point.group}\t{point.status}\t{point.words}")


def draw(found, groups, replicates):
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    rng, noise = np.random.default_rng(0), 2 * np.sqrt(0.21 / replicates)
    styles = {"ok": {"color": "navy", "alpha": 0.6}, "low_count": {"marker": "x", "color": "crimson"}}
    for status, style in styles.items():
        some = [point for point in found if point.status == status]
        x = [groups.index(point.group) for point in some] + rng.uniform(-0.3, 0.3, len(some))
        left.scatter(x, [point.error for point in some], s=12, label=status, **style)
        right.scatter(x, [point.large_sample_error for point in some], s=12, **style)
    for ax, title in ((left, "Default"), (right, "finite_sample=False, where the design has it")):
        ax.axhspan(-noise, noise, color="0.88", zorder=0, label="two Monte Carlo standard errors")
        ax.set_xticks(range(len(groups)), groups, rotation=40, ha="right")
        ax.set_title(title)
    left.set_ylabel("Predicted power less simulated")
    left.legend(fontsize="small")
    figure.savefig(PICTURE, dpi=100)


def main(replicates=2000):
    warnings.filterwarnings("ignore", ".*no row was computed")
    for each in (designs, further_designs):
        found = list(points(each(), replicates))
        groups = list(dict.fromkeys(point.group for point in found))
        report(found, groups)
        if each is designs:
            draw(found, groups, replicates)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
