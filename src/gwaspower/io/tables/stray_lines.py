"""Finds the lines among a table's rows that are comments, or headers of the files that it was joined from."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Protocol

import numpy as np

from ...array_types import Bytes, Indices, Mask
from ...exceptions import InputError
from .dialect import SEPARATORS, Dialect, IsHeader
from .sniffing import cells_of
from .text_column import TextColumn

_STARTS_A_NUMBER = np.zeros(256, bool)  # by the value of a byte
_STARTS_A_NUMBER[list(b"0123456789+-.")] = True

# A header has a word in every column that the rows fill with numbers. A few such columns are enough to
# rule out nearly every row, and the first rows and columns are enough to choose them.
_WATCHED_COLUMNS = 4
_SAMPLE_ROWS = 50
_SAMPLE_COLUMNS = 100

_MAX_QUOTED_CHARACTERS = 300

# The kinds of stray line, as a message counts them.
_COMMENT = "comment lines"
_HEADER = "repeats of the header"


class SplitRows(Protocol):
    """Rows of text that have been split into cells, as those of a `TextBlock` have."""

    malformed: Mask
    is_plain: bool

    def first_bytes(self, column: int) -> Bytes: ...
    def cells_at(self, rows: Indices, column: int) -> TextColumn: ...
    def line(self, row: int) -> str: ...


def numeric_columns(rows: Sequence[bytes], dialect: Dialect) -> list[int]:
    """Return the few columns in which the first rows most often have a number, best first."""
    sample = [cells_of(line, dialect.separator) for line in rows[:_SAMPLE_ROWS]]
    counts = {}
    for column in range(min(len(dialect.names), _SAMPLE_COLUMNS)):
        cells = [row[column] for row in sample if column < len(row) and row[column]]
        if count := sum(_STARTS_A_NUMBER[cell.encode()[0]] for cell in cells):
            counts[column] = count
    return sorted(counts, key=lambda column: -counts[column])[:_WATCHED_COLUMNS]


class StrayLines:
    """Finds and counts the stray lines of the table `name`. Worker threads share one.

    A row may be a header only if it has no number in any of `watched_columns`.
    """

    def __init__(self, name: str, dialect: Dialect, is_header: IsHeader, watched_columns: list[int]) -> None:
        self._name = name
        self._header = _comparable(dialect.names)
        self._is_spaced = dialect.separator == " "
        self._is_header = is_header
        self._watched_columns = watched_columns
        # By the block's number, so that a block that is parsed twice is counted once.
        self._kinds_found: dict[int, list[str]] = {}

    def find(self, block: SplitRows, block_number: int) -> list[int]:
        """Return the rows to leave out of a block. A header that differs from the first is an error."""
        kinds = dict.fromkeys(self._comments(block), _COMMENT)
        kinds |= dict.fromkeys(self._repeated_headers(block), _HEADER)
        self._kinds_found[block_number] = list(kinds.values())
        return list(kinds)

    def remarks(self) -> list[str]:
        """Return a note of how many lines have been left out, if any have."""
        counts = Counter(chain(*self._kinds_found.values()))
        if not counts:
            return []
        left_out = " and ".join(f"{count:,} {kind}" for kind, count in sorted(counts.items()))
        return [f"left out {left_out} among the rows of {self._name}"]

    def _comments(self, block: SplitRows) -> list[int]:
        # Unless spaces are the separator, a comment does not have a row's number of cells.
        comments_can_fit = self._is_spaced or len(self._header) < 2
        if not comments_can_fit and block.is_plain and not block.malformed.any():
            return []
        rows = np.flatnonzero(block.first_bytes(0) == ord("#")).tolist()
        return [row for row in rows if self._is_comment(block.line(row), block.malformed[row])]

    def _is_comment(self, line: str, is_malformed: bool) -> bool:
        """Return whether a line that starts with # is a comment, and not a row whose first cell does."""
        first_cell, _, other_cells = line.partition("\t")
        if first_cell.strip().upper() in ("#NA", "#N/A"):
            return False
        is_sentence = self._is_spaced and line.startswith(("#\t", "##"))
        return is_malformed or is_sentence or not other_cells.strip()

    def _repeated_headers(self, block: SplitRows) -> list[int]:
        repeats = []
        for row in self._rows_of_words(block).tolist():
            line = block.line(row)
            if _comparable(line.split("\t")) == self._header:
                repeats.append(row)
            elif not line.startswith(("##", "# ")):
                self._refuse_if_header(line)
        return repeats

    def _rows_of_words(self, block: SplitRows) -> Indices:
        """Return the rows with no number in the watched columns, unless those cells are merely missing."""
        if not self._watched_columns:
            return np.empty(0, np.intp)
        rows = np.flatnonzero(~_STARTS_A_NUMBER[block.first_bytes(self._watched_columns[0])])
        if not len(rows):
            return rows
        has_word = block.malformed[rows]
        for column in self._watched_columns:
            numbers = block.cells_at(rows, column).numbers()
            has_no_number = np.isnan(numbers.values) & ~_STARTS_A_NUMBER[block.first_bytes(column)[rows]]
            rows = rows[has_no_number]
            has_word = (has_word | numbers.unreadable)[has_no_number]
        return rows[has_word]

    def _refuse_if_header(self, line: str) -> None:
        """Refuse the header of a second file, which may have more columns or another separator."""
        for separator in SEPARATORS.values():
            names = cells_of(line.strip().encode(), separator)
            shares_names = len(set(_comparable(names)) & set(self._header)) >= 2
            are_distinct = len(set(names)) == len(names)
            is_about_as_wide = len(names) >= max(len(self._header) - 1, 2)
            is_like_first = shares_names or (are_distinct and is_about_as_wide)
            if is_like_first and self._is_header(names):
                raise InputError(
                    f"{self._name} has a second header that differs from its first, so the rows below it "
                    "would be misread; read the joined files one by one, or give them the same columns in "
                    f"the same order. It is: {' '.join(names)[:_MAX_QUOTED_CHARACTERS]}"
                )


def _comparable(cells: Sequence[str]) -> list[str]:
    """Return a header's names without a byte-order mark, a leading #, quotes or letter case."""
    return [cell.lstrip("\ufeff#").strip('" ').casefold() for cell in cells if cell.strip()]
