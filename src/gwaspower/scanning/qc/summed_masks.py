"""Warns where REGENIE's masks seem to sum their sites, which their rows do not say.

With --build-mask sum the tested dosage is the sum over a mask's sites, but its frequency is their mean. Its
standard error is then the expected one over the root of the number of sites.
"""

import numpy as np

from ...arguments.messages import message
from ..blocks.answers import answer
from ..blocks.inputs import read_inputs
from ..plan.gene_tables import masks_in_first_rows
from ..plan.scan_plan import ScanPlan

_HIGHEST_RATIO_OF_SUM = 0.75  # of reported to expected standard errors; two sites give 0.71
_LEAST_SHARE_OF_SUMS = 0.2  # Firth's correction also lowers a standard error, but in about one row of twenty


@np.errstate(all="ignore")
def summed_mask_warnings(plan: ScanPlan) -> list[str]:
    """Return a warning if many masks of the first rows have far smaller standard errors than expected."""
    is_mask = masks_in_first_rows(plan.variants)
    if plan.implied_sizes or not is_mask.any():
        return []
    inputs = read_inputs(plan, plan.variants.first_rows, wants_se=True)
    ratios = answer(plan, inputs, {"se_ratio"}, threads=1)["se_ratio"]
    ratios = ratios[is_mask & np.isfinite(ratios)]
    low = int((ratios < _HIGHEST_RATIO_OF_SUM).sum())
    if low <= _LEAST_SHARE_OF_SUMS * len(ratios):
        return []
    text = (
        "{low:,} of the first {masks:,} masks have far smaller standard errors than their frequencies "
        "imply, as masks that sum their sites do; if REGENIE built them so, their power is too low, so give "
        "{@n_from_se}"
    )
    return [message(text, low=low, masks=len(ratios))]
