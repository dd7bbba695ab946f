"""Tells the user what it costs to scan a meta-analysis's file as if it were of one study.

docs/meta-analysis.md says where the figures come from.
"""

from typing import NamedTuple

import numpy as np

from ...arguments.messages import message
from ...designs.interface.cohort_design import CohortDesign
from ...sumstats.cohort_strings import symbol_counts
from ...sumstats.variants import VariantTable
from ..options.request import Request

_FACT = "the column {label} shows {count} cohorts, which were pooled as one study. "
_COST = (
    "In simulated meta-analyses of binary traits, the power of pooled counts was off by 15 points on average "
    "and 76 at worst, and that of a summed effective N by 12 and 80; "
)
_REMEDY = "{@cohorts} gives each row the power of its own cohorts"


class PoolingRemarks(NamedTuple):
    """What is said of pooling. It is a warning only where it is known to mislead."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def pooled_cohorts(request: Request, variants: VariantTable) -> int:
    """Return how many cohorts the file shows, if they are several and the design could be one, or else 0."""
    column = variants.by_role.get("cohorts")
    if column is None or request.file.ignore_cohorts_column or not isinstance(request.design, CohortDesign):
        return 0
    count = int(np.max(symbol_counts(column.cells(variants.first_rows)), initial=0))
    return count if count > 1 else 0


def pooling_remarks(request: Request, variants: VariantTable) -> PoolingRemarks:
    """Return what to say if the scan pools a file's cohorts."""
    count = pooled_cohorts(request, variants)
    if not count:
        return PoolingRemarks()
    text = message(_FACT + _COST + _REMEDY, label=variants.by_role["cohorts"].label, count=count)
    # Without cases there is no imbalance to hide, and a standard error already holds each cohort's.
    if request.has_cases and not request.file.n_from_se:
        return PoolingRemarks(warnings=(text,))
    return PoolingRemarks(notes=(text,))


def cohorts_advice(request: Request, variants: VariantTable) -> str:
    """Return the words that end an error about a missing sample size, if the cohorts would give it, or ""."""
    count = pooled_cohorts(request, variants)
    if not count:
        return ""
    text = ". As the column {label} shows {count} cohorts, it is best to list those with {@cohorts}"
    return message(text, label=variants.by_role["cohorts"].label, count=count)
