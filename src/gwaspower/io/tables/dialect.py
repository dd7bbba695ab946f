"""Describes how a text table is written: what the user and the caller say of it, and what is found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...arguments.checks import check_choice
from ...arguments.options import Group, Option

SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "space": " "}
"""The separators by name, in the order in which they are tried. A space is any run of spaces and tabs."""

DECIMAL_MARKS = {"point": ".", "comma": ","}

_OPTION_HELP = {
    "separator": "What divides the columns: tab, comma, semicolon or space; by default, it is detected.",
    "decimal": "The decimal mark: point or comma; by default, it is detected.",
    "encoding": "The text encoding, such as cp1250; by default, UTF-8.",
}
TEXT_OPTIONS = {
    name: Option(str, text, is_one_value=True, group=Group.TEXT) for name, text in _OPTION_HELP.items()
}

IsHeader = Callable[[Sequence[str]], bool]
Alignment = Callable[[Sequence[str], Sequence[Sequence[str]]], float]


class HeaderRules(NamedTuple):
    """What a caller knows of the header of the table that it expects."""

    is_header: IsHeader
    """Says whether a line with these cells could be the header."""
    alignment: Alignment = lambda names, rows: 0.0
    """Scores how well rows suit the names above them, which shows whether they start with R's row names."""


@dataclass(frozen=True)
class TextOptions:
    """What the user said about a text file. Whatever is None is worked out from the file."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    is_hint: bool = False
    """Whether it was said about another file too, so that this one's own evidence comes first."""

    def __post_init__(self) -> None:
        if self.separator is not None:
            check_choice("separator", self.separator, SEPARATORS)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, DECIMAL_MARKS)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "TextOptions":
        """Return the text options that are among a command's values."""
        return cls(**{name: values[name].lower() for name in TEXT_OPTIONS if values.get(name) is not None})

    def as_hint(self) -> "TextOptions":
        """Return these options for a further file, which may have been written in another way."""
        return replace(self, sheet=None, is_hint=True)

    @property
    def separators(self) -> list[str]:
        """The characters to try as the separator, in order."""
        if not self.separator:
            return list(SEPARATORS.values())
        stated = SEPARATORS[self.separator]
        if not self.is_hint:
            return [stated]
        return [stated, *(other for other in SEPARATORS.values() if other != stated)]


class Dialect(NamedTuple):
    """How a text table was found to be written."""

    names: list[str]
    """The cells of the header, or none if no line is a header."""
    column_count: int
    separator: str
    decimal: str
    first_row: int
    """The index of the first line after the header."""
    has_row_names: bool = False
    """Whether the rows start with a cell that the header lacks, as R writes them."""
