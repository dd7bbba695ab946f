"""Finds the cells in the XML of a sheet, and the strings that they share. These run once for each element."""

from array import array
from collections.abc import Iterable
from functools import cache
from string import digits

from openpyxl.utils.cell import column_index_from_string

from ...exceptions import InputError
from .workbook_xml import PartReader

# Excel's own limits.
_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384

_MAX_SHARED_BYTES = 1 << 30  # enough for a full sheet with 40 columns of text that never repeats

_NAMESPACES = (
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://purl.oclc.org/ooxml/spreadsheetml/main",  # that of a "strict" workbook
)
# A cell, its value, a run of text, a guide to pronunciation, a shared string, a row, and all the rows.
_NAMES = ("c", "v", "t", "rPh", "si", "row", "sheetData")
_NAME_OF_TAG = {f"{namespace} {name}": name for namespace in _NAMESPACES for name in _NAMES}

SavedCell = tuple[int, dict[str, str], str]
"""A cell's column, counted from 1; its attributes; and its text, whose meaning depends on those."""


class CellReader(PartReader):
    """Makes a record of each row of a sheet of the file `name`: a list of its cells that are not empty."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._row = 0
        self._column = 0
        self._cells: list[SavedCell] = []
        self._attributes: dict[str, str] = {}
        self._runs: list[str] = []
        self._runs_before_guide = 0
        self._column_of_letters = cache(column_index_from_string)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.text.clear()
        name = _NAME_OF_TAG.get(tag)
        if name == "c":
            # A cell without a reference such as B2 follows the one before it, and so does a row.
            reference = attributes.get("r")
            if reference:
                self._column = self._column_of_letters(reference.rstrip(digits).strip("$"))
            else:
                self._column += 1
            if self._column > _MAX_COLUMNS:
                raise self._beyond_sheet_error("column", _MAX_COLUMNS)
            self._attributes = attributes
            self._runs.clear()
        elif name == "row":
            self._row = max(self._row + 1, int(float(attributes.get("r") or 0)))
            if self._row > _MAX_ROWS:
                raise self._beyond_sheet_error("row", _MAX_ROWS)
            self._column = 0
            self._runs.clear()
        elif name == "rPh":
            self._runs_before_guide = len(self._runs)

    def end(self, tag: str) -> None:
        self.depth -= 1
        name = _NAME_OF_TAG.get(tag)
        if name == "v" or name == "t":
            self._runs += self.text
            self.text.clear()
        elif name == "c":
            if self._runs:
                self._cells.append((self._column, self._attributes, "".join(self._runs)))
                self._runs.clear()
        elif name == "row":
            self.records.append(self._cells)
            self._cells = []
        elif name == "rPh":
            del self._runs[self._runs_before_guide :]
        elif name == "sheetData":
            self.is_done = True

    def _beyond_sheet_error(self, axis: str, limit: int) -> InputError:
        return InputError(
            f"{self._name} has a {axis} beyond {limit:,}, which is the last that a sheet can have; "
            "save the table as text"
        )


class StringReader(PartReader):
    """Makes a record of each shared string, whose runs may differ in font."""

    def __init__(self) -> None:
        super().__init__()
        self._runs: list[str] = []
        self._is_in_guide = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.text.clear()
        if _NAME_OF_TAG.get(tag) == "rPh":
            self._is_in_guide = True

    def end(self, tag: str) -> None:
        self.depth -= 1
        name = _NAME_OF_TAG.get(tag)
        if name == "t" and not self._is_in_guide:
            self._runs += self.text
            self.text.clear()
        elif name == "si":
            self.records.append("".join(self._runs).replace("_x005F_", "_"))  # an escaped underscore
            self._runs.clear()
        elif name == "rPh":
            self._is_in_guide = False


class SharedStrings:
    """The strings that cells of the file `name` give by number, joined to save memory."""

    def __init__(self, strings: Iterable[str], name: str) -> None:
        self._utf8 = bytearray()
        self._bounds = array("I", [0])
        for string in strings:
            self._utf8 += string.encode()
            self._bounds.append(len(self._utf8))
            if len(self._utf8) + self._bounds.itemsize * len(self._bounds) > _MAX_SHARED_BYTES:
                raise InputError(
                    f"{name} has more than {_MAX_SHARED_BYTES >> 20:,} MiB of text in its cells; "
                    "save the table as text"
                )

    def __getitem__(self, number: int) -> str:
        if not 0 <= number < len(self._bounds) - 1:
            raise ValueError(f"it has no shared string {number}")
        return self._utf8[self._bounds[number] : self._bounds[number + 1]].decode()
