"""Notices a column of betas that holds ratios, or a column of ratios that holds betas.

The judgement rests on counts, so that it can be made of the first rows and again of the whole table.
"""

import numpy as np

from ...arguments.messages import Field, message
from ...exceptions import InputError
from ...io.tables.table import Block
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts

# Betas scatter about 0, and ratios about 1. These numbers tell the two apart.
_FEWEST_EFFECTS = 5
_RATIO_MEDIANS = (0.75, 1.35)
_USUAL_RATIOS = (0.5, 2.0)
_USUAL_SHARE = 0.8  # of a short column's values, which must be usual ratios
_LONG_COLUMN = 50  # rare variants' ratios range widely, but this many betas would hardly all be positive
_MOST_NEGATIVE_SHARE = 0.2  # of a column of ratios, in which each negative value is an error
_LOWEST_RATIO_MEDIAN = 0.2


def uses_log_ratios(request: Request) -> bool:
    """Return whether the answers rest on the file's effects, taken as the logs of ratios."""
    return request.effect_from_file and bool(request.design.outcome.effect_scale.ratios)


def check_betas_and_ratios(request: Request, variants: VariantTable) -> list[str]:
    """Return a warning if the first rows show a mix-up. It is an error if the answers would rest on it."""
    if request.file.effect_scale is not None:
        return []
    counts = Counts()
    count_effects(variants, variants.first_rows, counts)
    mix_up = mix_up_of_effects(variants, counts)
    if mix_up and uses_log_ratios(request):
        raise InputError(mix_up)
    return [mix_up] if mix_up else []


def count_effects(variants: VariantTable, block: Block, counts: Counts) -> None:
    """Count the block's betas and ratios that lie in each of the ranges that tell the two apart."""
    for role in variants.by_role.keys() & {"beta", "odds_ratio"}:
        values = variants.numbers(block, role).values
        values = values[np.isfinite(values)]
        counts[role, "all"] = len(values)
        ranges = {
            "negative": values < 0,
            "near_zero": values < _LOWEST_RATIO_MEDIAN,
            "below_ratios": values <= _RATIO_MEDIANS[0],
            "above_ratios": values >= _RATIO_MEDIANS[1],
            "usual_ratio": (values > _USUAL_RATIOS[0]) & (values < _USUAL_RATIOS[1]),
            "unlike_first": values != values[:1],
        }
        for name, is_within in ranges.items():
            counts[role, name] = int(is_within.sum())


def mix_up_of_effects(variants: VariantTable, counts: Counts) -> str | None:
    """Return what to tell the user if the counted effects are not of the kind that their column names."""
    if _betas_look_like_ratios(counts):
        label = variants.by_role["beta"].label
        text = (
            "the values of {label} are all positive and lie about 1, so they are ratios and not betas; "
            "give {option}, or {@effect_scale:log-odds} if they really are log ratios"
        )
        return message(text, label=label, option=Field("odds_ratio_column", label))
    if _ratios_look_like_betas(counts):
        label = variants.by_role["odds_ratio"].label
        text = "the values of {label} lie about 0, so they are betas and not ratios; give {option}"
        return message(text, label=label, option=Field("beta_column", label))
    return None


def _betas_look_like_ratios(counts: Counts) -> bool:
    total = counts["beta", "all"]
    if total < _FEWEST_EFFECTS or counts["beta", "negative"] or not counts["beta", "unlike_first"]:
        return False
    median_is_near_one = max(counts["beta", "below_ratios"], counts["beta", "above_ratios"]) < total / 2
    most_are_usual = counts["beta", "usual_ratio"] >= _USUAL_SHARE * total
    return median_is_near_one and (total >= _LONG_COLUMN or most_are_usual)


def _ratios_look_like_betas(counts: Counts) -> bool:
    total = counts["odds_ratio", "all"]
    many_are_negative = counts["odds_ratio", "negative"] > _MOST_NEGATIVE_SHARE * total
    median_is_near_zero = counts["odds_ratio", "near_zero"] > total / 2
    return total >= _FEWEST_EFFECTS and (many_are_negative or median_is_near_zero)
