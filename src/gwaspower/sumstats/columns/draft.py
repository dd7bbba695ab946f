"""The unfinished choice of columns, which each step of `choice.choose_columns` adds to."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..layouts.records import interchangeable_roles
from .role_columns import RoleColumn
from .search import ColumnSearch
from .unused import RejectedColumn


@dataclass
class DraftChoice:
    """A choice of columns that can still change. Its attributes become those of a `ColumnChoice`."""

    search: ColumnSearch
    excluded: set[int] = field(default_factory=set)
    """The indices of the columns that may not be guessed, although their names suggest a role."""
    by_role: dict[str, RoleColumn] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)
    doubts: dict[str, str] = field(default_factory=dict)
    unused: list[RejectedColumn] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_time_to_event: bool = False

    def free_columns(self, role: str) -> list[RoleColumn]:
        """Return the columns, of any analysis, whose names suggest this role and that could still take it."""
        excluded = taken_columns(self.by_role) | self.excluded
        if role != "test":  # a column of tests is honoured in every layout
            excluded |= self.search.unread
        return [column for column in self.search.suggested_columns(role) if column.column not in excluded]

    def candidates(self, role: str) -> list[RoleColumn]:
        """Return the free columns for this role, but for those of an analysis that is not read."""
        return self.search.without_foreign(role, self.free_columns(role))

    def leave_unused(self, unused: RejectedColumn) -> None:
        """Record a column that lost its role to its first values, unless the user has named another."""
        if self.search.named.keys().isdisjoint(interchangeable_roles(unused.role)):
            self.unused.append(unused)


def taken_columns(by_role: Mapping[str, RoleColumn]) -> set[int]:
    """Return the indices of the columns that fill a role as they stand."""
    return {column.column for column in by_role.values() if column.is_whole}
