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
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import Rows
from ...population.count_limits import NO_LIMITS
from .group_cells import GroupCells, batches
from .logistic_study import LogisticStudy

# An error in the log odds moves z by that times the root of the count, which is up to 12,000. An effect that
# is this many times as large has a power near 1 unless the count is far smaller.
_LOG_ODDS_TOLERANCE = 3e-5
_PER_EFFECT = 10
_INBREEDING_TOLERANCE = 1e-3  # it moves a count's variance by at most this proportion
_TERM_CUTOFF = _LOG_ODDS_TOLERANCE / 30  # so that the dropped terms together stay within the tolerance

# The first two axes reach just beyond the rarest allele and the largest effect that are computed.
_FREQUENCY_AXIS = Axis.centred("logit", width=2.5, half_range=140, terms=7)
EFFECT_AXIS = Axis.centred("linear", width=2.0, half_range=21, terms=7)
CASE_FRACTION_AXIS = Axis.centred("logit", width=2.0, half_range=30, terms=6)
_POINTS_AT_ONCE = 2048  # enough to repay a call, and few enough for threads to share


class GroupFrequencies(NamedTuple):
    """Describes each row's counted allele."""

    groups: Floats
    """Its frequency in cases and in controls, and then each group's inbreeding coefficient, as (rows, 4)."""
    effect: Floats
    """Its own log odds ratio."""
    branch: Floats
    """This is 1 where it is not the effect allele, if that matters to the design, and otherwise 0."""

    @classmethod
    def of(cls, study: LogisticStudy, rows: Rows, beta: Floats) -> "GroupFrequencies":
        """Count each row's minor allele, or the other if the effect makes that rarer in the smaller group."""
        counts_other = rows.freq > 0.5
        found = cls._counting(study, rows.freq, beta, rows.case_fraction, counts_other)
        in_smaller_group = np.where(rows.case_fraction > 0.5, found.groups[:, 1], found.groups[:, 0])
        turned = np.flatnonzero(in_smaller_group > 0.5)
        if len(turned):
            fraction = take(rows.case_fraction, turned)
            again = cls._counting(study, rows.freq[turned], beta[turned], fraction, ~counts_other[turned])
            for values, of_turned in zip(found, again, strict=True):
                values[turned] = of_turned
        return found

    @classmethod
    def _counting(
        cls, study: LogisticStudy, freq: Floats, beta: Floats, case_fraction: Values, counts_other: Mask
    ) -> "GroupFrequencies":
        """Count the effect allele, or the other one in the rows where `counts_other`."""
        effect = np.where(counts_other, -beta, beta)
        branch = np.zeros(len(freq)) if study.is_symmetric else counts_other.astype(float)
        columns = [np.where(counts_other, 1 - freq, freq), effect]
        shared_fraction: float | None
        if not (study.is_cohort or study.freq_of == "sample"):
            shared_fraction = 0.5  # any will do, as it does not change the groups
        elif np.ndim(case_fraction) == 0:
            shared_fraction = float(case_fraction)
        else:
            shared_fraction = None
            columns.append(per_row(case_fraction, len(freq)))
        table = _table(replace(study, test="wald", limits=NO_LIMITS), shared_fraction)  # all tests share one
        groups = table(*columns, branch=branch).T
        curve_places.to_proportions(groups)
        return cls(groups, effect, branch)

    def turn(self, rows: Mask, is_symmetric: bool) -> None:
        """Count the other allele in these rows, in place."""
        self.groups[rows, :2] = 1 - self.groups[rows, :2]
        self.effect[rows] *= -1
        if not is_symmetric:
            self.branch[rows] = 1 - self.branch[rows]

    def contrast(self) -> Floats:
        """Return about the difference between the groups, in standard deviations of one copy."""
        in_cases = self.groups[:, 0]
        in_controls = self.groups[:, 1]
        return 2 * (np.sqrt(in_cases * (1 - in_controls)) - np.sqrt(in_controls * (1 - in_cases)))

    def take(self, rows: Any) -> "GroupFrequencies":
        groups = self.groups[rows] if isinstance(rows, slice) else self.groups.take(rows, axis=0)
        return GroupFrequencies(groups, self.effect[rows], self.branch[rows])


@cached_table
def _table(study: LogisticStudy, shared_fraction: float | None) -> ChebyshevTable:
    """Return the table of both groups' log odds and inbreeding. An unshared case fraction is an axis."""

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

    axes = [_FREQUENCY_AXIS, EFFECT_AXIS]
    if shared_fraction is None:
        axes.append(CASE_FRACTION_AXIS)
    return ChebyshevTable(
        log_odds_and_inbreeding,
        axes,
        _judge,
        outputs=4,
        branches=2,
        absolute_cutoff=_TERM_CUTOFF,
        is_sparse=True,
        points_at_once=_POINTS_AT_ONCE,
    )


def _judge(places: Floats, values: Floats, errors: Floats) -> float:
    """Return a tile's floor, which lets it be used only if all its checks are within the tolerances."""
    allowed = _LOG_ODDS_TOLERANCE * (1 + _PER_EFFECT * np.abs(places[1]))
    return floor_for((errors[:2] < allowed).all() and errors[2:].max() < _INBREEDING_TOLERANCE)
