"""Compares a block's standard errors with those that the study that made the file should have."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...array_types import Floats
from ...io.tables.table import Block
from ..plan.scan_plan import ScanPlan
from .answers import answer_errors_only
from .inputs import Inputs, read_inputs


class CheckedErrors(NamedTuple):
    """A block's rows as they are in the study that made the file."""

    inputs: Inputs
    expected_se: Floats
    ratio: Floats
    """The reported standard error over the expected one, or NaN where they cannot be compared."""


def check_errors(
    plan: ScanPlan, block: Block, inputs: Inputs, answers: Mapping[str, Floats], threads: int
) -> CheckedErrors:
    """Return the comparison. Unless the plan's study may be a new one, the answers already hold it."""
    if plan.why_unchecked:
        return CheckedErrors(inputs, answers["expected_se"], np.full(block.size, np.nan))
    if plan.file_study is None:
        return CheckedErrors(inputs, answers["expected_se"], answers["se_ratio"])
    # Frequency files are joined after planning, and only once.
    study = replace(plan.file_study, frequencies=plan.frequencies, panel=plan.panel)
    own_inputs = read_inputs(study, block, wants_se=True)
    own = answer_errors_only(study, own_inputs, threads)
    ratio = np.where(inputs.status.failed, np.nan, own["se_ratio"])
    return CheckedErrors(own_inputs, own["expected_se"], ratio)
