"""Gathers what the checks of the verdict look at. Every scan does so, with or without a summary."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Json
from ..blocks.tally import SAMPLE_FIELDS, Tally
from ..plan.scan_plan import ScanPlan
from .error_ratios import JudgedRows, describe_ratios, judged_rows


class Evidence(NamedTuple):
    """What the checks may look at."""

    plan: ScanPlan
    tally: Tally
    sample: Mapping[str, Floats]
    """Up to some thousands of the computed rows, by the names in `SAMPLE_FIELDS`."""
    median_n: float | None
    median_case_fraction: float | None
    judged: JudgedRows
    standard_errors: Json
    """How the judged rows' standard errors compare with the expected ones, as the summary gives it."""


def gather_evidence(plan: ScanPlan, tally: Tally) -> Evidence:
    """Return the evidence in a scan's merged tally."""
    sample = dict(zip(SAMPLE_FIELDS, tally.sample, strict=False))
    n = _median(sample["n"])
    case_fraction = _median(sample["case_fraction"]) or plan.design.sample.expected_case_fraction()
    assert not isinstance(case_fraction, np.ndarray)  # a scan's design has a single one
    judged = judged_rows(tally, plan.design)
    file_fraction = _median(sample["file_case_fraction"]) or case_fraction
    errors = describe_ratios(plan, judged, _median(sample["file_n"]), file_fraction)
    return Evidence(plan, tally, sample, n, case_fraction, judged, errors)


def _median(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else None
