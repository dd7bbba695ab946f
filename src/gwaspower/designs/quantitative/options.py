"""The quantitative design's options on the command line."""

from ...arguments.options import Option
from ...numerics.distributions.finite_sample import FINITE_SAMPLE_OPTION
from ...population.count_limits import MIN_MAC_OPTION
from ...population.covariate_options import COVARIATE_OPTIONS
from ...population.inheritance import INHERITANCE_OPTIONS
from ...population.model_options import MODEL_OPTIONS

OPTIONS = {
    **MODEL_OPTIONS,
    **INHERITANCE_OPTIONS,
    **COVARIATE_OPTIONS,
    "residual_sd": Option(
        float, "The trait's standard deviation after covariates and the variant; by default, 1."
    ),
    "trait_sd": Option(float, "The trait's total standard deviation, in place of --residual-sd."),
    "extra_terms": Option(int, "The number of further covariates, which only cost a degree of freedom each."),
    "min_mac": MIN_MAC_OPTION,
    "finite_sample": FINITE_SAMPLE_OPTION,
}
