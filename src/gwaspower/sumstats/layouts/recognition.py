"""Recognises a table's layout, and the populations whose results it holds, from its column names."""

import re
from collections.abc import Sequence
from functools import cache

from ...io.tables.table import plain_name
from .catalogue import GENERIC_LAYOUT, LAYOUTS
from .records import Layout

_PLACEHOLDERS = {
    "{pop}": r"(?P<pop>\w+)",
    "{cases}": r"(?P<cases>\d+)",
    "{controls}": r"(?P<controls>\d+)",
    "*": ".*",
}
_VCF_FIXED_COLUMNS = ("chrom", "pos", "id", "ref", "alt", "qual", "filter", "info", "format")


def recognise_layout(names: Sequence[str]) -> Layout:
    """Return the first layout whose signature is among these column names, or else `GENERIC_LAYOUT`."""
    plain_names = {plain_name(name) for name in names}

    def has(name: str) -> bool:
        if "{" in name:
            return bool(matching_columns(name, names))
        return name.casefold() in plain_names

    for layout in LAYOUTS:
        if all(any(map(has, alternatives.split("|"))) for alternatives in layout.signature.split()):
            return layout
    return GENERIC_LAYOUT


def populations_in(layout: Layout, names: Sequence[str]) -> list[str] | None:
    """Return the populations or studies that a table holds, or None if its layout never holds several."""
    if "{pop}" in layout.signature:
        return [match["pop"] for match in matching_columns(layout.columns["beta"], names).values()]
    if layout.key == "gwas-vcf":
        return [name for name in names if plain_name(name) not in _VCF_FIXED_COLUMNS]
    return None


def matching_columns(pattern: str, names: Sequence[str]) -> dict[int, re.Match[str]]:
    """Return the match of each column that fits one of a layout's names, by the column's index."""
    expression = _compile(pattern)
    found = (expression.fullmatch(name.lstrip("# ").replace(" ", "_")) for name in names)
    return {index: match for index, match in enumerate(found) if match}


@cache
def _compile(pattern: str) -> re.Pattern[str]:
    pieces = re.split(r"(\{\w+\}|\*)", pattern)
    return re.compile("".join(_PLACEHOLDERS.get(piece, re.escape(piece)) for piece in pieces), re.IGNORECASE)
