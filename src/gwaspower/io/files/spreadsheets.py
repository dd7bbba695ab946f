"""Turns one sheet of an Excel workbook into tab-separated text, to be read as any other table is."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

from ...arguments.messages import message
from ...exceptions import InputError
from ..tables.text_column import BREAKS_TO_SPACES
from .lines import MAX_LINE_BYTES
from .workbook import Sheet, Workbook, open_workbook

Row = dict[int, str]
"""The text of a row's cells that are not empty, by their column, which is counted from 1."""

# A sheet leaves out a row's last cells if they are empty, so rows are padded to the widest of the first.
_ROWS_FOR_WIDTH = 4096
_CELLS_FOR_WIDTH = 1 << 19  # fewer rows are held if they are very wide
_PIECE_CHARACTERS = 1 << 20  # as for other files, far below the limit on a line

# A few bytes can repeat a long shared string, or put a cell after 16,000 empty ones. Real sheets give about
# as much text as their file's size; this allows what gzip can expand to.
_MAX_EXPANSION = 1000
_ALWAYS_ALLOWED_BYTES = 64 << 20

_MAX_LISTED_SHEETS = 30
_MAX_REASON_CHARACTERS = 200  # a library's error may quote a whole cell
_NEEDS_CHANGE = re.compile('["\t\r\n]')


def sheet_as_text(file: IO[bytes], name: str, asked: str | None, remarks: list[str]) -> Iterator[bytes]:
    """Yield pieces of UTF-8 text from the sheet `asked`, or else from the first that is shown and not empty.

    `name` is the file's name in messages. `remarks` gains a note if other sheets were passed over.
    """
    try:
        book = open_workbook(file, name)
        sheet = _default_sheet(book, remarks) if asked is None else _named_sheet(book, asked)
        if sheet is not None:
            yield from _in_pieces(_as_lines(book.filled_rows(sheet)), name, book.archive.size)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook raises many kinds
        reason = str(error)[:_MAX_REASON_CHARACTERS]
        raise InputError(
            f"{name} is not a whole workbook ({reason}); save it again, or save it as text"
        ) from None


def _named_sheet(book: Workbook, title: str) -> Sheet:
    for sheet in book.sheets:
        if sheet.title.casefold() == title.casefold():
            return sheet
    text = "{name} has no sheet {asked!r}; give {@sheet} one of {titles}"
    raise InputError(message(text, name=book.archive.name, asked=title, titles=_titles(book.sheets)))


def _default_sheet(book: Workbook, remarks: list[str]) -> Sheet | None:
    """Return the first sheet that is not empty, and a hidden one only if there is no other."""
    filled = [sheet for sheet in book.sheets if next(book.filled_rows(sheet), None)]
    if not filled:
        return None
    first, *others = sorted(filled, key=lambda sheet: sheet.is_hidden)
    name = book.archive.name
    if others:
        text = "read the sheet {first} of {name}, not {others}; {@sheet} chooses another"
        remarks.append(message(text, name=name, first=_titles([first]), others=_titles(others)))
    elif first.is_hidden:
        remarks.append(f"read the sheet {_titles([first])} of {name}, as the others are empty")
    return first


def _titles(sheets: list[Sheet]) -> str:
    titles = [f"{sheet.title} (hidden)" if sheet.is_hidden else sheet.title for sheet in sheets]
    if len(titles) > _MAX_LISTED_SHEETS:
        titles[_MAX_LISTED_SHEETS:] = [f"and {len(titles) - _MAX_LISTED_SHEETS:,} more"]
    return ", ".join(titles)


def _as_lines(rows: Iterator[Row]) -> Iterator[str]:
    """Yield each row as a line. A stray cell far down the sheet widens no row but its own."""
    first_rows = _take_first_rows(rows)
    width = max(map(max, first_rows), default=0)
    for row in chain(first_rows, rows):
        cells = [""] * max(width, max(row))
        for column, text in row.items():
            cells[column - 1] = _as_field(text) if _NEEDS_CHANGE.search(text) else text
        yield "\t".join(cells) + "\n"


def _take_first_rows(rows: Iterator[Row]) -> list[Row]:
    """Remove and return the rows that settle the width."""
    taken = []
    cells = 0
    characters = 0
    for row in rows:
        taken.append(row)
        cells += len(row)
        characters += sum(map(len, row.values()))
        if len(taken) == _ROWS_FOR_WIDTH or cells > _CELLS_FOR_WIDTH or characters > MAX_LINE_BYTES:
            break
    return taken


def _as_field(text: str) -> str:
    text = text.translate(BREAKS_TO_SPACES)
    if '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def _in_pieces(lines: Iterator[str], name: str, file_bytes: int) -> Iterator[bytes]:
    """Join lines into pieces, and refuse far more text than a table of `file_bytes` could hold."""
    characters_left = max(_ALWAYS_ALLOWED_BYTES, _MAX_EXPANSION * file_bytes)
    held: list[str] = []
    held_characters = 0
    for line in lines:
        held.append(line)
        held_characters += len(line)
        if held_characters < _PIECE_CHARACTERS:
            continue
        characters_left -= held_characters
        if characters_left < 0:
            raise InputError(
                f"the cells of {name} come to more than {_ALWAYS_ALLOWED_BYTES >> 20} MiB and "
                f"{_MAX_EXPANSION:,} times its own size; delete any long text that is repeated and any "
                "cells far to the right of the table, or save the table as text"
            )
        yield "".join(held).encode()
        held = []
        held_characters = 0
    yield "".join(held).encode()
