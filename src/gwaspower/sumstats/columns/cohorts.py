"""Finds the column that says which of a meta-analysis's cohorts each row has, where no layout names it."""

import re

import numpy as np

from ...arguments.messages import message
from ...io.tables.table import listed
from ...io.tables.text_column import is_missing
from ..cohort_strings import symbol_counts
from ..layouts.records import ROLES
from .draft import DraftChoice, taken_columns
from .role_columns import RoleColumn
from .search import ColumnSearch
from .unused import RejectedColumn
from .values import LEAST_FIT_TO_GUESS, LEAST_FIT_TO_KEEP

_TELLING_NAME = re.compile(r"direction|(?<![a-z])(dir|effects)(?![a-z])", re.IGNORECASE)


def guess_cohorts_column(draft: DraftChoice) -> None:
    """Fill the role `cohorts` with a column of cells like +-?+, if it is open and one column has them."""
    if "cohorts" in draft.by_role:
        return
    search = draft.search
    taken = taken_columns(draft.by_role)
    free = search.without_foreign("cohorts", [each for each in search.columns() if each.column not in taken])
    telling = [column for column in free if _TELLING_NAME.search(column.label)]
    # A spreadsheet may have spoilt most cells, so a telling name needs only a few.
    fitting = [column for column in telling if _fit(search, column) >= LEAST_FIT_TO_KEEP]
    if not fitting:
        fitting = [column for column in free if _is_unmistakable(search, column)]
    if not fitting:
        for column in telling:
            if np.isnan(_fit(search, column)):
                draft.leave_unused(RejectedColumn("cohorts", column, LEAST_FIT_TO_KEEP, is_guess=True))
        return
    preferred = search.preferred(fitting)
    if len(preferred) == 1:
        draft.by_role["cohorts"] = preferred[0]
        draft.guessed.add("cohorts")
        return
    draft.doubts["cohorts"] = message(
        "{labels} could each be {what}; choose one with {option}",
        labels=listed([column.label for column in preferred]),
        what=ROLES["cohorts"],
        option=search.option("cohorts"),
    )


def _fit(search: ColumnSearch, column: RoleColumn) -> float:
    """Return the proportion of filled cells that have several symbols. One alone is a sign or a strand."""
    cells = column.cells(search.sample)
    filled = cells.take(~is_missing(cells.hashes()))
    return float(np.mean(symbol_counts(filled) > 1)) if len(filled.start) else np.nan


def _is_unmistakable(search: ColumnSearch, column: RoleColumn) -> bool:
    """Return whether the cells show a column's role whatever its name. Those such as -- and 00 do not."""
    if not _fit(search, column) >= LEAST_FIT_TO_GUESS:
        return False
    return any("+" in text and text != "+0" for text in search.distinct_texts(column))
