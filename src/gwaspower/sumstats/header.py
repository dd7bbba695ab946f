"""Tells the header of a variant table from the titles and comments above it and the rows below it."""

import re
from collections.abc import Sequence

import numpy as np

from ..io.tables.table import plain_name
from ..io.tables.text_column import TextColumn
from .columns.values import is_numeric, numbers_fit, texts_fit
from .columns.vocabulary import NAME_RULES
from .columns.words import suggests
from .gene_level import gene_level_columns
from .layouts.catalogue import GENERIC_LAYOUT
from .layouts.recognition import recognise_layout
from .layouts.records import EFFECT_ROLES, FREQUENCY_ROLES, ROLES

_SUGGESTED_ROLES = [role for role in ROLES if role in NAME_RULES]
_RULES_OF_PRECISION = ("se", "lower_limit", "interval", "statistic", "p")
_TAGGED_VALUE = re.compile(r"\w+=\S+")  # as MAC=9, in a row that was split at its semicolons
_MOST_COLUMNS_SCORED = 100  # a shift by one column shows in the first ones, however wide the table is


def is_variant_header(names: Sequence[str], named: Sequence[str]) -> bool:
    """Return whether a line with these cells could be a variant table's header.

    It must have a column that the user `named`, or a frequency or an allele count, or a variant and its
    effect allele, or an effect and its precision, or else be of a known layout. A table of genes has a header
    too, so that a scan can say what it is.
    """
    plain_names = {plain_name(name) for name in names}
    # A title or a row may hold a suggestive word too, but a title is one cell and a row has numbers.
    trusts_words = len(names) > 1 and not any(map(_is_number, names))
    untagged = [name for name in names if not _TAGGED_VALUE.fullmatch(name)]

    def has(role: str) -> bool:
        has_usual_name = not plain_names.isdisjoint(GENERIC_LAYOUT.columns.get(role, "").casefold().split())
        return has_usual_name or (trusts_words and any(suggests(name, role) for name in untagged))

    return (
        any(plain_name(name) in plain_names for name in named)
        or any(map(has, FREQUENCY_ROLES))
        or (has("effect_allele") and (has("id") or has("position")))
        or has("copies")
        or has("control_copies")
        or (any(map(has, EFFECT_ROLES)) and any(map(has, _RULES_OF_PRECISION)))
        or recognise_layout(names) is not GENERIC_LAYOUT
        or (trusts_words and bool(gene_level_columns(names)))
    )


def alignment(names: Sequence[str], rows: Sequence[Sequence[str]]) -> float:
    """Return how many of the columns whose names suggest a role have cells below them that suit it."""
    total = 0.0
    for index, name in enumerate(names[:_MOST_COLUMNS_SCORED]):
        role = next((role for role in _SUGGESTED_ROLES if suggests(name, role)), None)
        if role is None:
            continue
        # The decimal mark is not known yet.
        cells = TextColumn.of(row[index].replace(",", ".") if index < len(row) else "" for row in rows)
        fit = (
            numbers_fit(role, cells.numbers(), is_guess=True) if is_numeric(role) else texts_fit(role, cells)
        )
        total += np.nan_to_num(fit)
    return total


def _is_number(text: str) -> bool:
    return text[:1].isdigit() and text.replace(".", "").isdigit()
