"""The columns with which the planning tables answer.

A study here may stand for a block of rows, so each column is one value or an array that broadcasts to them.
"""

from collections.abc import Callable
from math import nan
from typing import Any

import numpy as np

from ..designs.interface.design import Design
from ..exceptions import InputError
from ..questions import public as questions
from ..questions.broadcast import Broadcast
from ..questions.study import Study

_LARGEST_N = 1e300
"""Stands for an infinite sample size when a row's status is found."""

_COUNT_TOLERANCE = 1e-9
"""A count that rounding has left this little above a whole number is that number."""


def power(study: Study) -> dict[str, Any]:
    """Return the columns of the power command."""
    return _with_context_columns(study, {"power": _power_of(study.design, study)})


def power_by_analysis(study: Study, say: Callable[..., None]) -> dict[str, Any]:
    """Return the power command's columns, with a power for each analysis.

    `say` is told why an analysis does not apply.
    """
    powers = {}
    for analysis in study.design.registration.compared_analyses:
        name = f"power_{analysis}"
        try:
            design = study.design.with_fields(analysis=analysis)
        except InputError as error:
            say(f"{name} is NA: ", error.args[0])
            powers[name] = nan
        else:
            powers[name] = _power_of(design, study)
    return _with_context_columns(study, powers)


def true_size(study: Study) -> dict[str, Any]:
    """Return the test's true size and its ratio to alpha. Rows that differ only in effect share them."""
    asked = study.question
    size = asked.alpha
    if not study.design.tested.size_is_alpha:
        size = questions.power(study.design, study.freq, 0.0, asked.n, **asked.test)
    return {"size": size, "ratio": size / asked.alpha}


def sample_size(study: Study) -> dict[str, Any]:
    """Return the columns of the sample-size command."""
    design = study.design
    asked = study.question
    n = questions.sample_size(design, study.freq, asked.effect, power=asked.power, **asked.test)
    counts: dict[str, Any] = {"n": n} | design.presentation.expected_counts(n)
    fraction = design.sample.fixed_case_fraction
    if fraction is not None:
        counts |= {"cases": n * fraction, "controls": n * (1 - fraction)}
    columns = {f"required_{name}": _rounded_up(count) for name, count in counts.items()}
    if design.sample.cohort_sizes:  # the factor by which every cohort must grow
        columns["required_scale"] = n / sum(design.sample.cohort_sizes)
    return columns | {"power_status": _status(study, asked.effect, n)}


def detectable_effect(study: Study) -> dict[str, Any]:
    """Return the columns of the effect command."""
    design = study.design
    asked = study.question
    beta = questions.detectable_effect(
        design, study.freq, asked.n, power=asked.power, direction=asked.direction, **asked.test
    )
    forms = {"beta": beta}
    if design.outcome.effect_scale.ratios:
        forms[design.outcome.effect_scale.ratios[0]] = np.exp(beta)
    forms |= _other_forms(study, beta)
    status = np.where(np.isnan(beta), "unreachable", _status(study, np.nan_to_num(beta), asked.n))
    columns = {f"detectable_{name}": value for name, value in forms.items()}
    return columns | _expected_counts(study) | {"power_status": status}


def _power_of(design: Design, study: Study) -> Any:
    """Return the power that this design has for the study's question."""
    asked = study.question
    return questions.power(design, study.freq, asked.effect, asked.n, **asked.test)


def _with_context_columns(study: Study, powers: dict[str, Any]) -> dict[str, Any]:
    """Return the columns of power, between the effect's other forms and the counts and status."""
    asked = study.question
    further = study.design.presentation.further_columns(study.freq, asked.effect, asked.n, **asked.test)
    forms = _other_forms(study, asked.effect)
    status = _status(study, asked.effect, asked.n)
    return forms | powers | further | _expected_counts(study) | {"power_status": status}


def _status(study: Study, effect: Any, n: Any) -> Any:
    """Return "low_count" where too few minor alleles are expected, and "ok" elsewhere."""
    finite_n = np.minimum(n, _LARGEST_N)
    broadcast = Broadcast(study.design, study.freq, beta=effect, n=finite_n, alpha=study.question.alpha)
    chunk = broadcast.chunk(slice(0, broadcast.size))
    is_low_count = broadcast.shaped(study.design.is_low_count(chunk.rows, chunk.beta))
    return np.where(is_low_count, "low_count", "ok")


def _expected_counts(study: Study) -> dict[str, Any]:
    """Return what the design counts beside the people, such as events."""
    counts = study.design.presentation.expected_counts(study.question.n)
    return {f"expected_{name}": count for name, count in counts.items()}


def _other_forms(study: Study, effect: Any) -> dict[str, Any]:
    """Return the effect in each of the design's forms but the one that the user gave."""
    if not study.design.outcome.effect_scale.forms:
        return {}
    forms = questions.effect_forms(study.design, study.freq, effect, study.question.n)
    return {name: value for name, value in forms.items() if name not in study.values}


def _rounded_up(count: Any) -> Any:
    """Return the whole number that is needed to reach each count."""
    return np.ceil(count - _COUNT_TOLERANCE) + 0.0  # adding 0 takes the sign off −0
