"""Works out what the ratios of reported to expected standard errors say of a study's size and scale.

The thresholds were chosen on the simulated studies of validation/verdict.py. docs/scanning.md says how they
fare, and why sound studies have ratios above 1.
"""

from math import sqrt
from typing import NamedTuple

from ...arguments.messages import Field, Message, message
from ...array_types import Json
from ...designs.interface.design import Design
from ..blocks.histograms import Histograms
from ..blocks.tally import ENOUGH_RATIOS, FREQUENCY_EDGES, Tally
from ..plan.scan_plan import ScanPlan

SOUND_RATIOS = (0.8, 1.36)
"""A median ratio outside these fails the check."""
_USUAL_RATIOS = (0.9, 1.15)  # a median outside these gets a warning
_HIGHEST_TENTH_PERCENTILE = 1.24  # a wrong N raises every row's ratio, and other causes spare some
# A log ratio's standard error is taken at the estimate, and one carrier among few cases lowers it.
_FEW_CARRIERS_ALLOWANCE = 0.85
_OUTLIER_FACTOR = 1.5  # a row whose ratio is this far from the median is counted as outlying

LEAST_ROWS = 5
"""With fewer rows than this, nothing is judged."""
_LOWEST_COMMON_FREQ = 0.01

_NEAR = (0.8, 1.25)  # a ratio within these factors of what a mistake would give points to that mistake
_NEAR_OTHER_SCALE = (0.7, 1.5)  # wider, as the linear and the log-odds scale are 4 or more apart
_MOST_FROM_WRONG_N = 1.9  # log odds ratios have errors at least twice those of a trait with an SD of 1
_EVERY_BIN = slice(None)


class JudgedRows(NamedTuple):
    """The rows on whose standard errors the verdict rests."""

    ratios: Histograms
    bins: slice
    """Which frequency bins of `ratios` are used."""
    name: str
    """What the summary calls these rows."""
    allowance: float = 1.0
    """The factor by which the lower limits fall for them."""

    @property
    def passing_ratios(self) -> list[float]:
        return [round(self.allowance * SOUND_RATIOS[0], 9), SOUND_RATIOS[1]]

    def is_sound(self, ratio: float) -> bool:
        lowest, highest = self.passing_ratios
        return lowest <= ratio <= highest

    def is_usual(self, ratio: float) -> bool:
        return self.allowance * _USUAL_RATIOS[0] <= ratio <= _USUAL_RATIOS[1]


def judged_rows(tally: Tally, design: Design) -> JudgedRows:
    """Choose the rows to judge. Rare variants' errors stray even in sound studies, so they come last."""
    with_rare = Histograms(len(FREQUENCY_EDGES))
    with_rare.merge(tally.se_ratio)
    with_rare.merge(tally.rare_se_ratio)
    allowance = _FEW_CARRIERS_ALLOWANCE if design.outcome.effect_scale.ratios else 1
    choices = (
        JudgedRows(tally.se_ratio, slice(FREQUENCY_EDGES.index(_LOWEST_COMMON_FREQ), None), "common"),
        JudgedRows(tally.se_ratio, _EVERY_BIN, "ok"),
        JudgedRows(with_rare, _EVERY_BIN, "low_count", allowance),
    )
    for least in (ENOUGH_RATIOS, LEAST_ROWS):
        for choice in choices:
            if choice.ratios.count(choice.bins) >= least:
                return choice
    return choices[-1]


def describe_ratios(plan: ScanPlan, judged: JudgedRows, n: float | None, case_fraction: float | None) -> Json:
    """Return the summary's `standard_errors`, given the study's median n and proportion of cases."""
    rows = judged.ratios.count(judged.bins)
    described: Json = {
        "rows": rows,
        "rows_used": None,
        "median_ratio": None,
        "tenth_percentile_ratio": None,
        "passing_ratios": judged.passing_ratios,
        "implied_n": None,
        "likely_cause": None,
        "advice": None,
        "outlying_rows": None,
        "outlier_bounds": None,
        "at_file_sizes": plan.file_study is not None,
    }
    median = judged.ratios.quantile(judged.bins, 0.5)
    tenth = judged.ratios.quantile(judged.bins, 0.1)
    if rows < LEAST_ROWS or median is None or tenth is None:
        return described
    outlying, bounds = judged.ratios.outside(_EVERY_BIN, median / _OUTLIER_FACTOR, median * _OUTLIER_FACTOR)
    described.update(
        rows_used=judged.name,
        median_ratio=median,
        tenth_percentile_ratio=tenth,
        implied_n=round(n / median**2) if n else None,
        outlying_rows=outlying,
        outlier_bounds=bounds,
    )
    if not judged.is_sound(median) or tenth > _HIGHEST_TENTH_PERCENTILE:
        cause, advice = _likely_cause(plan, median, case_fraction)
        if cause == "sample_size" and plan.file_study and not plan.cohorts:
            advice = _advice_on_file_sizes(plan.design)
        described.update(likely_cause=cause, advice=advice)
    return described


def _likely_cause(plan: ScanPlan, ratio: float, case_fraction: float | None) -> tuple[str, str]:
    """Return the name of the cause of a ratio far from 1, and what to do about it."""
    outcome = plan.design.outcome
    if plan.trait.conflict:
        return "trait_type", plan.trait.conflict
    if plan.cohorts:
        text = (
            "the sizes, the imputation qualities or the trait's scale in {@cohorts} are likely not this "
            "study's, or rows lack cohorts that they were given; correct them, or use {@n_from_se}"
        )
        return "sample_size", message(text)
    if outcome.trait_type == "quantitative":
        return _cause_for_quantitative_trait(plan.design, ratio)
    if case_fraction is not None and outcome.trait_type == "binary":
        if advice := other_scale_advice(plan, ratio, case_fraction):
            return "scale", advice
        if _is_near(ratio, sqrt(_ratio_on_other_scale(plan, case_fraction))):
            text = "these are the standard errors of a standardised quantitative trait; try {design}"
            return "trait_type", message(
                text, design=plan.design.file_rules.request_for_trait("quantitative")
            )
    if outcome.has_cases:
        return "sample_size", outcome.sampling.wrong_size_advice
    return "sample_size", message("N is likely wrong; give the true {@n}, or use {@n_from_se}")


def other_scale_advice(plan: ScanPlan, ratio: float, case_fraction: float | None) -> str | None:
    """Return what to do if the ratio is that of a linear model taken for a logistic one, or the reverse."""
    if case_fraction is None or plan.design.outcome.trait_type != "binary":
        return None
    if not _is_near(ratio, _ratio_on_other_scale(plan, case_fraction), _NEAR_OTHER_SCALE):
        return None
    scale = "log-odds" if plan.trait.is_linear else "linear"
    return Message(f"the effects look {scale}; give ", Field("effect_scale", scale))


def _ratio_on_other_scale(plan: ScanPlan, case_fraction: float) -> float:
    balance = case_fraction * (1 - case_fraction)
    return 1 / balance if plan.trait.is_linear else balance


def _advice_on_file_sizes(design: Design) -> str:
    """Return what to do if the file contradicts itself, which no size among the options can mend."""
    advice = "the file's own sizes or its standard errors are likely wrong, so correct the file"
    if design.outcome.trait_type != "quantitative":
        return advice
    return Message(advice, message("; or else the trait's {@residual_sd} is not the one given"))


def _cause_for_quantitative_trait(design: Design, ratio: float) -> tuple[str, str]:
    rules = design.file_rules
    if 1 < ratio < _MOST_FROM_WRONG_N:
        text = (
            "N is likely too large, so give the true {@n} or use {@n_from_se}; or else the trait's "
            "{@residual_sd} is not the one given"
        )
        return "sample_size", message(text)
    if ratio < 1 or rules.trait_sd != 1:
        text = (
            "the scale is likely wrong: the standard errors imply a residual SD of {sd:.3g}; give it as "
            "{@residual_sd}"
        )
        return "scale", message(text, sd=ratio * rules.trait_sd)
    text = (
        "the standard errors imply a residual SD of {ratio:.3g}; give it as {@residual_sd}, or if the "
        "effects are a binary trait's log odds ratios, give {design}"
    )
    return "scale", message(text, ratio=ratio, design=rules.request_for_trait("binary"))


def _is_near(ratio: float, expected: float, factors: tuple[float, float] = _NEAR) -> bool:
    return factors[0] <= ratio / expected <= factors[1]
