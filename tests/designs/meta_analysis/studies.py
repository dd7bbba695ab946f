"""Made-up meta-analyses that several test modules use."""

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
