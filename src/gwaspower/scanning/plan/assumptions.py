"""Checks that later rows bear out what the plan had to settle from the first rows.

A row's answer must not depend on which rows come before it. So wherever other first rows could have given
another plan, the plan holds an `Assumption`. Each block adds evidence to the tally's counts. If the merged
counts contradict an assumption, the scan stops and names the option that settles the matter.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arguments.messages import Field, Message, message
from ...exceptions import InputError
from ...io.tables.table import Block, listed
from ...sumstats.columns.choice import column_option
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.columns.trying import TriedColumn
from ...sumstats.columns.unused import RejectedColumn
from ...sumstats.frequency_units import look_like_percent
from ...sumstats.layouts.records import ROLES
from ...sumstats.variants import FIRST_ROWS, VariantTable
from ..status import Counts, counted
from .cohorts import CohortSource
from .effect_kinds import count_effects, mix_up_of_effects
from .implied_sizes import NULL_ERROR_TOLERANCE, null_error_ratios
from .missing_calls import MissingCalls, sizes_count_missing_calls
from .ploidy import Ploidy
from .size_choice import MOST_IMPLAUSIBLE_SHARE, is_implausible

# How the user says that a column is to stay unused, by its role.
_WITHOUT_COLUMN = {
    "info": "{@ignore_info}",
    "cohorts": "{@ignore_cohorts_column}",
    "n": "{@n}",
    "effective_n": "{@n}",
    "cases": "{@cases} and {@controls}",
    "controls": "{@cases} and {@controls}",
}

_EVIDENCE_UNIT = 2.0**-40  # a tally counts in whole numbers, whose sum does not depend on their order


class Assumption(ABC):
    """Something that the plan takes to hold for the whole table."""

    needs_every_row: ClassVar[bool] = False
    """Whether further rows could undo a contradiction, so that it can be judged only at the end."""

    def observe(self, block: Block, counts: Counts) -> None:  # noqa: B027
        """Add a block's evidence to its counts, unless reading the block does that anyway."""

    @abstractmethod
    def objection(self, counts: Counts) -> str | None:
        """Return the error for the user if these merged counts contradict the assumption, or else None."""


def check_assumptions(assumptions: Iterable[Assumption], counts: Counts, *, has_every_row: bool) -> None:
    """Raise an error if the rows so far contradict one of the assumptions."""
    for assumption in assumptions:
        can_be_judged = has_every_row or not assumption.needs_every_row
        if can_be_judged and (objection := assumption.objection(counts)):
            raise InputError(objection)


def _use_or_leave(role: str, column: RoleColumn) -> Message:
    """Return the options with which the user chooses for or against a column."""
    use = message(
        "give {option} to use it", option=column_option(role, column.label if column.is_whole else "")
    )
    if role not in _WITHOUT_COLUMN:
        return use
    return Message(use, message(f", or {_WITHOUT_COLUMN[role]} to do without it"))


@dataclass(frozen=True)
class ColumnStaysUnfit(Assumption):
    """A column was left unused because its first values did not suit its role."""

    unused: RejectedColumn

    def observe(self, block: Block, counts: Counts) -> None:
        fitting, empty = self.unused.count_cells(block, FIRST_ROWS)
        counts["fitting_cells", self.unused] = fitting
        counts["empty_cells", self.unused] = empty

    def objection(self, counts: Counts) -> str | None:
        # The first rows that would suit it best are its fitting cells, then its empty ones, then the rest.
        fitting = counts["fitting_cells", self.unused]
        misfits = max(FIRST_ROWS - fitting - counts["empty_cells", self.unused], 0)
        if not fitting or fitting / (fitting + misfits) < self.unused.least_fit:
            return None
        return message(
            "{label} was not taken as {what}, because its first values do not fit, but later ones do; "
            "{remedy}",
            label=self.unused.column.label,
            what=ROLES[self.unused.role],
            remedy=_use_or_leave(self.unused.role, self.unused.column),
        )


@dataclass(frozen=True)
class EvidenceStaysAlike(Assumption):
    """The first rows show whether the table contradicts a size or a quality that was guessed by its name."""

    needs_every_row = True

    tried: TriedColumn

    def observe(self, block: Block, counts: Counts) -> None:
        trial = self.tried.trial
        for kind, sums in enumerate(trial.hear(block)):
            for place, value in np.ndenumerate(sums):
                counts["evidence", trial, kind, place] = round(value / _EVIDENCE_UNIT)

    def objection(self, counts: Counts) -> str | None:
        trial, first_finding = self.tried
        evidence = trial.no_evidence()
        for kind, sums in enumerate(evidence):
            for place in np.ndindex(sums.shape):
                sums[place] = counts["evidence", trial, kind, place] * _EVIDENCE_UNIT
        if trial.find(evidence).is_against == first_finding.is_against:
            return None
        return message(
            "the first rows and the whole file disagree on whether {label} is {what}; {remedy}",
            label=trial.column.label,
            what=ROLES[trial.role],
            remedy=_use_or_leave(trial.role, trial.column),
        )


@dataclass(frozen=True)
class ColumnStaysEmpty(Assumption):
    """A column is empty in the first rows, so the frequencies or the sizes were taken from elsewhere."""

    variants: VariantTable
    role: str

    def observe(self, block: Block, counts: Counts) -> None:
        counts["filled_blocks", self.role] = int(self.variants.is_filled(block, self.role))

    def objection(self, counts: Counts) -> str | None:
        if not counts["filled_blocks", self.role]:
            return None
        column = self.variants.by_role[self.role]
        return message(
            "{label} was not used as {what}, because it is empty in the first rows, but later rows fill it; "
            "{remedy}",
            label=column.label,
            what=ROLES[self.role],
            remedy=_use_or_leave(self.role, column),
        )


@dataclass(frozen=True)
class NoOtherTests(Assumption):
    """The names in the first rows' column of tests show which test was run, and which rows are of it."""

    first_names: frozenset[str]
    decide: Callable[[frozenset[str]], dict[str, Hashable]]
    """Returns what follows from some names, by the option that would settle it, or "" if none would."""

    def objection(self, counts: Counts) -> str | None:
        later_names = {name for (name,) in counted(counts, "test_name")} - self.first_names
        if not later_names:
            return None
        planned = self.decide(self.first_names)
        for option, decision in self.decide(self.first_names | later_names).items():
            if decision != planned[option]:
                text = (
                    "the first rows do not have the tests {names}, which change how the file is read; "
                    "{remedy}put a row of each test among the first {rows:,}"
                )
                remedy = message("give {option}, or ", option=Field(option)) if option else ""
                return message(text, names=listed(sorted(later_names)), remedy=remedy, rows=FIRST_ROWS)
        return None


@dataclass(frozen=True)
class AskedInteractionOccurs(Assumption):
    """The user chose an interaction that the first rows do not have, as in a file that is sorted by test."""

    needs_every_row = True

    first_names: frozenset[str]
    choose_rows: Callable[[frozenset[str]], object]
    """Raises the error for names among which the interaction is not."""

    def objection(self, counts: Counts) -> None:
        self.choose_rows(self.first_names | {name for (name,) in counted(counts, "test_name")})


@dataclass(frozen=True)
class FrequenciesAreFractions(Assumption):
    """The frequencies were taken as fractions, though a file in percent may open with rows below 1%."""

    needs_every_row = True

    label: str

    def objection(self, counts: Counts) -> str | None:
        if not look_like_percent(counts["above_one"], counts["above_zero"]):
            return None
        text = (
            "{above:,} of the {positive:,} values of {label} are above 1; if they are in percent give "
            "{@freq_unit:percent}, or else {@freq_unit:fraction}"
        )
        return message(text, above=counts["above_one"], positive=counts["above_zero"], label=self.label)


@dataclass(frozen=True)
class EffectsAreAsNamed(Assumption):
    """The first rows do not show that a column of betas holds ratios, or the reverse."""

    needs_every_row = True

    variants: VariantTable

    def observe(self, block: Block, counts: Counts) -> None:
        count_effects(self.variants, block, counts)

    def objection(self, counts: Counts) -> str | None:
        return mix_up_of_effects(self.variants, counts)


@dataclass(frozen=True)
class EffectiveSizesStayAlike(Assumption):
    """The first rows show whether a column that is named as an effective N is plausible as one."""

    needs_every_row = True

    variants: VariantTable
    factor: float
    is_used: bool

    def observe(self, block: Block, counts: Counts) -> None:
        counts["effective_n", "implausible"] = int(is_implausible(self.variants, block, self.factor).sum())
        counts["effective_n", "rows"] = block.size

    def objection(self, counts: Counts) -> str | None:
        most = MOST_IMPLAUSIBLE_SHARE * counts["effective_n", "rows"]
        if self.is_used == (counts["effective_n", "implausible"] <= most):
            return None
        text = (
            "the first rows and the whole file disagree on whether {label} is too small to be an effective "
            "N; give {@effective_n} to use it, or {@n_column} or {@cases} and {@controls} to do without it"
        )
        return message(text, label=self.variants.by_role["effective_n"].label)


@dataclass(frozen=True)
class NullErrorsStayAlike(Assumption):
    """The first rows show whether the standard errors at no effect are on the scale of the reported ones."""

    needs_every_row = True

    variants: VariantTable
    null_se: RoleColumn
    is_used: bool

    def observe(self, block: Block, counts: Counts) -> None:
        ratios = null_error_ratios(self.variants, block, self.null_se)
        counts["null_se", "rows"] = len(ratios)
        counts["null_se", "high"] = int((ratios > 1 + NULL_ERROR_TOLERANCE).sum())
        counts["null_se", "low"] = int((ratios < 1 - NULL_ERROR_TOLERANCE).sum())

    def objection(self, counts: Counts) -> str | None:
        # The median ratio is off if over half of the ratios are, to one side.
        off = max(counts["null_se", "high"], counts["null_se", "low"])
        half = counts["null_se", "rows"] / 2
        if off == half or self.is_used == (off < half):
            return None
        text = (
            "the first rows and the whole file disagree on whether the standard error {label} fits the "
            "reported one; give {option} to take the sizes from the reported one"
        )
        option = column_option("se", self.variants.by_role["se"].label)
        return message(text, label=self.null_se.label, option=option)


@dataclass(frozen=True)
class SizesOnYKeepTheirMeaning(Assumption):
    """The first rows show the study's size, beside which an n on Y counts either the males or everyone."""

    needs_every_row = True

    ploidy: Ploidy
    stated_n: float
    """The study's size according to its file's header, or NaN."""

    def objection(self, counts: Counts) -> str | None:
        most_males = self.ploidy.most_males_in(counts, self.stated_n)
        sizes = np.array([n for (n,) in counted(counts, "size_on_y")])
        if np.array_equal(sizes < most_males, sizes < self.ploidy.most_males):
            return None
        return message(
            "the first rows and the whole file disagree on whether a sample size on Y counts the males "
            "alone; give {@y_sizes:males} or {@y_sizes:everyone}"
        )


@dataclass(frozen=True)
class SizesTreatMissingCallsAlike(Assumption):
    """The first rows show whether a row's own size counts the people whose genotype is missing."""

    needs_every_row = True

    calls: MissingCalls

    def observe(self, block: Block, counts: Counts) -> None:
        self.calls.count_steps(block, counts)

    def objection(self, counts: Counts) -> str | None:
        if sizes_count_missing_calls(counts) == self.calls.reduces_every_size:
            return None
        return message(
            "the first rows and the whole file disagree on whether a row's size counts the missing calls in "
            "{label}; give {@missing_calls:subtract} if it does, or else {@missing_calls:ignore}",
            label=self.calls.label,
        )


@dataclass(frozen=True)
class RowsFitTheCohorts(Assumption):
    """Each row has as many symbols as the design has cohorts."""

    cohorts: CohortSource

    def objection(self, counts: Counts) -> str | None:
        return self.cohorts.misfit_error(counts)
