"""Columns that lost a role to their first values, which the rest of the table may yet contradict."""

from typing import NamedTuple

import numpy as np

from ...io.tables.table import Block
from ...io.tables.text_column import Numbers, is_missing
from ..layouts.records import COUNT_ROLES
from .role_columns import RoleColumn
from .values import is_numeric, numbers_fit


class RejectedColumn(NamedTuple):
    """A column whose name suits a role, but that was not taken because of its first values."""

    role: str
    column: RoleColumn
    least_fit: float
    """The proportion of its filled cells that would have had to suit the role."""
    is_guess: bool = False
    """Whether only the words in its name spoke for it, and not the layout."""

    def count_cells(self, block: Block, run_rows: int) -> tuple[int, int]:
        """Return how many of a block's cells suit the role, and how many are empty.

        Whether a guessed count suits depends on the counts around it, so it is also judged in runs of
        `run_rows`, as the first rows were, and its best run counts.
        """
        if not is_numeric(self.role):  # its text is not looked at, which would be slow
            empty = int(is_missing(self.column.cells(block).hashes()).sum())
            return block.size - empty, empty
        numbers = self.column.numbers_as(self.role, block)
        runs = [slice(None)]
        if self.is_guess and self.role in COUNT_ROLES:
            runs += [slice(start, start + run_rows) for start in range(0, block.size - run_rows, run_rows)]
            runs.append(slice(-run_rows, None))
        fitting = max(self._fitting(Numbers(numbers.values[run], numbers.kinds[run])) for run in runs)
        return fitting, int(numbers.missing.sum())

    def _fitting(self, numbers: Numbers) -> int:
        fit = np.nan_to_num(numbers_fit(self.role, numbers, is_guess=self.is_guess))
        return round(fit * (~numbers.missing).sum())
