"""Turns one sheet of an Excel workbook into tab-separated text, to be read as any other table is."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO, Any

from ...arguments.messages import message
from ...exceptions import InputError
from ..tables.text_column import BREAKS_TO_SPACES

_ROWS_PER_PIECE = 4096  # few enough that a large sheet is never held whole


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
            yield from _rows_as_text(book.filled_rows(title))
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


def _rows_as_text(rows: Iterator[list[Any]]) -> Iterator[bytes]:
    width = 0
    while piece := list(islice(rows, _ROWS_PER_PIECE)):
        # A sheet leaves out a row's last cells if they are empty.
        width = max(width, *map(len, piece))
        lines = ("\t".join(map(_cell_as_text, row)) + "\t" * (width - len(row)) + "\n" for row in piece)
        yield "".join(lines).encode()


def _cell_as_text(value: Any) -> str:
    if value is None:
        return ""
    text = str(value).translate(BREAKS_TO_SPACES)
    if '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
