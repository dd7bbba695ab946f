"""Reads the values in the cells of an Excel workbook.

`openpyxl.load_workbook` also reads styles, print settings and extensions, and warns about those that
it does not support. Python's warning filters are shared by all threads, so they cannot safely be
changed to hide this. Instead, only the parts of the workbook that hold values are read.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import IO, Any
from zipfile import ZipFile

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.xml.constants import ARC_STYLE, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring, iterparse

_ROW_TAG = f"{{{SHEET_MAIN_NS}}}row"
_VALUE_TAG = f"{{{SHEET_MAIN_NS}}}v"
_INLINE_STRING_TAG = f"{{{SHEET_MAIN_NS}}}is"


@dataclass(frozen=True)
class Workbook:
    """An open workbook. A cell with a formula has the value that was saved with it."""

    archive: ZipFile
    sheet_paths: dict[str, str]
    """Where each sheet of cells is in the archive, by its title."""
    shared_strings: list[str]
    epoch: datetime
    date_styles: set[int]
    """The styles that show a number as a date, a time or a duration."""
    duration_styles: set[int]

    def filled_rows(self, title: str) -> Iterator[list[Any]]:
        """Yield the values of each row of a sheet that has any, with None for an empty cell."""
        with self.archive.open(self.sheet_paths[title]) as xml:
            for _, element in iterparse(xml):
                if element.tag != _ROW_TAG:
                    continue
                values = self._row_values(element)
                element.clear()
                if any(value is not None for value in values):
                    yield values

    def _row_values(self, row: Any) -> list[Any]:
        values: list[Any] = []
        column = 0  # counted from 1; a cell without a reference such as B2 follows the one before it
        for cell in row:
            reference = cell.get("r")
            column = coordinate_to_tuple(reference)[1] if reference else column + 1
            if column > len(values):
                values += [None] * (column - len(values))
            values[column - 1] = self._cell_value(cell)
        return values

    def _cell_value(self, cell: Any) -> Any:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            string = cell.find(_INLINE_STRING_TAG)
            return None if string is None else Text.from_tree(string).content
        text = cell.findtext(_VALUE_TAG)
        if not text:
            return None
        if kind == "n":
            return self._number_or_date(text, style=int(cell.get("s") or 0))
        if kind == "s":
            return self.shared_strings[int(text)]
        if kind == "b":
            return bool(int(text))
        if kind == "d":
            return from_ISO8601(text)
        return text  # a formula's text, or an error such as #N/A

    def _number_or_date(self, text: str, style: int) -> Any:
        is_float = "." in text or "e" in text or "E" in text
        number = float(text) if is_float else int(text)
        if style not in self.date_styles:
            return number
        try:
            return from_excel(number, self.epoch, timedelta=style in self.duration_styles)
        except (OverflowError, ValueError):
            return "#VALUE!"


def open_workbook(file: IO[bytes]) -> Workbook:
    """Read a workbook's list of sheets, and what is needed to understand their cells."""
    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()

    sheet_paths = {}
    for sheet in reader.parser.sheets:
        if not sheet.id:  # old workbooks with macros list sheets that do not exist
            continue
        link = reader.parser.rels[sheet.id]
        if link.target in reader.valid_files and "chartsheet" not in link.Type:
            sheet_paths[sheet.name] = link.target

    if ARC_STYLE in reader.valid_files:
        styles = Stylesheet.from_tree(fromstring(reader.archive.read(ARC_STYLE)))
    else:
        styles = Stylesheet()
    return Workbook(
        archive=reader.archive,
        sheet_paths=sheet_paths,
        shared_strings=reader.shared_strings,
        epoch=reader.wb.epoch,
        date_styles=styles.date_formats,
        duration_styles=styles.timedelta_formats,
    )
