"""Tells the user what it costs to scan a meta-analysis's file as if it were of one study.

The figures are those of "What pooling costs" in docs/meta-analysis.md.
"""

from typing import NamedTuple

import numpy as np

from ...arguments.messages import message
from ...designs.interface.cohort_design import CohortDesign
from ...sumstats.cohort_strings import symbol_counts
from ...sumstats.variants import VariantTable
from ..options.request import Request

_FACT = "{label} shows a meta-analysis of {count} cohorts, which were pooled as one study. "
_COST = (
    "In simulated meta-analyses of binary traits, the power of pooled counts was off by 15 points on average "
    "and 76 at worst, and that of a summed effective N by 12 and 80; "
)
_REMEDY = "{@cohorts} gives each row the power of its own cohorts"


class PoolingRemarks(NamedTuple):
    """What is said of pooling. It is a warning only where it is known to mislead."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def pooling_remarks(request: Request, variants: VariantTable) -> PoolingRemarks:
    """Return what to say if the file shows several cohorts, and the design could be one of them."""
    column = variants.by_role.get("cohorts")
    if column is None or request.file.ignore_cohorts_column or not isinstance(request.design, CohortDesign):
        return PoolingRemarks()
    lengths = symbol_counts(column.cells(variants.first_rows))
    count = int(np.max(lengths, initial=0))
    if count < 2:
        return PoolingRemarks()
    text = message(_FACT + _COST + _REMEDY, label=column.label, count=count)
    # Without cases there is no imbalance to hide, and a standard error already holds each cohort's.
    if request.has_cases and not request.file.n_from_se:
        return PoolingRemarks(warnings=(text,))
    return PoolingRemarks(notes=(text,))
