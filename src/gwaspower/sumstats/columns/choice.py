"""Gives a table's columns their roles: by the user's word, by the layout, or by their names and values.

`choose_columns` lists the steps, each of which is in a module beside this one. They hold rules and no
program's column names, so new names and layouts go elsewhere:

- A new program's output is a new `Layout` in `layouts/catalogue.py`.
- Another name that a known program gives to a column goes into that layout's `columns`.
- A name that any table might use is made of the words in `vocabulary.py`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ...arguments.messages import Field
from ..layouts.records import Derived
from .alleles import effect_allele_is_bare_a1, settle_frequency_allele, take_alt_as_effect_allele
from .cohorts import guess_cohorts_column
from .deriving import derive_open_roles
from .draft import DraftChoice, taken_columns
from .from_layout import take_added_columns, take_derived_columns, take_layout_columns
from .from_user import take_named_columns
from .grouping import explain_analyses, make_way_for_own_columns
from .guessing import drop_misfits, guess_open_roles
from .hints import likeliest_column
from .role_columns import RoleColumn
from .search import ColumnSearch
from .survival import take_survival_columns
from .trying import TriedColumn, explain_finding, try_guesses
from .unused import RejectedColumn


@dataclass(frozen=True, eq=False, kw_only=True)
class ColumnChoice:
    """Which column fills each role, and what the user should know about how that was decided."""

    search: ColumnSearch
    """What the choice was made from."""
    by_role: Mapping[str, RoleColumn]
    """The column of each role that has one."""
    guessed: frozenset[str]
    """The roles that were filled from the words in a column's name."""
    doubts: Mapping[str, str]
    """By role, why a column with a fitting name was not taken, or why the one taken may be wrong."""
    unused: tuple[RejectedColumn, ...]
    """The columns that other first rows could have given a role."""
    tried: tuple[TriedColumn, ...]
    """The guessed sizes and qualities, both those that were kept and those that the table contradicts."""
    notes: tuple[str, ...]
    """Messages about columns that could have served as well as the chosen ones."""
    is_time_to_event: bool
    """Whether the table is of a survival analysis."""
    freq_is_of_other: bool
    """Whether the frequency's name says that it is the other allele's, but points to no column."""
    effect_allele_is_guessed: bool
    """Whether the effect allele rests on a bare A1, which some programs use for the other allele."""

    def test_names(self, as_written: bool = False) -> set[str]:
        """Return the names of the tests in the first rows, in upper case unless `as_written`."""
        column = self.by_role.get("test") or self.search.find_in_layout("test")
        return {name if as_written else name.upper() for name in self.search.distinct_texts(column)}

    def has(self, choices: str, test_names: Collection[str] | None = None) -> bool:
        """Return whether the table has any of these columns or tests, which are written as in a `Layout`.

        By default the names in the column of tests are those of the first rows.
        """
        return self.search.has(choices, self.test_names() if test_names is None else test_names)

    def derive(self, derived: Derived) -> RoleColumn | None:
        """Return a column that is computed from others, if the table has those and they hold numbers."""
        column = self.search.computed_column(derived)
        if column is None or self.search.has_no_numbers(column):
            return None
        return column

    def likeliest_column(self, role: str) -> str | None:
        """Return the name of the free column that is most like a missing "se" or "info", if any is."""
        excluded = taken_columns(self.by_role) | {each.trial.column.column for each in self.tried}
        return likeliest_column(self.search, role, self.by_role, excluded)


def choose_columns(search: ColumnSearch) -> ColumnChoice:
    """Return the role of each of a table's columns, from its header and its first rows."""
    set_aside: list[TriedColumn] = []
    while True:
        draft = _draft_without(search, {each.trial.column.column for each in set_aside})
        kept = try_guesses(draft)
        contradicted = next((each for each in kept if each.finding.is_against), None)
        if contradicted is None:
            break
        # The choice is made afresh, as another column may take the role, and others may rest on this one.
        set_aside.append(contradicted)

    tried = (*set_aside, *kept)
    for each in tried:
        explain_finding(draft, each)
    explain_analyses(draft)

    take_alt_as_effect_allele(draft)
    freq_is_of_other = settle_frequency_allele(draft)

    return ColumnChoice(
        search=search,
        by_role=draft.by_role,
        guessed=frozenset(draft.guessed),
        doubts=draft.doubts,
        unused=tuple(draft.unused),
        tried=tried,
        notes=tuple(draft.notes),
        is_time_to_event=draft.is_time_to_event,
        freq_is_of_other=freq_is_of_other,
        effect_allele_is_guessed=effect_allele_is_bare_a1(draft),
    )


def _draft_without(search: ColumnSearch, excluded: set[int]) -> DraftChoice:
    """Fill every role that can be filled, but guess none of the `excluded` columns."""
    draft = DraftChoice(search, excluded)

    take_layout_columns(draft)
    take_derived_columns(draft)
    take_added_columns(draft)
    draft.is_time_to_event = take_survival_columns(draft)

    take_named_columns(draft)

    # These two reopen roles, so they come before the guesses.
    drop_misfits(draft)
    make_way_for_own_columns(draft)
    guess_open_roles(draft)
    guess_cohorts_column(draft)
    derive_open_roles(draft)
    return draft


def column_option(role: str, column: str = "") -> Field:
    """Return the option that names a role's column in the study's own table, perhaps set to `column`."""
    return Field(role if role == "population" else f"{role}_column", column)
