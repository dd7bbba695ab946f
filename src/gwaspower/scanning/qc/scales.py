"""Warns where the standard errors of a file's first rows suggest that its effects are on another scale."""

import numpy as np

from ...arguments.messages import Field, message
from ...numerics.arrays import per_row
from ..blocks.inputs import read_inputs
from ..plan.scan_plan import ScanPlan

_FAR_FROM_STATED = 3.0  # a factor in n; covariates and imputation quality explain less


@np.errstate(all="ignore")
def scale_warnings(plan: ScanPlan) -> list[str]:
    """Return a warning if the sizes that are taken from the standard errors are far from the stated ones.

    Standard errors on another scale would otherwise pass for those of a study of another size.
    """
    if not plan.implied_sizes:  # then the verdict compares the standard errors
        return []
    if not plan.implied_sizes.should_match_stated:
        return []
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
