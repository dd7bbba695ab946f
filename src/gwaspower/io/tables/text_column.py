"""A column of text, as spans of a buffer."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.text import parsing as kernel
from ...array_types import Bytes, Floats, Hashes, Indices, Mask, Offsets

BREAKS_TO_SPACES = str.maketrans("\t\r\n", "   ")  # so that a cell stays one field of one line


class Numbers(NamedTuple):
    values: Floats
    kinds: NDArray[np.uint8]
    """Per cell, one of the text kernel's NUMBER, MISSING, UNREADABLE, LIST and PERCENT."""

    @property
    def missing(self) -> Mask:
        return self.kinds == kernel.MISSING

    @property
    def unreadable(self) -> Mask:
        return np.isnan(self.values) & ~self.missing

    def otherwise(self, other: "Numbers") -> "Numbers":
        """With the missing cells taken from another column."""
        gap = self.missing
        return Numbers(np.where(gap, other.values, self.values), np.where(gap, other.kinds, self.kinds))

    @classmethod
    def of(cls, values: Floats) -> "Numbers":
        return cls(values, np.where(np.isnan(values), kernel.MISSING, kernel.NUMBER).astype(np.uint8))


class TextColumn(NamedTuple):
    text: Bytes
    start: Offsets
    stop: Offsets

    @classmethod
    def from_lines(cls, lines: bytes) -> "TextColumn":
        """One cell per line; each line ends in a newline."""
        text = np.frombuffer(lines + b"\0", np.uint8)
        stop = np.flatnonzero(text == 10).astype(np.intc)
        return cls(text, np.concatenate([[0], stop + 1])[:-1].astype(np.intc), stop)

    @classmethod
    def of(cls, strings: Iterable[str]) -> "TextColumn":
        return cls.from_lines("".join(f"{string}\n" for string in strings).encode())

    @classmethod
    def labelled(cls, labels: Sequence[str], codes: NDArray[np.integer]) -> "TextColumn":
        return cls.of(labels).take(codes)

    def take(self, rows: NDArray[np.integer] | Mask | slice) -> "TextColumn":
        return TextColumn(self.text, self.start[rows], self.stop[rows])

    def numbers(self, decimal: str = ".") -> Numbers:
        return Numbers(*kernel.numbers(*self, ord(decimal)))

    def hashes(self, prefix: bytes = b"") -> Hashes:
        """Equal for cells that differ only in letter case, surrounding spaces or this prefix."""
        return kernel.hashes(*self, prefix)

    def part(self, separator: str, index: int | Offsets) -> "TextColumn":
        """Piece `index` of each cell, or an empty cell."""
        indices = np.broadcast_to(np.asarray(index, np.intc), self.start.shape)
        start, stop, _ = kernel.parts(*self, ord(separator), indices)
        return TextColumn(self.text, start, stop)

    def tagged(self, key: str) -> "TextColumn":
        """What follows KEY= in cells like A=1;B=2, or an empty cell."""
        start, stop = kernel.tagged(*self, f"{key}=".encode())
        return TextColumn(self.text, start, stop)

    def count_parts(self, separator: str) -> Offsets:
        return kernel.parts(*self, ord(separator), self.start)[2]

    def distinct(self) -> tuple[list[str], Indices]:
        """The different cells, trimmed and whatever their letter case, and which of them each row has."""
        hashes = self.hashes()
        if not len(hashes) or (hashes == hashes[0]).all():
            return [text.strip() for text in self.take(slice(1)).strings()], np.zeros(len(hashes), np.intp)
        _, first, which = np.unique(hashes, return_index=True, return_inverse=True)
        return [text.strip() for text in self.take(first).strings()], which

    def strings(self) -> list[str]:
        view = self.text.data
        return [str(view[a:b], "utf-8") for a, b in zip(self.start.tolist(), self.stop.tolist(), strict=True)]


@cache
def hashes_of(*words: str) -> Hashes:
    return TextColumn.of(words).hashes()


def is_one_of(hashes: Hashes, *words: str) -> Mask:
    found = np.zeros(len(hashes), bool)
    for value in hashes_of(*words):
        found |= hashes == value
    return found


def is_missing(hashes: Hashes) -> Mask:
    return is_one_of(hashes, *kernel.MISSING_WORDS)
