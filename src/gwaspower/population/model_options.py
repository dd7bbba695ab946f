"""The options that several designs share: the prevalence, how an allele acts, and how a test codes it."""

from ..arguments.options import Option

PREVALENCE_OPTION = Option(
    float,
    "The proportion of the population that is affected. Without it, a study in one stage is a cohort.",
    example=0.05,
)
MODEL_OPTIONS = {
    "model": Option(str, "How the allele really acts: additive (the default), dominant or recessive."),
    "coding": Option(
        str,
        "How the test codes the genotype: additive, dominant, recessive or genotypic; by default, as "
        "--model.",
    ),
}
RISK_MODEL_OPTION = Option(
    str, "Relative risks are additive (1, RR, RR²), additive-risk (1, RR, 2RR − 1), dominant or recessive."
)
