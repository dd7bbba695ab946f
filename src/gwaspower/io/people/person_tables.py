"""Reads PLINK-style files that have a row for each person: samples, phenotypes, covariates and strata.

A person is known by a family ID (FID) and an individual ID (IID). A sample ID (SID) tells apart
several samples of one person. Only the IID is always there.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...array_types import Floats, Indices, Mask
from ...exceptions import InputError
from ..files.destinations import PathLike
from ..tables.dialect import HeaderRules, TextOptions
from ..tables.opening import open_table
from ..tables.table import Block, Table, column_index, find_column, plain_name
from ..tables.text_column import is_missing

FAM_COLUMNS = ("FID", "IID", "PAT", "MAT", "SEX", "PHENO1")
"""The columns of a .fam file, which has no header."""

_ID_COLUMNS = ("FID", "IID", "SID")
_MAX_LISTED_PEOPLE = 3
_MAX_SHOWN_CHARACTERS = 60
_HEADER_RULES = HeaderRules(is_header=lambda names: "iid" in map(plain_name, names))


@dataclass(frozen=True)
class PersonColumn:
    """One column of a table of people, both as text and as numbers."""

    name: str
    strings: list[str]
    values: Floats
    """NaN where the cell is not a number."""
    missing: Mask
    is_none: Mask
    """The missing cells that say "none", which among words is a category, as in PLINK unless it is NONE."""
    table: "PeopleTable"
    rows: Indices
    """Each cell's row in that table, or -1."""

    def take(self, rows: Indices) -> "PersonColumn":
        """Return the column for these rows, where a row of -1 gives a missing cell."""
        # The index -1 picks the value that is appended.
        return PersonColumn(
            name=self.name,
            strings=[self.strings[row] if row >= 0 else "" for row in rows.tolist()],
            values=np.append(self.values, np.nan)[rows],
            missing=np.append(self.missing, True)[rows],
            is_none=np.append(self.is_none, False)[rows],
            table=self.table,
            rows=np.append(self.rows, -1)[rows],
        )

    def describe_cell(self, index: int) -> str:
        """Return a cell's text with its person and its file, for a message."""
        text = self.strings[index][:_MAX_SHOWN_CHARACTERS]
        return f"{text!r} for {self.table.person(self.rows[index])} in {self.table.name}"

    def describe_people(self, is_meant: Mask) -> str:
        """Return the number of some people and the IDs of the first few, for a message."""
        rows = self.rows[is_meant]
        ids = [self.table.person(row) for row in rows[:_MAX_LISTED_PEOPLE]]
        if len(rows) > _MAX_LISTED_PEOPLE:
            ids.append("...")
        return f"{len(rows):,} {'person' if len(rows) == 1 else 'people'} ({', '.join(ids)})"

    def with_none_as_category(self, is_categorical: bool = False) -> "PersonColumn":
        """Return the column with "none" no longer missing, if it has words or is said to be categorical."""
        has_words = (np.isnan(self.values) & ~self.missing).any()
        if has_words or is_categorical:
            return replace(self, missing=self.missing & ~self.is_none)
        return self


@dataclass(frozen=True)
class PeopleTable:
    """A table of people, which is small enough to be held whole."""

    name: str
    """What messages call it."""
    names: list[str]
    blocks: list[Block]
    remarks: list[str]
    """Notes for the user on what was assumed in reading."""

    @classmethod
    def read(
        cls, path: PathLike, options: TextOptions, default_names: Sequence[str] = ("FID", "IID")
    ) -> "PeopleTable":
        """Read a file. If it has no header, its columns are `default_names` and then numbered ones."""
        with open_table(path, _HEADER_RULES, options) as table:
            names = table.names or _names_without_header(table, default_names)
            blocks = _read_blocks(table)
            return cls(name=table.name, names=names, blocks=blocks, remarks=table.final_remarks())

    @property
    def size(self) -> int:
        """The number of rows."""
        return sum(block.size for block in self.blocks)

    def has(self, name: str) -> bool:
        """Return whether there is a column of this name."""
        return find_column(self.names, name, self.name) is not None

    def column(self, name: str) -> PersonColumn:
        """Return the column of this name, or raise an error that lists the columns."""
        index = column_index(self.names, name, self.name)
        parts = [block.cells(index) for block in self.blocks]
        strings = [text.strip() for cells in parts for text in cells.strings()]
        missing = np.concatenate([is_missing(cells.hashes()) for cells in parts])
        is_none = missing.copy()
        is_none[missing] = [_is_category_none(strings[row]) for row in np.flatnonzero(missing)]
        return PersonColumn(
            name=self.names[index],
            strings=strings,
            values=np.concatenate([block.numbers(index).values for block in self.blocks]),
            missing=missing,
            is_none=is_none,
            table=self,
            rows=np.arange(len(strings)),
        )

    def person(self, row: int) -> str:
        """Return the IDs in a row, as they are shown in messages."""
        return " ".join(self._own_ids[row])

    @cached_property
    def _own_ids(self) -> list[tuple[str, ...]]:
        return self.ids(self.id_names())

    def value_names(self, besides: Sequence[str] = ()) -> list[str]:
        """Return the names of the columns that are not IDs, nor among the plain names `besides`."""
        excluded = {"", *map(plain_name, _ID_COLUMNS), *besides}
        return [name for name in self.names if plain_name(name) not in excluded]

    def id_names(self) -> list[str]:
        """Return the names of the columns that identify a sample here."""
        return [name for name in _ID_COLUMNS if name == "IID" or self.has(name)]

    def ids(self, id_names: Sequence[str]) -> list[tuple[str, ...]]:
        """Return each row's cells in these columns of IDs."""
        return list(zip(*(self.column(name).strings for name in id_names), strict=True))

    def check_unique(self, id_names: Sequence[str]) -> None:
        """Refuse two rows that are alike in these columns of IDs."""
        ids = self.ids(id_names)
        if len(set(ids)) == len(ids):
            return
        repeated = " ".join(Counter(ids).most_common(1)[0][0])
        unused = [name for name in self.id_names() if name not in id_names]
        hint = f", or give every file the column {unused[0]}" if unused else ""
        raise InputError(f"{self.name} has the ID {repeated} more than once; make the IDs unique{hint}")

    def rows_for(self, samples: "PeopleTable") -> tuple[Indices, int]:
        """Return each sample's row here, or -1; and how many rows here belong to no sample.

        As in PLINK, a row without an SID serves all of that person's samples.
        """
        shared_names = [name for name in self.id_names() if name in samples.id_names()]
        self.check_unique(shared_names)
        samples.check_unique([*shared_names, "SID"] if samples.has("SID") else shared_names)

        own_ids = self.ids(shared_names)
        sample_ids = samples.ids(shared_names)
        row_by_id = {person: row for row, person in enumerate(own_ids)}
        rows = np.array([row_by_id.get(person, -1) for person in sample_ids], np.intp)
        if (rows < 0).all():
            raise InputError(
                f"no ID of {self.name} (such as {_example_id(own_ids)}) is in {samples.name} (such as "
                f"{_example_id(sample_ids)}); use the same FID and IID in both"
            )
        matched_count = len(np.unique(rows[rows >= 0]))
        return rows, len(own_ids) - matched_count


def check_rows(block: Block, name: str, rows_before: int) -> None:
    """Refuse a block of the table `name` in which a row has the wrong number of cells."""
    if block.malformed.any():
        row = rows_before + int(block.malformed.argmax()) + 1
        raise InputError(f"row {row} of {name} has too few or too many cells; write NA for a missing one")


def _read_blocks(table: Table) -> list[Block]:
    blocks = [parse() for parse in table.blocks()]
    rows_before = 0
    for block in blocks:
        check_rows(block, table.name, rows_before)
        rows_before += block.size
    return blocks


def _names_without_header(table: Table, first_names: Sequence[str]) -> list[str]:
    required = len(first_names)
    if first_names == FAM_COLUMNS:
        required -= 1  # the phenotype may be absent
    if table.column_count < required:
        raise InputError(f"{table.name} needs a header with IID, or the columns {', '.join(first_names)}")
    numbered = [f"COLUMN{index + 1}" for index in range(len(first_names), table.column_count)]
    return [*first_names[: table.column_count], *numbered]


def _is_category_none(text: str) -> bool:
    return text.lower() == "none" and text != "NONE"


def _example_id(ids: Sequence[tuple[str, ...]]) -> str:
    return " ".join(ids[0]) if ids else "nobody"
