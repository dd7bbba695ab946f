"""Designs that several test modules use."""

import numpy as np

import gwaspower as gp
from gwaspower.designs.interface.simulator import Scenario
from gwaspower.questions.broadcast import Broadcast

COVARIATES = (gp.NormalCovariate(0.7), gp.BinaryCovariate(0.4, frequency=0.5))
BINARY = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, covariates=COVARIATES)
TWO_STAGE = gp.TwoStage(
    prevalence=0.05, case_fraction=0.3, stage1_case_share=0.5, stage1_control_share=0.3, marker_share=0.01
)
EVERY_KIND = {
    "binary": BINARY,
    "cohort-lrt": gp.BinaryTrait(prevalence=0.2, model="dominant", coding="additive", test="lrt"),
    "genotypic": gp.BinaryTrait(prevalence=0.1, case_fraction=0.4, coding="genotypic"),
    "mpmle": gp.BinaryTrait(prevalence=0.1, case_fraction=0.5, covariates=COVARIATES[:1], analysis="mpmle"),
    "quantitative": gp.QuantitativeTrait(trait_sd=1.5, covariates=COVARIATES),
    "trios": gp.Trios(model="additive-risk"),
    "two-stage": TWO_STAGE,
    "interaction": gp.Interaction(trait=BINARY, exposure=1, genetic_effect=0.1),
    "quantitative-joint": gp.Interaction(trait=gp.QuantitativeTrait(covariates=COVARIATES), analysis="joint"),
    "time-to-event": gp.TimeToEvent(event_rate=0.4),
    "meta-analysis": gp.MetaAnalysis(
        cohorts=[
            gp.Cohort(design=gp.BinaryTrait(prevalence=0.05, case_fraction=0.5), n=2000),
            gp.Cohort(design=gp.BinaryTrait(prevalence=0.05, case_fraction=0.1), n=8000),
        ]
    ),
}


def large_sample(designs):
    return {name: design.large_sample() for name, design in designs.items()}


def random_binary(seed, **overrides):
    """It is large-sample, as its twin is."""
    rng = np.random.default_rng(seed)
    covariates = []
    for j in range(rng.integers(4)):
        facts = {"gamma": rng.choice([0, rng.uniform(-0.4, 0.4)]), "on": rng.choice([0, 0.25, -0.2], j)}
        if rng.random() < 0.5:
            covariates.append(
                gp.NormalCovariate(rng.uniform(-0.7, 0.7), mean=3, sd=rng.uniform(1, 1.2), **facts)
            )
        else:
            covariates.append(
                gp.BinaryCovariate(rng.uniform(-1.5, 1.5), frequency=rng.uniform(0.1, 0.9), **facts)
            )
    models = ["additive", "dominant", "recessive"]
    facts = {
        "prevalence": 10 ** rng.uniform(-3, -0.3),
        "case_fraction": None if rng.random() < 0.3 else rng.uniform(0.03, 0.8),
        "covariates": covariates,
        "model": str(rng.choice(models)),
        "coding": [None, None, "genotypic", *models][rng.integers(6)],
        "test": str(rng.choice(["wald", "lrt", "score"])),
        "analysis": "adjusted" if rng.random() < 0.7 else "unadjusted",
        "finite_sample": False,
    }
    return gp.BinaryTrait(**facts | overrides)


def scenario(design, freq, beta, n):
    """What the design's simulator is given for one variant."""
    chunk = Broadcast(design, freq, beta=beta, n=n, alpha=0.05).chunk(slice(0, 1))
    return Scenario.of(chunk.rows, chunk.beta)
