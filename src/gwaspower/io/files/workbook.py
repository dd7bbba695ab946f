"""Reads the values in the cells of an Excel workbook.

openpyxl's own reader holds whole parts and rows however large they are, and warns about features that it
does not support. python-calamine is faster, but holds a whole sheet with a copy of a shared string in every
cell, and ends the process when memory runs out. So the parts that hold values are parsed here, and openpyxl
only interprets dates.
"""

import posixpath
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import IO, Any, NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900, from_excel, from_ISO8601

from .lines import MAX_LINE_BYTES, long_line_error
from .workbook_cells import CellReader, SavedCell, SharedStrings, StringReader
from .workbook_xml import WorkbookArchive

_INDEX_PATH = "xl/workbook.xml"
_LINKS_PATH = "xl/_rels/workbook.xml.rels"
_MAX_FORMAT_CHARACTERS = 255  # Excel's limit; the search for a date in a longer one can be very slow


class Sheet(NamedTuple):
    """A sheet of cells."""

    title: str
    path: str
    """Where it is in the archive."""
    is_hidden: bool


class _Link(NamedTuple):
    """What a workbook says of one of its parts."""

    kind: str
    path: str


@dataclass(frozen=True)
class Workbook:
    """An open workbook. A cell with a formula has the value that was saved with it."""

    archive: WorkbookArchive
    sheets: list[Sheet]
    shared_strings: SharedStrings
    epoch: datetime
    date_styles: dict[int, bool]
    """The styles that show a number as a date or a time, each with whether that is a duration."""

    def filled_rows(self, sheet: Sheet) -> Iterator[dict[int, str]]:
        """Yield each row that has any values, as their text by their column, which is counted from 1."""
        for cells in self.archive.read(sheet.path, CellReader(self.archive.name)):
            if cells and (row := self._row_text(cells)):
                yield row

    def _row_text(self, cells: list[SavedCell]) -> dict[int, str]:
        row = {}
        characters = 0
        for column, attributes, saved in cells:
            text = str(self._cell_value(attributes, saved))
            characters += len(text)
            if characters > MAX_LINE_BYTES:  # at once, since every cell may share one long string
                raise long_line_error(self.archive.name)
            if column in row:
                raise ValueError(f"it has the cell {attributes.get('r', column)} twice")
            if text:
                row[column] = text
        return row

    def _cell_value(self, attributes: dict[str, str], saved: str) -> Any:
        kind = attributes.get("t", "n")
        if kind == "n":
            return self._number_or_date(saved, attributes.get("s"))
        if kind == "s":
            return self.shared_strings[int(saved)]
        if kind == "b":
            return bool(int(saved))
        if kind == "d":
            return from_ISO8601(saved)
        return saved  # the cell's own string, a formula's text, or an error such as #N/A

    def _number_or_date(self, saved: str, style: str | None) -> Any:
        is_float = "." in saved or "e" in saved or "E" in saved
        number = float(saved) if is_float else int(saved)
        is_duration = self.date_styles.get(int(style or 0))
        if is_duration is None:
            return number
        try:
            return from_excel(number, self.epoch, timedelta=is_duration)
        except (OverflowError, ValueError):
            return "#VALUE!"


def open_workbook(file: IO[bytes], name: str) -> Workbook:
    """Read the list of sheets of the workbook `name`, and what is needed to understand their cells."""
    archive = WorkbookArchive(file, name)
    index = archive.elements(_INDEX_PATH, "workbook/workbookPr", "sheets/sheet")
    links = _read_links(archive)

    sheets = []
    epoch = CALENDAR_WINDOWS_1900
    for element, attributes in index:
        if element == "workbookPr" and attributes.get("date1904") in ("1", "true"):
            epoch = CALENDAR_MAC_1904
        if element == "sheet" and attributes.get("id"):  # old workbooks with macros list sheets without one
            link = links[attributes["id"]]
            if archive.has(link.path) and link.kind != "chartsheet":
                is_hidden = attributes.get("state", "visible") != "visible"
                sheets.append(Sheet(attributes["name"], link.path, is_hidden))

    path_of_kind = dict(links.values())
    strings_path = path_of_kind.get("sharedStrings", "xl/sharedStrings.xml")
    styles_path = path_of_kind.get("styles", "xl/styles.xml")
    strings = archive.read(strings_path, StringReader()) if archive.has(strings_path) else ()
    return Workbook(
        archive=archive,
        sheets=sheets,
        shared_strings=SharedStrings(strings, name),
        epoch=epoch,
        date_styles=_read_date_styles(archive, styles_path) if archive.has(styles_path) else {},
    )


def _read_links(archive: WorkbookArchive) -> dict[str, _Link]:
    """Return the workbook's parts by their IDs."""
    links = {}
    for _, attributes in archive.elements(_LINKS_PATH, "Relationships/Relationship"):
        path = posixpath.normpath(posixpath.join("/xl", attributes["Target"])).lstrip("/")
        links[attributes["Id"]] = _Link(kind=posixpath.basename(attributes["Type"]), path=path)
    return links


def _read_date_styles(archive: WorkbookArchive, path: str) -> dict[int, bool]:
    """Return the styles that show a number as a date or a time, each with whether that is a duration."""
    codes = dict(BUILTIN_FORMATS)
    format_of_style = []
    for element, attributes in archive.elements(path, "numFmts/numFmt", "cellXfs/xf"):
        number_format = int(attributes.get("numFmtId", 0))
        if element == "numFmt":
            codes[number_format] = attributes.get("formatCode", "")[:_MAX_FORMAT_CHARACTERS]
        else:
            format_of_style.append(number_format)
    shows_date = cache(is_date_format)
    return {
        style: is_timedelta_format(codes[number_format])
        for style, number_format in enumerate(format_of_style)
        if shows_date(codes.get(number_format))
    }
