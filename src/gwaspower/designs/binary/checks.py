"""Refuses the combinations of a binary design's fields that no study can have, or that have no theory."""

from collections.abc import Sequence

from ...arguments.checks import invalid
from ...arguments.messages import Field, message
from ...arguments.ranges import ANY_PROPORTION
from ...exceptions import InputError
from ...population.count_limits import CountLimits
from ...population.covariates import Covariate
from ...population.inheritance import Inheritance
from ...population.labels import Labels
from ...population.regressions import depends_on_genotype
from .exact import Exact
from .logistic_study import CORRECTED_TESTS, MISSED, LogisticStudy, Method

_ROUNDING = 1e-12  # two proportions that add up to 1 in decimal may fall just short of it in binary


def checked_labels(false_cases: float, false_controls: float) -> Labels:
    """Return the proportions of wrong labels, if they leave the cases more often affected."""
    labels = Labels(
        ANY_PROPORTION.number("false_cases", false_cases),
        ANY_PROPORTION.number("false_controls", false_controls),
    )
    if sum(labels) >= 1 - _ROUNDING:
        text = (
            "{@false_cases} and {@false_controls} add up to {total:g}, so the cases are no more often "
            "affected than the controls; lower them until their sum is below 1"
        )
        raise InputError(message(text, total=sum(labels)))
    return labels


def cohort_case_fraction(prevalence: float, labels: Labels) -> float:
    """Return the proportion of a cohort that is labelled as cases, if any cohort can have these labels."""
    fraction = labels.labelled(prevalence)
    if not 0 < fraction < 1:
        text = (
            "no cohort has these labels, as its prevalence lies between {@false_controls} and 1 − "
            "{@false_cases}; for a case-control study, such as one with unscreened controls, give "
            "{@case_fraction}"
        )
        raise InputError(message(text))
    return fraction


def check_method(method: object) -> None:
    if not isinstance(method, Method):
        raise InputError(f"method is {method!r}; use Exact(), SemiSimulation() or RepresentativeDataset()")


def check_test_suits_coding(test: str, coding: str) -> None:
    if test in CORRECTED_TESTS and coding == "genotypic":
        text = "the {name} test has one degree of freedom; change {@coding}, or use {@test:lrt}"
        raise InputError(message(text, name=test))


def check_limits(limits: CountLimits, test: str, coding: str, analysis: str) -> None:
    """Raise an error if the study's test cannot have these limits on the minor allele count."""
    if limits.max_mac_for_exact and not can_have_exact_test(test, coding):
        text = (
            "{@max_mac_for_exact} is for SAIGE's test, which needs {@test:spa} and the additive coding; give "
            "those, or drop it"
        )
        raise InputError(message(text))
    if limits.min_mac and (coding == "genotypic" or analysis == "mpmle"):
        text = "{@min_mac} needs a sum over counts, which genotypic tests and the mpMLE do not have; drop it"
        raise InputError(message(text))


def can_have_exact_test(test: str, coding: str) -> bool:
    """Return whether this is the test that SAIGE replaces by its exact one at very few copies."""
    return (test, coding) == ("spa", "additive")


def check_dosages(
    dosages: str, model: str, coding: str, analysis: str, covariates: Sequence[Covariate]
) -> None:
    """Raise an error for a study in which an imputed variant has no equivalent with hard calls."""
    if dosages == MISSED:
        return
    if (model, coding) != ("additive", "additive"):
        obstacle = f"the {model} model" if model != "additive" else f"the {coding} coding"
        reason = f"describes the additive model and coding, and this study has {obstacle}"
    elif analysis == "mpmle":
        reason = "is not for the mpMLE, which needs hard calls"
    elif depends_on_genotype(covariates):
        reason = "needs covariates that are independent of the genotype, and one has a `gamma`"
    else:
        return
    text = "{given} {reason}; use {@dosages:missed}, under which the imputation quality scales n"
    raise InputError(message(text, given=Field("dosages", dosages), reason=reason))


def check_mpmle_population(
    labels: Labels, inheritance: Inheritance | None, covariates: Sequence[Covariate]
) -> None:
    """Raise an error for a population in which the mpMLE's assumptions fail."""
    if not labels.are_true:
        text = (
            "the mpMLE needs true labels; drop {@false_cases} and {@false_controls}, or use "
            "{@analysis:adjusted}"
        )
        raise InputError(message(text))
    if inheritance:
        raise InputError(
            message("the mpMLE is for autosomes; drop {@inheritance}, or use {@analysis:adjusted}")
        )
    if depends_on_genotype(covariates):
        raise InputError(
            "the mpMLE is not valid when a covariate depends on the genotype; remove `gamma` "
            "or use the adjusted analysis"
        )


def check_mpmle_test(model: str, coding: str, test: str, method: Method) -> None:
    """Raise an error unless these are the settings for which `mpmle_power.py` derives the power."""
    if (model, coding, test, method) != ("additive", "additive", "wald", Exact()):
        raise InputError(
            "the mpMLE's power needs the additive model and coding, the Wald test and the "
            "exact method; leave those at their defaults"
        )


def check_as_cohort(study: LogisticStudy) -> None:
    """Refuse a study whose results a meta-analysis cannot use."""
    if study.depends_on_n:
        raise invalid("method", "changes with n, which a cohort of a meta-analysis cannot; use the exact one")
    if study.limits.has_exact_test:
        raise invalid("max_mac_for_exact", "is not applied in a cohort of a meta-analysis; leave it out")
    if study.is_confounded:
        text = "leaves a cohort's effects confounded by its covariates; adjust for them, with true labels"
        raise invalid("analysis", text)
