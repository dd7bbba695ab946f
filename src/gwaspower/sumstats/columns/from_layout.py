"""Gives roles to the columns that a table's layout names or derives."""

import numpy as np

from ..layouts.catalogue import GENERIC_LAYOUT
from ..layouts.records import FREQUENCY_ROLES
from .draft import DraftChoice, taken_columns
from .role_columns import RoleColumn
from .search import ColumnSearch
from .unused import RejectedColumn


def take_layout_columns(draft: DraftChoice) -> None:
    """Fill each role that the user left open with the column that the layout gives for it."""
    search = draft.search
    for role, choices in _layout_columns(search).items():
        column = None if role in search.named else search.find(choices)
        if column is None:
            continue
        tag_is_absent = column.tag and np.isnan(search.fit(role, column))
        if tag_is_absent:
            draft.leave_unused(RejectedColumn(role, column, least_fit=0))
        else:
            draft.by_role[role] = _labelled_by_key_in_use(search, column)


def take_derived_columns(draft: DraftChoice) -> None:
    """Fill each open role with the first of the layout's formulas that gives it numbers."""
    search = draft.search
    for derived in search.layout.derived:
        column = None if derived.role in draft.by_role else search.computed_column(derived)
        if column is None:
            continue
        if search.has_no_numbers(column):
            draft.leave_unused(RejectedColumn(derived.role, column, least_fit=0))
        else:
            draft.by_role[derived.role] = column


def take_added_columns(draft: DraftChoice) -> None:
    """Take a frequency or a sample size of a usual name, as pipelines often add to a program's output."""
    roles: list[str] = []
    # Where the layout's names carry a population, a plain AF need not be that population's.
    if draft.by_role.keys().isdisjoint(FREQUENCY_ROLES) and not draft.search.layout.signature_patterns:
        roles += FREQUENCY_ROLES
    if draft.by_role.keys().isdisjoint(("n", "cases")):
        roles += ["n", "cases", "controls"]
    for role in roles:
        column = draft.search.find(GENERIC_LAYOUT.columns.get(role, ""))
        if column and column.column not in taken_columns(draft.by_role):
            draft.by_role.setdefault(role, column)


def _layout_columns(search: ColumnSearch) -> dict[str, str]:
    """Return the layout's `columns`, with those of its `columns_if` that apply to this table."""
    columns = dict(search.layout.columns)
    for condition, replacements in search.layout.columns_if.items():
        if search.has(condition):
            columns.update(replacements)
    return columns


def _labelled_by_key_in_use(search: ColumnSearch, column: RoleColumn) -> RoleColumn:
    """Return a VCF's field under the key that its first rows use, and any other column as it is."""
    if column.format_column is None:
        return column
    formats = search.sample.cells(column.format_column).strings()
    keys_in_use = set(":".join(formats).split(":"))
    label = next((key for key in column.keys if key in keys_in_use), column.keys[0])
    return column._replace(label=label)
