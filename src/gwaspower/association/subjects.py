"""The people of a case-control study: status, covariates and strata, checked."""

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
    is_case: Mask
    covariates: Floats
    """(people, columns)"""
    names: Sequence[str]
    stratum: Indices
    labels: Sequence[Hashable]
    """Of the strata; one None if there are no strata."""

    @classmethod
    def of(
        cls, status: Any, covariates: Any = None, strata: Any = None, names: Sequence[str] = ()
    ) -> "Subjects":
        y = as_floats_with_gaps("status", status)
        if y.ndim != 1:
            raise InputError(f"status has shape {y.shape}; it must be one value per person")
        if (wrong := (y != 0) & (y != 1)).any():
            i = int(wrong.argmax())
            raise InputError(
                f"status is {y[i]:g}{position(i, y.shape)}; it must be 1 for a case and 0 for a "
                "control. Subtract 1 from PLINK's 1/2 coding, and leave out people without a status"
            )
        x = (
            np.empty((len(y), 0))
            if covariates is None
            else FINITE.array("covariates", as_floats_with_gaps("covariates", covariates))
        )
        x = x[:, None] if x.ndim == 1 else x
        if x.ndim != 2 or len(x) != len(y):
            raise InputError(f"covariates has shape {x.shape}; it needs {len(y)} rows, one per person")
        if np.isnan(x).any():
            where = position(int(np.isnan(x).argmax()), x.shape)
            raise InputError(f"covariates has a missing value{where}; leave that person out or impute it")
        names = names or [str(name) for name in getattr(covariates, "columns", ())]
        names = names or [f"x{j + 1}" for j in range(x.shape[1])]
        subjects = cls(y == 1, x, names, *_strata(strata, len(y)))
        subjects._check_groups()
        return subjects

    def _check_groups(self) -> None:
        counts = np.bincount(self.cell, minlength=2 * len(self.labels))
        if not counts.all():
            stratum, is_case = divmod(int(counts.argmin()), 2)
            lacking = "cases" if is_case else "controls"
            if self.labels[stratum] is None:
                raise InputError(f"the study has no {lacking}; check the status and its coding")
            raise InputError(
                f"stratum {self.labels[stratum]} has no {lacking}; merge it with another or leave it out"
            )

    @property
    def cell(self) -> Indices:
        return 2 * self.stratum + self.is_case

    def prevalences(self, prevalence: float | Mapping[Any, float]) -> Floats:
        if not isinstance(prevalence, Mapping):
            return np.full(len(self.labels), PROBABILITY.number("prevalence", prevalence))
        if self.labels[0] is None:
            raise InputError("prevalence is given by stratum but there are no strata; give one number")
        for label in self.labels:
            if label not in prevalence:
                raise InputError(
                    f"stratum {label!r} has no prevalence; there are ones for "
                    f"{', '.join(map(repr, prevalence))}"
                )
        return np.array([PROBABILITY.number(f"the prevalence of {s}", prevalence[s]) for s in self.labels])

    def stratum_columns(self, effect: str) -> tuple[Floats, list[str]]:
        """How the strata enter a regression: an indicator for each but the first, or as a number."""
        if effect == "categorical" or len(self.labels) == 1:
            indicators = self.stratum[:, None] == np.arange(1, len(self.labels))
            return indicators.astype(np.float64), [f"stratum={label}" for label in self.labels[1:]]
        try:
            return np.array(self.labels, np.float64)[self.stratum, None], ["stratum"]
        except ValueError:
            raise InputError(
                "a linear effect of strata needs them to be numbers; make it categorical"
            ) from None


def _strata(strata: Any, people: int) -> tuple[Indices, list[Hashable]]:
    if strata is None:
        return np.zeros(people, np.intp), [None]
    values = np.asarray(strata)
    if values.shape != (people,):
        raise InputError(f"strata has shape {values.shape}; it needs {people} labels, one per person")
    try:
        labels, stratum = np.unique(values, return_inverse=True)
        if any(label is None or label != label for label in labels.tolist()):
            raise TypeError
    except TypeError:
        raise InputError("strata has missing or mixed labels; give every person one of one type") from None
    return stratum, labels.tolist()
