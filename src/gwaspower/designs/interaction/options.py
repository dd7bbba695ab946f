"""The interaction design's options, and the trait that they describe."""

from typing import Any

from ...arguments.checks import check_choice
from ...arguments.messages import Field, message
from ...arguments.options import NamedValues, Option
from ...exceptions import InputError
from ..binary.design import BinaryTrait
from ..quantitative.design import QuantitativeTrait

_TRAITS: dict[str, Any] = {"binary": BinaryTrait, "quantitative": QuantitativeTrait}
OWN_OPTIONS = {
    "trait": Option(str, "The type of trait: binary (the default) or quantitative.", is_one_value=True),
    "exposure": Option(int, "Which covariate is the exposure, counting from 0; by default, the first."),
    "genetic_effect": Option(float, "The genotype's effect, as a beta, where the exposure is 0."),
    "analysis": Option(
        str, "Test the interaction (the default), it and the genotype together (joint), or case-only."
    ),
}
_NOT_TAKEN = {"analysis", "method", "draws", "seed"}
OPTIONS = OWN_OPTIONS | {
    name: option
    for kind in _TRAITS.values()
    for name, option in kind.registration.options.items()
    if name not in _NOT_TAKEN
}
OPTIONS |= {
    "test": Option(str, "The test is wald, lrt or score."),
    "finite_sample": OPTIONS["finite_sample"]._replace(
        help="For a quantitative trait, allow for chance in the carriers' exposures (the default)."
    ),
}
_ONLY_FOR = {
    "binary": {"odds_ratio", "cases", "controls", "case_fraction", *BinaryTrait.registration.options}
    - {*QuantitativeTrait.registration.options},
    "quantitative": {*QuantitativeTrait.registration.options} - {*BinaryTrait.registration.options},
}


def trait_from(values: NamedValues, case_fraction: float | None) -> BinaryTrait | QuantitativeTrait:
    name, of_trait = values.get("trait", "binary").lower(), values.without(*OWN_OPTIONS)
    check_choice("trait", name, _TRAITS)
    (other,) = _TRAITS.keys() - {name}
    if misplaced := sorted(of_trait.keys() & _ONLY_FOR[other]):
        text = "{option} is for a {other} trait; drop it, or give {trait}"
        raise InputError(message(text, option=Field(misplaced[0]), other=other, trait=Field("trait", other)))
    return _TRAITS[name].from_values(of_trait, case_fraction)
