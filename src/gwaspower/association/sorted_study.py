"""Puts a study's people and covariates in the form in which models are fitted to them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..array_types import Floats, Indices, Mask
from ..numerics.matrices import whiten_independent
from .subjects import Subjects


@dataclass(frozen=True, kw_only=True)
class SortedStudy:
    """People sorted by stratum and then status, controls first, with their covariates whitened.

    Whitened columns are uncorrelated and have unit variance, which keeps every fit well conditioned.
    The user's columns, the strata's first, are `means + whitened @ triangle`.
    """

    order: Indices
    """Each sorted person's place among the subjects."""
    cell_bounds: Indices
    """Where each cell of one stratum and status starts, and where the last ends."""
    is_case: Mask
    stratum: Indices
    prevalence: Floats
    """By stratum."""
    whitened: Floats
    triangle: Floats
    means: Floats
    names: list[str]
    """The names of the user's columns."""

    @classmethod
    def of(
        cls, subjects: Subjects, prevalence: float | Mapping[Any, float] | None, strata_effect: str
    ) -> "SortedStudy":
        """Sort and whiten, and refuse collinear columns. A prevalence of None is the sample's own."""
        order = np.argsort(subjects.cell, kind="stable")
        is_case = subjects.is_case[order]
        if prevalence is None:
            by_stratum = np.full(len(subjects.labels), is_case.mean())
        else:
            by_stratum = subjects.prevalences(prevalence)

        stratum_columns, stratum_names = subjects.stratum_columns(strata_effect)
        columns = np.hstack([stratum_columns, subjects.covariates])[order]
        names = [*stratum_names, *subjects.names]
        whitened, triangle = whiten_independent(columns, names)
        return cls(
            order=order,
            cell_bounds=np.concatenate([[0], np.cumsum(np.bincount(subjects.cell))]),
            is_case=is_case,
            stratum=subjects.stratum[order],
            prevalence=by_stratum,
            whitened=whitened,
            triangle=triangle,
            means=columns.mean(axis=0),
            names=names,
        )

    def without_columns(self) -> "SortedStudy":
        """Return the same people, for a test that adjusts for neither covariates nor strata."""
        return replace(
            self,
            whitened=self.whitened[:, :0],
            triangle=self.triangle[:0, :0],
            means=self.means[:0],
            names=[],
        )

    def rescaled_columns(self) -> Floats:
        """Return the user's columns, centred and on a common scale, so that no product of them overflows."""
        scales = np.abs(self.triangle).max(axis=0, initial=0)
        return self.whitened @ (self.triangle / scales)
