"""Gives the frequency of the counted allele among the cases and among the controls, for long inputs.

The counted allele is the one that is rarer in the smaller group, so that this group's count stays clear of
its upper end. The frequencies are smooth in the variant's own, in its effect and in the case fraction, and
are tabulated.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.counts import curve_places
from ...array_types import Floats, Mask, Values
from ...numerics.arrays import per_row, take
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable, floor_for
from ...numerics.interpolation.tile_store import kept_tables
from ...numerics.rows import Rows
from .group_cells import GroupCells, batches
from .logistic_study import LogisticStudy

# An error in the log odds moves z by that times the root of the count, which is up to 12,000. An effect that
# is this many times as large has a power near 1 unless the count is far smaller.
_LOG_ODDS_TOLERANCE = 3e-5
_PER_EFFECT = 10
_INBREEDING_TOLERANCE = 1e-3


class GroupFrequencies(NamedTuple):
    """Describes each row's counted allele."""

    groups: Floats
    """Its frequency in cases and in controls, and then each group's inbreeding coefficient, as (rows, 4)."""
    effect: Floats
    """Its own log odds ratio."""
    branch: Floats
    """1 where it is not the effect allele, if that matters to the design; otherwise 0."""

    @classmethod
    def of(cls, study: LogisticStudy, rows: Rows, beta: Floats) -> "GroupFrequencies":
        counts_other = rows.freq > 0.5
        found = cls._counting(study, rows.freq, beta, rows.case_fraction, counts_other)
        in_smaller_group = np.where(rows.case_fraction > 0.5, found.groups[:, 1], found.groups[:, 0])
        if len(turned := np.flatnonzero(in_smaller_group > 0.5)):
            fraction = take(rows.case_fraction, turned)
            again = cls._counting(study, rows.freq[turned], beta[turned], fraction, ~counts_other[turned])
            for values, of_turned in zip(found, again, strict=True):
                values[turned] = of_turned
        return found

    @classmethod
    def _counting(
        cls, study: LogisticStudy, freq: Floats, beta: Floats, case_fraction: Values, counts_other: Mask
    ) -> "GroupFrequencies":
        effect = np.where(counts_other, -beta, beta)
        branch = np.zeros(len(freq)) if study.is_symmetric else counts_other.astype(float)
        columns = [np.where(counts_other, 1 - freq, freq), effect]
        shared_fraction = None
        if study.is_cohort or study.freq_of == "sample":
            if np.ndim(case_fraction):
                columns.append(per_row(case_fraction, len(freq)))
            else:
                shared_fraction = float(case_fraction)
        else:
            shared_fraction = 0.5  # any will do
        groups = _table(replace(study, test="wald"), shared_fraction)(*columns, branch=branch).T
        curve_places.to_proportions(groups)
        return cls(groups, effect, branch)

    def contrast(self) -> Floats:
        """Return about the difference between the groups, in standard deviations of one copy."""
        in_cases = self.groups[:, 0]
        in_controls = self.groups[:, 1]
        return 2 * (np.sqrt(in_cases * (1 - in_controls)) - np.sqrt(in_controls * (1 - in_cases)))

    def take(self, rows: Any) -> "GroupFrequencies":
        groups = self.groups[rows] if isinstance(rows, slice) else self.groups.take(rows, axis=0)
        return GroupFrequencies(groups, self.effect[rows], self.branch[rows])


@kept_tables
def _table(study: LogisticStudy, shared_fraction: float | None) -> ChebyshevTable:
    def log_odds_and_inbreeding(counted_freq: Floats, effect: Floats, *others: Floats) -> Floats:
        *fractions, branch = others
        fraction = per_row(shared_fraction or fractions[0], len(effect))
        result = np.empty((4, len(effect)))
        for rows, counts_other in batches(study, np.arange(len(effect)), branch > 0):
            freq = 1 - counted_freq[rows] if counts_other else counted_freq[rows]
            beta = -effect[rows] if counts_other else effect[rows]
            genotypes = study.population_genotypes(freq, beta, fraction[rows])
            cells = GroupCells(study, genotypes, beta, fraction[rows], counts_other)
            result[:, rows] = np.hstack(cells.log_odds_and_inbreeding()).T
        return result

    axes = [Axis.centred("logit", 2.5, 140, terms=7), Axis.centred("linear", 2.0, 21, terms=7)]
    if shared_fraction is None:
        axes.append(Axis.centred("logit", 2.0, 30, terms=6))
    return ChebyshevTable(
        log_odds_and_inbreeding,
        axes,
        _judge,
        outputs=4,
        branches=2,
        absolute_cutoff=_LOG_ODDS_TOLERANCE / 30,
        is_sparse=True,
        points_at_once=2048,
    )


def _judge(places: Floats, _: Floats, errors: Floats) -> float:
    allowed = _LOG_ODDS_TOLERANCE * (1 + _PER_EFFECT * np.abs(places[1]))
    return floor_for((errors[:2] < allowed).all() and errors[2:].max() < _INBREEDING_TOLERANCE)
