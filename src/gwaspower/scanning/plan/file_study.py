"""Decides which study's sizes the file's standard errors are checked against.

Mostly the scan describes the study that made the file. But with the file's own effects, sizes among the
options may be those of a study to come, and then say nothing of the standard errors.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arguments.messages import message
from ...exceptions import InputError
from ..options.request import Request
from .scan_plan import ScanPlan


def with_file_study(plan: ScanPlan, request: Request, plan_for: Callable[[Request], ScanPlan]) -> ScanPlan:
    """Return the plan with its `file_study` or its `why_unchecked`, if its own study may be a new one.

    The `request` is as the user made it. `plan_for` plans another on the same table.
    """
    if not request.effect_from_file or request.file.n_from_se or "se" not in plan.variants.by_role:
        return plan
    if plan.cohorts and not plan.cohorts.column:
        if plan.cohorts.size_roles and not request.file.ignore_cohorts_column:
            return plan
        return _unchecked(plan, "the file's rows do not say that they are of these cohorts")
    if request.question.n is None and request.question.case_fraction is None:
        return plan
    if not request.has_cases and request.design.outcome.trait_type != "quantitative":
        # Families may follow up a study of cases and controls, whose N means something else.
        return _unchecked(plan, "the file's own study may be of another design")
    file_study = _study_as_file_states(plan, request, plan_for)
    if file_study:
        return replace(plan, file_study=file_study)
    if request.question.n is None:  # the sizes are the file's, and the proportion of cases completes them
        return plan
    lacking = "its own size"
    if request.has_cases:
        lacking = f"both its own size and its number of {request.design.outcome.sampling.cases_word}"
    return _unchecked(plan, f"the file does not give {lacking}")


def _study_as_file_states(
    plan: ScanPlan, request: Request, plan_for: Callable[[Request], ScanPlan]
) -> ScanPlan | None:
    """Return the plan that takes every size from the file, or None if the file does not give them all."""
    r2 = None if "info" in plan.variants.choice.by_role else request.question.r2
    question = replace(request.question, n=None, case_fraction=None, r2=r2)
    try:
        study = plan_for(replace(request, question=question))
    except InputError:
        return None
    if study.cohorts:
        return study
    has_fraction = bool(study.sizes.fraction_words) or not request.has_cases
    n, _ = study.sizes.in_first_rows()
    return study if has_fraction and np.any(n > 0) else None


def _unchecked(plan: ScanPlan, reason: str) -> ScanPlan:
    text = (
        "with {@effect_from_file} the given sizes may be a new study's, and {reason}; to check its standard "
        "errors, scan it with the sizes of the study that made it and without {@effect_from_file}"
    )
    return replace(plan, why_unchecked=message(text, reason=reason))
