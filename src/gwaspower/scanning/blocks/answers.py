"""Computes a block's added columns. A row that has no answer gets a status, never an error."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ...array_types import Floats
from ...designs.interface.design import Design
from ...numerics.arrays import take
from ...numerics.threads import checkpoint
from ...questions.broadcast import Broadcast, Chunk
from ...questions.public import DIRECTIONS
from ...questions.solving import nearest_effect, smallest_n
from ..options.request import Request
from ..plan.implied_sizes import by_normal_formula
from ..status import LOW_COUNT, OK
from .inputs import Inputs

_FEW_ROWS = 200  # a small chromosome's rows do not repay tables of their own


def answer(
    request: Request, inputs: Inputs, wanted: Collection[str], total: int, threads: int
) -> dict[str, Floats]:
    """`total` estimates the rows of the whole scan, so that all its blocks use the same tables."""
    is_usable, wants_ratio = inputs.status.codes == OK, "se_ratio" in wanted
    wanted = {"expected_se" if name == "se_ratio" else name for name in wanted}
    columns = {name: np.empty(len(is_usable)) for name in wanted}
    if inputs.se_alone is not None and (is_alone := is_usable & ~np.isnan(inputs.se_alone)).any():
        effect: Any = inputs.beta if request.effect_from_file else request.question.effect or 0.0
        found = by_normal_formula(request, take(effect, is_alone), inputs.se_alone[is_alone])
        for name, values in columns.items():
            values[is_alone] = found[name]
        is_usable &= ~is_alone
    for each, rows in inputs.groups:
        usable: Any = slice(None)
        if rows is not None or not is_usable.all():
            usable = np.flatnonzero(is_usable if rows is None else is_usable & rows)
        is_few = each.file_rules.inheritance and len(usable) < _FEW_ROWS
        for name, values in _answer_rows(
            request, each, inputs, usable, wanted, len(usable) if is_few else total, threads
        ).items():
            if isinstance(usable, slice):
                columns[name] = values
            else:
                columns[name][usable] = values
    failed = np.flatnonzero(inputs.status.failed)
    for values in columns.values():
        values[failed] = np.nan
    if wants_ratio:
        ratio = inputs.se / columns["expected_se"]  # type: ignore[operator]
        columns["se_ratio"] = np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan)
    return columns


def _answer_rows(
    request: Request,
    design: Design,
    inputs: Inputs,
    usable: Any,
    wanted: Collection[str],
    total: int,
    threads: int,
) -> dict[str, Floats]:
    def kept(values: Any) -> Any:
        return take(values, usable)

    effect = kept(inputs.beta) if request.effect_from_file else request.question.effect
    broadcast = Broadcast(
        design,
        kept(inputs.freq),
        beta=0.0 if effect is None else effect,
        n=kept(inputs.n),
        r2=kept(inputs.r2),
        alpha=request.question.alpha,
        power=request.question.power,
        case_fraction=kept(inputs.case_fraction),
        total=total,
    )
    found = {name: np.empty(broadcast.size) for name in wanted}
    outcome = np.zeros(broadcast.size, np.uint8)

    failed_searches: list[int] = []

    def fill(chunk: Chunk) -> None:
        checkpoint()
        rows, place = chunk.rows, chunk.place
        # Every scan computes this, so that a row's status does not depend on the columns chosen.
        distribution = broadcast.design.distribution(rows, chunk.beta)
        power = distribution.power(rows.n)

        def detectable() -> Floats:
            effect, failed_at = nearest_effect(design, rows, DIRECTIONS[request.question.direction])
            failed_searches.append(int((~np.isnan(failed_at + power)).sum()))
            return effect

        compute = {
            "power": lambda: power,
            "required_n": lambda: smallest_n(broadcast.design, rows, chunk.beta, distribution),
            "detectable_beta": detectable,
            "expected_se": lambda: 1 / (design.null_precision(rows) * np.sqrt(rows.n * rows.r2)),
        }
        for name, values in found.items():
            values[place] = compute[name]()
        outcome[place] = design.is_low_count(rows, chunk.beta) * LOW_COUNT
        for fault in broadcast.faults(chunk, np.isnan(power)):
            outcome[place][fault.rows] = inputs.status.names.index(fault.status)

    for _ in broadcast.map(fill, threads):
        pass
    inputs.tallies["failed_search"] += sum(failed_searches)
    inputs.status.codes[usable] = outcome
    return found
