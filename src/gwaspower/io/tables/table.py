"""Defines tables that are read in blocks of rows, and the one reader of variant, covariate and sample text.

One thread takes a table's blocks in order, unparsed, and any thread may then parse each of them.
"""

import itertools
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.text import parsing as kernel
from ...arguments.messages import message, printable
from ...array_types import Bytes, Indices, Mask, Offsets
from ...exceptions import InputError
from ..files.lines import LineReader
from ..files.streams import Source
from .dialect import Dialect, HeaderRules, TextOptions
from .sniffing import cells_of, sniff
from .stray_lines import StrayLines, numeric_columns
from .text_column import Numbers, TextColumn

MAX_HEADER_BYTES = 64 << 20
"""The lines above the header are all held in memory, so they have a limit."""

# A block is large enough that Python's cost for each is negligible, and small enough that every
# thread can hold a few. The limit on cells matters where short rows are padded to a wide header.
_BLOCK_BYTES = 8 << 20
_BLOCK_CELLS = 4_000_000

_HEAD_BYTES = 1 << 18  # the start is read in steps smaller than a block, so that opening a file is quick
_SNIFFED_LINES = 2_000  # beside comments: room for the longest title, and for rows below it

# So that a message about a wide table stays readable.
_MAX_LISTED_NAMES = 30
_MAX_LISTED_CHARACTERS = 40


class Origin(NamedTuple):
    """One of the files that a table is made of."""

    name: str
    comments: tuple[str, ...]


class Block(ABC):
    """Some consecutive rows of a table."""

    size: int
    """The number of rows."""
    malformed: Mask
    """True for the rows that have too few or too many cells."""
    decimal = "."
    """The decimal mark of the numbers in its text."""
    is_plain = False
    """Whether it is known to hold no quote or carriage return."""
    origin: Origin | None = None
    """The file that it came from, or None for a table's first or only file."""

    @abstractmethod
    def cells(self, column: int) -> TextColumn:
        """Return the column at this index, as text."""

    @abstractmethod
    def numbers(self, column: int) -> Numbers:
        """Return the column at this index as numbers, in arrays that the caller may change."""

    def whole_number_limit(self, column: int) -> float:
        """Return the size from which whole numbers in this column may have been rounded by its type."""
        return np.inf

    @abstractmethod
    def head(self, rows: int) -> "Block":
        """Return a block of its first rows."""

    @abstractmethod
    def whole_rows(self) -> list[TextColumn]:
        """Return columns that give each row's text when they are joined by tabs."""

    def take(self, rows: Indices | slice) -> "Block":
        """Return a block of these rows."""
        return _SomeRows(self, np.arange(self.size)[rows])


class _SomeRows(Block):
    """Some rows of a block that can only read its columns whole."""

    def __init__(self, block: Block, rows: Indices) -> None:
        self.size = len(rows)
        self.malformed = block.malformed[rows]
        self.decimal = block.decimal
        self._block = block
        self._rows = rows

    def cells(self, column: int) -> TextColumn:
        return self._block.cells(column).take(self._rows)

    def numbers(self, column: int) -> Numbers:
        values, kinds = self._block.numbers(column)
        return Numbers(values[self._rows], kinds[self._rows])

    def head(self, rows: int) -> Block:
        return _SomeRows(self._block, self._rows[:rows])

    def whole_rows(self) -> list[TextColumn]:
        return [cells.take(self._rows) for cells in self._block.whole_rows()]


class Table(ABC):
    """A table whose header has been read, and whose rows can be read once."""

    name: str
    """What messages call it."""
    names: list[str]
    """The names of its columns, or none if it has no header."""
    first_cells: Sequence[str] = ()
    """For text: the cells of the header, or of the first row if there is no header."""
    comments: list[str]
    """The lines above the header."""
    remarks: list[str]
    """Notes for the user on what was assumed in reading."""
    blocks_read = 0.0
    """How much `blocks` has given so far, in blocks of full size."""

    @property
    def column_count(self) -> int:
        """The number of columns, whether or not they have names."""
        return len(self.names)

    @property
    def source_names(self) -> list[str]:
        """The names of the files that have been read for it."""
        return [self.name]

    @property
    def paths(self) -> list[str]:
        """The paths of all its files, whether or not they have been read yet."""
        return [self.name]

    def final_remarks(self) -> list[str]:
        """Return `remarks`, with notes on what was found among the rows. Call it once they are read."""
        return self.remarks

    def close(self) -> None:  # noqa: B027
        """Let go of what has been read ahead."""

    def single_rows(self) -> Iterator[tuple[str, Block]]:
        """Yield the words that say where each row is, and the row as a block. This is for short tables."""
        numbers = itertools.count(1)
        for parse in self.blocks():
            block = parse()
            for row in range(block.size):
                yield f"row {next(numbers)}", block.take(slice(row, row + 1))

    @abstractmethod
    def blocks(self) -> Iterator[Callable[[], Block]]:
        """Yield at least one block, each as a function that a worker thread can call to parse it."""

    @abstractmethod
    def progress(self) -> tuple[int, int | None]:
        """Return the bytes or rows read so far, and their total where that is known."""


@dataclass(eq=False, kw_only=True)
class TextBlock(Block):
    """Rows of text, rewritten with a tab between cells and the same number of cells in each row."""

    text: Bytes
    starts: Offsets
    """Where each cell starts, as (rows, columns + 1). A cell ends one byte before the next start."""
    malformed: Mask
    decimal: str
    is_plain: bool

    def __post_init__(self) -> None:
        self.size = len(self.starts)

    @classmethod
    def parse(cls, lines: bytes, line_count: int, dialect: Dialect) -> "TextBlock":
        """Split whole lines into cells. `line_count` must be the kernel's `count_lines` of them."""
        separator = ord(dialect.separator)
        regular = kernel.split_regular(lines, separator, dialect.column_count, line_count)
        if regular is not None:
            text, starts = regular
            malformed = np.zeros(len(starts), bool)
        else:
            text, starts, cell_counts = kernel.split(lines, separator, dialect.column_count, line_count)
            malformed = cell_counts != dialect.column_count
        if not len(starts):
            text = np.zeros(1, np.uint8)  # the kernels need a buffer that is not empty
        is_plain = regular is not None
        return cls(text=text, starts=starts, malformed=malformed, decimal=dialect.decimal, is_plain=is_plain)

    def cells(self, column: int) -> TextColumn:
        return self._span(column, column + 1)

    def numbers(self, column: int) -> Numbers:
        # Reading trims the tab off each cell, so the offsets need no copy.
        with_tabs = TextColumn(self.text, self.starts[:, column], self.starts[:, column + 1])
        return with_tabs.numbers(self.decimal)

    def head(self, rows: int) -> Block:
        return self.take(slice(rows))

    def whole_rows(self) -> list[TextColumn]:
        return [self._span(0, -1)]

    def take(self, rows: Indices | slice) -> "TextBlock":
        """Return a block of these rows, without a copy of their text."""
        taken = replace(self, starts=self.starts[rows], malformed=self.malformed[rows])
        taken.origin = self.origin
        return taken

    def first_bytes(self, column: int) -> Bytes:
        """Return the first byte of each cell of a column; for an empty cell, the byte that ends it."""
        return self.text[self.starts[:, column]]

    def cells_at(self, rows: Indices, column: int) -> TextColumn:
        """Return a column's cells in these rows alone."""
        return TextColumn(self.text, self.starts[rows, column], self.starts[rows, column + 1] - 1)

    def line(self, row: int) -> str:
        """Return a row's cells, joined by tabs."""
        return self.text[self.starts[row, 0] : self.starts[row, -1] - 1].tobytes().decode()

    def _span(self, first: int, stop: int) -> TextColumn:
        """Return the text of each row from the column `first` up to the column `stop`."""
        return TextColumn(self.text, self.starts[:, first].copy(), self.starts[:, stop] - 1)


class TextTable(Table):
    """A table in a text file or a workbook. Make one with `open`."""

    def __init__(
        self,
        *,
        source: Source,
        reader: LineReader,
        dialect: Dialect,
        first_rows: bytes,
        first_cells: list[str],
        comments: list[str],
        remarks: list[str],
        strays: StrayLines,
    ) -> None:
        self.name = source.name
        self.names = dialect.names
        self.first_cells = first_cells
        self.comments = comments
        self.remarks = remarks
        self._source = source
        self._reader = reader
        self._dialect = dialect
        self._first_rows = first_rows  # those that were read together with the header
        self._strays = strays
        self._block_numbers = itertools.count()

    @classmethod
    def open(cls, source: Source, rules: HeaderRules, options: TextOptions) -> "TextTable":
        """Read the start of a file, and find its header and its dialect."""
        remarks: list[str] = []
        pieces = source.text(options.encoding, options.sheet, remarks)
        if source.is_spreadsheet:
            options = TextOptions(separator="tab", decimal=options.decimal, is_hint=True)
        reader = LineReader(pieces, source.name, min(_HEAD_BYTES, _BLOCK_BYTES), remarks)
        head = _read_head(reader, source.name)

        line_count = head.count(b"\n#") + _SNIFFED_LINES
        lines = head.split(b"\n", line_count)[:line_count]
        dialect = sniff(lines, rules, options, source.name)
        remarks += _dialect_remarks(dialect, options, source.name)

        above_rows = lines[: dialect.first_row]
        above_header = above_rows[:-1] if dialect.names else above_rows
        rows = lines[dialect.first_row :]
        return cls(
            source=source,
            reader=reader,
            dialect=dialect,
            first_rows=head[sum(len(line) + 1 for line in above_rows) :],
            first_cells=dialect.names or cells_of(rows[0], dialect.separator),
            comments=[line.decode().strip() for line in above_header],
            remarks=remarks,
            strays=StrayLines(source.name, dialect, rules.is_header, numeric_columns(rows, dialect)),
        )

    @property
    def column_count(self) -> int:
        return self._dialect.column_count

    def final_remarks(self) -> list[str]:
        return self.remarks + self._strays.remarks()

    def close(self) -> None:
        self._reader.close()

    def progress(self) -> tuple[int, int | None]:
        return self._source.position, self._source.size

    def blocks(self) -> Iterator[Callable[[], Block]]:
        lines = self._take_first_block()
        yield from self._within_cell_limit(lines, kernel.count_lines(lines))
        for lines in self._reader:
            if lines:
                yield from self._within_cell_limit(lines, kernel.count_lines(lines))

    def single_rows(self) -> Iterator[tuple[str, Block]]:
        if self._source.is_spreadsheet:  # its empty rows are gone, so the sheet's own numbers are not known
            yield from super().single_rows()
            return
        runs = itertools.chain([self._first_rows], self._reader)
        lines = (line for run in runs for line in run.removesuffix(b"\n").split(b"\n") if run)
        for number, line in enumerate(lines, self._dialect.first_row + 1):
            block = self._parse(line + b"\n", 1, next(self._block_numbers))
            if block.size:
                yield f"line {number}", block

    def _take_first_block(self) -> bytes:
        """Return the rows that were read with the header, and enough more to make a full block."""
        lines = self._first_rows
        self._first_rows = b""  # so that they are freed with their block
        if len(lines) < _BLOCK_BYTES:
            self._reader.run_bytes = _BLOCK_BYTES - len(lines)
            lines += self._reader.as_utf8(next(self._reader, b""))
        self._reader.run_bytes = _BLOCK_BYTES
        return lines

    def _within_cell_limit(self, lines: bytes, line_count: int) -> Iterator[Callable[[], Block]]:
        """Yield these lines as one block, or halved until no block has too many cells."""
        cell_count = line_count * self.column_count
        middle = _middle_line_start(lines) if cell_count > _BLOCK_CELLS else 0
        if middle:
            first_half = lines[:middle]
            first_count = kernel.count_lines(first_half)
            yield from self._within_cell_limit(first_half, first_count)
            yield from self._within_cell_limit(lines[middle:], line_count - first_count)
        else:
            self.blocks_read += max(len(lines) / _BLOCK_BYTES, cell_count / _BLOCK_CELLS)
            yield partial(self._parse, lines, line_count, next(self._block_numbers))

    def _parse(self, lines: bytes, line_count: int, block_number: int) -> Block:
        block = TextBlock.parse(self._reader.as_utf8(lines), line_count, self._dialect)
        stray_rows = self._strays.find(block, block_number)
        if stray_rows:
            return block.take(np.delete(np.arange(block.size), stray_rows))
        return block


def _read_head(reader: LineReader, name: str) -> bytes:
    """Return the start of the text, to past any long run of comments, with enough rows to learn from."""
    head = b""
    row_count = 0
    for lines in reader:
        head += reader.as_utf8(lines)
        row_count += lines.count(b"\n") - lines.count(b"\n#")
        is_enough = row_count > _SNIFFED_LINES or len(head) >= _BLOCK_BYTES
        if is_enough and not _ends_in_comment(lines):
            break
        if len(head) > MAX_HEADER_BYTES:
            raise InputError(f"{name} has more than {MAX_HEADER_BYTES >> 20} MiB of header")
    return head


def _ends_in_comment(lines: bytes) -> bool:
    return lines.rstrip().rpartition(b"\n")[2].startswith(b"#")


def _middle_line_start(lines: bytes) -> int:
    """Return where the first line past the middle starts, or else the last line; 0 if there is only one."""
    newline = lines.find(b"\n", len(lines) // 2, -1)
    if newline < 0:
        newline = lines.rfind(b"\n", 0, -1)
    return newline + 1


def _dialect_remarks(dialect: Dialect, options: TextOptions, name: str) -> list[str]:
    """Return notes on the guesses about a dialect that the user may want to overrule."""
    remarks: list[str] = []
    if dialect.decimal == "," and not options.decimal:
        text = "the numbers of {name} were read with decimal commas; {@decimal:point} says otherwise"
        remarks.append(message(text, name=name))
    if dialect.has_row_names:
        remarks.append(f"the first cell of each row of {name} has no header, and was taken as R's row name")
    return remarks


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def plain_name(name: str) -> str:
    """Return a column's name for comparing: in lower case, with underscores for spaces and no leading #."""
    return name.lstrip("# ").strip().replace(" ", "_").casefold()


def find_column(names: Sequence[str], wanted: str, table_name: str) -> int | None:
    """Return the index of the column `wanted`, or None.

    Letter case, a leading # and spaces for underscores count only where they tell two columns apart.
    """
    found = [index for index, name in enumerate(names) if plain_name(name) == plain_name(wanted)]
    if len(found) > 1:
        exact = [index for index in found if names[index] == wanted]
        found = exact or found
    if len(found) > 1:
        raise InputError(f"{table_name} has {len(found)} columns called {wanted}; rename or drop one")
    return found[0] if found else None


def column_index(names: Sequence[str], name: str, table_name: str) -> int:
    """Return the index that `find_column` gives, or raise an error that lists the table's columns."""
    index = find_column(names, name, table_name)
    if index is None:
        raise InputError(f"{table_name} has no column {name!r}; its columns are {listed(names)}")
    return index


def listed(names: Sequence[str]) -> str:
    """Return names as a short list that is safe to print in a message."""
    shown = printable(", ".join(name[:_MAX_LISTED_CHARACTERS] for name in names[:_MAX_LISTED_NAMES]))
    if len(names) > _MAX_LISTED_NAMES:
        return f"{shown} and {len(names) - _MAX_LISTED_NAMES} more"
    return shown
