"""A population sample's covariates, read block by block so that only their numbers are held."""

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
from ..tables.table import Block, column_index, plain_name
from .person_tables import check_rows

_MISSING_CODES = (-9.0, -99.0, -999.0, -9999.0)
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|median|sd|min|max|count|overall)\W*", re.IGNORECASE
)
_LAST_ROWS = 8


def read_matrix(path: PathLike, wanted: Sequence[str], options: TextOptions) -> Floats:
    """Numeric columns of any table, as (rows, columns); they may have no gaps."""

    def is_header(names: Sequence[str]) -> bool:
        return not set(map(plain_name, wanted)).isdisjoint(map(plain_name, names))

    values, rows, labels = GrowingArray(np.float64), 0, list[str]()
    with open_table(path, HeaderRules(is_header), options) as table:
        names = table.names or getattr(table, "first_cells", [])
        places = [column_index(names, name, table.name) for name in wanted]
        for parse in table.blocks():
            block = parse()
            check_rows(block, table.name, rows)
            numbers = np.column_stack([block.numbers(place).values for place in places])
            found = _summary_labels(block, [j for j in range(len(names)) if j not in places][:3])
            numbers = np.delete(numbers, list(found), axis=0) if found else numbers
            for row, column in np.argwhere(~np.isfinite(numbers))[:1]:
                raise InputError(
                    f"{wanted[column]} is {block.cells(places[column]).strings()[row].strip()!r} in row "
                    f"{rows + row + 1} of {table.name}; every cell must be a number, so drop the row or "
                    "fill it in"
                )
            values.extend(numbers.ravel())
            rows, labels = rows + block.size, [*labels, *found.values()]
        for remark in table.closing_remarks():
            warnings.warn(remark, GwaspowerWarning, stacklevel=2)
    matrix = values.finish().reshape(-1, len(wanted))
    if not len(matrix):
        raise InputError(f"{table.name} has a header and no people; check the file")
    if not labels and _is_sum_of_others(matrix):
        matrix, labels = matrix[:-1], ["the sum of the others"]
    if labels:
        warnings.warn(
            f"left out rows of {table.name} that are not people: {', '.join(labels[:5])}",
            GwaspowerWarning,
            stacklevel=2,
        )
    for name, column in zip(wanted, matrix.T, strict=True):
        _check_missing_codes(column, name, table.name)
    return matrix


def _summary_labels(block: Block, columns: Sequence[int]) -> dict[int, str]:
    """By row, the labels such as "Total" that end the block."""
    found = {}
    for column in columns:
        cells = block.cells(column).take(slice(-_LAST_ROWS, None)).strings()
        for back, cell in enumerate(reversed(cells), 1):
            if not _SUMMARY.fullmatch(cell.strip()):
                break
            found[block.size - back] = cell.strip()
    return found


def _is_sum_of_others(matrix: Floats) -> bool:
    if len(matrix) < 10:
        return False
    last, others = matrix[-1], matrix[:-1]
    stands_out = np.abs(last) > 2 * np.maximum(others.max(axis=0), -others.min(axis=0))
    return bool((stands_out & np.isclose(last, others.sum(axis=0), rtol=0.01)).any())


def _check_missing_codes(column: Floats, name: str, table: str) -> None:
    """Among values that come near it, such a code may be a real one."""
    for code in _MISSING_CODES:
        if not (count := int((column == code).sum())):
            continue
        found = f"{name} is {code:g} in {count:,} rows of {table}, which usually marks a missing value"
        if not ((column != code) & (np.abs(column - code) <= -code / 3)).any():
            raise InputError(f"{found}; drop those rows or fill them in")
        warnings.warn(f"{found}, but was taken as a real one", GwaspowerWarning, stacklevel=3)
