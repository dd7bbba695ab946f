"""Joins status, covariates and strata to the genotyped samples by ID, and finds the trios of a pedigree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arguments.checks import check_choice
from ...arguments.messages import Field, Message, message
from ...array_types import Floats, Indices, Mask
from ...exceptions import InputError
from ...io.people.person_tables import PeopleTable, PersonColumn
from ...io.tables.dialect import TextOptions
from ...io.tables.table import listed, plain_name
from ..subjects import Subjects
from .covariate_columns import checked_numbers, has_levels, indicators, level_of_each, one_sided_levels
from .selection import SampleSelection
from .status_column import is_missing_in_plink, read_status

_UNKNOWN_PARENT = "0"


@dataclass(frozen=True, kw_only=True)
class PeopleFiles:
    """The files and columns that describe the samples, under the names of the commands' options."""

    pheno: str | None = None
    pheno_name: str | None = None
    status_coding: str | None = None
    covar: str | None = None
    covar_name: Sequence[str] = ()
    categorical: Sequence[str] = ()
    strata: str | None = None
    strata_name: str | None = None
    text: TextOptions

    def __post_init__(self) -> None:
        if self.status_coding is not None:
            check_choice("status_coding", self.status_coding, ("1/2", "0/1"))
        if self.covar is None and (self.covar_name or self.categorical):
            raise InputError(message("{@covar_name} and {@categorical} need a {@covar} file"))
        if self.strata_name is not None and self.strata is None and self.covar is None:
            raise InputError(message("{@strata_name} needs a {@strata} or {@covar} file"))

    def is_categorical(self, name: str) -> bool:
        """Return whether the user said that this covariate is a category."""
        return plain_name(name) in map(plain_name, self.categorical)


class JoinedStudy(NamedTuple):
    """The people of a case-control study who have every value."""

    subjects: Subjects
    places: Indices
    """Their places among the samples."""
    notes: list[str]
    one_sided_levels: list[str]
    """A description of each level of a covariate that lacks cases or controls, which stops most fits."""


def case_control(samples: PeopleTable, files: PeopleFiles) -> JoinedStudy:
    """Join the files to the samples, and refuse a study that is left without cases or without controls."""
    selection = SampleSelection(samples, files.text)
    status_column, status = _join_status(selection, files)
    _check_status(selection, status_column, status)
    strata = _join_strata(selection, files, status)
    covariate_columns = _join_covariates(selection, files, status)
    if lacking := _lacking_group(status, selection.is_kept):
        raise InputError(
            f"no {lacking} are left to test ({selection.describe_left_out()}); check those files and columns"
        )
    kept = np.flatnonzero(selection.is_kept)
    is_case = status[kept] == 1

    # Only now, so that a level that only those left out have gets no indicator.
    covariates, one_sided = _regression_columns(
        [each.take(kept) for each in covariate_columns], is_case, files
    )
    subjects = Subjects.of(
        status=status[kept],
        covariates=np.column_stack(list(covariates.values())) if covariates else None,
        strata=None if strata is None else _checked_strata(strata.take(kept), is_case),
        names=list(covariates),
    )

    cases = int(is_case.sum())
    notes = [
        f"people: {cases:,} cases and {len(kept) - cases:,} controls; {selection.describe_left_out()}",
        f"covariates: {listed(list(covariates)) or 'none'}",
    ]
    if strata is not None:
        notes.append(f"strata: {listed([str(label) for label in subjects.labels])}")
    return JoinedStudy(subjects, kept, notes + selection.notes, one_sided)


def trios(samples: PeopleTable, files: PeopleFiles) -> tuple[Indices, list[str]]:
    """Return the places of each affected child, its father and its mother, as (3, trios); and notes."""
    selection = SampleSelection(samples, files.text)
    _, status = _join_status(selection, files)
    selection.leave_out("unaffected", status != 1)

    people = samples.ids([name for name in samples.id_names() if name != "SID"])
    first_sample: dict[tuple[str, ...], int] = {}
    for row, person in enumerate(people):
        first_sample.setdefault(person, row)
    children = np.arange(len(people))
    is_further_sample = np.array([first_sample[person] for person in people]) != children
    selection.leave_out("as a person's further sample", is_further_sample)

    def find_parents(column_name: str) -> Indices:
        """Return the row of each person's parent, who has the same family ID, or -1."""
        rows = [
            -1 if parent == _UNKNOWN_PARENT else first_sample.get((*person[:-1], parent), -1)
            for person, parent in zip(people, samples.column(column_name).strings, strict=True)
        ]
        return np.array(rows, np.intp)

    fathers = find_parents("PAT")
    mothers = find_parents("MAT")
    selection.leave_out("without both parents genotyped", (fathers < 0) | (mothers < 0))
    has_someone_twice = (children == fathers) | (children == mothers) | (fathers == mothers)
    selection.leave_out("with an impossible pedigree", has_someone_twice)

    left_out = selection.describe_left_out()
    if not selection.is_kept.any():
        raise InputError(f"{samples.name} has no affected child with both parents ({left_out})")
    places = np.array([children, fathers, mothers], np.intp)[:, selection.is_kept]
    return places, [f"trios: {places.shape[1]:,}; as children, {left_out}", *selection.notes]


def _join_status(selection: SampleSelection, files: PeopleFiles) -> tuple[PersonColumn, Floats]:
    """Return the column of status, and 1 for a case and 0 for a control. Other samples are left out."""
    if files.pheno is None:
        name = _choose_column(selection.samples, files.pheno_name, "pheno_name", ("pat", "mat", "sex"))
        column = selection.samples.column(name)
    else:
        table, rows = selection.join(files.pheno)
        column = table.column(_choose_column(table, files.pheno_name, "pheno_name")).take(rows)
    if is_missing_in_plink(column).all():
        text = (
            "the status {name} of {file} is missing for everyone; give {@pheno} or {@pheno_name} for another"
        )
        raise InputError(message(text, name=column.name, file=column.table.name))
    status = read_status(column, files.status_coding)
    selection.leave_out("without a status", np.isnan(status))
    return column, status


def _lacking_group(status: Floats, is_counted: Mask) -> str | None:
    """Return "people", "cases" or "controls" if there are none among the samples that are counted."""
    has_cases = (status[is_counted] == 1).any()
    has_controls = (status[is_counted] == 0).any()
    if has_cases:
        return None if has_controls else "controls"
    return "cases" if has_controls else "people"


def _check_status(selection: SampleSelection, column: PersonColumn, status: Floats) -> None:
    if lacking := _lacking_group(status, selection.is_kept):
        text = "the status {name} of {file} gives no {lacking} ({left_out}); check it and {@status_coding}"
        left_out = selection.describe_left_out()
        raise InputError(
            message(text, name=column.name, file=column.table.name, lacking=lacking, left_out=left_out)
        )


def _refuse_empty(column: PersonColumn, status: Floats, remedy: str) -> None:
    """Refuse a column that is missing for all the cases or all the controls that its file has."""
    is_in_file = column.rows >= 0
    if _lacking_group(status, is_in_file):  # the file is at fault, and no one column
        return
    if lacking := _lacking_group(status, ~is_missing_in_plink(column)):
        cause = f"the column {column.name} of {column.table.name} is empty or missing for all {lacking}; "
        raise InputError(Message(cause, remedy))


def _join_strata(selection: SampleSelection, files: PeopleFiles, status: Floats) -> PersonColumn | None:
    """Return the samples' strata, if any were asked for, and leave out the samples that have none."""
    if files.strata is None and files.strata_name is None:
        return None
    table, rows = selection.join(files.strata or files.covar or "")
    name = _choose_column(table, files.strata_name, "strata_name")
    strata = table.column(name).with_none_as_category().take(rows)
    _refuse_empty(strata, status, message("choose another with {@strata_name}"))
    selection.leave_out("without a stratum", is_missing_in_plink(strata))
    return strata


def _join_covariates(selection: SampleSelection, files: PeopleFiles, status: Floats) -> list[PersonColumn]:
    """Return the samples' covariates, and leave out the samples that lack any."""
    if files.covar is None:
        return []
    table, rows = selection.join(files.covar)
    in_other_roles = [plain_name(name) for name in (files.strata_name, files.pheno_name) if name]
    columns = [
        table.column(name).with_none_as_category(files.is_categorical(name)).take(rows)
        for name in files.covar_name or table.value_names(in_other_roles)
    ]
    for name in files.categorical:
        table.column(name)  # to refuse a misspelt name

    lacks_any = np.zeros_like(selection.is_kept)
    counts = {}
    for column in columns:
        _refuse_empty(column, status, message("list the other covariates in {@covar_name}"))
        is_missing = is_missing_in_plink(column) & selection.is_kept
        lacks_any |= is_missing
        counts[column.name] = int(is_missing.sum())
    worst_first = sorted(counts, key=counts.__getitem__, reverse=True)
    by_column = listed([f"{name} for {counts[name]:,}" for name in worst_first if counts[name]])
    selection.leave_out(f"with a missing covariate ({by_column})", lacks_any)
    return columns


def _choose_column(table: PeopleTable, chosen: str | None, option: str, besides: Sequence[str] = ()) -> str:
    """Return the column that the user chose with `option`, or else the table's only column of values."""
    if chosen:
        return chosen
    names = table.value_names(besides)
    if not names:
        raise InputError(f"{table.name} has no column beside its IDs")
    if len(names) > 1:
        raise InputError(
            Message(f"{table.name} has the columns {listed(names)}; choose one with ", Field(option))
        )
    return names[0]


def _checked_strata(column: PersonColumn, is_case: Mask) -> np.ndarray:
    """Return each person's stratum, and refuse one that lacks cases or controls."""
    labels = level_of_each(column)
    if one_sided := one_sided_levels(column, labels, is_case):
        raise InputError(
            f"in the column {column.name} of {column.table.name}, stratum {one_sided[0]}; correct its "
            "spelling, merge it with another or leave it out"
        )
    return labels


def _regression_columns(
    columns: Sequence[PersonColumn], is_case: Mask, files: PeopleFiles
) -> tuple[dict[str, Floats], list[str]]:
    """Return the covariates' numbers and indicators by name, and descriptions of their one-sided levels."""
    covariates: dict[str, Floats] = {}
    one_sided = []
    for column in columns:
        if files.is_categorical(column.name) or has_levels(column):
            labels = level_of_each(column)
            covariates |= indicators(column, labels)
            for phrase in one_sided_levels(column, labels, is_case):
                one_sided.append(f"in the covariate {column.name} of {column.table.name}, the level {phrase}")
        else:
            covariates[column.name] = checked_numbers(column)
    return covariates, one_sided
