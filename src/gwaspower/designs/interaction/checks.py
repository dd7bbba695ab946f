"""Refuses the interaction studies that are not modelled, and says where the case-only test is not valid."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from ...arguments.checks import invalid
from ...arguments.messages import Field, message
from ...arguments.missing import MissingFacts
from ...exceptions import InputError
from ...population.covariates import Covariate, ObservedCovariates
from ...population.regressions import parents
from ..binary.design import BinaryTrait
from ..binary.exact import Exact
from ..binary.logistic_study import CLASSICAL_TESTS, MISSED
from ..quantitative.design import QuantitativeTrait

_RARE_DISEASE = 0.05  # the highest prevalence at which odds are taken to be risks; they differ by 5% there


def check_supported(trait: object, analysis: str) -> None:
    """Raise an error unless this analysis of an interaction is modelled for the trait."""
    if not isinstance(trait, BinaryTrait | QuantitativeTrait):
        raise invalid("trait", f"is {trait!r}; make one with BinaryTrait or QuantitativeTrait")
    if analysis == "joint" and trait.tested_coding == "genotypic":
        text = "with genotypic coding the joint test would have four degrees of freedom; change {@coding}"
        raise InputError(message(text))
    if trait.min_mac:
        raise InputError(
            message("an interaction's power has no sum over counts; drop the trait's {@min_mac}")
        )
    if isinstance(trait, BinaryTrait):
        _check_binary_trait(trait)
    elif analysis == "case-only":
        text = "a quantitative trait has no cases to test alone; use {@analysis:interaction}"
        raise InputError(message(text))


def _check_binary_trait(trait: BinaryTrait) -> None:
    if trait.test not in CLASSICAL_TESTS:
        text = (
            "the {name} test is not modelled for an interaction; use {@test:lrt}, which it nears in large "
            "samples"
        )
        raise InputError(message(text, name=trait.test))
    if trait.analysis == "mpmle":
        raise InputError(
            message("the mpMLE has no test of an interaction; give the trait {@analysis:adjusted}")
        )
    if trait.dosages != MISSED:
        raise InputError(
            message("an interaction's imputation quality only scales n; drop the trait's {@dosages}")
        )
    if trait.method != Exact():
        raise InputError("an interaction's power needs the exact method; drop the trait's method")


def position_of(exposure: Any, covariates: Sequence[Covariate]) -> int:
    """Return the exposure's index among the covariates, given that index or the covariate itself."""
    if not covariates:
        text = "the exposure must be among the trait's covariates, and it has none; give {option}"
        option = Field("covariate", in_python="it covariates")
        raise MissingFacts(message(text, option=option), covariate=["binary:effect=0.4,frequency=0.3"])
    if isinstance(exposure, Covariate) and exposure in covariates:
        exposure = list(covariates).index(exposure)
    is_integer = isinstance(exposure, Integral) and not isinstance(exposure, bool)
    if not (is_integer and 0 <= int(exposure) < len(covariates)):
        choices = f"from 0 to {len(covariates) - 1}" if len(covariates) > 1 else "0, as there is one"
        raise invalid(
            "exposure",
            f"is {exposure!r}, which is not among the trait's covariates; give its position, {choices}",
        )
    if isinstance(covariates[int(exposure)], ObservedCovariates):
        raise invalid(
            "exposure", "is a table of observed covariates; give it as a normal or a binary covariate"
        )
    return int(exposure)


def _depends_on_genotype(covariates: Sequence[Covariate], position: int) -> bool:
    """Return whether this covariate depends on the genotype, directly or through other covariates."""
    covariate = covariates[position]
    if getattr(covariate, "gamma", 0):
        return True
    return any(_depends_on_genotype(covariates, parent) for parent in parents(covariate))


def case_only_cautions(trait: BinaryTrait, exposure: int) -> tuple[str, ...]:
    """Return a warning for each of the case-only test's assumptions that the trait does not meet."""
    unmet = []
    if _depends_on_genotype(trait.covariates, exposure):
        unmet.append("an exposure that is independent of the genotype, and this one is not")
    if trait.prevalence > _RARE_DISEASE:
        unmet.append(f"a rare disease, and the prevalence is {trait.prevalence:.3g}")
    text = (
        "the case-only test needs {assumption}, so it is biased and may reject where there is no "
        "interaction; its power at a beta of 0 is its true size, and {@analysis:interaction} needs no such "
        "assumption"
    )
    return tuple(message(text, assumption=assumption) for assumption in unmet)
