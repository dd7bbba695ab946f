"""Finds the columns that are of the same analysis as a given one, so that a formula may combine them."""

import re
from collections.abc import Callable

import numpy as np

from ...array_types import Floats, Mask
from ..layouts.records import EFFECT_ROLES, FREQUENCY_ROLES
from .draft import DraftChoice
from .role_columns import RoleColumn
from .values import LEAST_FIT_TO_GUESS
from .words import words_of


def partners(draft: DraftChoice, rule: str, anchor: RoleColumn | None) -> list[RoleColumn]:
    """Return the free columns that follow a rule of `NAME_RULES` and go with `anchor`, the likeliest first.

    With no anchor, they are the preferred ones, unless those differ in their affixes.
    """
    candidates = draft.candidates(rule)
    if anchor is None:
        preferred = draft.search.preferred(candidates)
        affixes = {draft.search.analyses.affixes(column.name) for column in preferred}
        return preferred if len(affixes) == 1 else []
    alike = [column for column in candidates if go_together(draft, column, anchor)]
    # Words such as meta are no affixes, but they still pair meta_beta with meta_p, and beta with p.
    return sorted(alike, key=lambda column: len(_neutral_words(column) ^ _neutral_words(anchor)))


def of_genotypes(draft: DraftChoice, rule: str) -> list[RoleColumn]:
    """Return the chosen analysis's columns about its genotypes: its own, or else those with no affix."""
    shared = [column for column in draft.candidates(rule) if not draft.search.analyses.affixes(column.name)]
    return partners(draft, rule, main_column(draft)) or shared


def go_together(draft: DraftChoice, column: RoleColumn, anchor: RoleColumn) -> bool:
    """Return whether the two have the same affixes. Those in a name that the layout gives do not count."""
    search = draft.search
    affixes = search.analyses.affixes(column.name)
    if affixes == search.analyses.affixes(anchor.name):
        return True
    is_of_layout = any(search.find_in_layout(role) == anchor for role in draft.by_role)
    return is_of_layout and not affixes


def main_column(draft: DraftChoice) -> RoleColumn | None:
    """Return the column that best shows which of a table's analyses is read."""
    roles = (*EFFECT_ROLES, "se", *FREQUENCY_ROLES)
    return next((draft.by_role[role] for role in roles if role in draft.by_role), None)


@np.errstate(all="ignore")
def mostly(draft: DraftChoice, column: RoleColumn, suits: Callable[[Floats], Mask]) -> bool:
    """Return whether enough of a column's first filled cells suit for it to be taken on a guess."""
    numbers = column.numbers_as("n", draft.search.sample)
    filled = numbers.values[~numbers.missing]
    return len(filled) > 0 and bool(suits(filled).mean() >= LEAST_FIT_TO_GUESS)


def _neutral_words(column: RoleColumn) -> set[str]:
    words = set(re.findall(r"[a-z]+", column.name.lower())) - {"value"}
    return {word for word in words if words_of(word).meanings == {"neutral"}}
