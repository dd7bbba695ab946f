"""What reported over expected standard errors say of a study's size and scale."""

from math import sqrt
from typing import NamedTuple

from ...arguments.messages import Field, Message, message
from ...array_types import Json
from ...designs.interface.design import Design
from ..blocks.histograms import Histograms
from ..blocks.tally import FREQUENCY_EDGES, Tally
from ..plan.scan_plan import ScanPlan

# validation/verdict.py shows how these thresholds fare; docs/scanning.md gives the reasons.
SOUND_RATIOS = (0.8, 1.36)
_USUAL_RATIOS = (0.9, 1.15)
_FEW_CARRIERS_ALLOWANCE = 0.85
_HIGHEST_TENTH_PERCENTILE = 1.24
_OUTLIER_FACTOR = 1.5
LEAST_ROWS, _ENOUGH_ROWS = 5, 20

_EVERY_BIN = slice(None)


class Judged(NamedTuple):
    """The rows on which the verdict rests."""

    ratios: Histograms
    bins: slice
    name: str
    allowance: float = 1.0
    """The factor by which the lower limits fall."""

    @property
    def passing_ratios(self) -> list[float]:
        return [round(self.allowance * SOUND_RATIOS[0], 9), SOUND_RATIOS[1]]

    def is_sound(self, ratio: float) -> bool:
        low, high = self.passing_ratios
        return low <= ratio <= high

    def is_usual(self, ratio: float) -> bool:
        return self.allowance * _USUAL_RATIOS[0] <= ratio <= _USUAL_RATIOS[1]


def judged_rows(tally: Tally, design: Design) -> Judged:
    """Rare variants' standard errors stray even in sound studies, so they count only if others are few."""
    with_rare = Histograms(len(FREQUENCY_EDGES))
    with_rare.merge(tally.se_ratio)
    with_rare.merge(tally.rare_se_ratio)
    choices = (
        Judged(tally.se_ratio, slice(FREQUENCY_EDGES.index(0.01), None), "common"),
        Judged(tally.se_ratio, _EVERY_BIN, "ok"),
        # A ratio's standard error is taken at the estimate, and one carrier among few cases lowers it.
        Judged(
            with_rare,
            _EVERY_BIN,
            "low_count",
            _FEW_CARRIERS_ALLOWANCE if design.outcome.effect_scale.ratios else 1,
        ),
    )
    fitting = (
        each
        for least in (_ENOUGH_ROWS, LEAST_ROWS)
        for each in choices
        if each.ratios.count(each.bins) >= least
    )
    return next(fitting, choices[-1])


def describe_ratios(plan: ScanPlan, judged: Judged, n: float | None, fraction: float | None) -> Json:
    """The summary's `standard_errors`."""
    ratios, bins, name, _ = judged
    rows = ratios.count(bins)
    median, tenth = (ratios.quantile(bins, q) if rows >= LEAST_ROWS else None for q in (0.5, 0.1))
    cause = advice = outlying = bounds = None
    if median and tenth:
        outlying, bounds = ratios.outside(_EVERY_BIN, median / _OUTLIER_FACTOR, median * _OUTLIER_FACTOR)
        if not judged.is_sound(median) or tenth > _HIGHEST_TENTH_PERCENTILE:
            cause, advice = _likely_cause(plan, median, fraction)
    return {
        "rows": rows,
        "rows_used": name if median else None,
        "median_ratio": median,
        "tenth_percentile_ratio": tenth,
        "passing_ratios": judged.passing_ratios,
        "implied_n": round(n / median**2) if n and median else None,
        "likely_cause": cause,
        "advice": advice,
        "outlying_rows": outlying,
        "outlier_bounds": bounds,
    }


def _near(ratio: float, expected: float) -> bool:
    return 0.8 <= ratio / expected <= 1.25


def _likely_cause(plan: ScanPlan, ratio: float, fraction: float | None) -> tuple[str, str]:
    """The cause of a ratio far from 1, and what to do about it."""
    design = plan.design
    if plan.trait.conflict:
        return "trait_type", plan.trait.conflict
    if design.outcome.trait_type == "quantitative":
        if 1 < ratio < 1.9:
            text = (
                "N is likely too large, so give the true {@n} or use {@n_from_se}; or else the trait's "
                "{@residual_sd} is not the one given"
            )
            return "sample_size", message(text)
        if ratio < 1 or design.file_rules.trait_sd != 1:
            implied = f"the standard errors imply a residual SD of {ratio * design.file_rules.trait_sd:.3g}"
            return "scale", message(f"the scale is likely wrong: {implied}; give it as {{@residual_sd}}")
        text = (
            "the standard errors imply a residual SD of {ratio:.3g}; give it as {@residual_sd}, or if the "
            "effects are a binary trait's log odds ratios, give {design}"
        )
        return "scale", message(text, ratio=ratio, design=design.file_rules.request_for_trait("binary"))
    if fraction is not None and design.outcome.trait_type == "binary":
        balance = fraction * (1 - fraction)
        if _near(ratio, 1 / balance if plan.trait.is_linear else balance):
            scale = "log-odds" if plan.trait.is_linear else "linear"
            return "scale", Message(f"the effects look {scale}; give ", Field("effect_scale", scale))
        if _near(ratio, 1 / sqrt(balance) if plan.trait.is_linear else sqrt(balance)):
            return (
                "trait_type",
                Message(
                    "these are the standard errors of a standardised quantitative trait; try ",
                    design.file_rules.request_for_trait("quantitative"),
                ),
            )
    if not design.outcome.has_cases:
        return "sample_size", message("N is likely wrong; give the true {@n}, or use {@n_from_se}")
    return "sample_size", design.outcome.sampling.wrong_size_advice
