"""Decides which of a meta-analysis's cohorts each row has, and so how many people.

The design states the cohorts, so it comes before the file. Where a column says which cohorts a row has, the
row's n is their people, and the file's own sizes only check that. Without such a column a row has every
cohort, scaled to its own head count if it has one. See "Scanning a meta-analysis" in docs/meta-analysis.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arguments.messages import Message, message
from ...array_types import Floats, Mask
from ...designs.interface.file_rules import CohortFacts
from ...exceptions import InputError
from ...io.tables.table import Block, listed
from ...numerics.arrays import first_known
from ...sumstats.cohort_strings import read_cohort_strings, symbol_counts
from ...sumstats.columns.implied_counts import COPIES, MISSING_COUNT, MISSING_RATE
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.layouts.records import COUNT_ROLES
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status, counted

_HEAD_COUNTS = (("cases", "controls"), ("n",))
"""The roles that can count a row's people, in order of preference."""


class RowCohorts(NamedTuple):
    """The cohorts of a block's rows."""

    has_cohorts: Mask
    """Which each row has, as (rows, cohorts)."""
    share_of_people: Floats
    """The people in those, over the people in all."""


@dataclass(frozen=True, kw_only=True)
class CohortSource:
    """Where a scan of a meta-analysis finds each row's cohorts."""

    request: Request
    """The request as the user made it."""
    variants: VariantTable
    """The table with all its roles, among them those that the cohorts make needless."""
    facts: CohortFacts
    column: RoleColumn | None
    """The column of each row's cohorts. Without one, every row has them all."""
    size_roles: tuple[str, ...] = ()
    """The roles of the columns that scale the cohorts in each row, if any do."""
    empty_size_roles: tuple[str, ...] = ()
    """If none do, those that would have, but are empty in the first rows."""

    @cached_property
    def sizes(self) -> Floats:
        """The people in each cohort."""
        return np.array(self.request.design.sample.cohort_sizes)

    # What follows for the rest of the plan.

    def request_with_size(self, request: Request) -> Request:
        """Return the request with the people in all cohorts as its n, unless something else gives n."""
        if self.size_roles or request.file.n_from_se or request.question.n is not None:
            return request
        return replace(request, question=replace(request.question, n=float(self.sizes.sum())))

    def variants_to_read(self) -> VariantTable:
        """Return the table without the columns that would count a second time what the cohorts state."""
        needless = {"effective_n"} - set(self.size_roles)
        if self.column:
            needless.add(COPIES)  # its frequency would rest on one n for all rows
        if self.column and self.request.file.missing_calls is None:
            needless |= {MISSING_COUNT, MISSING_RATE}  # they may count the absent cohorts' people
        by_role = self.variants.by_role
        return self.variants.with_columns({role: by_role[role] for role in by_role if role not in needless})

    # Reading rows.

    def read(self, block: Block, status: Status, counts: Counts) -> RowCohorts | None:
        """Return each row's cohorts, or None if every row has them all."""
        if self.column is None:
            return None
        strings = read_cohort_strings(self.column.cells(block), len(self.sizes))
        file = (block.origin or self.variants.table).name
        counts["rows_in_file", file] = block.size
        misfits = np.flatnonzero(strings.misfit & ~status.failed)
        if len(misfits):
            counts[
                "misfit_cohorts", file, block.size - 1 - misfits[0], self._misfit_words(block, misfits[0])
            ] = 1
        status.mark("missing_cohorts", strings.missing)
        status.mark("unreadable_cohorts", strings.unreadable | strings.misfit)
        share = np.einsum("rc,c->r", strings.has_cohorts, self.sizes) / self.sizes.sum()
        status.mark("no_cohorts", share == 0)
        return RowCohorts(strings.has_cohorts, share)

    def sizes_in_file(self, block: Block) -> Floats:
        """Return each row's own size of whichever kind, for the checks. It is NaN where there is none."""
        cases, controls, total, effective = (
            self.variants.numbers(block, role).values for role in ("cases", "controls", "n", "effective_n")
        )
        return np.asarray(first_known(cases + controls, total, effective))

    @property
    def size_labels(self) -> str:
        """The names of the columns of the rows' own sizes, or "" if there are none."""
        by_role = self.variants.by_role
        return " and ".join(dict.fromkeys(by_role[role].label for role in COUNT_ROLES if role in by_role))

    def _misfit_words(self, block: Block, row: int) -> str:
        assert self.column is not None
        one = slice(row, row + 1)
        cell = self.column.cells(block).take(one)
        name = ""
        if "id" in self.variants.by_role:
            name = f" ({listed(self.variants.cells(block, 'id').take(one).strings())})"
        (length,) = symbol_counts(cell)
        return f"{name} has {listed(cell.strings())} in {self.column.label}, which is of {_cohorts(length)}"

    def misfit_error(self, counts: Counts) -> str | None:
        """Return the error for a row of another number of cohorts, if the last merged block has one."""
        for file, rows_after, words in counted(counts, "misfit_cohorts"):
            return message(
                "row {row:,} of {file}{words}, but {@cohorts} lists {count}; list the cohorts as the "
                "meta-analysis read them, in the same order. If the cells are at fault, as when a "
                "spreadsheet has turned +00 into 0, {@ignore_cohorts_column} does without them",
                row=counts["rows_in_file", file] - rows_after,
                file=file,
                words=words,
                count=len(self.sizes),
            )
        return None

    # What the user is told.

    @property
    def n_words(self) -> str | None:
        """Where n comes from, for the notes, or None if that is as in any scan."""
        total = f"{self.sizes.sum():,.15g}"
        given = self.request.question.n
        if self.column and given:
            return f"of each row's own cohorts, scaled so that all would have {given:,.15g}, as given"
        if self.column:
            return f"of each row's own cohorts, of {total} in all"
        return None if given or self.size_roles else f"{total}, that of all the cohorts"

    def notes(self) -> list[str]:
        """Say which cohorts the rows were given, and which of the file's columns that left unused."""
        notes: list[str] = [
            Message("cohorts: ", self._which_cohorts(), "; each has its own test and limits, not the file's")
        ]
        if self.size_labels and not (self.size_roles or self.request.file.n_from_se):
            notes.append(f"the sizes are the cohorts', and not those in {self.size_labels}")
        if self.column and self.request.effect_from_file:
            text = "if the cohorts are a new study's, {@ignore_cohorts_column} gives every row all of them"
            notes.append(message(text))
        if self.facts.has_quality and (quality := self.variants.choice.by_role.get("info")):
            notes.append(f"the cohorts have their own imputation quality, so {quality.label} was not used")
        return notes

    def _which_cohorts(self) -> str:
        count = len(self.sizes)
        is_scaled = self.size_roles or self.request.file.n_from_se
        scaled = ", scaled alike to the row's n" if is_scaled else ""
        if self.column:
            return f"those of the {count} that the column {self.column.label} gives each row{scaled}"
        if self.request.file.ignore_cohorts_column:
            return f"all {count} in every row{scaled}"
        text = (
            "all {count} in every row{scaled}, as no column shows a row's own ({@cohorts_column} names one)"
        )
        return message(text, count=count, scaled=scaled)

    def warnings(self) -> list[str]:
        """Warn if the file's columns show other weights than the design's."""
        layout = self.variants.layout
        if not layout.sample_size_weights_if:
            return []
        is_by_sample_size = self.variants.choice.has(layout.sample_size_weights_if)
        if is_by_sample_size == self.facts.is_by_sample_size:
            return []
        text = (
            "this {title} file was weighted by sample size, but the power is for inverse variance; "
            "{@weights:sample-size} describes the analysis that was run"
            if is_by_sample_size
            else "this {title} file was weighted by inverse variance, but the power is for sample size; "
            "{@weights:inverse-variance} describes the analysis that was run"
        )
        return [message(text, title=layout.title)]


def _cohorts(count: int) -> str:
    return f"{count} cohort" if count == 1 else f"{count} cohorts"


def choose_cohorts(request: Request, variants: VariantTable, first: Block) -> CohortSource | None:
    """Return where the rows' cohorts come from, or None if the design is one study."""
    facts = request.design.file_rules.cohorts
    file = request.file
    if facts is None:
        if file.cohorts_column:
            raise InputError(message("{@cohorts_column} needs the cohorts themselves; give {@cohorts}"))
        return None
    if file.effective_n:
        text = "{@effective_n} does not go with {@cohorts}, whose own cases and controls are used; drop it"
        raise InputError(message(text))
    if file.info_column and facts.has_quality and not file.ignore_info:
        text = (
            "{@info_column} would count the imputation quality twice, as the cohorts have their own; drop "
            "it, or leave the quality out of {@cohorts}"
        )
        raise InputError(message(text))
    column = None if file.ignore_cohorts_column else variants.by_role.get("cohorts")
    source = CohortSource(request=request, variants=variants, facts=facts, column=column)
    if column or request.question.n is not None or file.n_from_se:
        return source
    empty_roles: list[str] = []
    for roles in _head_count_roles(request):
        if variants.by_role.keys() >= set(roles):
            empty = [role for role in roles if not variants.is_filled(first, role)]
            if not empty:
                return replace(source, size_roles=roles)
            empty_roles += empty[-1:]
    return replace(source, empty_size_roles=tuple(empty_roles))


def _head_count_roles(request: Request) -> tuple[tuple[str, ...], ...]:
    """Return the sets of roles that count a row's people. Without cases, an effective N is such a count."""
    if request.design.outcome.trait_type == "quantitative":
        return (*_HEAD_COUNTS, ("effective_n",))
    return _HEAD_COUNTS
