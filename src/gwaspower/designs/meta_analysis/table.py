"""Reads a table of cohorts as people keep one, with a row for each and perhaps totals and footnotes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from math import isfinite
from typing import Any, NamedTuple

from ...arguments.messages import Message, listing, printable
from ...arguments.options import parse_number
from ...exceptions import InputError
from ...io.tables.dialect import HeaderRules, TextOptions
from ...io.tables.opening import open_table
from ...io.tables.table import Block, listed
from ...io.tables.text_column import TextColumn, is_missing
from . import table_totals as totals
from .table_columns import CASES_AND_CONTROLS, COUNTS, NUMBERS, PROPORTIONS, columns_by_role, is_header

_MOST_ROWS = 2000  # the largest consortia have a few hundred cohorts, so a longer table is the wrong file

_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.'’\s])\d{3}(\1\d{3})*(?P<zeros>(?!\1)[.,]0+)?")
_AFTER_A_COUNT = re.compile(r"\s*(\([\d.,]+ ?%?\)|[*†‡]+)$")  # its percentage, or a footnote's mark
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
        try:
            columns = columns_by_role(names, table.name)
        except InputError as error:  # a remark may give the cause, such as that another sheet was read
            raise InputError(listing([error.args[0], *table.remarks], "\n")) from None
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
        line = _Line(f"{where} of {table.name}", block, columns, names)
        if row := _cohort_in(line, [row.facts for row in rows], remarks):
            rows.append(row)
    if not rows:
        raise InputError(f"{table.name} has a header and no cohorts; check the file")
    remarks += _doubts(rows)
    unused = [name for index, name in enumerate(names) if name and index not in columns.values()]
    return CohortTable(table.name, rows, unused, remarks)


class _Line:
    """One row of the table, which may be a cohort, a total or a note."""

    def __init__(self, where: str, block: Block, columns: Mapping[str, int], names: Sequence[str]) -> None:
        self.where = where
        self.cells = [block.cells(column).strings()[0].strip() for column in range(len(names))]
        self.has_names = "name" in columns
        self.name = self.cells[columns["name"]] if self.has_names else ""
        self._block = block
        self._columns = columns
        self._names = names

    @property
    def is_note(self) -> bool:
        """Whether it is a sentence. A cohort's name with no counts must not pass for one."""
        first, *others = self.cells
        has_number = any(cell[:1].isdigit() for cell in (others if first == self.name else self.cells))
        return not has_number and bool(_FOOTNOTE.match(first)) and not totals.TOTAL.fullmatch(first)

    def read(self) -> CohortRow:
        """Return what its cells say, or raise an error that names it."""
        facts: dict[str, Any] = {}
        row = CohortRow(f"{printable(self.name)} ({self.where})" if self.name else self.where, facts)
        if self._block.malformed[0]:
            raise row.error(
                f"it does not have the header's {len(self._names)} cells; fill in those that it lacks, and "
                "put quotes round any that holds the separator"
            )
        for role, column in self._columns.items():
            text = self.cells[column]
            if is_missing(self._block.cells(column).hashes())[0] or text in ("–", "—"):
                continue
            try:
                facts |= _facts_in(text, role, self._names[column], self._block.decimal)
            except InputError as wanted:
                raise row.error(
                    f"{printable(self._names[column])} is {text!r}; it must be {wanted}"
                ) from None
        return row


def _cohort_in(line: _Line, above: Sequence[totals.Facts], remarks: list[str]) -> CohortRow | None:
    """Return the line's cohort, or None if it is not one. `remarks` gains a note if that is doubtful."""
    if not any(line.cells):
        return None
    if line.is_note or totals.STATISTIC.fullmatch(line.name):
        remarks.append(f"left out {line.where}, which is a note and not a cohort")
        return None
    if any(map(totals.TOTAL.fullmatch, line.cells)):
        with suppress(InputError):  # its cells may be ranges or formulas
            row = line.read()
            if totals.counts_of(row.facts) and not totals.is_sum(row.facts, above):
                remarks.append(
                    f"left out {row.place} as a total, but it is not the sum of the cohorts above it"
                )
        return None
    row = line.read()
    says_total = totals.SAYS_TOTAL.search(line.name)
    may_be_total = totals.may_be_total(row.facts, line.cells, line.has_names)
    if may_be_total and totals.is_sum(row.facts, above, fewest=1 if says_total else 2):
        return None
    if says_total:
        raise row.error(
            "it is named as a total, but is not the sum of cohorts above it; drop it, or rename it"
        )
    return row


def _doubts(rows: Sequence[CohortRow]) -> Iterator[str]:
    """Yield remarks on rows that are taken as cohorts, though they may count people a second time."""
    named = [row.facts for row in rows if "name" in row.facts]
    if repeated := [facts["name"] for index, facts in enumerate(named) if facts in named[:index]]:
        yield f"each row that repeats an earlier one was taken as another cohort: {listed(repeated)}"
    if totals.is_unlabelled_total([row.facts for row in rows]):
        yield f"{rows[-1].place} is the sum of the others, but was kept; if it is no cohort, name it Total"


def _facts_in(text: str, role: str, header: str, decimal: str) -> dict[str, Any]:
    """Return what a filled cell says, by role. An error's text is what the cell should have held."""
    if role == CASES_AND_CONTROLS:
        cases, _, controls = text.partition("/")
        if not controls:
            raise InputError("two counts, as in 1200/3400")
        return {"cases": _count(cases, decimal), "controls": _count(controls, decimal)}
    if role in COUNTS:
        return {role: _count(text, decimal)}
    if role not in NUMBERS:
        return {role: text}
    number = _number(text, decimal)
    if not isfinite(number):
        raise InputError("one number")
    is_in_percent = role in PROPORTIONS and "%" in header and "%" not in text
    return {role: number / 100 if is_in_percent else number}


def _count(cell: str, decimal: str) -> float:
    """Return the whole number in a cell. People are not divided, so 12.000 is twelve thousand."""
    text = _AFTER_A_COUNT.sub("", cell.strip())
    if in_thousands := _IN_THOUSANDS.fullmatch(text):
        return float(re.sub(r"\D", "", text.removesuffix(in_thousands["zeros"] or "")))
    number = _number(text, decimal)
    if text.endswith(("k", "K", "M")):
        with suppress(InputError):  # it then stays NaN
            number = parse_number("a count", text)
    if not number.is_integer() or "%" in text:
        raise InputError("a whole number")
    return number


def _number(text: str, decimal: str) -> float:
    return TextColumn.of([text]).numbers(decimal).values.item(0)
