"""Warns where the standard errors of a file's first rows suggest that its effects are on another scale."""

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Values
from ...numerics.arrays import per_row
from ..blocks.inputs import Inputs, read_inputs
from ..plan.scan_plan import ScanPlan

_FEWEST_ROWS = 5
_LOWEST_COMMON_FREQ = 0.01  # rarer variants' standard errors stray from the formula
_FITTING_RATIOS = (0.7, 1.5)  # of reported to expected standard errors; the two scales are 4 or more apart
_FAR_FROM_STATED = 3.0  # a factor in n; covariates and imputation quality explain less


@np.errstate(all="ignore")
def scale_warnings(plan: ScanPlan) -> list[str]:
    """Return the warning about the scale of the file's effects, if there is one."""
    if plan.implied_sizes:
        return _compare_implied_with_stated_sizes(plan)
    is_of_odds_ratios = plan.request.has_odds_ratios and plan.design.tested.term == "variant"
    if is_of_odds_ratios and "se" in plan.variants.by_role and not plan.trait.conflict:
        first_rows = read_inputs(plan, plan.variants.first_rows, wants_se=True)
        return _compare_linear_with_logistic(plan, first_rows)
    return []


def _compare_implied_with_stated_sizes(plan: ScanPlan) -> list[str]:
    """Standard errors on another scale would otherwise pass for those of a study of another size."""
    sample = plan.variants.first_rows
    implied = per_row(read_inputs(plan, sample, wants_se=False).n, sample.size)
    stated = per_row(plan.sizes.stated_n(sample), sample.size)
    has_both = (implied > 0) & (stated > 0)
    if not has_both.any():
        return []
    if abs(np.log(np.median((implied / stated)[has_both]))) < np.log(_FAR_FROM_STATED):
        return []
    warning = message(
        "the first rows' standard errors imply about {implied:,.0f} people, and {stated:,.0f} are "
        "stated; if the stated size is right, the effects are on another scale, so check {option}",
        implied=np.median(implied[has_both]),
        stated=np.median(stated[has_both]),
        option=Field("effect_scale" if plan.request.has_cases else "residual_sd"),
    )
    return [warning]


def _compare_linear_with_logistic(plan: ScanPlan, rows: Inputs) -> list[str]:
    """A linear model's standard errors are φ(1 − φ) times a logistic one's, for a proportion of cases φ."""
    fraction: Values | None = rows.case_fraction
    if fraction is None:
        fraction = plan.design.sample.expected_case_fraction()
    assert fraction is not None
    assert rows.se is not None
    balance = fraction * (1 - fraction)
    ratio = rows.se * np.sqrt(2 * rows.freq * (1 - rows.freq) * rows.n * rows.r2 * balance)
    is_common = np.minimum(rows.freq, 1 - rows.freq) > _LOWEST_COMMON_FREQ
    is_compared = is_common & ~rows.status.failed & np.isfinite(ratio) & (ratio > 0)
    if is_compared.sum() < _FEWEST_ROWS:
        return []
    is_linear = plan.trait.is_linear
    on_other_scale = ratio * balance if is_linear else ratio / balance
    if not _FITTING_RATIOS[0] < np.median(on_other_scale[is_compared]) < _FITTING_RATIOS[1]:
        return []
    warning = message(
        "the standard errors are {ratio:.2g} times what this study's should be, so the effects look "
        "{scale}; unless the file's study is of another size, give {option}",
        ratio=np.median(ratio[is_compared]),
        scale="like log odds ratios" if is_linear else "like a linear model's, not like log odds ratios",
        option=Field("effect_scale", "log-odds" if is_linear else "linear"),
    )
    return [warning]
