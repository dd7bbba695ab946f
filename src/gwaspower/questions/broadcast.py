"""Checks and broadcasts a question's arguments, and works through the rows on threads."""

from collections.abc import Callable, Iterator
from math import prod
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arguments.messages import Field, Message, message
from ..arguments.ranges import (
    FINITE,
    POSITIVE,
    PROBABILITY,
    PROPORTION,
    SIGNIFICANCE_LEVEL,
    as_floats,
    position,
)
from ..array_types import Floats, Mask, Values
from ..designs.interface.design import Design, check_design
from ..designs.interface.effects import Effect
from ..exceptions import ConvergenceError, InputError
from ..numerics.arrays import logit, per_row
from ..numerics.rows import CHUNK_ROWS, Fault, Rows
from ..numerics.threads import ordered_map, slices

Result = TypeVar("Result")

NO_CONVERGENCE = "no_convergence"

_RANGES = {
    "freq": PROBABILITY,
    "beta": FINITE,
    "n": POSITIVE,
    "r2": PROPORTION,
    "alpha": SIGNIFICANCE_LEVEL,
    "power": PROBABILITY,
    "case_fraction": PROBABILITY,
}


class Chunk(NamedTuple):
    place: slice
    rows: Rows
    beta: Floats
    effect: Floats
    """As the user gave it."""

    def known(self) -> Mask:
        """Where no input is NaN."""
        return self.rows.known() & ~np.isnan(self.effect)


class Broadcast:
    """Arguments that a question does not take keep their defaults, which are only placeholders."""

    def __init__(
        self,
        design: Design,
        freq: Any,
        *,
        beta: Any = 0.0,
        n: Any = 1e100,
        r2: Any = 1.0,
        alpha: Any,
        power: Any = 0.5,
        case_fraction: Any = None,
        total: int | None = None,
    ) -> None:
        check_design(design)
        self.form = type(beta) if isinstance(beta, Effect) else None
        self.design = design.large_sample() if self.form else design
        """The design that answers for this form of effect."""
        if self.form and not issubclass(self.form, design.outcome.effect_scale.forms):
            text = "{form} is for {trait} traits, not for the {name} design; give {@beta} instead"
            raise InputError(
                message(text, form=Field(self.form.name), trait=self.form.trait_type, name=design.name)
            )
        if case_fraction is None:
            expected = design.sample.expected_case_fraction()
            case_fraction = 0.5 if expected is None else expected
        given = (freq, beta.value if self.form else beta, n, r2, alpha, power, case_fraction)
        arrays = {name: as_floats(name, values) for name, values in zip(_RANGES, given, strict=True)}
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
            raise InputError(f"these shapes do not broadcast together: {shapes}") from None
        self.size = prod(self.shape)
        self._total = total or self.size  # larger where this job is part of a scan
        # Long arguments are checked piece by piece, on the threads that are about to read them.
        self._unchecked = {
            name for name in ("freq", "beta", "n", "r2") if arrays[name].size == self.size > CHUNK_ROWS
        }
        for name, array in arrays.items():
            if name not in self._unchecked:
                _RANGES[name].check(name, array, 0, array.shape)
        if check_alpha := design.solver_hints.check_alpha:
            check_alpha(arrays["alpha"])
        for name in ("alpha", "power", "case_fraction", "n", "r2"):  # as constants these allow smaller tables
            values = arrays[name]
            if values.size and values.flat[0] == values.flat[-1] and values.min() == values.max():
                arrays[name] = values.flat[0:1]
                _RANGES[name].check(name, arrays[name], 0, values.shape)
        ends = (end.reduce(arrays["case_fraction"], None, initial=np.nan) for end in (np.fmax, np.fmin))
        self._fraction_span = float(np.subtract(*map(logit, ends)))
        self._columns = {name: self._flatten(array) for name, array in arrays.items()}

    def _flatten(self, array: Floats) -> Values:
        if array.size == 1 and not np.isnan(array.item()):
            return array.item()
        return array.reshape(-1) if array.size == self.size else np.broadcast_to(array, self.shape)

    def _values(self, name: str, place: slice) -> Values:
        column = self._columns[name]
        if not isinstance(column, np.ndarray):
            return column
        values = np.ascontiguousarray(column[place] if column.ndim == 1 else column.flat[place])
        if name in self._unchecked:
            _RANGES[name].check(name, values, place.start, self.shape)
        return values

    def chunk(self, place: slice) -> Chunk:
        size = place.stop - place.start
        freq, effect = (per_row(self._values(name, place), size) for name in ("freq", "beta"))
        facts = (self._values(name, place) for name in ("n", "r2", "alpha", "power", "case_fraction"))
        rows = Rows(freq, *facts, total=self._total, fraction_span=self._fraction_span)  # type: ignore[misc,arg-type]
        beta = self.form.to_beta(self.design, rows, effect) if self.form else effect
        return Chunk(place, rows, beta, effect)

    def map(self, work: Callable[[Chunk], Result], threads: int | None) -> Iterator[Result]:
        def quietly(place: slice) -> Result:
            with np.errstate(all="ignore"):  # NaN marks the rows that have no answer
                return work(self.chunk(place))

        varies = not isinstance(self._columns["case_fraction"], float)
        with np.errstate(all="ignore"):
            step = self.design.solver_hints.chunk_rows(self._total, varies)
        return ordered_map(quietly, slices(self.size, step), threads)

    def faults(self, chunk: Chunk, failed: Mask, *, expected: bool = False) -> Iterator[Fault]:
        """Why some rows have NaN for a result, each row under its first reason.

        If NaN is an `expected` answer, only the design's known reasons count.
        """
        index = np.flatnonzero(failed & chunk.known()) if failed.any() else ()
        if not len(index):
            return
        rows, beta = chunk.rows.take(index), chunk.beta[index]
        found = list(self.form.faults(self.design, rows, chunk.effect[index])) if self.form else []
        found += self.design.faults(rows, beta)
        if not expected:
            found.append(
                Fault(NO_CONVERGENCE, np.ones(len(index), bool), lambda i: _no_fit(rows.freq[i], beta[i]))
            )
        unexplained = np.ones(len(index), bool)
        for status, applies, describe in found:
            mask = np.zeros(len(failed), bool)
            mask[index] = applies & unexplained
            unexplained &= ~applies
            if mask.any():
                yield Fault(status, mask, lambda i, say=describe: say(int(np.searchsorted(index, i))))  # type: ignore[misc]

    def answer(
        self,
        work: Callable[[Rows, Floats], Floats],
        threads: int | None,
        *,
        outputs: int = 1,
        nan_is_an_answer: bool = False,
    ) -> list[Any]:
        """Each output as a float or an array. A row that has no answer raises an error."""
        result = np.empty((outputs, self.size))

        def fill(chunk: Chunk) -> None:
            result[:, chunk.place] = work(chunk.rows, chunk.beta)
            failed = np.isnan(result[0, chunk.place])
            faults = list(self.faults(chunk, failed, expected=nan_is_an_answer))
            if faults:
                first = min(faults, key=lambda fault: fault.rows.argmax())
                row = int(first.rows.argmax())
                raise self._error(first.status, chunk.place.start + row, first.message(row))

        for _ in self.map(fill, threads):
            pass
        return [self.shaped(values) for values in result]

    def _error(self, status: str, index: int, reason: str) -> InputError:
        where = position(index, self.shape).strip()
        kind = ConvergenceError if status == NO_CONVERGENCE else InputError
        return kind(Message(f"{where}: " if where else "", reason))

    def failed_fit(self, index: int, beta: float) -> InputError:
        """The error for a row whose fit failed at an effect that a search tried."""
        return self._error(
            NO_CONVERGENCE, index, _no_fit(self.chunk(slice(index, index + 1)).rows.freq[0], beta)
        )

    def shaped(self, values: Any) -> Any:
        return values.reshape(self.shape) if self.shape else values[0].item()


def _no_fit(freq: float, beta: float) -> str:
    return (
        f"the fit does not converge at freq {freq:g} and beta {beta:g}; the effects "
        "may be too large, or the rows too few, to tell the model's terms apart"
    )
