"""Turns one sheet of an Excel workbook into tab-separated text, to be read as any other table is."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO, Any

from ...arguments.messages import message
from ...exceptions import InputError
from ..tables.text_column import BREAKS_TO_SPACES

# A sheet leaves out a row's last cells if they are empty, so rows are padded to the widest of a batch.
_ROWS_PER_BATCH = 4096
_PIECE_CHARACTERS = 1 << 20  # as for other files, far below the limit on a line


def sheet_as_text(file: IO[bytes], name: str, asked: str | None, remarks: list[str]) -> Iterator[bytes]:
    """Yield pieces of UTF-8 text from the sheet `asked`, or else from the first that is not empty.

    `name` is the file's name in messages. `remarks` gains a note if other sheets were passed over.
    """
    from .workbook import open_workbook  # openpyxl is slow to import

    try:
        book = open_workbook(file)
        filled = [title for title in book.sheet_paths if next(book.filled_rows(title), None)]
        if filled:
            title = _choose_sheet(filled, name, asked, remarks)
            yield from _in_pieces(_rows_as_text(book.filled_rows(title)))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged workbook
        raise InputError(
            f"{name} is not a whole workbook ({error}); save it again, or save it as text"
        ) from None


def _choose_sheet(titles: Sequence[str], name: str, asked: str | None, remarks: list[str]) -> str:
    chosen = [title for title in titles if asked is None or title.casefold() == asked.casefold()]
    if not chosen:
        text = "{name} has no sheet {asked!r}; give {@sheet} one of {titles}"
        raise InputError(message(text, name=name, asked=asked, titles=", ".join(titles)))
    if len(chosen) > 1:
        text = "read the sheet {first} of {name}, not {others}; {@sheet} chooses another"
        remarks.append(message(text, name=name, first=chosen[0], others=", ".join(chosen[1:])))
    return chosen[0]


def _rows_as_text(rows: Iterator[list[Any]]) -> Iterator[str]:
    """Yield each cell's text, with the tab or the newline that follows it."""
    width = 0
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        width = max(width, *map(len, batch))
        for row in batch:
            for value in row[:-1]:
                yield _cell_as_text(value) + "\t"
            yield _cell_as_text(row[-1]) + "\t" * (width - len(row)) + "\n"


def _in_pieces(cells: Iterator[str]) -> Iterator[bytes]:
    """Join cells into pieces of a bounded size. Many cells of a tiny file can share one long string."""
    held: list[str] = []
    held_characters = 0
    for cell in cells:
        held.append(cell)
        held_characters += len(cell)
        if held_characters >= _PIECE_CHARACTERS:
            yield "".join(held).encode()
            held = []
            held_characters = 0
    yield "".join(held).encode()


def _cell_as_text(value: Any) -> str:
    if value is None:
        return ""
    text = str(value).translate(BREAKS_TO_SPACES)
    if '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
