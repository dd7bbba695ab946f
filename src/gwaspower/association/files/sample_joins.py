"""Joins status, covariates and strata to the samples by ID, and finds the trios of a pedigree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments.checks import check_choice
from ...arguments.messages import Field, Message, message
from ...array_types import Floats, Indices, Mask
from ...exceptions import InputError
from ...io.people.person_tables import PeopleTable, PersonColumn
from ...io.tables.dialect import TextOptions
from ...io.tables.table import listed, plain_name
from ..subjects import Subjects

_MOST_LEVELS = 200
_STATUS_WORDS = dict.fromkeys(("case", "cases", "true", "yes", "affected"), 1.0) | dict.fromkeys(
    ("control", "controls", "ctrl", "false", "no", "unaffected"), 0.0
)


@dataclass(frozen=True, kw_only=True)
class PeopleFiles:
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


class Roster:
    """The samples still in the analysis, with a count of the others by their first reason."""

    def __init__(self, samples: PeopleTable, files: PeopleFiles) -> None:
        self.samples, self._files = samples, files
        self.kept = np.ones(len(samples.column("IID").strings), bool)
        self._left_out: dict[str, int] = {}
        self.notes: list[str] = []
        self._joined: dict[str, tuple[PeopleTable, Indices]] = {}

    def leave_out(self, reason: str, rows: Mask | np.bool_) -> None:
        if count := int((rows & self.kept).sum()):
            self._left_out[reason] = self._left_out.get(reason, 0) + count
        self.kept &= ~rows

    def left_out(self) -> str:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in self._left_out.items())
        return f"left out: {reasons or 'nobody'}"

    def join(self, path: str) -> tuple[PeopleTable, Indices]:
        if path not in self._joined:
            table = PeopleTable.read(path, self._files.text)
            rows, extra = table.rows_for(self.samples)
            self.leave_out(f"not in {table.name}", rows < 0)
            if extra:
                self.notes.append(f"{extra:,} IDs of {table.name} match no genotyped person")
            self.notes += table.remarks
            self._joined[path] = table, rows
        return self._joined[path]

    def status(self) -> Floats:
        """1 for a case, 0 for a control; people with neither are left out."""
        files = self._files
        if files.pheno is None:
            name = _only(self.samples, files.pheno_name, "pheno_name", ("pat", "mat", "sex"))
            column = self.samples.column(name)
        else:
            table, rows = self.join(files.pheno)
            column = table.column(_only(table, files.pheno_name, "pheno_name")).take(rows)
        values, known = column.values, ~column.missing & (column.values != -9)
        worded = np.array([_STATUS_WORDS.get(text.lower(), np.nan) for text in column.strings])
        if known.any() and not np.isnan(worded[known]).any():
            self.leave_out("without a status", ~known)
            return worded
        allowed = (0, 1) if files.status_coding == "0/1" else (0, 1, 2)
        if (wrong := known & ~np.isin(values, allowed)).any():
            raise InputError(
                message(
                    "the status {name} has the value {cell!r}; it must be 1 for a control and 2 for "
                    "a case, or control and case, or FALSE and TRUE, or 0 and 1 with {@status_coding:0/1}",
                    name=column.name,
                    cell=column.strings[int((wrong * (1 + np.isnan(worded))).argmax())],
                )
            )
        if (
            files.status_coding is None
            and (values == 1).any()
            and (values == 0).any()
            and not (values == 2).any()
        ):
            raise InputError(
                message(
                    "the status {name} holds 0 and 1, which is ambiguous: PLINK reads 0 as missing and "
                    "1 as a control. If 1 marks the cases, give {@status_coding:0/1}",
                    name=column.name,
                )
            )
        status = values - (files.status_coding != "0/1")
        self.leave_out("without a status", ~known | (status < 0))
        return status


def _only(table: PeopleTable, chosen: str | None, option: str, besides: Sequence[str] = ()) -> str:
    names = [chosen] if chosen else table.value_names(besides)
    if not names:
        raise InputError(f"{table.name} has no column beside its IDs")
    if len(names) > 1:
        raise InputError(
            Message(f"{table.name} has the columns {listed(names)}; choose one with ", Field(option))
        )
    return names[0]


def stratum_label(text: str) -> Any:
    """Numbers by their value, so that 1 and 1.0 are one stratum and 10 comes after 9."""
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number


def _levels(column: PersonColumn) -> np.ndarray:
    if np.isnan(column.values).any():
        return np.array([str(stratum_label(text)) for text in column.strings])
    return column.values.astype(np.int64) if (column.values % 1 == 0).all() else column.values


def _expand(column: PersonColumn, is_categorical: bool) -> dict[str, Floats]:
    """A number, or an indicator for each level but the first."""
    words = np.isnan(column.values)
    if not is_categorical and not words.any():
        return {column.name: column.values}
    if not is_categorical and not words.all():
        raise InputError(
            message(
                "the covariate {name} mixes numbers with {cell!r}; correct that cell, write NA, or "
                "list the column in {@categorical}",
                name=column.name,
                cell=column.strings[int(words.argmax())],
            )
        )
    values = _levels(column)
    levels = np.unique(values)
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            message(
                "the covariate {name} has {count:,} levels, such as {first}; leave it out with "
                "{@covar_name}, or check {@decimal}",
                name=column.name,
                count=len(levels),
                first=levels[0],
            )
        )
    return {f"{column.name}={level}": 1.0 * (values == level) for level in levels[len(levels) > 1 :]}


def case_control(samples: PeopleTable, files: PeopleFiles) -> tuple[Subjects, Indices, list[str]]:
    """The subjects, their places among the samples, and notes on them."""
    roster = Roster(samples, files)
    status = roster.status()
    strata = None
    if files.strata is not None or files.strata_name is not None:
        table, rows = roster.join(files.strata or files.covar or "")
        strata = (
            table.column(_only(table, files.strata_name, "strata_name")).with_none_as_category().take(rows)
        )
        roster.leave_out("without a stratum", strata.missing | (strata.values == -9))
    columns, categorical = [], set(map(plain_name, files.categorical))
    if files.covar is not None:
        table, rows = roster.join(files.covar)
        taken = [plain_name(name) for name in (files.strata_name, files.pheno_name) if name]
        names = files.covar_name or table.value_names(taken)
        columns = [
            table.column(name).with_none_as_category(plain_name(name) in categorical).take(rows)
            for name in names
        ]
        for name in files.categorical:
            table.column(name)
    for column in columns:
        roster.leave_out("with a missing covariate", column.missing | (column.values == -9))

    kept = np.flatnonzero(roster.kept)
    if not len(kept):
        raise InputError(
            message(
                "nobody is left to test ({reasons}); check the status, or give {@pheno}",
                reasons=roster.left_out(),
            )
        )
    covariates: dict[str, Floats] = {}
    for column in columns:
        covariates |= _expand(column.take(kept), plain_name(column.name) in categorical)
    subjects = Subjects.of(
        status[kept],
        np.column_stack(list(covariates.values())) if covariates else None,
        strata and _levels(strata.take(kept)),
        list(covariates),
    )
    cases = int(subjects.is_case.sum())
    notes = [f"people: {cases:,} cases and {len(kept) - cases:,} controls; {roster.left_out()}"]
    notes += [f"covariates: {listed(list(covariates)) or 'none'}"]
    if strata:
        notes.append(f"strata: {listed([str(label) for label in subjects.labels])}")
    return subjects, kept, notes + roster.notes


def trios(samples: PeopleTable, files: PeopleFiles) -> tuple[Indices, list[str]]:
    """The places of each affected child, father and mother, as (3, trios); and notes on them."""
    roster = Roster(samples, files)
    roster.leave_out("unaffected", roster.status() != 1)
    ids = samples.ids([name for name in samples.id_names() if name != "SID"])
    place = {person: row for row, person in reversed(list(enumerate(ids)))}
    is_repeat = np.array([place[person] != row for row, person in enumerate(ids)])
    roster.leave_out("as a person's further sample", is_repeat)
    parents = [
        [
            -1 if parent == "0" else place.get((*person[:-1], parent), -1)
            for person, parent in zip(ids, samples.column(name).strings, strict=True)
        ]
        for name in ("PAT", "MAT")
    ]
    rows = np.array([range(len(ids)), *parents], np.intp)
    roster.leave_out("without both parents genotyped", (rows < 0).any(axis=0))
    roster.leave_out("with an impossible pedigree", (rows == np.roll(rows, 1, axis=0)).any(axis=0))
    if not roster.kept.any():
        raise InputError(f"{samples.name} has no affected child with both parents ({roster.left_out()})")
    return rows[:, roster.kept], [
        f"trios: {roster.kept.sum():,}; as children, {roster.left_out()}",
        *roster.notes,
    ]
