"""One sheet of an Excel workbook, as tab-separated text."""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from ...arguments.messages import message
from ...exceptions import InputError
from ..tables.text_column import BREAKS_TO_SPACES


def _cell(value: Any) -> str:
    text = "" if value is None else str(value).translate(BREAKS_TO_SPACES)
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs record them wrongly, which would hide rows
    return (row for row in sheet.iter_rows(values_only=True) if any(cell is not None for cell in row))


def sheet_as_text(file: IO[bytes], name: str, asked: str | None, remarks: list[str]) -> Iterator[bytes]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        filled = {sheet.title: sheet for sheet in book.worksheets if next(_rows(sheet), None)}
        chosen = [title for title in filled if asked is None or title.casefold() == asked.casefold()]
        if not filled:
            return
        if not chosen:
            text = "{name} has no sheet {asked!r}; give {@sheet} one of {titles}"
            raise InputError(message(text, name=name, asked=asked, titles=", ".join(filled)))
        if len(chosen) > 1:
            text = "read the sheet {first} of {name}, not {others}; {@sheet} chooses another"
            remarks.append(message(text, name=name, first=chosen[0], others=", ".join(chosen[1:])))
        rows, width = _rows(filled[chosen[0]]), 0
        while some := list(islice(rows, 4096)):
            width = max(width, *map(len, some))  # a sheet leaves out a row's last cells if they are empty
            yield "".join(
                "\t".join(map(_cell, row)) + "\t" * (width - len(row)) + "\n" for row in some
            ).encode()
    except InputError:
        raise
    except Exception as error:  # the library raises many kinds for a damaged workbook
        raise InputError(
            f"{name} is not a whole workbook ({error}); save it again, or save it as text"
        ) from None
