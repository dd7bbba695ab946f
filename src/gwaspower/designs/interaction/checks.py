"""What an interaction study refuses, and where its case-only test is not valid."""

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
from ..binary.logistic_study import CLASSICAL_TESTS
from ..quantitative.design import QuantitativeTrait

_RARE_DISEASE = 0.05


def check_supported(trait: object, analysis: str) -> None:
    if not isinstance(trait, BinaryTrait | QuantitativeTrait):
        raise invalid("trait", f"is {trait!r}; make one with BinaryTrait or QuantitativeTrait")
    if analysis == "joint" and trait.tested_coding == "genotypic":
        text = "with genotypic coding the joint test would have four degrees of freedom; change {@coding}"
        raise InputError(message(text))
    if isinstance(trait, QuantitativeTrait):
        if analysis == "case-only":
            raise InputError(
                message("a quantitative trait has no cases to test alone; use {@analysis:interaction}")
            )
    elif trait.test not in CLASSICAL_TESTS:
        text = (
            "the {name} test is not modelled for an interaction; use {@test:lrt}, which it nears in large "
            "samples"
        )
        raise InputError(message(text, name=trait.test))
    elif trait.analysis == "mpmle":
        raise InputError(
            message("the mpMLE has no test of an interaction; give the trait {@analysis:adjusted}")
        )
    elif trait.method != Exact():
        raise InputError("an interaction's power needs the exact method; drop the trait's method")


def position_of(exposure: Any, covariates: Sequence[Covariate]) -> int:
    """From an index, or from the covariate itself."""
    if not covariates:
        text = "the exposure must be among the trait's covariates, and it has none; give {option}"
        option = Field("covariate", in_python="it covariates")
        raise MissingFacts(message(text, option=option), covariate=["binary:effect=0.4,frequency=0.3"])
    if isinstance(exposure, Covariate) and exposure in covariates:
        exposure = list(covariates).index(exposure)
    if (
        not isinstance(exposure, Integral)
        or isinstance(exposure, bool)
        or not 0 <= int(exposure) < len(covariates)
    ):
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
    own = covariates[position]
    return bool(getattr(own, "gamma", 0)) or any(_depends_on_genotype(covariates, j) for j in parents(own))


def case_only_cautions(trait: Any, exposure: int) -> list[str]:
    faults = [
        *["an exposure that is independent of the genotype, and this one is not"]
        * _depends_on_genotype(trait.covariates, exposure),
        *[f"a rare disease, and the prevalence is {trait.prevalence:.3g}"]
        * (trait.prevalence > _RARE_DISEASE),
    ]
    text = (
        "the case-only test needs {fault}, so it is biased and may reject where there is no interaction; its "
        "power at a beta of 0 is its true size, and {@analysis:interaction} needs no such assumption"
    )
    return [message(text, fault=fault) for fault in faults]
