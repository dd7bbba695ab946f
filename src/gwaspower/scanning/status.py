"""Each row's `power_status`."""

import numpy as np

from ..array_types import Mask
from ..designs.interface.design import Design
from ..io.tables.text_column import Numbers

_COMMON = (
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
        f"{fault}_{what}"
        for what in ("freq", "n", "info", "effect", "se")
        for fault in ("missing", "unreadable", "impossible")
    ),
    "no_convergence",
)
OK, LOW_COUNT = 0, 1


def statuses_of(design: Design | type[Design]) -> tuple[str, ...]:
    """Every status that a scan with this design can give, in the order of their codes."""
    return *_COMMON, *design.registration.statuses


class Status:
    """A row keeps the first reason that it is given."""

    def __init__(self, size: int, names: tuple[str, ...]) -> None:
        self.codes, self.names = np.zeros(size, np.uint8), names

    def mark(self, reason: str, rows: Mask | bool) -> None:
        if np.any(rows):
            self.codes[rows & (self.codes == OK)] = self.names.index(reason)

    def mark_unread(self, what: str, column: Numbers) -> None:
        if np.isnan(column.values).any():
            self.mark(f"missing_{what}", column.missing)
            self.mark(f"unreadable_{what}", column.unreadable)

    @property
    def failed(self) -> Mask:
        return self.codes > LOW_COUNT
