"""Looks for columns in a table's header and first rows. Nothing here decides a role."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...arguments.messages import Field
from ...io.tables.table import Block, Table, column_index, find_column, plain_name
from ..layouts.catalogue import GENERIC_LAYOUT
from ..layouts.recognition import matching_columns
from ..layouts.records import FREQUENCY_ROLES, Derived, Layout
from ..row_tests import any_test_has
from .analyses import UNMARKED, Analyses, find_analyses
from .role_columns import RoleColumn
from .values import LEAST_FIT_TO_KEEP, is_numeric, numbers_fit, texts_fit
from .words import suggests

SHARED_ROLES = ("id", "chromosome", "position")
"""The roles that only identify a variant, so that any analysis's column will do."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ColumnSearch:
    """Everything that the choice of a table's columns rests on."""

    table: Table
    sample: Block
    """The table's first rows."""
    layout: Layout
    population: str | None
    """The population or study to read, in a table that can hold several."""
    named: Mapping[str, str]
    """The names of the columns that the user chose, by role."""
    option: Callable[[str], Field]
    """Gives the option with which the user would name a role's column."""
    freq_unit: str | None = None
    """The unit in which the user said that the frequencies are."""

    @property
    def is_generic(self) -> bool:
        """Whether the table has no known layout, so that no program's manual vouches for its names."""
        return self.layout is GENERIC_LAYOUT

    @cached_property
    def unread(self) -> set[int]:
        """The indices of the columns that the layout keeps from being guessed."""
        patterns = self.layout.unread.split()
        return {index for pattern in patterns for index in matching_columns(pattern, self.table.names)}

    @cached_property
    def analyses(self) -> Analyses:
        """The analyses that the table holds side by side, and the one to read."""
        readable = {column.label: column for column in self.columns() if column.column not in self.unread}
        usual = self.find_in_layout("beta") or self.find_in_layout("odds_ratio")
        return find_analyses(
            list(readable),
            lambda name: self.fit("beta", readable[name]) < LEAST_FIT_TO_KEEP,
            self.named,
            usual.label if usual else None,
        )

    def columns(self) -> list[RoleColumn]:
        """Return every column of the table."""
        return [RoleColumn(name, index) for index, name in enumerate(self.table.names)]

    def suggested_columns(self, role: str) -> list[RoleColumn]:
        """Return the columns whose names suggest this role."""
        return [column for column in self.columns() if suggests(self.analyses.stem(column.label), role)]

    def without_foreign(self, role: str, columns: Sequence[RoleColumn]) -> list[RoleColumn]:
        """Return the columns that the chosen analysis may use in this role."""
        if role in SHARED_ROLES or (role in FREQUENCY_ROLES and self._borrows_frequency):
            return list(columns)
        return [column for column in columns if not self.analyses.is_foreign(column.label)]

    @property
    def _borrows_frequency(self) -> bool:
        """Whether the main analysis has no frequency, so that one of its cohorts' has to serve."""
        columns = (column for role in FREQUENCY_ROLES for column in self.suggested_columns(role))
        return self.analyses.is_main and all(self.analyses.is_foreign(column.label) for column in columns)

    def find(self, choices: str) -> RoleColumn | None:
        """Return the first of these columns that the table has. They are written as in a `Layout`."""
        for choice in choices.replace("{pop}", self.population or "").split():
            if column := self._find_one(choice):
                return column
        return None

    def find_in_layout(self, role: str) -> RoleColumn | None:
        """Return the column that the layout's `columns` give for this role, if the table has it."""
        return self.find(self.layout.columns.get(role, ""))

    def has(self, choices: str, test_names: Collection[str] | None = None) -> bool:
        """Return whether the table has any of these columns, or a test whose name has one such as -LR.

        By default the tests are those of the first rows.
        """
        if test_names is None:
            test_names = self.distinct_texts(self._test_column())
        parts = [choice for choice in choices.split() if choice.startswith("-")]
        return any_test_has(test_names, parts) or self.find(choices) is not None

    def distinct_texts(self, column: RoleColumn | None) -> list[str]:
        """Return the different cells of a column in the first rows, or none if there is no column."""
        if column is None:
            return []
        texts, _ = column.cells(self.sample).distinct()
        return texts

    def computed_column(self, derived: Derived) -> RoleColumn | None:
        """Return the column that a formula gives, if the table has all that it needs."""
        found = [self.find(name) for name in derived.columns.split()]
        sources = tuple(source for source in found if source)
        if len(sources) < len(found):
            return None
        return RoleColumn.computed(derived.compute, *sources)

    def has_no_numbers(self, column: RoleColumn) -> bool:
        """Return whether the table has rows, and the column's number is missing in all the first ones."""
        return self.sample.size > 0 and bool(column.numbers(self.sample).missing.all())

    def fit(self, role: str, column: RoleColumn, *, is_guess: bool = False) -> float:
        """Return the proportion of its first filled cells that suit the role, or NaN if none is filled."""
        if role in FREQUENCY_ROLES and self.freq_unit == "percent":
            is_guess = False  # whole numbers up to 100 need not look unlike counts
        if is_numeric(role):
            return numbers_fit(role, column.numbers_as(role, self.sample), is_guess=is_guess)
        return texts_fit(role, column.cells(self.sample))

    def preferred(self, columns: Sequence[RoleColumn]) -> list[RoleColumn]:
        """Return those of the columns whose names make them the likeliest to be of the chosen analysis."""
        analyses = self.analyses
        named_affixes = {analyses.affixes(name) for name in self.named.values()}

        def rank(column: RoleColumn) -> tuple[int, bool, bool]:
            affixes = analyses.affixes(column.label)
            own_words = affixes & (analyses.chosen or UNMARKED)
            return len(own_words), affixes == own_words, affixes in named_affixes

        best = max(map(rank, columns), default=None)
        return [column for column in columns if rank(column) == best]

    def _test_column(self) -> RoleColumn | None:
        """Return the column of tests, for the steps that need it before any role is settled."""
        if name := self.named.get("test"):
            return self.columns()[column_index(self.table.names, name, self.table.name)]
        suggested = self.suggested_columns("test")
        return self.find_in_layout("test") or (suggested[0] if len(suggested) == 1 else None)

    def _find_one(self, choice: str) -> RoleColumn | None:
        names = self.table.names
        name_and_part, _, tag = choice.partition("=")
        name, _, part = name_and_part.partition(":")
        if "{" in name or "*" in name:
            index = next(iter(matching_columns(name, names)), None)
        else:
            index = self._index_of(name)
        if index is None:
            return None
        if name == "FORMAT":
            study_column = names.index(self.population or "")
            return RoleColumn(part, study_column, format_column=index, keys=tuple(part.split("|")))
        label = f"{tag} in {names[index]}" if tag else names[index]
        return RoleColumn(label, index, part=int(part) if part else None, tag=tag)

    def _index_of(self, name: str) -> int | None:
        """Return the index of the column of this name. Merged tables often repeat a variant's place."""
        copies = [column for column in self.columns() if plain_name(column.label) == plain_name(name)]
        if len(copies) > 1 and any(suggests(name, role) for role in SHARED_ROLES):
            first, *others = (column.cells(self.sample).strings() for column in copies)
            if all(cells == first for cells in others):
                return copies[0].column
        return find_column(self.table.names, name, self.table.name)
