"""Recognises a variant table's layout, and reads its columns by their roles."""

import os
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy

import numpy as np

from .._kernels.text.parsing import MISSING
from ..arguments.messages import Field, Message, message
from ..arguments.missing import MissingFacts, Placeholder
from ..array_types import Floats, Hashes, Mask
from ..exceptions import InputError
from ..io.tables.dialect import HeaderRules
from ..io.tables.table import Block, Origin, Table, TextTable, listed, plain_name
from ..io.tables.text_column import Numbers, TextColumn, is_missing
from . import study_facts
from .columns.choice import ColumnChoice, column_option
from .columns.role_columns import RoleColumn, matches
from .columns.values import alignment
from .columns.words import suggests, words_of
from .layouts.catalogue import LAYOUTS, USUAL_NAMES
from .layouts.records import FREQUENCY_ROLES, Layout
from .row_tests import TEST_SUFFIXES
from .study_facts import StudyFacts

SAMPLE_ROWS = 2000
"""How many of the first rows show what a column holds."""

_VCF_FIXED = ("chrom", "pos", "id", "ref", "alt", "qual", "filter", "info", "format")


def recognise(names: Sequence[str]) -> Layout:
    plain = {plain_name(name) for name in names}

    def has(name: str) -> bool:
        return bool(matches(name, names)) if "{" in name else name.casefold() in plain

    for layout in LAYOUTS:
        if all(any(map(has, choices.split("|"))) for choices in layout.signature.split()):
            return layout
    return USUAL_NAMES


def is_variant_header(names: Sequence[str], named: Sequence[str] = ()) -> bool:
    """A known layout, or a table with a frequency, or at least a variant and its effect allele."""
    plain = {plain_name(name) for name in names}
    is_wordy = not any(name[:1].isdigit() and name.replace(".", "").isdigit() for name in names)

    def has(role: str) -> bool:
        is_usual = not plain.isdisjoint(USUAL_NAMES.columns.get(role, "").casefold().split())
        return is_usual or (is_wordy and len(names) > 1 and any(suggests(name, role) for name in names))

    return (
        any(plain_name(name) in plain for name in named)
        or any(map(has, FREQUENCY_ROLES))
        or (has("effect_allele") and (has("id") or has("position")))
        or recognise(names) is not USUAL_NAMES
    )


def variant_header_rules(named: Sequence[str]) -> HeaderRules:
    """Return how to find a variant table's header, given the columns that the user named."""
    return HeaderRules(lambda names: is_variant_header(names, named), alignment)


class Variants:
    """A table's columns by role. `named` maps roles to the columns that the user chose."""

    def __init__(
        self,
        table: Table,
        first: Block,
        named: Mapping[str, str],
        population: str | None,
        option: Callable[..., Field] = column_option,
    ) -> None:
        self.table, self.sample, self._option = table, first.head(SAMPLE_ROWS), option
        if not table.names:
            seen = listed(table.first_cells) if isinstance(table, TextTable) else "no columns"
            wanted = f"has {listed(list(named.values()))}" if named else "is a known layout"
            raise InputError(
                message(
                    "no line of {name} {wanted}; it begins with: {seen}. Name the columns, as with "
                    "{option}, or see `gwaspower formats`",
                    name=table.name,
                    wanted=wanted,
                    seen=seen,
                    option=option("freq"),
                )
            )
        self.layout = recognise(table.names)
        self.population = self._choose_population(population)
        self.choice = ColumnChoice(table, self.sample, self.layout, self.population, named, option)
        self.fields: Mapping[str, RoleColumn] = self.choice.fields
        self._named = named
        self._facts_by_file: dict[Origin | None, StudyFacts] = {}
        self._facts_lock = threading.Lock()

    def with_fields(self, fields: Mapping[str, RoleColumn]) -> "Variants":
        """Return the same table with these columns in their roles."""
        changed = copy(self)
        changed.fields = fields
        return changed

    def _choose_population(self, asked: str | None) -> str | None:
        names, option = self.table.names, self._option("population")
        if "{pop}" in self.layout.signature:
            found = [match["pop"] for match in matches(self.layout.columns["beta"], names).values()]
        elif self.layout.key == "gwas-vcf":
            found = [name for name in names if plain_name(name) not in _VCF_FIXED]
            if not found:
                raise InputError(f"{self.table.name} is a VCF without a column of statistics")
        elif asked is None:
            return None
        else:
            text = "{option} is for Pan-UKB and VCF files, and this is {title}"
            raise InputError(message(text, option=option, title=self.layout.title))
        chosen = [name for name in found if asked is None or name.casefold() == asked.casefold()]
        if len(chosen) != 1:
            text = "{name} holds results for {names}; choose one with {option}"
            raise InputError(message(text, name=self.table.name, names=listed(found), option=option))
        return chosen[0]

    @property
    def first_facts(self) -> StudyFacts:
        """What the first or only file says of its study."""
        return self.study_facts()

    def study_facts(self, origin: Origin | None = None) -> StudyFacts:
        """Return what one of the table's files says of its study. Its metadata file is read only once."""
        with self._facts_lock:
            if origin not in self._facts_by_file:
                self._facts_by_file[origin] = self._read_study_facts(origin)
            return self._facts_by_file[origin]

    def _read_study_facts(self, origin: Origin | None) -> StudyFacts:
        file, comments = origin or (self.table.name, self.table.comments)
        in_names = {
            role: float(count)
            for name in self.layout.signature.split()
            for match in (matches(name, self.table.names).values() if "{" in name else ())
            for role, count in match.groupdict().items()
            if role != "pop"
        }
        facts = StudyFacts(in_names) if in_names else study_facts.from_comments(comments, self.population)
        facts = facts if facts.counts or facts.trait else study_facts.from_metadata(file)
        trait = "time-to-event" if self.choice.is_time_to_event else facts.trait
        unless = self.layout.linear_unless
        if trait is None and self.choice.has(self.layout.binary_if):
            trait = "binary"
        elif trait is None and self.choice.has(self.layout.quantitative_if):
            trait = "quantitative"
        return facts._replace(
            trait=trait, is_linear=facts.is_linear or not (unless is None or self.choice.has(unless))
        )

    def binary_test(self, test_names: Collection[str] | None = None) -> str | None:
        """Return the test that the file's program runs on a binary trait, where that is known.

        By default the names in the column of tests are those of the first rows.
        """
        for suffix, test in TEST_SUFFIXES.items():
            if self.choice.has(suffix, test_names):
                return test
        for test, signs in self.layout.binary_tests.items():
            if not signs or self.choice.has(signs, test_names):
                return test
        return None

    def coding(self, origin: Origin | None = None) -> str | None:
        """The coding of every row's test, where the file's or a column's name shows it."""
        labels = [self.fields[role].label for role in ("beta", "se") if role in self.fields]
        names = plain_name(" ".join([os.path.basename((origin or self.table).name), *labels]))
        marks = self.layout.coding_marks
        return next((coding for coding, mark in marks.items() if mark.casefold() in names), None)

    @property
    def effect_allele_is_guessed(self) -> bool:
        """Whether it rests on a bare A1, which some programs use for the other allele."""
        field = self.fields.get("effect_allele")
        is_bare = field is not None and words_of(field.label).meanings == {"allele", "one"}
        return is_bare and self.layout is USUAL_NAMES and "effect_allele" not in self._named

    def doubt(self, *roles: str) -> str:
        """To end an error about a role that has no column: why the likely ones were not taken."""
        found = next((self.choice.doubts[role] for role in roles if role in self.choice.doubts), None)
        return Message(". ", found) if found else ""

    def require_se(self, user: str | Field) -> None:
        if "se" not in self.fields:
            text = "{name} has no standard errors, which {user} needs; name their column with {option}{doubt}"
            facts = {"name": self.table.name, "option": self._option("se"), "doubt": self.doubt("se")}
            raise MissingFacts(message(text, user=user, **facts), se_column=Placeholder("SE_COLUMN"))

    def cells(self, block: Block, role: str) -> TextColumn:
        return self.fields[role].cells(block)

    def numbers(self, block: Block, role: str) -> Numbers:
        """All missing if the table has no such column."""
        field = self.fields.get(role)
        if field is None:
            return Numbers.of(np.full(block.size, np.nan))
        column = field.numbers_as(role, block)
        if self.layout.missing_number is not None:
            absent = column.values == self.layout.missing_number
            column.values[absent], column.kinds[absent] = np.nan, MISSING
        return column

    def is_filled(self, block: Block, role: str) -> bool:
        """Return whether any row has a value in this role. A quantitative trait's file may have 0 cases."""
        column = self.numbers(block, role)
        is_empty = column.missing | (column.values == 0) if role == "cases" else column.missing
        return not is_empty.all()

    def chromosome(self, block: Block) -> TextColumn | None:
        """From its own column, or else from the start of names like X:1234 or chrX_1234."""
        if "chromosome" in self.fields:
            return self.cells(block, "chromosome")
        if "id" not in self.fields:
            return None
        names = self.cells(block, "id")
        prefix = names.part(":", 0).part("_", 0)
        return prefix._replace(stop=np.where(prefix.stop == names.stop, prefix.start, prefix.stop))

    def position(self, block: Block) -> Floats:
        """From its own column, or else from names like X:1234; NaN where it is unknown."""
        if "position" in self.fields or "id" not in self.fields:
            return self.numbers(block, "position").values
        names = self.cells(block, "id")
        return names.part(":", 1).part("_", 0).numbers().otherwise(names.part("_", 1).numbers()).values

    def position_may_be_rounded(self, block: Block, position: Floats) -> Mask:
        """Return which of a block's positions are too large for a type such as float32 to hold exactly."""
        field = self.fields.get("position")
        if field is None:
            return np.zeros(block.size, bool)
        return position >= block.whole_number_limit(field.column)

    def rounded_positions_error(self, option: str) -> InputError:
        """Return the error for rounded positions that this option cannot do without."""
        text = (
            "the positions in {label} of {name} may have been rounded, as they are 32-bit or 16-bit floats, "
            "and {option} needs them exact; read them again from their source as integers"
        )
        label = self.fields["position"].label
        return InputError(message(text, label=label, name=self.table.name, option=Field(option)))

    def other_allele(self, block: Block) -> Hashes:
        """0 where it is unknown or one of several."""
        if "other_allele" in self.fields:
            cells = self.cells(block, "other_allele")
            other, single = cells.hashes(), cells.count_parts(",") == 1
        elif {"ref", "alt", "effect_allele"} <= self.fields.keys():
            ref, alt = self.cells(block, "ref").hashes(), self.cells(block, "alt")
            other = np.where(self.cells(block, "effect_allele").hashes() == ref, alt.hashes(), ref)
            single = alt.count_parts(",") == 1
        else:
            return np.zeros(block.size, np.uint64)
        return np.where(single & ~is_missing(other), other, np.uint64(0))
