"""Keeps track of which genotyped samples are still in an analysis, as other files are joined to them."""

import numpy as np

from ...array_types import Indices, Mask
from ...io.people.person_tables import PeopleTable
from ...io.tables.dialect import TextOptions


class SampleSelection:
    """The samples that are still in the analysis, with a count of the others by their first reason."""

    def __init__(self, samples: PeopleTable, text: TextOptions) -> None:
        self.samples = samples
        self.is_kept = np.ones(samples.size, bool)
        self.notes: list[str] = []
        """Notes for the user on the files that have been joined."""
        self._text = text
        self._left_out: dict[str, int] = {}
        self._joined: dict[str, tuple[PeopleTable, Indices]] = {}

    def leave_out(self, reason: str, is_left_out: Mask | np.bool_) -> None:
        """Leave out some samples, for a reason that reads well after their number."""
        count = int((is_left_out & self.is_kept).sum())
        if count:
            self._left_out[reason] = self._left_out.get(reason, 0) + count
        self.is_kept &= ~is_left_out

    def describe_left_out(self) -> str:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in self._left_out.items())
        return f"left out: {reasons or 'nobody'}"

    def join(self, path: str) -> tuple[PeopleTable, Indices]:
        """Return a file's table and each sample's row in it, and leave out the samples whose row is -1.

        A file is read only once, however many roles it serves.
        """
        if path not in self._joined:
            table = PeopleTable.read(path, self._text)
            rows, unmatched_count = table.rows_for(self.samples)
            self.leave_out(f"not in {table.name}", rows < 0)
            if unmatched_count:
                self.notes.append(f"{unmatched_count:,} IDs of {table.name} match no genotyped person")
            self.notes += table.remarks
            self._joined[path] = table, rows
        return self._joined[path]
