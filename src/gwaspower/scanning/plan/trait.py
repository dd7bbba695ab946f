"""Decides what type of trait a file is of, and on which scale its effects are."""

from collections.abc import Set
from typing import NamedTuple

from ...arguments.messages import Message, message
from ...exceptions import InputError
from ...sumstats.variants import VariantTable
from ..options.request import Request


class FileTrait(NamedTuple):
    """What the file shows of its trait."""

    type: str | None
    """One of "binary", "quantitative" and "time-to-event", or None if the file does not show it."""
    is_linear: bool
    """Whether a binary trait's effects come from a linear model, and must be rescaled to log odds ratios."""
    conflict: str | None
    """What to tell the user if the design is for another type of trait."""
    warnings: tuple[str, ...]


def judge_trait(request: Request, variants: VariantTable, filled: Set[str]) -> FileTrait:
    """Compare the file's trait with the design's. `filled` holds the roles with numbers in the first rows."""
    outcome = request.design.outcome
    stated_scale = request.file.effect_scale
    if stated_scale is not None and not request.has_odds_ratios:
        text = "{@effect_scale} does not belong to the {name} design"
        raise InputError(message(text, name=request.design.name))

    facts = variants.first_facts
    trait_type = facts.trait
    if trait_type is None and filled & outcome.sampling.signs_of_binary_trait(request.file.named):
        trait_type = "binary"
    is_said_to_be_linear = facts.is_linear if stated_scale is None else stated_scale == "linear"
    is_linear = request.has_odds_ratios and is_said_to_be_linear

    if trait_type not in (None, outcome.trait_type) and stated_scale is None:
        conflict = _conflict(request, variants, str(trait_type))
        return FileTrait(trait_type, is_linear, conflict, warnings=(conflict,))
    warnings = (_linear_model_warning(request, variants),) if is_linear else ()
    return FileTrait(trait_type, is_linear, conflict=None, warnings=warnings)


def _conflict(request: Request, variants: VariantTable, trait_type: str) -> str:
    """Return the warning for a design of another trait. It is an error if the file's effects are used."""
    scanned = request.design.outcome.trait_type
    conflict = message(
        "this file ({title}) is of a {file_trait} trait but is scanned as {scanned}; give {design}",
        design=request.design.file_rules.request_for_trait(trait_type),
        title=variants.layout.title,
        file_trait=trait_type,
        scanned=scanned,
    )
    if request.effect_from_file:
        other_remedy = message(", or {@effect_scale} if the trait is binary") if scanned == "binary" else ""
        raise InputError(Message(conflict, other_remedy))
    return conflict


def _linear_model_warning(request: Request, variants: VariantTable) -> str:
    return message(
        "{title} comes from a linear model, so its betas and standard errors are divided by φ(1 − φ), φ the "
        "proportion of cases; if the trait is quantitative, give {design}",
        design=request.design.file_rules.request_for_trait("quantitative"),
        title=variants.layout.title,
    )
