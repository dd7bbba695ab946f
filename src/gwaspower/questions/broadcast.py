"""Checks and broadcasts a question's arguments, and works through the rows on threads.

The broadcast arguments are read in C order as a list of rows, which is cut into chunks. A design gives NaN
for a row that has no answer. This module then asks it why, and raises an error that names the row.
"""

from collections.abc import Callable, Iterator, Mapping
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
from ..array_types import Floats, Indices, Mask, Values
from ..designs.interface.design import Design, check_design
from ..designs.interface.effects import Effect
from ..exceptions import ConvergenceError, InputError
from ..numerics.arrays import logit, per_row
from ..numerics.rows import CHUNK_ROWS, Fault, Rows
from ..numerics.threads import ordered_map, slices
from .populations import frequencies_by_population, pooled_frequency

Result = TypeVar("Result")

NO_CONVERGENCE = "no_convergence"
"""The status of a row whose result is NaN for no reason that its design knows."""

UNUSED_PROBABILITY = 0.5
"""A valid value for an alpha, a target power or a case fraction on which the answer does not depend."""

_UNKNOWN_N = 1e100
"""The n of a question that seeks n. It is vast, so that no design finds the study too small."""

_RANGES = {
    "freq": PROBABILITY,
    "beta": FINITE,
    "n": POSITIVE,
    "r2": PROPORTION,
    "alpha": SIGNIFICANCE_LEVEL,
    "power": PROBABILITY,
    "case_fraction": PROBABILITY,
}

_CHECKED_BY_CHUNK = ("freq", "beta", "n", "r2")
"""The arguments that, when they are long, are checked by the threads that are about to read them."""

_BETTER_AS_CONSTANTS = ("alpha", "power", "case_fraction", "n", "r2")
"""The arguments that allow smaller interpolation tables if they are known to be the same in every row."""


class Chunk(NamedTuple):
    """Consecutive rows of a broadcast, which one thread works on together."""

    place: slice
    """Where they lie among all the rows."""
    rows: Rows
    beta: Floats
    effect: Floats
    """The effect in the form in which the user gave it."""

    def known(self) -> Mask:
        """Return where no input is NaN."""
        return self.rows.known() & ~np.isnan(self.effect)


class Broadcast:
    """A question's arguments, checked and broadcast together.

    The arguments are those of the public questions. One that a question does not take keeps its default,
    which is only a placeholder. `case_fraction` replaces the design's own. `total` is the number of rows in
    the whole job, if these rows are only a part of it, as a block of a scan is. `has_cohorts` is as in
    `Rows`, and needs the other arguments to have at most one axis.

    Attributes
    ----------
    design : Design
        The design that answers. For an effect in another form than beta, it is the large-sample one.
    form : type or None
        The subclass of `Effect` in which the effect was given, or None for beta.
    shape : tuple of int
        The broadcast shape.
    size : int
        The number of rows.
    """

    def __init__(
        self,
        design: Design,
        freq: Any,
        *,
        beta: Any = 0.0,
        n: Any = _UNKNOWN_N,
        r2: Any = 1.0,
        alpha: Any,
        power: Any = UNUSED_PROBABILITY,
        case_fraction: Any = None,
        total: int | None = None,
        has_cohorts: Mask | None = None,
    ) -> None:
        check_design(design)
        self.form = type(beta) if isinstance(beta, Effect) else None
        self.design = design.large_sample() if self.form else design
        if self.form:
            _check_form(design, self.form)

        by_population = {}
        if isinstance(freq, Mapping):
            by_population = frequencies_by_population(design.sample, freq)
            _broadcast_shape({f"freq of {name}": values for name, values in by_population.items()})
            freq = pooled_frequency(design.sample, by_population)
        given = {
            "freq": freq,
            "beta": beta.value if self.form else beta,
            "n": n,
            "r2": r2,
            "alpha": alpha,
            "power": power,
            "case_fraction": _own_case_fraction(design) if case_fraction is None else case_fraction,
        }
        arrays = {name: as_floats(name, values) for name, values in given.items()}
        self.shape = _broadcast_shape(arrays)
        self.size = prod(self.shape)
        self._total = total or self.size

        self._unchecked = {name for name in _CHECKED_BY_CHUNK if arrays[name].size == self.size > CHUNK_ROWS}
        self._check_short_arguments(design, arrays)
        for name in _BETTER_AS_CONSTANTS:
            arrays[name] = _one_value_if_constant(name, arrays[name])
        self._fraction_span = _span_in_log_odds(arrays["case_fraction"])
        self._columns = {name: self._as_column(array) for name, array in arrays.items()}
        self._population_freqs = [np.broadcast_to(each, self.shape) for each in by_population.values()]
        self._has_cohorts = has_cohorts

    def _check_short_arguments(self, design: Design, arrays: Mapping[str, Floats]) -> None:
        """Check every argument but those that are left to be checked chunk by chunk."""
        for name, array in arrays.items():
            if name not in self._unchecked:
                _RANGES[name].check(name, array, 0, array.shape)
        if check_alpha := design.solver_hints.check_alpha:
            check_alpha(arrays["alpha"])

    def _as_column(self, array: Floats) -> Values:
        """Return a float for all rows, a flat array, or a broadcast view that is read in C order."""
        if array.size == 1 and not np.isnan(array.item()):
            return array.item()
        if array.size == self.size:
            return array.reshape(-1)
        return np.broadcast_to(array, self.shape)

    def _values(self, name: str, place: slice) -> Values:
        """Return an argument's checked values in these rows, or its one value for all rows."""
        column = self._columns[name]
        if not isinstance(column, np.ndarray):
            return column
        values = np.ascontiguousarray(column[place] if column.ndim == 1 else column.flat[place])
        if name in self._unchecked:
            _RANGES[name].check(name, values, place.start, self.shape)
        return values

    def chunk(self, place: slice) -> Chunk:
        """Return the rows in a slice, whose start and stop must both be given and lie within the rows."""
        size = place.stop - place.start
        freq = per_row(self._values("freq", place), size)
        given_effect = self._values("beta", place)
        effect = per_row(given_effect, size)
        by_population = [each.flat[place] for each in self._population_freqs]
        rows = Rows(
            freq=freq,
            n=self._values("n", place),
            r2=self._values("r2", place),
            alpha=self._values("alpha", place),
            target_power=self._values("power", place),
            case_fraction=self._values("case_fraction", place),
            total=self._total,
            fraction_span=self._fraction_span,
            shared_effect=given_effect if isinstance(given_effect, float) else None,
            population_freqs=np.column_stack(by_population) if by_population else None,
            has_cohorts=None if self._has_cohorts is None else self._has_cohorts[place],
        )
        beta = self.form.to_beta(self.design, rows, effect) if self.form else effect
        return Chunk(place, rows, beta, effect)

    def map(self, work: Callable[[Chunk], Result], threads: int | None) -> Iterator[Result]:
        """Call `work` on every chunk, on threads, and yield the results in the order of the rows."""

        def work_quietly(place: slice) -> Result:
            with np.errstate(all="ignore"):  # NaN marks the rows that have no answer
                return work(self.chunk(place))

        fraction_varies = not isinstance(self._columns["case_fraction"], float)
        with np.errstate(all="ignore"):
            chunk_rows = self.design.solver_hints.chunk_rows(self._total, fraction_varies)
        return ordered_map(work_quietly, slices(self.size, chunk_rows), threads)

    def faults(self, chunk: Chunk, failed: Mask, *, nan_is_an_answer: bool = False) -> Iterator[Fault]:
        """Yield the reasons why the `failed` rows of a chunk have no result, each row under its first reason.

        A row with a NaN input needs no reason. Any other that the design cannot explain is a failed fit,
        unless `nan_is_an_answer`.
        """
        if not failed.any():
            return
        suspects = np.flatnonzero(failed & chunk.known())
        if not len(suspects):
            return
        unexplained = np.ones(len(suspects), bool)
        for reason in self._possible_reasons(chunk, suspects, nan_is_an_answer):
            in_chunk = np.zeros(len(failed), bool)
            in_chunk[suspects] = reason.rows & unexplained
            unexplained &= ~reason.rows
            if in_chunk.any():
                yield Fault(reason.status, in_chunk, _message_by_chunk_row(reason, suspects))

    def _possible_reasons(self, chunk: Chunk, suspects: Indices, nan_is_an_answer: bool) -> list[Fault]:
        """Return the faults of these rows of a chunk, in order of precedence. Several may claim one row."""
        rows = chunk.rows.take(suspects)
        beta = chunk.beta[suspects]
        reasons: list[Fault] = []
        if self.form:
            reasons += self.form.faults(self.design, rows, chunk.effect[suspects])
        reasons += self.design.faults(rows, beta)
        if not nan_is_an_answer:
            every_row = np.ones(len(suspects), bool)
            reasons.append(
                Fault(NO_CONVERGENCE, every_row, lambda row: _failed_fit_text(rows.freq[row], beta[row]))
            )
        return reasons

    def answer(
        self,
        work: Callable[[Rows, Floats], Floats],
        threads: int | None,
        *,
        outputs: int = 1,
        nan_is_an_answer: bool = False,
    ) -> list[Any]:
        """Return each output of `work` over all rows, as a float or as an array of the broadcast shape.

        `work` takes rows and their betas, and returns (outputs, rows). The first row whose first output is
        NaN, although its inputs are not, raises an error. If `nan_is_an_answer`, only a row that the
        design refuses does.
        """
        result = np.empty((outputs, self.size))

        def fill(chunk: Chunk) -> None:
            result[:, chunk.place] = work(chunk.rows, chunk.beta)
            failed = np.isnan(result[0, chunk.place])
            faults = list(self.faults(chunk, failed, nan_is_an_answer=nan_is_an_answer))
            if faults:
                first = min(faults, key=lambda fault: fault.rows.argmax())
                row = int(first.rows.argmax())
                raise self._error(first.status, chunk.place.start + row, first.message(row))

        for _ in self.map(fill, threads):
            pass
        return [self.shaped(values) for values in result]

    def _error(self, status: str, index: int, reason: str) -> InputError:
        """Return the error for the row at a flat index. It opens with the position, unless of a scalar."""
        where = position(index, self.shape).strip()
        kind = ConvergenceError if status == NO_CONVERGENCE else InputError
        return kind(Message(f"{where}: " if where else "", reason))

    def failed_fit(self, index: int, beta: float) -> InputError:
        """Return the error for a row whose fit failed at an effect that a search tried."""
        freq = self.chunk(slice(index, index + 1)).rows.freq[0]
        return self._error(NO_CONVERGENCE, index, _failed_fit_text(freq, beta))

    def shaped(self, values: Any) -> Any:
        """Return one value per row in the broadcast shape, or as a Python number if all were scalars."""
        return values.reshape(self.shape) if self.shape else values[0].item()


def _check_form(design: Design, form: type[Effect]) -> None:
    """Refuse a form of effect that the design does not list."""
    if not issubclass(form, design.outcome.effect_scale.forms):
        text = "{form} is for {trait} traits, not for the {name} design; give {@beta} instead"
        raise InputError(message(text, form=Field(form.name), trait=form.trait_type, name=design.name))


def _own_case_fraction(design: Design) -> Values:
    """Return the proportion of cases that the design expects, or a placeholder if it has no cases."""
    expected = design.sample.expected_case_fraction()
    return UNUSED_PROBABILITY if expected is None else expected


def _broadcast_shape(arrays: Mapping[str, Floats]) -> tuple[int, ...]:
    """Return the arguments' common shape, or raise an error that lists the shapes by name."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"these shapes do not broadcast together: {shapes}") from None


def _one_value_if_constant(name: str, values: Floats) -> Floats:
    """Return an array of one value if all the values are equal, and otherwise the values as they are."""
    # Comparing the ends first spares most arrays that vary a full pass.
    is_constant = values.size and values.flat[0] == values.flat[-1] and values.min() == values.max()
    if not is_constant:
        return values
    one_value = values.flat[0:1]
    _RANGES[name].check(name, one_value, 0, values.shape)  # no chunk will check a constant
    return one_value


def _span_in_log_odds(fractions: Floats) -> float:
    """Return how far apart the largest and the smallest fraction lie, or NaN if none is known."""
    largest = np.fmax.reduce(fractions, None, initial=np.nan)
    smallest = np.fmin.reduce(fractions, None, initial=np.nan)
    return float(logit(largest) - logit(smallest))


def _message_by_chunk_row(fault: Fault, suspects: Indices) -> Callable[[int], str]:
    """Return the `message` of a fault that was found among some rows of a chunk, for the chunk's rows."""
    return lambda row: fault.message(int(np.searchsorted(suspects, row)))


def _failed_fit_text(freq: float, beta: float) -> str:
    return (
        f"the fit does not converge at freq {freq:g} and beta {beta:g}; the effects "
        "may be too large, or the rows too few, to tell the model's terms apart"
    )
