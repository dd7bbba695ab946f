"""Decides what type of trait a file is of, and on which scale its effects are."""

from collections.abc import Set
from typing import NamedTuple

import numpy as np

from ...arguments.messages import Field, Message, message
from ...array_types import Floats
from ...exceptions import InputError
from ...sumstats.variants import VariantTable
from ..options.request import Request

# Betas scatter about 0, and ratios about 1. These numbers tell the two apart in a file's first rows.
_FEWEST_EFFECTS = 5
_RATIO_MEDIANS = (0.75, 1.35)
_USUAL_RATIOS = (0.5, 2.0)
_USUAL_SHARE = 0.8  # of a short column's values, which must be usual ratios
_LONG_COLUMN = 50  # rare variants' ratios range widely, but this many betas would hardly all be positive
_MOST_NEGATIVE_SHARE = 0.2  # of a column of ratios, in which each negative value is an error
_LOWEST_RATIO_MEDIAN = 0.2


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


def check_betas_and_ratios(request: Request, variants: VariantTable) -> list[str]:
    """Warn if a column of betas holds ratios, or the reverse. It is an error if those effects are used."""
    mix_up = _mix_up(variants) if request.file.effect_scale is None else None
    if mix_up is None:
        return []
    if request.effect_from_file and request.design.outcome.effect_scale.ratios:
        raise InputError(mix_up)
    return [mix_up]


def _mix_up(variants: VariantTable) -> str | None:
    if _look_like_ratios(_first_values(variants, "beta")):
        label = variants.by_role["beta"].label
        text = (
            "the values of {label} are all positive and lie about 1, so they are ratios and not betas; "
            "give {option}, or {@effect_scale:log-odds} if they really are log ratios"
        )
        return message(text, label=label, option=Field("odds_ratio_column", label))
    if _look_like_betas(_first_values(variants, "odds_ratio")):
        label = variants.by_role["odds_ratio"].label
        text = "the values of {label} lie about 0, so they are betas and not ratios; give {option}"
        return message(text, label=label, option=Field("beta_column", label))
    return None


def _first_values(variants: VariantTable, role: str) -> Floats:
    values = variants.numbers(variants.first_rows, role).values
    return values[np.isfinite(values)]


def _look_like_ratios(values: Floats) -> bool:
    if len(values) < _FEWEST_EFFECTS or values.min() < 0 or np.ptp(values) == 0:
        return False
    if not _RATIO_MEDIANS[0] < np.median(values) < _RATIO_MEDIANS[1]:
        return False
    is_usual = (values > _USUAL_RATIOS[0]) & (values < _USUAL_RATIOS[1])
    return len(values) >= _LONG_COLUMN or bool(is_usual.mean() >= _USUAL_SHARE)


def _look_like_betas(values: Floats) -> bool:
    if len(values) < _FEWEST_EFFECTS:
        return False
    return bool((values < 0).mean() > _MOST_NEGATIVE_SHARE or np.median(values) < _LOWEST_RATIO_MEDIAN)
