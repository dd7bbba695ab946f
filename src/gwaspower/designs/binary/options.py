"""The binary design's options, and the method that they choose."""

from ...core.errors import check_choice
from ...core.messages import Field
from ...core.options import NamedValues, Option
from ...distributions.finite_sample import FINITE_SAMPLE_OPTION
from ...distributions.normal import CALIBRATED_OPTION
from ...population.covariate_options import COVARIATE_OPTIONS
from ...population.inheritance import INHERITANCE_OPTIONS
from .exact import Exact
from .logistic_study import Method
from .row_methods import RepresentativeDataset, SemiSimulation

_DRAWN = Field("method", "semi-simulation")

OPTIONS = {
    "prevalence": Option(
        float, "The proportion of the population that is affected; without it, the study is a cohort."
    ),
    "model": Option(str, "additive, dominant or recessive."),
    "coding": Option(str, "What is tested: additive, dominant, recessive or genotypic."),
    "test": Option(
        str, "wald, lrt, score, spa, firth or firth-approx; a scan takes its file's own unless given."
    ),
    "analysis": Option(str, "adjusted, unadjusted or mpmle."),
    "freq_of": Option(str, "Whose frequency it is: population, sample or controls."),
    **INHERITANCE_OPTIONS,
    "calibrated": CALIBRATED_OPTION,
    "finite_sample": FINITE_SAMPLE_OPTION,
    "method": Option(str, "exact, semi-simulation or representative.", is_for_prediction=True),
    "draws": Option(int, "Semi-simulation's draws.", needs=_DRAWN, is_for_prediction=True),
    "seed": Option(int, "Semi-simulation's seed.", needs=_DRAWN, is_for_prediction=True),
    **COVARIATE_OPTIONS,
}


def method_from(values: NamedValues) -> Method:
    name = values.get("method", "exact").removesuffix("-dataset")
    check_choice("method", name, ("exact", "semi-simulation", "representative"))
    if name == "semi-simulation":  # the rows of one table share their draws
        return values.once(SemiSimulation, values.get("draws", SemiSimulation.draws), values.get("seed"))
    return Exact() if name == "exact" else RepresentativeDataset()
