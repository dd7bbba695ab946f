"""Made-up meta-analyses that several test modules use."""

from dataclasses import replace

import gwaspower as gp


def binary_cohort(cases, controls, prevalence=0.02, *, population=None, r2=1, **fields):
    design = gp.BinaryTrait(prevalence=prevalence, case_fraction=cases / (cases + controls), **fields)
    return gp.Cohort(design=design, n=cases + controls, r2=r2, population=population)


def mixed(**fields):
    """Return a clinic's study, a biobank and two equal small studies, in two populations."""
    cohorts = [
        binary_cohort(1000, 1000, population="EUR"),
        binary_cohort(300, 1200, population="AFR"),
        binary_cohort(800, 40_000, population="EUR", test="spa", r2=0.8),
        binary_cohort(300, 1200, population="AFR"),
    ]
    return gp.MetaAnalysis(cohorts=cohorts, **fields)


def quantitative(**fields):
    sizes_and_deviations = ((3000, 1.0), (12_000, 1.3), (500, 0.9))
    cohorts = [gp.Cohort(design=gp.QuantitativeTrait(residual_sd=sd), n=n) for n, sd in sizes_and_deviations]
    return gp.MetaAnalysis(cohorts=cohorts, **fields)


def numbers(cell):
    return [float(each) for each in str(cell).split(",")]


def of_reference_row(row):
    """Return the design and the frequencies of a reference table's row. Each cohort is its own population."""
    frequencies = numbers(row["freq"])
    qualities = numbers(row["r2"]) if "r2" in row else [1] * len(frequencies)
    effect = row.get("normal_covariate_effect")
    fields = {
        "test": row["test"].partition("-")[0],
        "covariates": [gp.NormalCovariate(effect)] if effect else [],
        "dosages": "beta",
    }
    facts = zip(*(numbers(row[name]) for name in ("cases", "controls", "prevalence")), qualities, strict=True)
    cohorts = [
        binary_cohort(cases, controls, prevalence, population=str(number), r2=r2, **fields)
        for number, (cases, controls, prevalence, r2) in enumerate(facts)
    ]
    if row["test"] == "spa-null-se":
        cohorts = [replace(cohort, standard_errors="at-null") for cohort in cohorts]
    meta = gp.MetaAnalysis(
        cohorts=cohorts,
        weights="sample-size" if row["scheme"] == "samplesize" else "inverse-variance",
        heterogeneity=row.get("tau", 0),
        analysis="random" if row["scheme"] == "dersimonian-laird" else "fixed",
    )
    return meta, {str(number): freq for number, freq in enumerate(frequencies)}
