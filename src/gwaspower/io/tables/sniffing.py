"""Works out from a text's first lines where its header is and how its cells are written."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._kernels.text import parsing as kernel
from ...arguments.messages import message
from ...array_types import Offsets
from ...exceptions import InputError
from .dialect import DECIMAL_MARKS, Alignment, Dialect, HeaderRules, IsHeader, TextOptions

MAX_COLUMNS = 20_000
"""Every row is padded to the header's width, so a limit on that bounds the memory."""

# These bound the work of opening a file, and are ample for the tables that programs write.
_MAX_TITLE_LINES = 1000  # the lines that are tried as the header
_WIDTH_ROWS = 20  # the rows whose numbers of cells are compared with a header's
_DECIMAL_ROWS = 200  # the rows and columns that are searched for decimal marks
_DECIMAL_COLUMNS = 100
_MAX_UNNAMED_COLUMNS = 100

# A header's agreement is the proportion of the rows below it that have its number of cells.
_MAJORITY = 0.5
_CLEAR_GAIN = 0.25  # a few ragged rows must not make a later line or separator win

_WITH_COMMA = re.compile(r"[+-]?(\d+|\d{1,3}(\.\d{3})+),\d+([eE][+-]?\d+)?%?")
_WITH_POINT = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?%?")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")


class _HeaderCandidate(NamedTuple):
    """A line that could be the header, if it is split at this separator."""

    line_index: int
    separator: str
    names: list[str]
    agreement: float


def sniff(lines: Sequence[bytes], rules: HeaderRules, options: TextOptions, name: str) -> Dialect:
    """Return the dialect of the file `name`, from its first lines.

    The header is the first line that the rules accept and the rows below agree with.
    """
    separators = options.separators
    filled = [i for i, line in enumerate(lines) if line.strip() and not line.lstrip(b'"').startswith(b"##")]
    if not filled:
        raise InputError(f"{name} holds no table: it is empty, or only comments")
    first_line = lines[filled[0]]
    if any(first_line.count(mark.encode()) >= MAX_COLUMNS for mark in separators if mark != " "):
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns; keep those that are needed")

    header = _find_header(lines, filled[:_MAX_TITLE_LINES], separators, rules)
    if header is None:
        dialect = _dialect_without_header(lines, filled[0], options)
    else:
        dialect = _dialect_with_header(lines, header, options, name)
    if not dialect.column_count:
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns, or none")
    return dialect


def cells_of(line: bytes, separator: str) -> list[str]:
    """Return a line's trimmed cells, up to its last that is not empty; or none if there are too many."""
    counts = _cell_counts(line, separator, 1)
    if not len(counts) or counts[0] > MAX_COLUMNS:
        return []
    text, _, _ = kernel.split(line, ord(separator), int(counts[0]), kernel.count_lines(line))
    return [cell.strip() for cell in text.tobytes().decode().split("\t")]


def _cell_counts(lines: bytes, separator: str, expected: int) -> Offsets:
    """Return each row's number of cells. Empty cells at its end count only up to the `expected` number."""
    _, _, counts = kernel.split(lines, ord(separator), expected, kernel.count_lines(lines))
    return counts


def _agreement(rows: Sequence[bytes], separator: str, column_count: int) -> float:
    """Return the proportion of the first rows that have this many cells."""
    counts = _cell_counts(b"\n".join(rows[:_WIDTH_ROWS]), separator, column_count)
    return float((counts == column_count).mean()) if len(counts) else 1.0


def _find_header(
    lines: Sequence[bytes], line_indices: Sequence[int], separators: Sequence[str], rules: HeaderRules
) -> _HeaderCandidate | None:
    """Return the first candidate that most rows agree with, or else the best, or None if there is none."""
    best = None
    for index in line_indices:
        below = lines[index + 1 : index + 1 + _WIDTH_ROWS]
        for separator in separators:
            names = cells_of(lines[index], separator)
            if not names or not rules.is_header(names):
                continue
            if _header_follows(below, separators, rules.is_header):  # a title may hold a column's name
                continue
            names, agreement = _fit_names(names, lines[index], below, separator, rules.alignment)
            if best is None or agreement > best.agreement + _CLEAR_GAIN:
                best = _HeaderCandidate(index, separator, names, agreement)
        if best is not None and best.agreement > _MAJORITY:
            break
    return best


def _header_follows(lines: Sequence[bytes], separators: Sequence[str], is_header: IsHeader) -> bool:
    """Return whether a header comes among these lines before any row with digits."""
    for line in lines:
        splits = [cells_of(line, separator) for separator in separators]
        if any(cells and is_header(cells) for cells in splits):
            return True
        if re.search(rb"\d", line) and not line.startswith(b"#"):
            break
    return False


def _fit_names(
    names: list[str], header: bytes, below: Sequence[bytes], separator: str, alignment: Alignment
) -> tuple[list[str], float]:
    """Return the header's names, with empty ones added if that suits the rows better, and their agreement."""
    rows = [line for line in below if line.strip() and not line.startswith(b"#")]
    agreement = _agreement(rows, separator, len(names))

    trailing_separators = len(header.rstrip(b"\r")) - len(header.rstrip(b"\r" + separator.encode()))
    if trailing_separators and separator != " ":  # they may head columns that have no names
        padded = names + [""] * min(trailing_separators, _MAX_UNNAMED_COLUMNS)
        padded_agreement = _agreement(rows, separator, len(padded))
        if padded_agreement > agreement:
            return padded, padded_agreement
    elif _have_row_names(names, rows, separator, alignment, agreement):
        return ["", *names], 1.0
    return names, agreement


def _have_row_names(
    names: Sequence[str], rows: Sequence[bytes], separator: str, alignment: Alignment, agreement: float
) -> bool:
    """Return whether each row starts with a name of its own, whose column R leaves out of the header.

    `agreement` is that of the rows with the header as it stands.
    """
    if not rows or _agreement(rows, separator, len(names) + 1) < 1:
        return False
    cells = [cells_of(row, separator) or [""] for row in rows]
    first_cells = [row[0] for row in cells]
    are_distinct = len(set(first_cells)) == len(first_cells)
    if not are_distinct or any(_WITH_POINT.fullmatch(cell) for cell in first_cells):
        return False
    if agreement < 1:
        return True
    # The last column is empty, so the rows fit either way and their values must decide.
    gain = alignment(names, [row[1:] for row in cells]) - alignment(names, cells)
    are_row_numbers = len(rows) > 1 and all(cell.isdecimal() for cell in first_cells)
    return gain > 0 or (gain == 0 and are_row_numbers)


def _dialect_with_header(
    lines: Sequence[bytes], header: _HeaderCandidate, options: TextOptions, name: str
) -> Dialect:
    first_row = header.line_index + 1
    rows = lines[first_row : first_row + _DECIMAL_ROWS]
    if header.agreement == 0 and sum(1 for row in rows if row.strip()) > 1:
        text = (
            "the header of {name} (line {line}) has {count} columns and the rows below it do not; "
            "check the file, or name its separator with {@separator}"
        )
        raise InputError(message(text, name=name, line=header.line_index + 1, count=len(header.names)))
    written_names = cells_of(lines[header.line_index], header.separator)
    return Dialect(
        names=header.names,
        column_count=len(header.names),
        separator=header.separator,
        decimal=_decimal_mark(rows, header.separator, options),
        first_row=first_row,
        has_row_names=header.names[:1] == [""] and written_names[:1] != [""],
    )


def _dialect_without_header(lines: Sequence[bytes], first_filled: int, options: TextOptions) -> Dialect:
    """Return the dialect whose separator gives the most columns, from the first line that is no comment."""
    row_indices = (i for i in range(first_filled, len(lines)) if lines[i].strip()[:1] not in (b"#", b""))
    first_row = next(row_indices, first_filled)
    rows = lines[first_row : first_row + _DECIMAL_ROWS]

    def usual_width(separator: str) -> int:
        widths = Counter(len(cells_of(row, separator)) for row in rows[:_WIDTH_ROWS] if row.strip())
        return widths.most_common(1)[0][0]

    separator = max(options.separators, key=usual_width)
    return Dialect(
        names=[],
        column_count=usual_width(separator),
        separator=separator,
        decimal=_decimal_mark(rows, separator, options),
        first_row=first_row,
    )


def _decimal_mark(rows: Sequence[bytes], separator: str, options: TextOptions) -> str:
    """Return the mark that the user stated, or else the one that more of the numbers have."""
    stated = DECIMAL_MARKS[options.decimal] if options.decimal else None
    if stated and not options.is_hint:
        return stated
    if not stated and not any(b"," in row for row in rows):
        return "."
    cells = [cell for row in rows for cell in cells_of(row, separator)[:_DECIMAL_COLUMNS]]
    with_comma = [cell for cell in cells if _WITH_COMMA.fullmatch(cell)]
    with_point = [cell for cell in cells if _WITH_POINT.fullmatch(cell)]

    # A number like 1,234 or 1.234 may be in thousands, so it counts only where nothing else does.
    sure_commas = sum(not _MAY_BE_THOUSANDS.fullmatch(cell) for cell in with_comma)
    sure_points = sum(not _MAY_BE_THOUSANDS.fullmatch(cell) for cell in with_point)
    if sure_commas != sure_points:
        return "," if sure_commas > sure_points else "."
    if stated:
        return stated
    # Spreadsheets write semicolons where the comma is the decimal mark.
    return "," if separator == ";" and len(with_comma) > sure_points else "."
