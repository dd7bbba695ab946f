"""The binary design's options on the command line, and the fields that they give."""

from typing import Any

from ...arguments.checks import check_choice
from ...arguments.messages import Field, message
from ...arguments.missing import MissingFacts
from ...arguments.options import Group, NamedValues, Option
from ...arguments.ranges import PROBABILITY
from ...exceptions import InputError
from ...numerics.distributions.finite_sample import FINITE_SAMPLE_OPTION
from ...numerics.distributions.normal import CALIBRATED_OPTION
from ...population.count_limits import EXACT_TEST_OPTION, MIN_MAC_OPTION
from ...population.covariate_options import COVARIATE_OPTIONS, covariates_from
from ...population.inheritance import INHERITANCE_OPTIONS, inheritance_from
from ...population.labels import Labels
from ...population.model_options import MODEL_OPTIONS, PREVALENCE_OPTION
from .checks import checked_labels
from .exact import Exact
from .logistic_study import Method
from .row_methods import RepresentativeDataset, SemiSimulation

_SEMI_SIMULATION = Field("method", "semi-simulation")

OPTIONS = {
    "prevalence": PREVALENCE_OPTION,
    **MODEL_OPTIONS,
    "test": Option(
        str,
        "The association test: wald (PLINK 2), spa (SAIGE), firth-approx or firth (REGENIE), "
        "lrt or score. By default it is wald, but a scan takes that of its file's program.",
    ),
    "analysis": Option(
        str,
        "Logistic regression is adjusted for the covariates (the default) or unadjusted; mpmle is the test "
        "of gwaspower assoc, which uses the prevalence.",
    ),
    "min_mac": MIN_MAC_OPTION,
    "max_mac_for_exact": EXACT_TEST_OPTION,
    "freq_of": Option(str, "Whose allele frequency is given: population, sample or controls."),
    "false_cases": Option(float, "The proportion of the cases who are not affected."),
    "false_controls": Option(float, "The proportion of the controls who are affected."),
    "unscreened_controls": Option(
        bool, "The controls come from the whole population, so they are affected at the prevalence."
    ),
    **INHERITANCE_OPTIONS,
    "calibrated": CALIBRATED_OPTION,
    "finite_sample": FINITE_SAMPLE_OPTION,
    "dosages": Option(
        str,
        "What an r2 below 1 means: missed (the default; it scales n, and suits the quality that imputation "
        "programs report), beta (for a true r2) or tag (for a commoner marker that tags the variant).",
        group=Group.METHOD,
    ),
    "method": Option(
        str,
        "How covariates are averaged over: exact (the default), semi-simulation or representative.",
        group=Group.METHOD,
        is_for_prediction=True,
    ),
    "draws": Option(
        int,
        "The number of people that semi-simulation draws.",
        group=Group.METHOD,
        needs=_SEMI_SIMULATION,
        is_for_prediction=True,
    ),
    "seed": Option(
        int,
        "The seed of semi-simulation.",
        group=Group.METHOD,
        needs=_SEMI_SIMULATION,
        is_for_prediction=True,
    ),
    **COVARIATE_OPTIONS,
}


def derived_fields(values: NamedValues, case_fraction: float | None) -> dict[str, Any]:
    """Return the design's fields that are not simply the value of the option with their name.

    Without a prevalence, the study is a cohort with this proportion of cases.
    """
    if case_fraction is None and "prevalence" not in values:
        text = "a binary trait needs {@prevalence}, or {@cases} and {@controls}, or {@case_fraction}"
        raise MissingFacts(message(text), prevalence=0.05, case_fraction=0.5)
    labels = _labels_from(values)
    if "prevalence" in values:
        sampling = {"case_fraction": case_fraction}
    else:
        sampling = {"case_fraction": None, "prevalence": labels.affected(case_fraction)}
    return {
        **sampling,
        **labels._asdict(),
        "covariates": covariates_from(values),
        "method": _method_from(values),
        "inheritance": inheritance_from(values),
    }


def _labels_from(values: NamedValues) -> Labels:
    false_controls = values.get("false_controls", 0.0)
    if values.get("unscreened_controls"):
        if "false_controls" in values:
            raise InputError(message("{@unscreened_controls} sets {@false_controls}; give only one of them"))
        if "prevalence" not in values:
            raise InputError(
                message("{@unscreened_controls} are affected at the prevalence; give {@prevalence}")
            )
        false_controls = PROBABILITY.number("prevalence", values["prevalence"])
    return checked_labels(values.get("false_cases", 0.0), false_controls)


def _method_from(values: NamedValues) -> Method:
    name = values.get("method", "exact").removesuffix("-dataset")
    check_choice("method", name, ("exact", "semi-simulation", "representative"))
    if name == "semi-simulation":  # the rows of one table share their draws
        return values.once(SemiSimulation, values.get("draws", SemiSimulation.draws), values.get("seed"))
    return Exact() if name == "exact" else RepresentativeDataset()
