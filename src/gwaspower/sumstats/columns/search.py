"""Looks for columns in a table's header and first rows. Nothing here decides a role."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from ...arguments.messages import Field
from ...io.tables.table import Block, Table, find_column
from ..layouts.catalogue import GENERIC_LAYOUT
from ..layouts.recognition import matching_columns
from ..layouts.records import Derived, Layout
from ..row_tests import any_test_ends_with
from .role_columns import COMPUTED, RoleColumn
from .values import is_numeric, numbers_fit, texts_fit
from .words import suggests, words_of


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

    @property
    def is_generic(self) -> bool:
        """Whether the table has no known layout, so that no program's manual vouches for its names."""
        return self.layout is GENERIC_LAYOUT

    def columns(self) -> list[RoleColumn]:
        """Return every column of the table."""
        return [RoleColumn(name, index) for index, name in enumerate(self.table.names)]

    def suggested_columns(self, role: str) -> list[RoleColumn]:
        """Return the columns whose names suggest this role."""
        return [column for column in self.columns() if suggests(column.label, role)]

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
        """Return whether the table has any of these columns, or a test that ends as one with a dash does.

        By default the tests are those of the first rows, in the layout's own column.
        """
        if test_names is None:
            test_names = self.distinct_texts(self.find_in_layout("test"))
        endings = [choice for choice in choices.split() if choice.startswith("-")]
        return any_test_ends_with(test_names, endings) or self.find(choices) is not None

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
        label = "computed from " + ", ".join(dict.fromkeys(source.label for source in sources))
        return RoleColumn(label, COMPUTED, sources=sources, compute=derived.compute)

    def has_no_numbers(self, column: RoleColumn) -> bool:
        """Return whether the table has rows, and the column's number is missing in all the first ones."""
        return self.sample.size > 0 and bool(column.numbers(self.sample).missing.all())

    def fit(self, role: str, column: RoleColumn, *, is_guess: bool = False) -> float:
        """Return the proportion of its first filled cells that suit the role, or NaN if none is filled."""
        if is_numeric(role):
            return numbers_fit(role, column.numbers_as(role, self.sample), is_guess=is_guess)
        return texts_fit(role, column.cells(self.sample))

    def preferred(self, columns: Sequence[RoleColumn]) -> list[RoleColumn]:
        """Return those with the affixes of a column that the user named, or else with none, or else all."""
        named_affixes = [words_of(name).affixes for name in reversed(list(self.named.values()))]
        for affixes in (*filter(None, named_affixes), frozenset()):
            alike = [column for column in columns if words_of(column.label).affixes == affixes]
            if alike:
                return alike
        return list(columns)

    def _find_one(self, choice: str) -> RoleColumn | None:
        names = self.table.names
        name_and_part, _, tag = choice.partition("=")
        name, _, part = name_and_part.partition(":")
        if "{" in name or "*" in name:
            index = next(iter(matching_columns(name, names)), None)
        else:
            index = find_column(names, name, self.table.name)
        if index is None:
            return None
        if name == "FORMAT":
            study_column = names.index(self.population or "")
            return RoleColumn(part, study_column, format_column=index, keys=tuple(part.split("|")))
        label = f"{tag} in {names[index]}" if tag else names[index]
        return RoleColumn(label, index, part=int(part) if part else None, tag=tag)
