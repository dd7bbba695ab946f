"""Joins status, covariates and strata to the genotyped samples by ID, and finds the trios of a pedigree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments.checks import check_choice
from ...arguments.messages import Field, Message, message
from ...array_types import Floats, Indices
from ...exceptions import InputError
from ...io.people.person_tables import PeopleTable, PersonColumn
from ...io.tables.dialect import TextOptions
from ...io.tables.table import listed, plain_name
from ..subjects import Subjects
from .selection import SampleSelection
from .status_column import is_missing_in_plink, read_status

_MAX_LEVELS = 200  # a column with more is likelier to be IDs, or numbers that were misread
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


def case_control(samples: PeopleTable, files: PeopleFiles) -> tuple[Subjects, Indices, list[str]]:
    """Return the subjects who have every value, their places among the samples, and notes on them."""
    selection = SampleSelection(samples, files.text)
    status = _join_status(selection, files)
    strata = _join_strata(selection, files)
    covariate_columns = _join_covariates(selection, files)
    kept = np.flatnonzero(selection.is_kept)
    if not len(kept):
        text = "nobody is left to test ({reasons}); check the status, or give {@pheno}"
        raise InputError(message(text, reasons=selection.describe_left_out()))

    # Only now, so that a level that only those left out have gets no indicator.
    covariates: dict[str, Floats] = {}
    for column in covariate_columns:
        covariates |= _regression_columns(column.take(kept), files.is_categorical(column.name))
    subjects = Subjects.of(
        status=status[kept],
        covariates=np.column_stack(list(covariates.values())) if covariates else None,
        strata=None if strata is None else _labels(strata.take(kept)),
        names=list(covariates),
    )

    cases = int(subjects.is_case.sum())
    notes = [
        f"people: {cases:,} cases and {len(kept) - cases:,} controls; {selection.describe_left_out()}",
        f"covariates: {listed(list(covariates)) or 'none'}",
    ]
    if strata is not None:
        notes.append(f"strata: {listed([str(label) for label in subjects.labels])}")
    return subjects, kept, notes + selection.notes


def trios(samples: PeopleTable, files: PeopleFiles) -> tuple[Indices, list[str]]:
    """Return the places of each affected child, its father and its mother, as (3, trios); and notes."""
    selection = SampleSelection(samples, files.text)
    selection.leave_out("unaffected", _join_status(selection, files) != 1)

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


def _join_status(selection: SampleSelection, files: PeopleFiles) -> Floats:
    """Return 1 for each sample that is a case and 0 for a control, and leave out those that are neither."""
    if files.pheno is None:
        name = _choose_column(selection.samples, files.pheno_name, "pheno_name", ("pat", "mat", "sex"))
        column = selection.samples.column(name)
    else:
        table, rows = selection.join(files.pheno)
        column = table.column(_choose_column(table, files.pheno_name, "pheno_name")).take(rows)
    status = read_status(column, files.status_coding)
    selection.leave_out("without a status", np.isnan(status))
    return status


def _join_strata(selection: SampleSelection, files: PeopleFiles) -> PersonColumn | None:
    """Return the samples' strata, if any were asked for, and leave out the samples that have none."""
    if files.strata is None and files.strata_name is None:
        return None
    table, rows = selection.join(files.strata or files.covar or "")
    name = _choose_column(table, files.strata_name, "strata_name")
    strata = table.column(name).with_none_as_category().take(rows)
    selection.leave_out("without a stratum", is_missing_in_plink(strata))
    return strata


def _join_covariates(selection: SampleSelection, files: PeopleFiles) -> list[PersonColumn]:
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
    for column in columns:
        selection.leave_out("with a missing covariate", is_missing_in_plink(column))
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


def stratum_label(text: str) -> Any:
    """Return a label as a number if it is one, so that 1 and 1.0 are one stratum and 10 comes after 9."""
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number


def _labels(column: PersonColumn) -> np.ndarray:
    """Return each person's level of a category: as numbers if all are numbers, and else as strings."""
    if np.isnan(column.values).any():
        return np.array([str(stratum_label(text)) for text in column.strings])
    are_whole = (column.values % 1 == 0).all()
    return column.values.astype(np.int64) if are_whole else column.values


def _regression_columns(column: PersonColumn, is_categorical: bool) -> dict[str, Floats]:
    """Return a covariate's columns by name: its numbers, or indicators if it is a category or all words."""
    is_word = np.isnan(column.values)
    if not is_categorical and not is_word.any():
        return {column.name: column.values}
    if not is_categorical and not is_word.all():
        text = (
            "the covariate {name} mixes numbers with {cell!r}; correct that cell, write NA, or "
            "list the column in {@categorical}"
        )
        raise InputError(message(text, name=column.name, cell=column.strings[int(is_word.argmax())]))
    return _indicators(column)


def _indicators(column: PersonColumn) -> dict[str, Floats]:
    """Return an indicator for each level of a category but the first, by names such as site=east."""
    labels = _labels(column)
    levels = np.unique(labels)
    if len(levels) > _MAX_LEVELS:
        text = (
            "the covariate {name} has {count:,} levels, such as {first}; leave it out with "
            "{@covar_name}, or check {@decimal}"
        )
        raise InputError(message(text, name=column.name, count=len(levels), first=levels[0]))
    if len(levels) > 1:  # a lone level stays, to be refused as a constant
        levels = levels[1:]
    return {f"{column.name}={level}": (labels == level).astype(np.float64) for level in levels}
