"""Holds a column of text as spans of one buffer, so that no Python string is made for each cell."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.text import parsing as kernel
from ..._kernels.text.printed_numbers import interval_parts
from ...array_types import Bytes, Floats, Hashes, Indices, Mask, Offsets

BREAKS_TO_SPACES = str.maketrans("\t\r\n", "   ")  # so that a cell stays one field of one line


class Numbers(NamedTuple):
    """A column read as numbers, with the reason for each cell that is not one."""

    values: Floats
    """NaN where a cell is not a number."""
    kinds: NDArray[np.uint8]
    """Per cell, one of the text kernel's NUMBER, MISSING, UNREADABLE, LIST and PERCENT."""

    @classmethod
    def of(cls, values: Floats) -> "Numbers":
        """Return a column of these values, in which NaN is missing."""
        return cls(values, np.where(np.isnan(values), kernel.MISSING, kernel.NUMBER).astype(np.uint8))

    @property
    def missing(self) -> Mask:
        """True where a cell is empty, or has a word such as NA."""
        return self.kinds == kernel.MISSING

    @property
    def unreadable(self) -> Mask:
        """True where a cell is neither a number nor missing."""
        return np.isnan(self.values) & ~self.missing

    def otherwise(self, other: "Numbers") -> "Numbers":
        """Return this column with its missing cells taken from another."""
        missing = self.missing
        return Numbers(
            values=np.where(missing, other.values, self.values),
            kinds=np.where(missing, other.kinds, self.kinds),
        )


class TextColumn(NamedTuple):
    """A column whose cell i is the UTF-8 text `text[start[i]:stop[i]]`."""

    text: Bytes
    start: Offsets
    stop: Offsets

    @classmethod
    def from_lines(cls, lines: bytes) -> "TextColumn":
        """Return a column with a cell for each line. Every line must end in a newline."""
        text = np.frombuffer(lines + b"\0", np.uint8)  # the kernels need a buffer that is not empty
        stop = np.flatnonzero(text == ord("\n")).astype(np.intc)
        start = np.concatenate([[0], stop + 1])[:-1].astype(np.intc)
        return cls(text, start, stop)

    @classmethod
    def of(cls, strings: Iterable[str]) -> "TextColumn":
        """Return a column of these strings, which must hold no newline."""
        return cls.from_lines("".join(f"{string}\n" for string in strings).encode())

    @classmethod
    def labelled(cls, labels: Sequence[str], codes: NDArray[np.integer]) -> "TextColumn":
        """Return a column whose cell i is `labels[codes[i]]`."""
        return cls.of(labels).take(codes)

    def take(self, rows: NDArray[np.integer] | Mask | slice) -> "TextColumn":
        """Return the cells of these rows, without a copy of their text."""
        return TextColumn(self.text, self.start[rows], self.stop[rows])

    def numbers(self, decimal: str = ".") -> Numbers:
        """Return the cells as numbers that are written with this decimal mark."""
        return Numbers(*kernel.numbers(self.text, self.start, self.stop, ord(decimal)))

    def hashes(self, prefix: bytes = b"") -> Hashes:
        """Return a hash of each cell, which ignores letter case, surrounding spaces and this prefix."""
        return kernel.hashes(self.text, self.start, self.stop, prefix)

    def part(self, separator: str, index: int | Offsets) -> "TextColumn":
        """Split each cell at `separator`, and return part `index`, which is empty if there is none."""
        indices = np.broadcast_to(np.asarray(index, np.intc), self.start.shape)
        start, stop, _ = kernel.parts(self.text, self.start, self.stop, ord(separator), indices)
        return TextColumn(self.text, start, stop)

    def count_parts(self, separator: str) -> Offsets:
        """Return the number of parts into which `separator` splits each cell."""
        any_indices = self.start  # the counts do not depend on which part is asked for
        _, _, counts = kernel.parts(self.text, self.start, self.stop, ord(separator), any_indices)
        return counts

    def tagged(self, key: str) -> "TextColumn":
        """Return what follows `key=` in cells like A=1;B=2, which is empty if a cell lacks the key."""
        start, stop = kernel.tagged(self.text, self.start, self.stop, f"{key}=".encode())
        return TextColumn(self.text, start, stop)

    def interval(self, decimal: str = ".") -> list["TextColumn"]:
        """Return the estimates, the lower limits and the upper limits in cells like 1.1 (0.9-1.3)."""
        spans = interval_parts(self.text, self.start, self.stop, ord(decimal))
        return [TextColumn(self.text, start, stop) for start, stop in spans]

    def distinct(self) -> tuple[list[str], Indices]:
        """Return the different cells, trimmed and whatever their letter case, and which each row has."""
        hashes = self.hashes()
        if not len(hashes) or (hashes == hashes[0]).all():  # a common case, which needs no sort
            examples = self.take(slice(1))
            which = np.zeros(len(hashes), np.intp)
        else:
            _, first_rows, which = np.unique(hashes, return_index=True, return_inverse=True)
            examples = self.take(first_rows)
        return [text.strip() for text in examples.strings()], which

    def strings(self) -> list[str]:
        """Return the cells as Python strings, which is slow for a long column."""
        view = self.text.data
        spans = zip(self.start.tolist(), self.stop.tolist(), strict=True)
        return [str(view[start:stop], "utf-8") for start, stop in spans]


def is_missing(hashes: Hashes) -> Mask:
    """Return which of these hashes are of an empty cell, or of a word such as NA."""
    found = np.zeros(len(hashes), bool)
    for word_hash in _missing_word_hashes():
        found |= hashes == word_hash
    return found


@cache
def _missing_word_hashes() -> Hashes:
    return TextColumn.of(kernel.MISSING_WORDS).hashes()
