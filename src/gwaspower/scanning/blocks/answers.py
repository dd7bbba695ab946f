"""Computes a block's added columns. A row that has no answer gets a status, never an error."""

from collections.abc import Set
from functools import partial
from typing import Any

import numpy as np

from ...array_types import Floats, Mask, Values
from ...designs.interface.design import Design
from ...numerics.arrays import take
from ...numerics.distributions.normal import NormalStatistic
from ...numerics.rows import Rows
from ...numerics.threads import checkpoint
from ...questions.broadcast import Broadcast, Chunk
from ...questions.public import DIRECTIONS
from ...questions.solving import nearest_effect, sufficient_n
from ...questions.study import Question
from ..plan.scan_plan import ScanPlan
from ..status import LOW_COUNT, OK
from .inputs import Inputs

_FEW_ROWS = 200  # fewer rows on X, Y or the mitochondria do not repay interpolation tables of their own


def answer(plan: ScanPlan, inputs: Inputs, wanted: Set[str], threads: int) -> dict[str, Floats]:
    """Return the wanted numeric columns, with NaN in rows that failed, and complete the rows' statuses."""
    computed = {"expected_se" if name == "se_ratio" else name for name in wanted}
    is_usable = inputs.status.codes == OK
    columns = {name: np.empty(len(is_usable)) for name in computed}

    if inputs.se_without_freq is not None:
        lacks_freq = is_usable & ~np.isnan(inputs.se_without_freq)
        if lacks_freq.any():
            effect = take(_effect(plan, inputs), lacks_freq)
            found = _by_normal_formula(plan.request.question, effect, inputs.se_without_freq[lacks_freq])
            for name, values in columns.items():
                values[lacks_freq] = found[name]
            is_usable &= ~lacks_freq

    for design, in_group in inputs.groups:
        if in_group is None and is_usable.all():  # the usual case, in which nothing need be copied
            columns = _answer_rows(plan, design, inputs, slice(None), computed, threads)
            continue
        usable = np.flatnonzero(is_usable if in_group is None else is_usable & in_group)
        for name, values in _answer_rows(plan, design, inputs, usable, computed, threads).items():
            columns[name][usable] = values

    failed = np.flatnonzero(inputs.status.failed)
    for values in columns.values():
        values[failed] = np.nan
    if "se_ratio" in wanted:
        columns["se_ratio"] = _se_ratio(inputs, columns["expected_se"])
    return columns


def answer_errors_only(plan: ScanPlan, inputs: Inputs, threads: int) -> dict[str, Floats]:
    """Return `expected_se` and `se_ratio`, and mark the low_count rows. It takes no time over any power."""

    def evaluate(design: Design, chunk: Chunk) -> tuple[slice, Floats, Mask]:
        return chunk.place, _expected_se(design, chunk.rows), design.is_low_count(chunk.rows, chunk.beta)

    is_usable = inputs.status.codes == OK
    expected = np.full(len(is_usable), np.nan)
    for design, in_group in inputs.groups:
        usable = np.flatnonzero(is_usable if in_group is None else is_usable & in_group)
        broadcast = _broadcast_of(plan, design, inputs, usable)
        for place, errors, is_low_count in broadcast.map(partial(evaluate, design), threads):
            expected[usable[place]] = errors
            inputs.status.codes[usable[place]] = np.where(is_low_count, LOW_COUNT, OK)
    return {"expected_se": expected, "se_ratio": _se_ratio(inputs, expected)}


def _se_ratio(inputs: Inputs, expected_se: Floats) -> Floats:
    assert inputs.se is not None
    ratio = inputs.se / expected_se
    return np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan)


def _effect(plan: ScanPlan, inputs: Inputs) -> Any:
    """Return each row's own effect or the assumed one. Without either, no column depends on it."""
    if plan.request.effect_from_file:
        return inputs.beta
    assumed = plan.request.question.effect
    return 0.0 if assumed is None else assumed


def _broadcast_of(plan: ScanPlan, design: Design, inputs: Inputs, usable: Any) -> Broadcast:
    """Return the question about the rows that `usable` selects, which share a design."""
    question = plan.request.question
    row_count = len(inputs.freq[usable])
    is_few = design.file_rules.inheritance is not None and row_count < _FEW_ROWS
    return Broadcast(
        design,
        inputs.freq_in(usable),
        beta=take(_effect(plan, inputs), usable),
        n=take(inputs.n, usable),
        r2=take(inputs.r2, usable),
        alpha=question.alpha,
        power=question.power,
        case_fraction=None if inputs.case_fraction is None else take(inputs.case_fraction, usable),
        total=row_count if is_few else plan.estimated_rows,
        has_cohorts=inputs.cohorts_in(usable),
    )


def _expected_se(design: Design, rows: Rows) -> Floats:
    return 1 / (design.null_precision(rows) * np.sqrt(rows.n * rows.r2))


def _answer_rows(
    plan: ScanPlan, design: Design, inputs: Inputs, usable: Any, wanted: Set[str], threads: int
) -> dict[str, Floats]:
    """Answer the rows that `usable` selects, which share a design, and set their statuses."""
    question = plan.request.question
    broadcast = _broadcast_of(plan, design, inputs, usable)
    columns = {name: np.empty(broadcast.size) for name in wanted}
    codes = np.zeros(broadcast.size, np.uint8)

    def fill(chunk: Chunk) -> int:
        """Fill the chunk's part of the columns and the codes. Return how many of its searches failed."""
        checkpoint()
        rows = chunk.rows
        place = chunk.place
        # Every scan computes the power, so that a row's status does not depend on the columns chosen.
        distribution = broadcast.design.distribution(rows, chunk.beta)
        power = distribution.power(rows.n)
        failed_searches = 0
        if "power" in columns:
            columns["power"][place] = power
        if "required_n" in columns:
            columns["required_n"][place] = sufficient_n(broadcast.design, rows, chunk.beta, distribution)
        if "detectable_beta" in columns:
            effect, failed_at = nearest_effect(design, rows, DIRECTIONS[question.direction])
            columns["detectable_beta"][place] = effect
            failed_searches = int((~np.isnan(failed_at) & ~np.isnan(power)).sum())
        if "expected_se" in columns:
            columns["expected_se"][place] = _expected_se(design, rows)
        codes[place] = np.where(design.is_low_count(rows, chunk.beta), LOW_COUNT, OK)
        for fault in broadcast.faults(chunk, np.isnan(power)):
            codes[place][fault.rows] = plan.statuses.index(fault.status)
        return failed_searches

    inputs.counts["failed_search"] += sum(broadcast.map(fill, threads))
    inputs.status.codes[usable] = codes
    return columns


def _by_normal_formula(question: Question, beta: Values, se: Floats) -> dict[str, Floats]:
    """Return the columns of rows that have nothing but a standard error."""
    unknown = np.full(len(se), np.nan)
    rows = Rows(
        freq=unknown,
        n=1.0,
        r2=1.0,
        alpha=question.alpha,
        target_power=question.power,
        case_fraction=np.nan,
        total=len(se),
    )
    signal_of_unit_effect = NormalStatistic(rows, 1 / se, 1.0).signal_ratio(1.0)
    return {
        "power": NormalStatistic(rows, beta / se, 1.0).power(1.0),
        "detectable_beta": DIRECTIONS[question.direction] / signal_of_unit_effect,
        "required_n": unknown,
        "expected_se": se,
    }
