"""Interactions, time to event and wrong labels, on ten million of a biobank's variants."""

from dataclasses import replace

import gwaspower as gp

from . import baselines, data
from .measure import THREADS, afresh, ratio, unit

BINARY = gp.BinaryTrait(prevalence=0.02, case_fraction=0.02, covariates=data.COVARIATES)
QUANTITATIVE = gp.QuantitativeTrait(covariates=data.COVARIATES)
DESIGNS = {
    **{
        f"{name} trait, {kind} exposure, {analysis}": gp.Interaction(
            trait=trait, exposure=exposure, genetic_effect=0.1, analysis=analysis
        )
        for name, trait in (("binary", BINARY), ("quantitative", QUANTITATIVE))
        for exposure, kind in enumerate(("normal", "binary"))
        for analysis in ("interaction", "joint", "case-only")[: 2 + (trait is BINARY)]
    },
    "time to event, score": gp.TimeToEvent(event_rate=0.3),
    "time to event, Wald": gp.TimeToEvent(event_rate=0.3, test="wald"),
    "time to event, Firth": gp.TimeToEvent(event_rate=0.3, test="firth"),
    "time to event, saddlepoint": gp.TimeToEvent(event_rate=0.3, test="spa"),
    "time to event, saddlepoint, few events": gp.TimeToEvent(event_rate=0.02, test="spa"),
    "time to event, large-sample": gp.TimeToEvent(event_rate=0.3, finite_sample=False),
    "time to event, genotypic": gp.TimeToEvent(event_rate=0.3, coding="genotypic"),
    "unscreened controls": replace(BINARY, false_controls=0.02),
    "unscreened controls, large-sample": replace(BINARY, false_controls=0.02, finite_sample=False),
}


class TenMillionOfEachDesign:
    params = tuple(DESIGNS), THREADS
    param_names = "design", "threads"

    @unit("times the formula")
    def track_power(self, name, threads):
        freq, beta = data.biobank_effects(10_000_000)
        return ratio(
            afresh(lambda: gp.power(DESIGNS[name], freq, beta, 250_000, threads=threads)),
            lambda: baselines.blind_formula(freq, beta, 4900.0),
        )
