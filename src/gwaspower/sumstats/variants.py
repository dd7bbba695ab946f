"""Recognises what a variant table holds, and reads its rows by role."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._kernels.text.parsing import MISSING
from ..arguments.messages import Field, Message, message
from ..arguments.missing import MissingFacts, Placeholder
from ..array_types import Floats, Hashes, Mask
from ..exceptions import InputError
from ..io.tables.dialect import HeaderRules
from ..io.tables.table import Block, Origin, Table, TextTable, listed, plain_name
from ..io.tables.text_column import Numbers, TextColumn, is_missing
from . import chromosomes
from .columns.choice import ColumnChoice, choose_columns, column_option
from .columns.role_columns import RoleColumn
from .columns.search import ColumnSearch
from .header import alignment, is_variant_header
from .layouts.recognition import populations_in, recognise_layout
from .layouts.records import Layout
from .row_tests import BINARY_TESTS
from .study_facts import StudyFacts, StudyFactsCache

FIRST_ROWS = 2000
"""How many of the first rows show what a column holds: enough to judge by, and quick to read in Python."""

UNKNOWN_ALLELE = np.uint64(0)
"""Stands in for the hash of an allele that a row does not give."""


@dataclass(frozen=True, eq=False, kw_only=True)
class VariantTable:
    """A variant table whose columns have their roles. `recognise_variants` makes it."""

    table: Table
    first_rows: Block
    """The table's first rows."""
    layout: Layout
    population: str | None
    """The population or study that is read, in a table that can hold several."""
    choice: ColumnChoice
    """How the columns were chosen."""
    by_role: Mapping[str, RoleColumn]
    """The column that is read for each role: that of `choice`, unless `with_columns` gave another."""
    facts_cache: StudyFactsCache

    def with_columns(self, by_role: Mapping[str, RoleColumn]) -> "VariantTable":
        """Return the same table with these columns in their roles."""
        return replace(self, by_role=by_role)

    def source_notes(self) -> list[str]:
        """Return the notes that name the table's files, if there are several, and its format."""
        notes = []
        files = self.table.source_names
        if len(files) > 1:
            notes.append(f"files: {len(files)}, from {files[0]} to {files[-1]}")
        population = f", {self.population}" if self.population else ""
        return [*notes, f"format: {self.layout.title}{population}"]

    # What the table says of its study.

    @property
    def first_facts(self) -> StudyFacts:
        """What the first or only file says of its study."""
        return self.study_facts()

    def study_facts(self, origin: Origin | None = None) -> StudyFacts:
        """Return what one of the table's files says of its study. Its metadata file is read only once."""
        return self.facts_cache.of_file(origin)

    def binary_test(self, test_names: Collection[str] | None = None) -> str | None:
        """Return the test that the file's program runs on a binary trait, where that is known.

        By default the names in the column of tests are those of the first rows.
        """
        for part, test in BINARY_TESTS.items():
            if self.choice.has(part, test_names):
                return test
        for test, telling_columns in self.layout.binary_tests.items():
            if not telling_columns or self.choice.has(telling_columns, test_names):
                return test
        return None

    def coding(self, origin: Origin | None = None) -> str | None:
        """Return the coding of every row's test, where the file's name or a column's shows it."""
        file_name = os.path.basename((origin or self.table).name)
        labels = [self.by_role[role].label for role in ("beta", "se") if role in self.by_role]
        names = plain_name(" ".join([file_name, *labels]))
        for coding, mark in self.layout.coding_marks.items():
            if mark.casefold() in names:
                return coding
        for coding, columns in self.layout.coding_columns.items():
            if self.choice.search.find(columns):
                return coding
        return None

    @property
    def effect_allele_is_guessed(self) -> bool:
        """Whether the effect allele rests on a bare A1, which some programs use for the other allele."""
        return self.choice.effect_allele_is_guessed

    # Reading rows.

    def cells(self, block: Block, role: str) -> TextColumn:
        """Return a role's text in these rows. The role must have a column."""
        return self.by_role[role].cells(block)

    def numbers(self, block: Block, role: str) -> Numbers:
        """Return a role's numbers in these rows, which are all missing if it has no column."""
        column = self.by_role.get(role)
        if column is None:
            return Numbers.of(np.full(block.size, np.nan))
        return self.without_missing_number(column.numbers_as(role, block))

    def without_missing_number(self, numbers: Numbers) -> Numbers:
        """Mark as missing the number that the table's program writes for that, and return the column."""
        if self.layout.missing_number is not None:
            is_absent = numbers.values == self.layout.missing_number
            numbers.values[is_absent] = np.nan
            numbers.kinds[is_absent] = MISSING
        return numbers

    def is_filled(self, block: Block, role: str) -> bool:
        """Return whether any row has a value in this role."""
        numbers = self.numbers(block, role)
        is_empty = numbers.missing
        if role == "cases":  # a quantitative trait's file may give 0 cases
            is_empty |= numbers.values == 0
        return not is_empty.all()

    def chromosome(self, block: Block) -> TextColumn | None:
        """Return each row's chromosome, from its column or else from names like X:1234 and chrX_1234.

        The result is None if the table has neither column.
        """
        if "chromosome" in self.by_role:
            return self.cells(block, "chromosome")
        if "id" not in self.by_role:
            return None
        return chromosomes.in_names(self.cells(block, "id"))

    def position(self, block: Block) -> Floats:
        """Return each row's position, from its column or else from its name. It is NaN where unknown."""
        if "position" in self.by_role or "id" not in self.by_role:
            return self.numbers(block, "position").values
        names = self.cells(block, "id")
        after_colon = names.part(":", 1).part("_", 0).numbers()
        after_underscore = names.part("_", 1).numbers()
        return after_colon.otherwise(after_underscore).values

    def position_may_be_rounded(self, block: Block, position: Floats) -> Mask:
        """Return which of a block's positions are too large for a type such as float32 to hold exactly."""
        column = self.by_role.get("position")
        if column is None:
            return np.zeros(block.size, bool)
        return position >= block.whole_number_limit(column.column)

    def other_allele(self, block: Block) -> Hashes:
        """Return the hash of each row's other allele, or `UNKNOWN_ALLELE` where it has none or several."""
        if "other_allele" in self.by_role:
            cells = self.cells(block, "other_allele")
            other = cells.hashes()
            is_single = cells.count_parts(",") == 1
        elif {"ref", "alt", "effect_allele"} <= self.by_role.keys():
            ref = self.cells(block, "ref").hashes()
            alt_cells = self.cells(block, "alt")
            effect_is_ref = self.cells(block, "effect_allele").hashes() == ref
            other = np.where(effect_is_ref, alt_cells.hashes(), ref)
            is_single = alt_cells.count_parts(",") == 1
        else:
            return np.full(block.size, UNKNOWN_ALLELE)
        return np.where(is_single & ~is_missing(other), other, UNKNOWN_ALLELE)

    # Errors about what the table lacks.

    def why_not_taken(self, *roles: str) -> str:
        """Return why a likely column was not taken for one of these roles, to end an error with, or ""."""
        for role in roles:
            if role in self.choice.doubts:
                return Message(". ", self.choice.doubts[role])
        return ""

    def require_se(self, needed_by: str | Field) -> None:
        """Raise an error if the table has no standard errors."""
        if "se" in self.by_role:
            return
        text = message(
            "{name} has no standard errors, which {needed_by} needs; name their column with {option}{doubt}",
            name=self.table.name,
            needed_by=needed_by,
            option=self.choice.search.option("se"),
            doubt=self.why_not_taken("se"),
        )
        raise MissingFacts(text, se_column=Placeholder("SE_COLUMN"))

    def rounded_positions_error(self, option: str) -> InputError:
        """Return the error for rounded positions that this option cannot do without."""
        text = message(
            "the positions in {label} of {name} may have been rounded, as they are 32-bit or 16-bit floats, "
            "and {option} needs them exact; read them again from their source as integers",
            label=self.by_role["position"].label,
            name=self.table.name,
            option=Field(option),
        )
        return InputError(text)


def variant_header_rules(named: Sequence[str]) -> HeaderRules:
    """Return how to find a variant table's header, given the columns that the user named."""
    return HeaderRules(is_header=lambda names: is_variant_header(names, named), alignment=alignment)


def recognise_variants(
    table: Table,
    first: Block,
    named: Mapping[str, str],
    population: str | None,
    option: Callable[[str], Field] = column_option,
    freq_unit: str | None = None,
) -> VariantTable:
    """Return a table with its layout and its columns' roles, as its header and its `first` block show them.

    `named` holds the columns that the user chose, by role, and `population` the one that they asked for.
    `option` gives the option with which they would name a role's column, for messages. `freq_unit` is
    the unit in which they said that the frequencies are.
    """
    if not table.names:
        raise _no_header_error(table, named, option("freq"))
    layout = recognise_layout(table.names)
    population = _choose_population(table, layout, population, option("population"))
    sample = first.head(FIRST_ROWS)
    choice = choose_columns(
        ColumnSearch(
            table=table,
            sample=sample,
            layout=layout,
            population=population,
            named=named,
            option=option,
            freq_unit=freq_unit,
        )
    )
    return VariantTable(
        table=table,
        first_rows=sample,
        layout=layout,
        population=population,
        choice=choice,
        by_role=choice.by_role,
        facts_cache=StudyFactsCache(choice),
    )


def _no_header_error(table: Table, named: Mapping[str, str], option: Field) -> InputError:
    text = message(
        "no line of {name} {wanted}; it begins with: {seen}. Name the columns, as with {option}, "
        "or see `gwaspower formats`",
        name=table.name,
        wanted=f"has {listed(list(named.values()))}" if named else "is a known layout",
        seen=listed(table.first_cells) if isinstance(table, TextTable) else "no columns",
        option=option,
    )
    return InputError(text)


def _choose_population(table: Table, layout: Layout, asked: str | None, option: Field) -> str | None:
    """Return the population that the user asked for, or else the table's only one, as the table spells it."""
    populations = populations_in(layout, table.names)
    if populations is None:
        if asked is None:
            return None
        text = "{option} is for Pan-UKB and VCF files, and this is {title}"
        raise InputError(message(text, option=option, title=layout.title))
    if not populations:  # any other layout is recognised by a population's columns
        raise InputError(f"{table.name} is a VCF without a column of statistics")
    chosen = [name for name in populations if asked is None or name.casefold() == asked.casefold()]
    if len(chosen) != 1:
        text = "{name} holds results for {names}; choose one with {option}"
        raise InputError(message(text, name=table.name, names=listed(populations), option=option))
    return chosen[0]
