"""Tables read in blocks: the one reader behind variant, covariate and sample files."""

import itertools
import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from copy import copy
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.text import parsing as kernel
from ...arguments.messages import message, printable
from ...array_types import Bytes, Indices, Mask
from ...exceptions import InputError
from ..files.streams import Source, as_utf8
from .dialect import MAX_COLUMNS, HeaderRules, TextOptions, cells_of, sniff
from .stray_lines import StrayLines
from .text_column import Numbers, TextColumn

MAX_LINE_BYTES = 16 << 20
MAX_HEADER_BYTES = 64 << 20

_BLOCK_BYTES = 8 << 20
_HEAD_BYTES = 1 << 18
_SNIFFED_LINES = 2_000
_BLOCK_CELLS = 4_000_000


class Origin(NamedTuple):
    """One of the files that a table is made of."""

    name: str
    comments: tuple[str, ...]


class Block(ABC):
    """Some consecutive rows."""

    size: int
    malformed: Mask
    """Rows that have too few or too many cells."""
    decimal = "."
    is_plain = False
    """Whether it is known to hold no quote or carriage return."""
    origin: Origin | None = None
    """None for a table's first or only file."""

    @abstractmethod
    def cells(self, column: int) -> TextColumn:
        """The column at this index, as text."""

    @abstractmethod
    def numbers(self, column: int) -> Numbers:
        """The column at this index, as numbers, with what kept each other cell from being one."""

    def whole_number_limit(self, column: int) -> float:
        """Return the size from which whole numbers in this column may have been rounded by its type."""
        return np.inf

    @abstractmethod
    def head(self, rows: int) -> "Block":
        """Its first rows."""

    @abstractmethod
    def whole_rows(self) -> list[TextColumn]:
        """Spans that give each row's cells when they are joined by tabs."""


class Table(ABC):
    name: str
    names: list[str]
    comments: list[str]
    """The lines above the header."""
    remarks: list[str]
    """What was assumed in reading."""
    blocks_read = 0.0
    """How much `blocks` has given so far, in blocks of full size."""

    @property
    def source_names(self) -> list[str]:
        return [self.name]

    def closing_remarks(self) -> list[str]:
        """Those, with what was found among the rows."""
        return self.remarks

    def close(self) -> None:  # noqa: B027
        """Let go of what has been read ahead."""

    @abstractmethod
    def blocks(self) -> Iterator[Callable[[], Block]]:
        """At least one block, each as a function that a worker thread can call to parse it."""

    @abstractmethod
    def progress(self) -> tuple[int, int | None]:
        """The bytes or rows read so far, and their total where that is known."""


class TextBlock(Block):
    def __init__(self, lines: bytes, count: int, separator: str, columns: int, decimal: str) -> None:
        if regular := kernel.split_regular(lines, ord(separator), columns, count):
            (self.text, self._starts), self.is_plain = regular, True
            self.malformed = np.zeros(len(self._starts), bool)
        else:
            self.text, self._starts, found = kernel.split(lines, ord(separator), columns, count)
            self.malformed = found != columns
        self.size, self.decimal = len(self._starts), decimal
        if not self.size:
            self.text = np.zeros(1, np.uint8)

    def _span(self, first: int, last: int) -> TextColumn:
        return TextColumn(self.text, self._starts[:, first].copy(), self._starts[:, last] - 1)

    def cells(self, column: int) -> TextColumn:
        return self._span(column, column + 1)

    def numbers(self, column: int) -> Numbers:
        # Reading trims the tab off each cell, so the offsets need no copy.
        return TextColumn(self.text, self._starts[:, column], self._starts[:, column + 1]).numbers(
            self.decimal
        )

    def whole_rows(self) -> list[TextColumn]:
        return [self._span(0, -1)]

    def keep(self, rows: Any) -> "TextBlock":
        kept = copy(self)
        kept._starts, kept.malformed = self._starts[rows], self.malformed[rows]
        kept.size = len(kept._starts)
        return kept

    def head(self, rows: int) -> Block:
        return self.keep(slice(rows))

    def first_bytes(self, column: int) -> Bytes:
        return self.text[self._starts[:, column]]

    def cells_at(self, rows: Indices, column: int) -> TextColumn:
        return TextColumn(self.text, self._starts[rows, column], self._starts[rows, column + 1] - 1)

    def line(self, row: int) -> str:
        return self.text[self._starts[row, 0] : self._starts[row, -1] - 1].tobytes().decode()


class TextTable(Table):
    """`names` is empty if the rules accept no line; `first_cells` is then the first row."""

    def __init__(self, source: Source, rules: HeaderRules, options: TextOptions) -> None:
        self._source, self.name, self.remarks = source, source.name, []
        self._block_bytes = min(_HEAD_BYTES, _BLOCK_BYTES)  # so that opening a file is quick
        self._pieces = self._whole_lines(source.text(options.encoding, options.sheet, self.remarks))
        if source.is_spreadsheet:
            options = TextOptions("tab", options.decimal, is_hint=True)
        head = self._read_head()
        enough = head.count(b"\n#") + _SNIFFED_LINES
        lines = head.split(b"\n", enough)[:enough]
        dialect = sniff(lines, rules, options, self.name)
        if not dialect.columns:
            raise InputError(f"{self.name} has more than {MAX_COLUMNS:,} columns, or none")
        self.names, self.columns, self.separator, self.decimal, first_row, has_row_names = dialect
        above = lines[: first_row - bool(self.names)]
        self.comments = [line.decode().strip() for line in above]
        self.first_cells = self.names or cells_of(lines[first_row], self.separator)
        self._head = head[sum(len(line) + 1 for line in lines[:first_row]) :]
        self._numbers = itertools.count()
        self._strays = StrayLines(
            self.name, self.names, self.separator, lines[first_row:][:50], rules.is_header
        )
        if self.decimal == "," and not options.decimal:
            text = "the numbers of {name} were read with decimal commas; {@decimal:point} says otherwise"
            self.remarks.append(message(text, name=self.name))
        if has_row_names:
            self.remarks.append(
                f"the first cell of each row of {self.name} has no header, and was taken as R's row name"
            )

    def closing_remarks(self) -> list[str]:
        counts = Counter(chain(*self._strays.found.values()))
        words = {"comment": "comment lines", "header": "repeats of the header"}
        left_out = " and ".join(f"{count:,} {words[kind]}" for kind, count in sorted(counts.items()))
        return [*self.remarks, *[f"left out {left_out} among the rows of {self.name}"] * bool(counts)]

    def close(self) -> None:
        self._pieces.close()

    def _whole_lines(self, pieces: Iterator[bytes]) -> Generator[bytes, None, None]:
        held: list[bytes] = []
        size = since_newline = 0
        old_mac = None
        for piece in pieces:
            if old_mac is None and (b"\n" in piece or b"\r" in piece[:-1]):
                old_mac = b"\n" not in piece
            piece = piece.replace(b"\r", b"\n") if old_mac else piece
            end = piece.rfind(b"\n") + 1
            if since_newline + (piece.find(b"\n") if end else len(piece)) > MAX_LINE_BYTES:
                raise InputError(
                    f"{self.name} has a line of more than {MAX_LINE_BYTES >> 20} MiB; "
                    "check that it is a text table"
                )
            if b"\0" in piece:
                raise InputError(f"{self.name} holds zero bytes; it is damaged or not a text table")
            since_newline = len(piece) - end if end else since_newline + len(piece)
            size += len(piece)
            if end and size >= self._block_bytes:
                yield b"".join([*held, memoryview(piece)[:end]])
                held, size = [piece[end:]], since_newline
            else:
                held.append(piece)
        last = b"".join(held)
        if since_newline and last[-since_newline:].strip(b" \t\r\x1a"):
            self.remarks.append(
                f"the last line of {self.name} has no newline; check that the file is not cut short"
            )
        yield last

    def _read_head(self) -> bytes:
        """The start of the text, to past any long run of ## lines, with enough rows to learn from."""
        head, rows = b"", 0
        for lines in self._pieces:
            head += self._as_utf8(lines)
            rows += lines.count(b"\n") - lines.count(b"\n#")
            is_enough = rows > _SNIFFED_LINES or len(head) >= _BLOCK_BYTES
            if is_enough and not lines.rstrip().rpartition(b"\n")[2].startswith(b"#"):
                break
            if len(head) > MAX_HEADER_BYTES:
                raise InputError(f"{self.name} has more than {MAX_HEADER_BYTES >> 20} MiB of header")
        return head

    def _as_utf8(self, lines: bytes) -> bytes:
        converted = as_utf8(lines)
        remark = message(
            "some text is not UTF-8 and was read as Windows-1252; {@encoding} names another encoding"
        )
        if len(converted) != len(lines) and remark not in self.remarks:
            self.remarks.append(remark)
        return converted

    def _parse(self, lines: bytes, count: int, number: int) -> Block:
        block = TextBlock(self._as_utf8(lines), count, self.separator, self.columns, self.decimal)
        strays = self._strays.among(block, number)
        return block.keep(np.delete(np.arange(block.size), strays)) if strays else block

    def _bounded(self, lines: bytes, count: int) -> Iterator[Callable[[], Block]]:
        """Halve these `count` lines while their padding to the header's width would take much memory."""
        middle = lines.find(b"\n", len(lines) // 2, -1) + 1 or lines.rfind(b"\n", 0, -1) + 1
        if middle and count * self.columns > _BLOCK_CELLS:
            first = lines[:middle]
            in_first = kernel.count_lines(first)
            yield from self._bounded(first, in_first)
            yield from self._bounded(lines[middle:], count - in_first)
        else:
            self.blocks_read += max(len(lines) / _BLOCK_BYTES, count * self.columns / _BLOCK_CELLS)
            yield partial(self._parse, lines, count, next(self._numbers))

    def blocks(self) -> Iterator[Callable[[], Block]]:
        self._block_bytes = _BLOCK_BYTES - len(self._head)
        if self._block_bytes > 0:
            self._head += self._as_utf8(next(self._pieces, b""))
        self._block_bytes = _BLOCK_BYTES
        pieces, self._head = chain(iter([self._head]), filter(None, self._pieces)), b""  # so that it is freed
        for lines in pieces:
            yield from self._bounded(lines, kernel.count_lines(lines))

    def progress(self) -> tuple[int, int | None]:
        return self._source.position, self._source.size


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def find_column(names: Sequence[str], wanted: str, table_name: str) -> int | None:
    """Letter case, a leading # and spaces for underscores count only where they tell two columns apart."""
    found = [i for i, name in enumerate(names) if plain_name(name) == plain_name(wanted)]
    if len(found) > 1:
        found = [i for i in found if names[i] == wanted] or found
    if len(found) > 1:
        raise InputError(f"{table_name} has {len(found)} columns called {wanted}; rename or drop one")
    return found[0] if found else None


def column_index(names: Sequence[str], name: str, table_name: str) -> int:
    index = find_column(names, name, table_name)
    if index is None:
        raise InputError(f"{table_name} has no column {name!r}; its columns are {listed(names)}")
    return index


def plain_name(name: str) -> str:
    return name.lstrip("# ").strip().replace(" ", "_").casefold()


def listed(names: Sequence[str]) -> str:
    shown = printable(", ".join(name[:40] for name in names[:30]))
    return shown + (f" and {len(names) - 30} more" if len(names) > 30 else "")
