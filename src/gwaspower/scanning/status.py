"""Says what became of each row. This is the column `power_status`."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..array_types import Mask
from ..designs.interface.design import Design
from ..io.tables.text_column import Numbers

_OF_EVERY_DESIGN = (
    "ok",
    "low_count",
    "malformed_row",
    "not_variant_test",
    "multiallelic",
    "not_in_freq_file",
    "ambiguous_in_freq_file",
    "allele_mismatch",
    "monomorphic",
    *(
        f"{fault}_{subject}"
        for subject in ("freq", "n", "info", "effect", "se")
        for fault in ("missing", "unreadable", "impossible")
    ),
    "no_convergence",
    "missing_cohorts",
    "unreadable_cohorts",
    "no_cohorts",
)

# The codes of the two statuses that come with an answer. Every higher code is a failure.
OK = 0
LOW_COUNT = 1

Counts = Counter[Hashable]
"""How many rows had each property that a note or a warning may mention. Those of two blocks can be added."""


def counted(counts: Counts, kind: str) -> list[tuple[Any, ...]]:
    """Return the rest of each key that is a tuple and starts with `kind`."""
    return [key[1:] for key in counts if isinstance(key, tuple) and key[0] == kind]


def statuses_of(design: Design | type[Design]) -> tuple[str, ...]:
    """Return every status that a scan with this design can give, in the order of their codes."""
    return *_OF_EVERY_DESIGN, *design.registration.statuses


class Status:
    """The statuses of one block's rows, as indices into `names`. A row keeps the first that it is given."""

    def __init__(self, size: int, names: tuple[str, ...]) -> None:
        self.codes = np.zeros(size, np.uint8)
        self.names = names

    def mark(self, reason: str, rows: Mask | bool) -> None:
        """Give this status to those of the rows that are still ok."""
        if np.any(rows):
            self.codes[rows & (self.codes == OK)] = self.names.index(reason)

    def mark_unread(self, subject: str, column: Numbers) -> None:
        """Mark the rows whose cell is empty or not a number. `subject` is, say, freq in missing_freq."""
        if np.isnan(column.values).any():
            self.mark(f"missing_{subject}", column.missing)
            self.mark(f"unreadable_{subject}", column.unreadable)

    @property
    def failed(self) -> Mask:
        """The rows that get no answer."""
        return self.codes > LOW_COUNT
