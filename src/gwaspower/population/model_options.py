"""The options that say how an allele acts and how a test codes it, for the designs that share them."""

from ..core.options import Option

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
