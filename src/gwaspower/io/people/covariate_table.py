"""Reads a population sample's covariates block by block, so that only their numbers are held.

Such a table often comes from a spreadsheet, so rows of totals and codes for missing values are looked for.
"""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from ...array_types import Floats
from ...exceptions import GwaspowerWarning, InputError
from ..files.destinations import PathLike
from ..tables.dialect import HeaderRules, TextOptions
from ..tables.key_index import GrowingArray
from ..tables.opening import open_table
from ..tables.table import Block, Table, column_index, plain_name
from .missing_codes import missing_codes_in
from .person_tables import check_rows

_SUMMARY_LABEL = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|median|sd|min|max|count|overall)\W*", re.IGNORECASE
)
# Summaries are a few rows at the foot of a table, with their labels at its left.
_MAX_SUMMARY_ROWS = 8
_LABEL_COLUMNS = 3
_MAX_LISTED_LABELS = 5

# A total without a label must be unmistakable, since a person could equal the others' sum by chance.
_MIN_ROWS_FOR_TOTAL = 10
_TOTAL_OVER_LARGEST = 2
_TOTAL_TOLERANCE = 0.01  # the cells may have been rounded after they were added


def read_matrix(path: PathLike, wanted: Sequence[str], options: TextOptions) -> Floats:
    """Return the columns `wanted` of any table as (people, columns). Every cell must be a number."""
    plain_wanted = set(map(plain_name, wanted))
    rules = HeaderRules(is_header=lambda names: not plain_wanted.isdisjoint(map(plain_name, names)))
    with open_table(path, rules, options) as table:
        matrix, left_out = _read_people(table, wanted)
        for remark in table.final_remarks():
            warnings.warn(remark, GwaspowerWarning, stacklevel=2)
    if not len(matrix):
        raise InputError(f"{table.name} has a header and no people; check the file")
    if not left_out and _last_row_is_total(matrix):
        matrix = matrix[:-1]
        left_out = ["the sum of the others"]
    if left_out:
        labels = ", ".join(left_out[:_MAX_LISTED_LABELS])
        warnings.warn(
            f"left out rows of {table.name} that are not people: {labels}", GwaspowerWarning, stacklevel=2
        )
    for name, column in zip(wanted, matrix.T, strict=True):
        _check_missing_codes(column, name, table.name)
    return matrix


def _read_people(table: Table, wanted: Sequence[str]) -> tuple[Floats, list[str]]:
    """Return the columns `wanted` without the rows that are labelled as summaries, and those labels."""
    names = table.names or table.first_cells  # without a header, an error then shows the first row
    columns = [column_index(names, name, table.name) for name in wanted]
    label_columns = [column for column in range(len(names)) if column not in columns][:_LABEL_COLUMNS]

    values = GrowingArray(np.float64)
    labels: list[str] = []
    rows_before = 0
    for parse in table.blocks():
        block = parse()
        check_rows(block, table.name, rows_before)
        numbers = np.column_stack([block.numbers(column).values for column in columns])
        summaries = _summary_labels(block, label_columns)
        if summaries:
            numbers = np.delete(numbers, list(summaries), axis=0)
        not_numbers = np.argwhere(~np.isfinite(numbers))
        if len(not_numbers):
            row, place = not_numbers[0]
            cell = block.cells(columns[place]).strings()[row].strip()
            raise InputError(
                f"{wanted[place]} is {cell!r} in row {rows_before + row + 1} of {table.name}; every cell "
                "must be a number, so drop the row or fill it in"
            )
        values.extend(numbers.ravel())
        labels += summaries.values()
        rows_before += block.size
    return values.finish().reshape(-1, len(wanted)), labels


def _summary_labels(block: Block, columns: Sequence[int]) -> dict[int, str]:
    """Return the labels such as "Total" that end these columns of a block, by their rows."""
    labels = {}
    for column in columns:
        last_cells = block.cells(column).take(slice(-_MAX_SUMMARY_ROWS, None)).strings()
        for from_end, cell in enumerate(reversed(last_cells), 1):
            if not _SUMMARY_LABEL.fullmatch(cell.strip()):
                break
            labels[block.size - from_end] = cell.strip()
    return labels


def _last_row_is_total(matrix: Floats) -> bool:
    """Return whether, in any column, the last value is far larger than the others and equals their sum."""
    if len(matrix) < _MIN_ROWS_FOR_TOTAL:
        return False
    last = matrix[-1]
    others = matrix[:-1]
    largest = np.maximum(others.max(axis=0), -others.min(axis=0))
    stands_out = np.abs(last) > _TOTAL_OVER_LARGEST * largest
    is_sum = np.isclose(last, others.sum(axis=0), rtol=_TOTAL_TOLERANCE)
    return bool((stands_out & is_sum).any())


def _check_missing_codes(column: Floats, name: str, table_name: str) -> None:
    """Refuse a code such as -9 for a missing value, or only warn if other values come near it."""
    for code, is_plausible in missing_codes_in(column):
        count = int((column == code).sum())
        found = f"{name} is {code:g} in {count:,} rows of {table_name}, which usually marks a missing value"
        if not is_plausible:
            raise InputError(f"{found}; drop those rows or fill them in")
        warnings.warn(f"{found}, but was taken as a real one", GwaspowerWarning, stacklevel=3)
