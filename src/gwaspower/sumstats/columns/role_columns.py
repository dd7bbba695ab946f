"""Finds a layout's columns among a table's names, and reads them."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._kernels.text.parsing import UNREADABLE
from ...array_types import Floats
from ...io.tables.table import Block, find_column
from ...io.tables.text_column import Numbers, TextColumn
from ..layouts.records import COUNT_ROLES

_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.'\s])[0-9]{3}(\1[0-9]{3})*(?!\1)(?P<decimals>[,.][0-9]+)?")


@cache
def _pattern(name: str) -> re.Pattern[str]:
    groups = {
        "{pop}": r"(?P<pop>\w+)",
        "{cases}": r"(?P<cases>\d+)",
        "{controls}": r"(?P<controls>\d+)",
        "*": ".*",
    }
    pieces = re.split(r"(\{\w+\}|\*)", name)
    return re.compile("".join(groups.get(piece, re.escape(piece)) for piece in pieces), re.IGNORECASE)


def matches(name: str, names: Sequence[str]) -> dict[int, re.Match[str]]:
    """The columns that fit one of a layout's names, by their places."""
    found = (_pattern(name).fullmatch(column.lstrip("# ").replace(" ", "_")) for column in names)
    return {place: match for place, match in enumerate(found) if match}


def _ungrouped(text: str) -> float:
    if not (found := _GROUPED.fullmatch(text)):
        return np.nan
    decimals = found["decimals"] or ""
    return float(re.sub(r"\D", "", text.removesuffix(decimals)) + "." + decimals[1:])


class RoleColumn(NamedTuple):
    """A column, or a part of its cells, or numbers that are computed from others."""

    label: str
    column: int
    part: int | None = None
    keys: tuple[str, ...] = ()
    """In a VCF: the FORMAT keys that may name it, with `part` the index of the FORMAT column."""
    tag: str = ""
    sources: tuple["RoleColumn", ...] = ()
    compute: Callable[..., Floats] | None = None

    @property
    def is_whole(self) -> bool:
        return self.part is None and not self.tag and not self.sources

    def cells(self, block: Block) -> TextColumn:
        cells = block.cells(self.column)
        if self.part is None:
            return cells.tagged(self.tag) if self.tag else cells
        if not self.keys:
            return cells.part(":", self.part)
        formats, which = block.cells(self.part).distinct()
        listed = [text.split(":") for text in formats]
        places = [next((each.index(key) for key in self.keys if key in each), -1) for each in listed]
        return cells.part(":", np.array(places, np.intc)[which])

    def numbers(self, block: Block) -> Numbers:
        if self.compute is None:
            return block.numbers(self.column) if self.is_whole else self.cells(block).numbers(block.decimal)
        inputs = [source._whole_numbers(block) for source in self.sources]
        with np.errstate(all="ignore"):
            found = Numbers.of(self.compute(*(each.values for each in inputs)))
        found.kinds[np.any([each.unreadable for each in inputs], axis=0)] = UNREADABLE
        return found

    def numbers_as(self, role: str, block: Block) -> Numbers:
        is_whole_number = role in COUNT_ROLES or role == "position"
        return self._whole_numbers(block) if is_whole_number else self.numbers(block)

    def _whole_numbers(self, block: Block) -> Numbers:
        """As `numbers`, but also reading counts that are written in thousands, as 25,000."""
        column = self.numbers(block)
        if not self.sources and len(rows := np.flatnonzero(column.unreadable)):
            texts, which = self.cells(block).take(rows).distinct()
            column.values[rows] = np.array([_ungrouped(text) for text in texts])[which]
        return column


def first_column(choices: str, names: Sequence[str], table: str, population: str | None) -> RoleColumn | None:
    """The first of a role's names, written as in a `Layout`, that the table has."""
    for choice in choices.replace("{pop}", population or "").split():
        choice, _, tag = choice.partition("=")
        base, _, part = choice.partition(":")
        is_pattern = "{" in base or "*" in base
        column = next(iter(matches(base, names)), None) if is_pattern else find_column(names, base, table)
        if column is None:
            continue
        if base == "FORMAT":
            return RoleColumn(part, names.index(population or ""), column, tuple(part.split("|")))
        label = f"{tag} in {names[column]}" if tag else names[column]
        return RoleColumn(label, column, int(part) if part else None, tag=tag)
    return None
