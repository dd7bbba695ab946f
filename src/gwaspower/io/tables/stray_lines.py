"""Finds the lines among a table's rows that are comments, or headers of the files that it was joined from."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...array_types import Indices, Mask
from ...exceptions import InputError
from .dialect import SEPARATORS, IsHeader, cells_of
from .text_column import TextColumn

_STARTS_A_NUMBER = np.zeros(256, bool)
_STARTS_A_NUMBER[list(b"0123456789+-.")] = True


class SplitRows(Protocol):
    malformed: Mask
    is_plain: bool

    def first_bytes(self, column: int) -> np.ndarray: ...
    def cells_at(self, rows: Indices, column: int) -> TextColumn: ...
    def line(self, row: int) -> str: ...


def _plain(cells: Sequence[str]) -> list[str]:
    return [cell.lstrip("\ufeff#").strip('" ').casefold() for cell in cells if cell.strip()]


class StrayLines:
    """Workers share one. `sample` is the first rows' lines."""

    def __init__(
        self, name: str, names: Sequence[str], separator: str, sample: Sequence[bytes], is_header: IsHeader
    ) -> None:
        self._name, self._names, self._is_header = name, _plain(names), is_header
        self._is_spaced = separator == " "
        rows = [cells for line in sample if (cells := cells_of(line, separator))]
        scores = [
            sum(_STARTS_A_NUMBER[(row[j].encode() or b" ")[0]] for row in rows if j < len(row))
            for j in range(min(len(names), 100))
        ]
        # A header has a word in every column that the rows fill with numbers.
        self._numeric = sorted((j for j, score in enumerate(scores) if score), key=lambda j: -scores[j])[:4]
        self.found: dict[int, list[str]] = {}
        """By block, since one may be parsed twice: "comment" or "header" for each such line."""

    def among(self, block: SplitRows, number: int) -> list[int]:
        """The rows to leave out. A header that differs from the first is an error."""
        # With any other separator, a comment does not have a row's number of cells.
        has_comments = self._is_spaced or len(self._names) < 2 or block.malformed.any() or not block.is_plain
        strays = {
            row: "comment"
            for row in (np.flatnonzero(block.first_bytes(0) == ord("#")).tolist() if has_comments else ())
            if self._is_comment(block.line(row), block.malformed[row])
        }
        for row in self._wordy(block).tolist():
            cells = block.line(row).split("\t")
            if _plain(cells) == self._names:
                strays[row] = "header"
            elif not cells[0].startswith(("##", "# ")) and (header := self._as_header(cells)):
                raise InputError(
                    f"{self._name} has a second header that differs from its first, so the rows below it "
                    "would be misread; read the joined files one by one, or give them the same columns in "
                    f"the same order. It is: {' '.join(header)[:300]}"
                )
        self.found[number] = list(strays.values())
        return list(strays)

    def _is_comment(self, line: str, is_malformed: bool) -> bool:
        if line.split("\t")[0].strip().upper() in ("#NA", "#N/A"):
            return False
        is_sentence = self._is_spaced and line.startswith(("#\t", "##"))
        return is_malformed or is_sentence or not line.partition("\t")[2].strip()

    def _wordy(self, block: SplitRows) -> Indices:
        if not self._numeric:
            return np.empty(0, np.intp)
        rows = np.flatnonzero(~_STARTS_A_NUMBER[block.first_bytes(self._numeric[0])])
        has_word = block.malformed[rows]
        for column in self._numeric if len(rows) else ():
            numbers = block.cells_at(rows, column).numbers()
            has_no_number = np.isnan(numbers.values) & ~_STARTS_A_NUMBER[block.first_bytes(column)[rows]]
            rows, has_word = rows[has_no_number], (has_word | numbers.unreadable)[has_no_number]
        return rows[has_word]

    def _as_header(self, cells: Sequence[str]) -> list[str]:
        """The second file may have more columns, or another separator."""
        line = "\t".join(cells).strip().encode()
        for names in (cells_of(line, separator) for separator in SEPARATORS.values()):
            shared = len(set(_plain(names)) & set(self._names))
            is_alike = len(set(names)) == len(names) >= max(len(self._names) - 1, 2)
            if (shared >= 2 or is_alike) and self._is_header(names):
                return names
        return []
