"""PLINK-style files with a row per person: samples, phenotypes, covariates and strata."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats, Indices, Mask
from ...exceptions import InputError
from ..files.destinations import PathLike
from ..tables.dialect import HeaderRules, TextOptions
from ..tables.opening import open_table
from ..tables.table import Block, Table, TextTable, column_index, find_column, plain_name
from ..tables.text_column import is_missing

FAM_COLUMNS = ("FID", "IID", "PAT", "MAT", "SEX", "PHENO1")
_NOT_VALUES = ("fid", "iid", "sid", "")


@dataclass(frozen=True)
class PersonColumn:
    name: str
    strings: list[str]
    values: Floats
    """NaN where the cell is not a number."""
    missing: Mask
    is_none: Mask
    """The missing cells that say "none", which among words is a category, as in PLINK unless it is NONE."""

    def take(self, rows: Indices) -> "PersonColumn":
        """A row of -1 is missing."""
        strings = [self.strings[row] if row >= 0 else "" for row in rows.tolist()]
        values, missing = np.append(self.values, np.nan)[rows], np.append(self.missing, True)[rows]
        return PersonColumn(self.name, strings, values, missing, np.append(self.is_none, False)[rows])

    def as_categories(self, is_categorical: bool = False) -> "PersonColumn":
        """With "none" as a category, if the column has words or is said to be categorical."""
        has_words = (np.isnan(self.values) & ~self.missing).any()
        return replace(self, missing=self.missing & ~self.is_none) if has_words or is_categorical else self


class PeopleTable:
    """A whole small table. Without a header, it has `default_names` and then numbered columns."""

    def __init__(
        self, path: PathLike, options: TextOptions, default_names: Sequence[str] = ("FID", "IID")
    ) -> None:
        with open_table(path, HeaderRules(lambda names: "iid" in map(plain_name, names)), options) as table:
            self.name, self.names = table.name, table.names or _numbered(table, default_names)
            self._blocks, self.remarks = read_whole(table), table.closing_remarks()

    def has(self, name: str) -> bool:
        return find_column(self.names, name, self.name) is not None

    def column(self, name: str) -> PersonColumn:
        return read_column(self._blocks, self.names, name, self.name)

    def value_names(self, besides: Sequence[str] = ()) -> list[str]:
        return [name for name in self.names if plain_name(name) not in (*_NOT_VALUES, *besides)]

    def ids(self, names: Sequence[str]) -> list[tuple[str, ...]]:
        """Each row's cells in these columns of IDs."""
        return list(zip(*(self.column(name).strings for name in names), strict=True))

    def id_names(self, other: "PeopleTable") -> list[str]:
        """The columns that identify a sample in both tables."""
        return [
            name for name in ("FID", "IID", "SID") if name == "IID" or (self.has(name) and other.has(name))
        ]

    def check_unique(self, names: Sequence[str]) -> None:
        ids = self.ids(names)
        if len(set(ids)) < len(ids):
            twice = " ".join(Counter(ids).most_common(1)[0][0])
            lacking = [name for name in self.id_names(self) if name not in names]
            hint = f", or give every file the column {lacking[0]}" if lacking else ""
            raise InputError(f"{self.name} has the ID {twice} more than once; make the IDs unique{hint}")

    def rows_for(self, samples: "PeopleTable") -> tuple[Indices, int]:
        """Each sample's row here, or -1; and how many rows here belong to no sample.

        As in PLINK, a row without an SID serves all of that person's samples.
        """
        names = self.id_names(samples)
        self.check_unique(names)
        samples.check_unique([*names, "SID"] if samples.has("SID") else names)
        ids_here, wanted = self.ids(names), samples.ids(names)
        place = {person: row for row, person in enumerate(ids_here)}
        rows = np.array([place.get(person, -1) for person in wanted], np.intp)
        if (rows < 0).all():
            examples = [" ".join(ids[0]) if ids else "nobody" for ids in (ids_here, wanted)]
            raise InputError(
                f"no ID of {self.name} (such as {examples[0]}) is in {samples.name} (such as "
                f"{examples[1]}); use the same FID and IID in both"
            )
        return rows, len(ids_here) - len(np.unique(rows[rows >= 0]))


def _numbered(table: Table, first: Sequence[str]) -> list[str]:
    count = table.columns if isinstance(table, TextTable) else 0
    if count < len(first) - (len(first) > 2):  # a .fam file may lack its last column
        raise InputError(f"{table.name} needs a header with IID, or the columns {', '.join(first)}")
    return [*first, *(f"COLUMN{j + 1}" for j in range(len(first), count))][:count]


def read_whole(table: Table) -> list[Block]:
    blocks, rows = [parse() for parse in table.blocks()], 0
    for block in blocks:
        check_rows(block, table.name, rows)
        rows += block.size
    return blocks


def check_rows(block: Block, name: str, rows_before: int) -> None:
    if block.malformed.any():
        row = rows_before + int(block.malformed.argmax()) + 1
        raise InputError(f"row {row} of {name} has too few or too many cells; write NA for a missing one")


def read_column(blocks: Sequence[Block], names: Sequence[str], name: str, table_name: str) -> PersonColumn:
    index = column_index(names, name, table_name)
    cells = [block.cells(index) for block in blocks]
    values = np.concatenate([block.numbers(index).values for block in blocks])
    missing = np.concatenate([is_missing(each.hashes()) for each in cells])
    strings = [text.strip() for each in cells for text in each.strings()]
    is_none = missing.copy()
    is_none[missing] = [
        strings[row].lower() == "none" and strings[row] != "NONE" for row in np.flatnonzero(missing)
    ]
    return PersonColumn(names[index], strings, values, missing, is_none)
