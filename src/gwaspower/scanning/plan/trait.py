"""Decides what type of trait a file is of, and on which scale its effects are."""

from collections.abc import Collection, Set
from typing import NamedTuple

from ...arguments.messages import Message, message
from ...exceptions import InputError
from ...sumstats.row_tests import COUNT_MODEL, row_test
from ...sumstats.variants import VariantTable
from ..options.request import Request


class FileTrait(NamedTuple):
    """What the file shows of its trait."""

    type: str | None
    """One of "binary", "quantitative", "time-to-event" and "count", or None if the file does not show it."""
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

    if is_of_counts(variants):
        return _trait_of_counts(request, variants)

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


def is_of_counts(variants: VariantTable, test_names: Collection[str] | None = None) -> bool:
    """Return whether these tests, or else those of the first rows, are all regressions of counts."""
    names = variants.choice.test_names() if test_names is None else test_names
    models = [model for name in names if (model := row_test(name).model)]
    return bool(models) and all(COUNT_MODEL in model for model in models)


def suits_counts(request: Request) -> bool:
    """Return whether the answers would hold for counts, because they rest on the standard errors alone."""
    return bool(request.file.n_from_se) and request.design.outcome.trait_type == "quantitative"


def _trait_of_counts(request: Request, variants: VariantTable) -> FileTrait:
    fact = (
        f"this file ({variants.layout.title}) is of counts, in a Poisson regression, which no design covers; "
    )
    if not suits_counts(request):
        remedy = message(
            "{design} with {@n_from_se} gives the power that its standard errors imply for a log rate ratio",
            design=request.design.file_rules.request_for_trait("quantitative"),
        )
        raise InputError(Message(fact, remedy))
    warning = fact + "the power is what its standard errors imply, and beta is a log rate ratio"
    return FileTrait("count", is_linear=False, conflict=None, warnings=(warning,))


def _conflict(request: Request, variants: VariantTable, trait_type: str) -> str:
    """Return the warning for a design of another trait. It is an error if the file's effects are used."""
    scanned = request.design.outcome.trait_type
    source = variants.first_facts.trait_source if trait_type == "binary" else ""
    conflict = message(
        "this file ({title}) is of a {file_trait} trait{evidence} but is scanned as {scanned}; give {design}",
        design=request.design.file_rules.request_for_trait(trait_type),
        title=variants.layout.title,
        file_trait=trait_type,
        evidence=f", as {source} says," if source else "",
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
