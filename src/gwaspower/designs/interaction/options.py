"""Declares the interaction design's options, and makes the trait that they describe."""

from ...arguments.checks import check_choice
from ...arguments.messages import Field, message
from ...arguments.options import NamedValues, Option
from ...exceptions import InputError
from ..binary.design import BinaryTrait
from ..quantitative.design import QuantitativeTrait

_TRAITS: dict[str, type[BinaryTrait | QuantitativeTrait]] = {
    "binary": BinaryTrait,
    "quantitative": QuantitativeTrait,
}

OWN_OPTIONS = {
    "trait": Option(str, "The type of trait: binary (the default) or quantitative.", is_one_value=True),
    "exposure": Option(int, "Which covariate is the exposure, counting from 0; by default, the first."),
    "genetic_effect": Option(float, "The genotype's effect, as a beta, where the exposure is 0."),
    "analysis": Option(
        str, "Test the interaction (the default), it and the genotype together (joint), or case-only."
    ),
}
"""The options that belong to the interaction itself, rather than to its trait."""

# The name `analysis` is the interaction's own, and the others are for methods that it does not have.
_NOT_FROM_TRAIT = {"analysis", "method", "draws", "seed", "min_mac", "max_mac_for_exact", "dosages"}

OPTIONS = OWN_OPTIONS | {
    name: option
    for trait_class in _TRAITS.values()
    for name, option in trait_class.registration.options.items()
    if name not in _NOT_FROM_TRAIT
}
# These two mean something narrower for an interaction than for the trait alone.
OPTIONS |= {
    "test": Option(str, "The test is wald, lrt or score."),
    "finite_sample": OPTIONS["finite_sample"]._replace(
        help="For a quantitative trait, allow for chance in the carriers' exposures (the default)."
    ),
}

_BINARY_OPTIONS = {"odds_ratio", "cases", "controls", "case_fraction", *BinaryTrait.registration.options}
_QUANTITATIVE_OPTIONS = set(QuantitativeTrait.registration.options)
_ONLY_FOR = {
    "binary": _BINARY_OPTIONS - _QUANTITATIVE_OPTIONS,
    "quantitative": _QUANTITATIVE_OPTIONS - _BINARY_OPTIONS,
}


def trait_from(values: NamedValues, case_fraction: float | None) -> BinaryTrait | QuantitativeTrait:
    """Return the trait that a command's options describe. It refuses those of the other type of trait."""
    trait_type = values.get("trait", "binary").lower()
    check_choice("trait", trait_type, _TRAITS)
    trait_values = values.without(*OWN_OPTIONS)
    other = "quantitative" if trait_type == "binary" else "binary"
    misplaced = sorted(trait_values.keys() & _ONLY_FOR[other])
    if misplaced:
        text = "{option} is for a {other} trait; drop it, or give {trait}"
        raise InputError(message(text, option=Field(misplaced[0]), other=other, trait=Field("trait", other)))
    return _TRAITS[trait_type].from_values(trait_values, case_fraction)
