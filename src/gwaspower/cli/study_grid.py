"""Puts a question to all the rows of a planning table, in as few calls as their options allow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arguments.options import NamedValues
from ..exceptions import InputError
from ..questions.study import Study, broadcasting_names, options_for
from .grid import Grid, Place
from .result_tables import Columns

Build = Callable[[NamedValues], Study]
"""Checks the values of a row, or of a block of rows, and returns their study."""
Ask = Callable[[Study], Mapping[str, Any]]
"""Returns a study's answers by column name, each one value or an array that broadcasts to its rows."""


@dataclass(frozen=True)
class StudyGrid:
    """The checked studies of a grid, each of which stands for a block of its rows."""

    grid: Grid
    build: Build
    together: frozenset[str]
    """The options in which the rows of a block differ."""
    places: Sequence[Place]
    studies: Sequence[Study]

    @classmethod
    def of(cls, grid: Grid, build: Build, *, broadcasts: bool) -> Self:
        """Check every row. Unless the question `broadcasts`, each row is a block of its own."""
        design = build(grid.first_row).design
        of_numbers = [name for name in grid.axes if not isinstance(grid.first_row[name], Mapping)]
        together = broadcasting_names(design).intersection(of_numbers) if broadcasts else frozenset()
        blocks = list(grid.blocks(together))
        try:
            studies = [build(block.values) for block in blocks]
        except InputError:
            _raise_first_error(grid, together, build)
            raise
        return cls(grid, build, together, [block.place for block in blocks], studies)

    def inputs(self) -> Columns:
        """Return the columns that say what each row asks: the options that take lists, and alpha."""
        options = options_for(self.grid.first_row)
        columns = {}
        for name, (first, *_) in self.grid.lists.items():
            if isinstance(first, Mapping):
                for key in first:
                    columns[f"{name}_{key}"] = np.vectorize(itemgetter(key))(self.grid.column(name))
            elif options[name].kind is not list and not options[name].is_one_value:
                columns["target_power" if name == "power" else name] = self.grid.column(name)
        question = self.studies[0].question
        if self.studies[0].design.sample.cohort_sizes and "n" not in columns and question.n is not None:
            columns["n"] = self._column([question.n] * len(self.studies))  # that of the cohorts as they are
        columns["alpha"] = self._column([study.question.alpha for study in self.studies])
        return columns

    def answers(self, ask: Ask) -> Columns:
        """Return the answers of all rows, as columns that broadcast to the grid's shape."""
        try:
            found = [ask(study) for study in self.studies]
        except InputError:
            _raise_first_error(self.grid, self.together, lambda values: ask(self.build(values)))
            raise
        names = dict.fromkeys(name for answers in found for name in answers)
        return {name: self._column([answers.get(name) for answers in found]) for name in names}

    def row_studies(self) -> list[Study]:
        """Return a study for each single row."""
        return [self.build(block.values) for block in self.grid.blocks()]

    def _column(self, parts: Sequence[Any]) -> NDArray[Any]:
        """Join one part for each block into a column. An axis along which no part varies keeps length 1."""
        arrays = [np.asarray(part) for part in parts]
        block_shape = np.broadcast_shapes((1,) * len(self.grid.axes), *{array.shape for array in arrays})
        shape = [
            block_length if name in self.together else len(self.grid.lists[name])
            for name, block_length in zip(self.grid.axes, block_shape, strict=True)
        ]
        column = np.empty(shape, np.result_type(*{array.dtype for array in arrays}))
        for place, array in zip(self.places, arrays, strict=True):
            column[place] = array
        return column


def _raise_first_error(grid: Grid, together: frozenset[str], work: Callable[[NamedValues], object]) -> None:
    """Raise the error that the first bad row gives by itself, once `work` has failed on a block of the grid.

    A block's error may be about a later row, and names a position in an array that the user never saw.
    The row is found by halving. Where each block is one row already, this does nothing.
    """
    if together.isdisjoint(grid.axes):
        return
    for half in grid.halves():
        try:
            for block in half.blocks(together):
                work(block.values)
        except InputError:
            _raise_first_error(half, together, work)
            raise
