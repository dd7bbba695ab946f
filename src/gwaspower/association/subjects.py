"""Checks and holds what is known of the people of a case-control study: status, covariates and strata."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments.ranges import FINITE, PROBABILITY, position
from ..array_types import Floats, Indices, Mask
from ..exceptions import InputError
from .nullable import as_floats_with_gaps


@dataclass(frozen=True)
class Subjects:
    """The people of a study, in the user's order. Every stratum has both cases and controls."""

    is_case: Mask
    covariates: Floats
    """The covariates as (people, columns), with no intercept."""
    names: Sequence[str]
    """The names of those columns."""
    stratum: Indices
    """Each person's index into `labels`."""
    labels: Sequence[Hashable]
    """The labels of the strata, sorted; or one None if there are no strata."""

    @classmethod
    def of(
        cls, status: Any, covariates: Any = None, strata: Any = None, names: Sequence[str] = ()
    ) -> "Subjects":
        """Check the user's arrays. Covariates without `names` take their frame's, or x1, x2 and so on."""
        is_case = _read_status(status)
        matrix = _read_covariates(covariates, len(is_case))
        stratum, labels = _read_strata(strata, len(is_case))
        if not names:
            names = [str(name) for name in getattr(covariates, "columns", ())]
        if not names:
            names = [f"x{column + 1}" for column in range(matrix.shape[1])]
        subjects = cls(is_case=is_case, covariates=matrix, names=names, stratum=stratum, labels=labels)
        subjects._check_cells_are_filled()
        return subjects

    @property
    def cell(self) -> Indices:
        """Each person's cell: 0 and 1 for the first stratum's controls and cases, and so on."""
        return 2 * self.stratum + self.is_case

    def prevalences(self, prevalence: float | Mapping[Any, float]) -> Floats:
        """Return each stratum's prevalence, from one for all or from a mapping by label."""
        if not isinstance(prevalence, Mapping):
            return np.full(len(self.labels), PROBABILITY.number("prevalence", prevalence))
        if self.labels[0] is None:
            raise InputError("prevalence is given by stratum but there are no strata; give one number")
        for label in self.labels:
            if label not in prevalence:
                given = ", ".join(map(repr, prevalence))
                raise InputError(f"stratum {label!r} has no prevalence; there are ones for {given}")
        return np.array(
            [PROBABILITY.number(f"the prevalence of {label}", prevalence[label]) for label in self.labels]
        )

    def stratum_columns(self, effect: str) -> tuple[Floats, list[str]]:
        """Return the columns by which the strata enter a regression, and their names.

        A categorical effect has an indicator for each stratum but the first. A linear one has the labels.
        """
        if effect == "categorical" or len(self.labels) == 1:
            indicators = self.stratum[:, None] == np.arange(1, len(self.labels))
            return indicators.astype(np.float64), [f"stratum={label}" for label in self.labels[1:]]
        try:
            numbers = np.array(self.labels, np.float64)
        except ValueError:
            raise InputError(
                "a linear effect of strata needs them to be numbers; make it categorical"
            ) from None
        return numbers[self.stratum, None], ["stratum"]

    def _check_cells_are_filled(self) -> None:
        counts = np.bincount(self.cell, minlength=2 * len(self.labels))
        if counts.all():
            return
        stratum, is_case = divmod(int(counts.argmin()), 2)
        label = self.labels[stratum]
        lacking = "cases" if is_case else "controls"
        if label is None:
            raise InputError(f"the study has no {lacking}; check the status and its coding")
        raise InputError(f"stratum {label} has no {lacking}; merge it with another or leave it out")


def _read_status(status: Any) -> Mask:
    """Return who is a case."""
    values = as_floats_with_gaps("status", status)
    if values.ndim != 1:
        raise InputError(f"status has shape {values.shape}; it must be one value per person")
    is_wrong = (values != 0) & (values != 1)
    if is_wrong.any():
        person = int(is_wrong.argmax())
        raise InputError(
            f"status is {values[person]:g}{position(person, values.shape)}; it must be 1 for a case and 0 "
            "for a control. Subtract 1 from PLINK's 1/2 coding, and leave out people without a status"
        )
    return values == 1


def _read_covariates(covariates: Any, people: int) -> Floats:
    """Return the covariates as (people, columns)."""
    if covariates is None:
        return np.empty((people, 0))
    matrix = FINITE.array("covariates", as_floats_with_gaps("covariates", covariates))
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) != people:
        raise InputError(f"covariates has shape {matrix.shape}; it needs {people} rows, one per person")
    is_missing = np.isnan(matrix)
    if is_missing.any():
        where = position(int(is_missing.argmax()), matrix.shape)
        raise InputError(f"covariates has a missing value{where}; leave that person out or impute it")
    return matrix


def _read_strata(strata: Any, people: int) -> tuple[Indices, list[Hashable]]:
    """Return each person's index into the sorted labels, and those labels."""
    if strata is None:
        return np.zeros(people, np.intp), [None]
    values = np.asarray(strata)
    if values.shape != (people,):
        raise InputError(f"strata has shape {values.shape}; it needs {people} labels, one per person")
    try:
        labels, stratum = np.unique(values, return_inverse=True)
        # Only NaN differs from itself.
        are_usable = not any(label is None or label != label for label in labels.tolist())
    except TypeError:  # labels of several types cannot be sorted, and pandas.NA cannot be compared
        are_usable = False
    if not are_usable:
        raise InputError("strata has missing or mixed labels; give every person one of one type")
    return stratum, labels.tolist()
