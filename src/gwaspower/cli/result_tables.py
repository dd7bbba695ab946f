"""Result tables: aligned on a terminal, TSV in a pipe or a file."""

import shutil
import sys
from collections.abc import Collection, Mapping, Sequence
from math import isnan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import Floats
from ..io.tables.output import compressor, is_parquet, write_parquet, write_text

Row = Mapping[str, Any]
Columns = Mapping[str, NDArray[Any]]
"""A table's columns by name. They broadcast together, and the last axis changes fastest down the table."""

# Significant digits: few enough to read on a terminal, and enough to compute with in a file.
_TERMINAL_DIGITS = 6
_FILE_DIGITS = 10

_LARGEST_IN_FULL = 1e15  # a float holds every digit of a whole number below this
_MOST_ROWS_ON_SIDE = 4  # each becomes a column, and more might not fit the terminal either
_COLUMN_GAP = "  "


def write_rows(rows: Sequence[Row], output: str | None) -> None:
    """Write a short table that is given by rows. A cell that a row lacks is NA."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: np.array([row.get(name) for row in rows], dtype=object) for name in names}
    write_columns(columns, output)


def write_columns(columns: Columns, output: str | None, results: Collection[str] = ()) -> None:
    """Write a table that is given by columns.

    If `results` names some columns, a terminal shows those of the others that never change once, above
    the table.
    """
    if output is None and sys.stdout.isatty():
        _print_aligned(_text_cells(columns, _TERMINAL_DIGITS), results)
    elif output is not None and is_parquet(output):
        import polars as pl

        write_parquet(output, [pl.DataFrame(_cells(columns), strict=False)])
    else:
        rows = zip(*_text_cells(columns, _FILE_DIGITS).values(), strict=True)
        lines = "\n".join(map("\t".join, rows)) + "\n"
        write_text(output or "-", list(columns), [compressor(output or "-")(lines.encode())])


def as_rows(columns: Columns, shape: tuple[int, ...]) -> list[Row]:
    """Return the rows of some columns that broadcast to this shape."""
    cells = _cells({name: np.broadcast_to(column, shape) for name, column in columns.items()})
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def _cells(columns: Columns) -> dict[str, list[Any]]:
    """Return each column as a list with one value for each row."""
    shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
    return {name: np.broadcast_to(column, shape).ravel().tolist() for name, column in columns.items()}


def _text_cells(columns: Columns, digits: int) -> dict[str, list[str]]:
    """Return each column as a list of texts. A value that is broadcast over many rows is formatted once."""
    return _cells({name: _column_texts(column, digits) for name, column in columns.items()})


def _column_texts(column: NDArray[Any], digits: int) -> NDArray[np.object_]:
    """Return the text of each value, in an array of the column's shape."""
    if column.dtype.kind == "U":
        return column.astype(object)
    if column.dtype.kind == "f":
        texts = _float_texts(column.ravel(), digits)
    else:
        texts = [_text(value, digits) for value in column.ravel().tolist()]
    return np.array(texts, dtype=object).reshape(column.shape)


def _float_texts(values: Floats, digits: int) -> list[str]:
    """Return what `_text` gives for each value, several times as fast as calling it on each."""
    template = f"%.{digits}g " * len(values)
    texts = (template % tuple((values + 0.0).tolist())).split()  # adding 0 takes the sign off −0
    # The template would write NaN as "nan", and a long whole number with an exponent.
    is_special = np.isnan(values) | (np.abs(values) >= 10.0**digits)
    for index in np.flatnonzero(is_special).tolist():
        texts[index] = _text(values.item(index), digits)
    return texts


def _text(value: Any, digits: int) -> str:
    """Return one cell's text: NA, a whole number in full, or another to this many significant digits."""
    if value is None or (isinstance(value, float) and isnan(value)):
        return "NA"
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < _LARGEST_IN_FULL
        return str(int(value)) if is_whole else f"{value:.{digits}g}"
    return str(value)


def _print_aligned(columns: dict[str, list[str]], results: Collection[str]) -> None:
    """Print a table for a terminal, as `write_columns` describes."""
    from textwrap import fill

    terminal_width = shutil.get_terminal_size().columns
    inputs = [name for name in columns if name not in results] if results else []
    constants = {name: columns[name][0] for name in inputs if len(set(columns[name])) == 1}
    if constants:
        print(fill(_COLUMN_GAP.join(f"{name}={text}" for name, text in constants.items()), terminal_width))
        print()

    headed_columns = [[name, *cells] for name, cells in columns.items() if name not in constants]
    lines = list(map(list, zip(*headed_columns, strict=True)))
    table_width = sum(width + len(_COLUMN_GAP) for width in _column_widths(lines))
    row_count = len(lines) - 1
    if row_count <= _MOST_ROWS_ON_SIDE and table_width > terminal_width:
        lines = headed_columns  # a wide, short table reads better on its side

    first_width, *other_widths = _column_widths(lines)
    for first, *others in lines:
        cells = [cell.rjust(width) for cell, width in zip(others, other_widths, strict=True)]
        print(_COLUMN_GAP.join([first.ljust(first_width), *cells]).rstrip())


def _column_widths(lines: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*lines, strict=True)]
