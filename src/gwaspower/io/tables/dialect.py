"""Works out from a text's first lines where its header is and how its cells are written."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..._kernels.text import parsing as kernel
from ...arguments.checks import check_choice
from ...arguments.messages import message
from ...arguments.options import Group, Option
from ...array_types import Bytes, Offsets
from ...exceptions import InputError

MAX_COLUMNS = 20_000
SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "space": " "}

TEXT_OPTIONS = {
    name: Option(str, text, is_one_value=True, group=Group.TEXT)
    for name, text in {
        "separator": "What divides the columns: tab, comma, semicolon or space; by default, it is detected.",
        "decimal": "The decimal mark: point or comma; by default, it is detected.",
        "encoding": "The text encoding, such as cp1250; by default, UTF-8.",
    }.items()
}

_TITLE_LINES = 1000
_SAMPLE_ROWS = 200
_WITH_COMMA = re.compile(r"[+-]?(\d+|\d{1,3}(\.\d{3})+),\d+([eE][+-]?\d+)?%?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")
_WITH_POINT = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?%?")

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
    """What the user said about a text file; None is worked out from the file."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    is_hint: bool = False
    """Whether it was said about another file too, so that this one's own evidence comes first."""

    def as_hint(self) -> "TextOptions":
        return replace(self, sheet=None, is_hint=True)

    @property
    def separators(self) -> list[str]:
        asked = [SEPARATORS[self.separator]] if self.separator else []
        return asked if asked and not self.is_hint else list(dict.fromkeys([*asked, *SEPARATORS.values()]))

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "TextOptions":
        return cls(**{name: values[name].lower() for name in TEXT_OPTIONS if values.get(name) is not None})

    def __post_init__(self) -> None:
        if self.separator is not None:
            check_choice("separator", self.separator, SEPARATORS)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, ("point", "comma"))


class Dialect(NamedTuple):
    names: list[str]
    """Empty if no line is a header."""
    columns: int
    separator: str
    decimal: str
    first_row: int
    """The index of the line after the header."""
    has_row_names: bool = False
    """Whether the rows start with a cell that the header lacks, as R writes them."""


def _split(lines: bytes, separator: str, columns: int) -> tuple[Bytes, Offsets, Offsets]:
    return kernel.split(lines, ord(separator), columns, kernel.count_lines(lines))


def cells_of(line: bytes, separator: str) -> list[str]:
    """A line's trimmed cells, up to its last that is not empty."""
    found = _split(line, separator, 1)[2]
    if not len(found) or found[0] > MAX_COLUMNS:
        return []
    text = _split(line, separator, int(found[0]))[0]
    return [cell.strip() for cell in text.tobytes().decode().split("\t")]


def _agreement(rows: Sequence[bytes], separator: str, columns: int) -> float:
    """The proportion of rows that have this many cells."""
    found = _split(b"\n".join(rows[:20]), separator, columns)[2]
    return float((found == columns).mean()) if len(found) else 1.0


def _decimal(rows: Sequence[bytes], separator: str, options: TextOptions) -> str:
    asked = {"comma": ",", "point": ".", None: ""}[options.decimal]
    if asked and not options.is_hint:
        return asked
    if not asked and not any(b"," in row for row in rows):
        return "."
    cells = [cell for row in rows for cell in cells_of(row, separator)[:100]]
    found = [[cell for cell in cells if form.fullmatch(cell)] for form in (_WITH_COMMA, _WITH_POINT)]
    # A number like 1,234 or 1.234 may be in thousands, so it counts only where nothing else does.
    commas, points = (sum(not _THOUSANDS.fullmatch(cell) for cell in each) for each in found)
    if commas != points:
        return "," if commas > points else "."
    return asked or ("," if separator == ";" and len(found[0]) > points else ".")


def sniff(lines: Sequence[bytes], rules: HeaderRules, options: TextOptions, name: str) -> Dialect:
    """The header is the first line that the rules accept and the rows below agree with."""
    separators = options.separators
    content = [i for i, line in enumerate(lines) if line.strip() and not line.lstrip(b'"').startswith(b"##")]
    if not content:
        raise InputError(f"{name} holds no table: it is empty, or only comments")

    if any(lines[content[0]].count(mark.encode()) >= MAX_COLUMNS for mark in separators if mark != " "):
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns; keep those that are needed")

    best: tuple[float, int, str, list[str]] | None = None
    for i in content[:_TITLE_LINES]:
        for separator in separators:
            names = cells_of(lines[i], separator)
            if (
                names
                and rules.is_header(names)
                and not _header_follows(lines[i + 1 : i + 21], separators, rules.is_header)
            ):
                score, names = _fit_names(names, lines[i], lines[i + 1 : i + 21], separator, rules.alignment)
                if best is None or score > best[0] + 0.25:
                    best = score, i, separator, names
        if best and best[0] > 0.5:
            break
    if best is None:
        return _without_header(lines, content[0], separators, options)

    score, i, separator, names = best
    rows = lines[i + 1 : i + 1 + _SAMPLE_ROWS]
    if score == 0 and len([row for row in rows if row.strip()]) > 1:
        raise InputError(
            message(
                "the header of {name} (line {line}) has {count} columns and the rows below it do not; "
                "check the file, or name its separator with {@separator}",
                name=name,
                line=i + 1,
                count=len(names),
            )
        )
    has_row_names = names[:1] == [""] and cells_of(lines[i], separator)[:1] != [""]
    return Dialect(names, len(names), separator, _decimal(rows, separator, options), i + 1, has_row_names)


def _header_follows(rows: Sequence[bytes], separators: Sequence[str], is_header: IsHeader) -> bool:
    """Whether a header comes before any row with digits. A title may happen to hold a column's name."""
    for row in rows:
        splits = [cells_of(row, separator) for separator in separators]
        if any(cells and is_header(cells) for cells in splits):
            return True
        if re.search(rb"\d", row) and not row.startswith(b"#"):
            break
    return False


def _fit_names(
    names: list[str], header: bytes, rows: Sequence[bytes], separator: str, alignment: Alignment
) -> tuple[float, list[str]]:
    """The names that suit the rows best, with the proportion of rows that agree."""
    choices = [names]
    if separator != " " and (
        unnamed := len(header.rstrip(b"\r")) - len(header.rstrip(b"\r" + separator.encode()))
    ):
        choices.append(names + [""] * min(unnamed, 100))
    rows = [row for row in rows if row.strip() and not row.startswith(b"#")]
    best = max(((_agreement(rows, separator, len(c)), c) for c in choices), key=lambda pair: pair[0])
    if len(choices) == 1 and _have_row_names(names, rows, separator, alignment, fits_without=best[0] > 0.5):
        return 1.0, ["", *names]
    return best


def _have_row_names(
    names: Sequence[str], rows: Sequence[bytes], separator: str, alignment: Alignment, fits_without: bool
) -> bool:
    """R leaves their column out of the header. If the last column is empty, the rows fit either way."""
    if not rows or _agreement(rows, separator, len(names) + 1) < 1:
        return False
    cells = [cells_of(row, separator) or [""] for row in rows]
    firsts = [row[0] for row in cells]
    if len(set(firsts)) < len(firsts) or any(_WITH_POINT.fullmatch(cell) for cell in firsts):
        return False
    if not fits_without or _agreement(rows, separator, len(names)) < 1:
        return True
    gain = alignment(names, [row[1:] for row in cells]) - alignment(names, cells)
    return gain > 0 or (gain == 0 and len(rows) > 1 and all(map(str.isdecimal, firsts)))


def _without_header(
    lines: Sequence[bytes], first: int, separators: Sequence[str], options: TextOptions
) -> Dialect:
    first = next((i for i in range(first, len(lines)) if lines[i].strip()[:1] not in (b"#", b"")), first)
    rows = lines[first : first + _SAMPLE_ROWS]

    def usual_width(separator: str) -> int:
        return Counter(len(cells_of(row, separator)) for row in rows[:20] if row.strip()).most_common(1)[0][0]

    separator = max(separators, key=usual_width)
    decimal = _decimal(rows, separator, options)
    return Dialect([], usual_width(separator), separator, decimal, first)
