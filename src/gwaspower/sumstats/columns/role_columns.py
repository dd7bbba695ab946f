"""Reads the text or the numbers that fill a role, from any block of a table's rows."""

import re
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._kernels.text.parsing import UNREADABLE
from ...array_types import Floats, Offsets
from ...io.tables.table import Block
from ...io.tables.text_column import Numbers, TextColumn
from ..frequency_units import read_as_percent
from ..layouts.records import COUNT_ROLES, FREQUENCY_ROLES
from .words import says_percent

# Digits in groups of three, with the same mark between all groups and perhaps another before decimals.
_GROUPED_DIGITS = re.compile(r"[1-9][0-9]{0,2}([,.'\s])[0-9]{3}(\1[0-9]{3})*(?!\1)(?P<decimals>[,.][0-9]+)?")

COMPUTED = -1
"""The `column` of a `RoleColumn` that is computed from others."""


class Reader(Protocol):
    """Gives a role's numbers where they need more than one formula of whole columns."""

    def numbers(self, block: Block) -> Numbers:
        """Return the role's numbers in these rows."""


class RoleColumn(NamedTuple):
    """Where a role's values are: a column, a part of its cells, or a formula of other columns."""

    label: str
    """What messages call it."""
    column: int
    """The column's index in the table."""
    part: int | None = None
    """The index of the part, in cells that are divided by colons."""
    tag: str = ""
    """The key of the value, in cells like A=1;B=2."""
    format_column: int | None = None
    """In a VCF, the index of the FORMAT column, which names the parts of each row's cell."""
    keys: tuple[str, ...] = ()
    """In a VCF, the FORMAT keys that may name the part, in order of preference."""
    sources: tuple["RoleColumn", ...] = ()
    """The columns that it is computed from, in the order in which `compute` takes them."""
    compute: Callable[..., Floats] | None = None
    reader: Reader | None = None
    """What gives its numbers in place of its cells or of `compute`."""

    @classmethod
    def computed(cls, compute: Callable[..., Floats] | None, *sources: "RoleColumn") -> "RoleColumn":
        """Return the column that a formula gives from these."""
        labels = dict.fromkeys(source.label.removeprefix("computed from ") for source in sources)
        return cls("computed from " + ", ".join(labels), COMPUTED, sources=sources, compute=compute)

    @property
    def name(self) -> str:
        """The name whose words say what it is of. A computed column has that of its first source."""
        return self.sources[0].name if self.sources else self.label

    @property
    def is_whole(self) -> bool:
        """Whether it is one of the table's columns as it stands."""
        return self.part is None and self.format_column is None and not self.tag and not self.sources

    def cells(self, block: Block) -> TextColumn:
        """Return its text in these rows. A computed column has none."""
        cells = block.cells(self.column)
        if self.format_column is not None:
            return cells.part(":", self._parts_named_in(block.cells(self.format_column)))
        if self.part is not None:
            return cells.part(":", self.part)
        return cells.tagged(self.tag) if self.tag else cells

    def numbers(self, block: Block) -> Numbers:
        """Return its numbers in these rows. A computed one is unreadable where any of its sources is."""
        if self.reader is not None:
            return self.reader.numbers(block)
        if self.compute is None:
            return block.numbers(self.column) if self.is_whole else self.cells(block).numbers(block.decimal)
        inputs = [source._numbers_with_grouped_digits(block) for source in self.sources]
        with np.errstate(all="ignore"):
            computed = Numbers.of(self.compute(*(each.values for each in inputs)))
        computed.kinds[np.any([each.unreadable for each in inputs], axis=0)] = UNREADABLE
        return computed

    def numbers_as(self, role: str, block: Block) -> Numbers:
        """Return its numbers in this role. Counts and positions may be written in thousands, as 25,000."""
        if role in COUNT_ROLES or role == "position":
            return self._numbers_with_grouped_digits(block)
        if role in FREQUENCY_ROLES and self.is_whole and says_percent(self.label):
            return read_as_percent(self.numbers(block))
        return self.numbers(block)

    def _parts_named_in(self, formats: TextColumn) -> Offsets:
        """Return the place of the preferred key in each row's FORMAT cell, or -1 where it has none."""
        distinct_formats, format_of_row = formats.distinct()
        places = []
        for text in distinct_formats:
            row_keys = text.split(":")
            places.append(next((row_keys.index(key) for key in self.keys if key in row_keys), -1))
        return np.array(places, np.intc)[format_of_row]

    def _numbers_with_grouped_digits(self, block: Block) -> Numbers:
        numbers = self.numbers(block)
        if self.sources:
            return numbers
        unreadable = np.flatnonzero(numbers.unreadable)
        if len(unreadable):
            texts, text_of_row = self.cells(block).take(unreadable).distinct()
            numbers.values[unreadable] = np.array([_parse_grouped(text) for text in texts])[text_of_row]
        return numbers


def _parse_grouped(text: str) -> float:
    """Return the number in text such as 25,000 or 1.234.567,5, or NaN for any other text."""
    match = _GROUPED_DIGITS.fullmatch(text)
    if not match:
        return np.nan
    decimals = match["decimals"] or ""
    whole_digits = re.sub(r"\D", "", text.removesuffix(decimals))
    return float(f"{whole_digits}.{decimals[1:]}")
