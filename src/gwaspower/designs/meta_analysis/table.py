"""Reads a table of cohorts as people keep one, with a row for each and perhaps totals and footnotes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from math import isfinite
from typing import Any, NamedTuple

from ...arguments.messages import Message, printable
from ...arguments.options import parse_number
from ...exceptions import InputError
from ...io.tables.dialect import HeaderRules, TextOptions
from ...io.tables.opening import open_table
from ...io.tables.table import Block
from ...io.tables.text_column import is_missing
from .table_columns import COUNTS, NUMBERS, PROPORTIONS, columns_by_role, is_header

_MOST_ROWS = 2000  # the largest consortia have a few hundred cohorts, so a longer table is the wrong file

_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.'’\s])\d{3}(\1\d{3})*(?P<zeros>(?!\1)[.,]0+)?")
_TOTAL = re.compile(r"\W*((grand |sub-? ?)?totals?|sum|overall|all (cohorts|studies))\W*", re.IGNORECASE)
_MAY_BE_TOTAL = re.compile(r"\b((sub)?totals?|all|combined|pooled|meta|overall|sum)\b", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*†‡#(]|(notes?|sources?|abbreviations?)\b|.*[:=]|(\S+\s+){5}", re.IGNORECASE)


class CohortRow(NamedTuple):
    """What a table says of one cohort."""

    place: str
    """The words with which a message names the row."""
    facts: Mapping[str, Any]
    """Its filled cells, by the roles of `table_columns.py`."""

    def error(self, complaint: str) -> InputError:
        """Return an error that names this row."""
        return InputError(Message(self.place, ": ", complaint))


class CohortTable(NamedTuple):
    """The cohorts of a table, in its order."""

    name: str
    rows: Sequence[CohortRow]
    unused_columns: Sequence[str]
    remarks: Sequence[str]
    """What was assumed or left out in reading it."""


def read_cohort_table(source: Any, options: TextOptions) -> CohortTable:
    """Return the cohorts of a file of any format, or of a data frame."""
    with open_table(source, HeaderRules(is_header), options) as table:
        names = table.names or table.first_cells  # without a header, an error then shows the first row
        columns = columns_by_role(names, table.name)
        blocks = list(islice(table.single_rows(), _MOST_ROWS + 1))
        remarks = list(table.final_remarks())
    if len(blocks) > _MOST_ROWS:
        raise InputError(
            f"{table.name} has more than {_MOST_ROWS:,} rows; give a table with one for each cohort"
        )
    if "name" not in columns and 0 not in columns.values():
        columns["name"] = 0  # whatever its header, the first column says which cohort a row is

    rows: list[CohortRow] = []
    for where, block in blocks:
        cells = [block.cells(column).strings()[0].strip() for column in range(len(names))]
        place = f"{where} of {table.name}"
        if not any(cells):
            continue
        if _is_footnote(cells, has_names=columns.get("name") == 0):
            remarks.append(f"left out {place}, which is a note and not a cohort")
            continue
        if "name" in columns and cells[columns["name"]]:
            place = f"{printable(cells[columns['name']])} ({place})"
        is_labelled_total = any(map(_TOTAL.fullmatch, cells))
        try:
            row = _read_row(block, columns, names, place)
        except InputError:
            if is_labelled_total:  # its cells may be ranges or formulas
                continue
            raise
        if is_labelled_total:
            if rows and _counts_of(row) and not _is_sum(row, rows):
                remarks.append(f"left out {place}, but it is not the sum of the cohorts above it; check them")
        elif not (_may_be_total(row, cells, "name" in columns) and _is_sum(row, rows, fewest=2)):
            rows.append(row)
    if not rows:
        raise InputError(f"{table.name} has a header and no cohorts; check the file")
    unused = [name for index, name in enumerate(names) if name and index not in columns.values()]
    return CohortTable(table.name, rows, unused, remarks)


def _is_footnote(cells: Sequence[str], has_names: bool) -> bool:
    """Return whether a row is a sentence. A cohort's name with no counts must not pass for one."""
    first, *others = cells
    has_no_number = not any(cell[:1].isdigit() for cell in (others if has_names else cells))
    return has_no_number and bool(_FOOTNOTE.match(first)) and not _TOTAL.fullmatch(first)


def _read_row(block: Block, columns: Mapping[str, int], names: Sequence[str], place: str) -> CohortRow:
    """Return the facts in a block of one row."""
    facts: dict[str, Any] = {}
    row = CohortRow(place, facts)
    if block.malformed[0]:
        raise row.error(
            f"it does not have the header's {len(names)} cells; fill in those that it lacks, and put quotes "
            "round any that holds the separator"
        )
    for role, column in columns.items():
        cells = block.cells(column)
        text = cells.strings()[0].strip()
        if is_missing(cells.hashes())[0] or text in ("–", "—"):
            continue
        if role not in NUMBERS:
            facts[role] = text
            continue
        number = _count(text, block, column) if role in COUNTS else block.numbers(column).values.item(0)
        if not isfinite(number):
            wanted = "a whole number" if role in COUNTS else "one number"
            raise row.error(f"{printable(names[column])} is {text!r}; it must be {wanted}")
        is_in_percent = role in PROPORTIONS and "%" in names[column] and "%" not in text
        facts[role] = number / 100 if is_in_percent else number
    return row


def _count(text: str, block: Block, column: int) -> float:
    """Return the whole number in a cell, or NaN. People are not divided, so 12.000 is twelve thousand."""
    if in_thousands := _IN_THOUSANDS.fullmatch(text):
        return float(re.sub(r"\D", "", text.removesuffix(in_thousands["zeros"] or "")))
    number = block.numbers(column).values.item(0)
    if text[-1] in "kKM":
        with suppress(InputError):  # it then stays NaN
            number = parse_number("a count", text)
    return number if number.is_integer() and "%" not in text else float("nan")


def _may_be_total(row: CohortRow, cells: Iterable[str], has_names: bool) -> bool:
    """Return whether a row has no name, or one that a total could have, though "All of Us" is a cohort."""
    return (has_names and "name" not in row.facts) or any(map(_MAY_BE_TOTAL.search, cells))


def _counts_of(row: CohortRow) -> dict[str, float]:
    return {role: row.facts[role] for role in COUNTS if role in row.facts}


def _is_sum(total: CohortRow, above: Sequence[CohortRow], fewest: int = 1) -> bool:
    """Return whether a row's counts are the sums of `fewest` or more of the rows just above it."""
    left = _counts_of(total)
    for count, row in enumerate(reversed(above), 1):
        left = {role: rest - row.facts.get(role, 0) for role, rest in left.items()}
        if left and count >= fewest and not any(left.values()):
            return True
    return False
