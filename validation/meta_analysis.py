"""Set meta-analyses' predicted power beside simulated rejection rates, from five copies to thousands.

Run from the repository's root: python validation/meta_analysis.py [REPLICATES [GROUP ...]]
"""

import sys
import warnings
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

import gwaspower as gp

COPIES = (5.5, 10, 30, 150, 3000)
"""Expected with no effect in all cohorts' smaller groups. Five or fewer are `low_count`."""
TARGETS = (0.3, 0.8)
STRONGEST = 6.0
"""A point whose target power needs a larger effect is left out."""
LISTED_FROM = 0.035

UNEQUAL = ((500, 500), (300, 1500), (1000, 2000), (200, 20_000))
"""Each cohort's cases and controls."""
BIOBANKS = ((2000, 200_000), (1000, 100_000), (500, 300_000))
SMALL = ((150, 450),) * 12
CLINICS = ((300, 300), (200, 1000))


def case_control(groups, **fields):
    design = partial(gp.BinaryTrait, prevalence=0.01, **fields)
    return [
        gp.Cohort(design=design(case_fraction=cases / (cases + controls)), n=cases + controls)
        for cases, controls in groups
    ]


def alike(design, sizes):
    return [gp.Cohort(design=design, n=n) for n in sizes]


def changed(cohorts, **fields):
    return [replace(cohort, **fields) for cohort in cohorts]


def studies():
    """Yield a group's name, words for the setting, the cohorts and the other arguments of the design."""
    by_size = {"weights": "sample-size"}
    random = {"analysis": "random", "heterogeneity": 0.1}
    for test in ("firth", "firth-approx", "lrt"):
        yield test, "unequal", case_control(UNEQUAL, test=test), {}
        yield test, "unequal, by sample size", case_control(UNEQUAL, test=test), by_size
        yield test, "biobanks", case_control(BIOBANKS, test=test), {}
        yield test, "twelve small", case_control(SMALL, test=test), {}
    at_null = changed(case_control(BIOBANKS, test="firth", min_mac=5), standard_errors="at-null")
    yield "firth", "biobanks, at-null, min_mac", at_null, {}
    adjusted = case_control(CLINICS, test="firth-approx", covariates=[gp.NormalCovariate(0.8)])
    yield "firth-approx", "a covariate", adjusted, {}

    linear = alike(gp.QuantitativeTrait(), (500, 3000)) + alike(
        gp.QuantitativeTrait(residual_sd=1.5), [20_000]
    )
    yield "quantitative", "unequal", linear, {}
    yield "quantitative", "unequal, by sample size", linear, by_size
    yield "quantitative", "unequal, heterogeneity", linear, {"heterogeneity": 0.1}
    yield "quantitative", "unequal, imputed", changed(linear, r2=0.6), {}
    yield "quantitative", "twelve small", alike(gp.QuantitativeTrait(), [400] * 12), {}

    for test in ("score", "wald", "firth", "spa"):
        cohorts = alike(gp.TimeToEvent(event_rate=0.1, test=test), [3000])
        cohorts += alike(gp.TimeToEvent(event_rate=0.6, censoring="fixed", test=test), [1000])
        yield "time to event", test, cohorts, {}

    for test in ("wald", "spa", "firth"):
        design = gp.BinaryTrait(prevalence=0.002, test=test)
        yield "cohort sampling", test, alike(design, (20_000, 100_000, 400_000)), {}
        on_x = case_control(UNEQUAL, test=test, inheritance=gp.XLinked(0.4, male_effect=0.5))
        yield "X", test, on_x, {}
        yield "random effects", f"unequal, {test}", case_control(UNEQUAL, test=test), random
        for dosages in ("missed", "tag"):
            imputed = changed(case_control(UNEQUAL, test=test, dosages=dosages), r2=0.6)
            yield "imputed", f"{dosages}, {test}", imputed, {}
    yield "X", "quantitative", alike(gp.QuantitativeTrait(inheritance=gp.XLinked()), (1000, 10_000)), {}
    yield "random effects", "twelve small, firth", case_control(SMALL, test="firth"), random
    yield "random effects", "quantitative", linear, random


def copies_per_unit_frequency(cohort):
    fraction = cohort.design.sample.expected_case_fraction()
    if isinstance(cohort.design, gp.BinaryTrait):
        fraction = min(fraction, 1 - fraction)
    inheritance = getattr(cohort.design, "inheritance", None)
    return (inheritance.alleles_per_person if inheritance else 2) * cohort.n * cohort.r2 * (fraction or 1)


def points(meta):
    """Yield the copies, the frequency and the effect of each point: risk alleles, and protective ones."""
    directions = ("risk",) if meta.outcome.trait_type == "quantitative" else ("risk", "protective")
    copies = np.repeat(COPIES, len(TARGETS))
    freq = np.minimum(copies / sum(map(copies_per_unit_frequency, meta.cohorts)), 0.4)
    for direction in directions:
        beta = gp.detectable_effect(meta, freq, meta.n, power=TARGETS * len(COPIES), direction=direction)
        yield from np.column_stack([copies, freq, beta])[np.abs(beta) <= STRONGEST]


def main(replicates, chosen):
    errors = defaultdict(list)
    for seed, (group, words, cohorts, fields) in enumerate(studies()):
        if chosen and group not in chosen:
            continue
        meta = gp.MetaAnalysis(cohorts=cohorts, **fields)
        copies, freq, beta = np.array(list(points(meta))).T
        predicted = gp.power(meta, freq, beta, meta.n)
        simulated = gp.simulate(meta, freq, beta, meta.n, replicates=replicates, seed=seed).power
        errors[group].extend(np.abs(predicted - simulated))
        for point in np.flatnonzero(np.abs(predicted - simulated) > LISTED_FROM):
            print(
                f"{group} ({words}), {copies[point]:g} copies, beta {beta[point]:.2f}: "
                f"predicted {predicted[point]:.3f}, simulated {simulated[point]:.3f}",
                flush=True,
            )

    print(f"\n| cohorts | points | mean error | worst error | off by over {LISTED_FROM} |")
    print("|---|---|---|---|---|")
    for group, own in errors.items():
        listed = np.sum(np.greater(own, LISTED_FROM))
        print(f"| {group} | {len(own)} | {np.mean(own):.3f} | {max(own):.3f} | {listed} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gp.GwaspowerWarning)  # of the powers that no effect reaches
    main(int(sys.argv[1]) if sys.argv[1:] else 2000, sys.argv[2:])
