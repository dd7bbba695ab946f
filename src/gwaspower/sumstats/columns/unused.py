"""Columns that lost a role to their first values, which the rest of the table may yet contradict."""

from typing import NamedTuple

import numpy as np

from ...io.tables.table import Block
from ...io.tables.text_column import is_missing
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

    def count_cells(self, block: Block) -> tuple[int, int]:
        """Return how many of a block's cells suit the role, and how many are empty."""
        if not is_numeric(self.role):  # its text is not looked at, which would be slow
            empty = int(is_missing(self.column.cells(block).hashes()).sum())
            return block.size - empty, empty
        numbers = self.column.numbers_as(self.role, block)
        empty = int(numbers.missing.sum())
        fit = np.nan_to_num(numbers_fit(self.role, numbers, is_guess=self.is_guess))
        return round(fit * (block.size - empty)), empty
