"""The part of a logistic study's power that comes from the samples that get SAIGE's exact test.

The full sum and the fast sum both leave out those samples, and this is added to either. docs/binary.md has
the method under "The programs' limits".
"""

import numpy as np

from ..._kernels.counts import exact_tests
from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row, take
from ...numerics.interpolation.chebyshev import ChebyshevTable, floor_for
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import Rows
from .group_cells import GroupCells, batches, highest_code
from .group_frequencies import CASE_FRACTION_AXIS, EFFECT_AXIS, GroupFrequencies
from .group_sizes import fixed_groups
from .logistic_study import LogisticStudy

# A count's root has a standard deviation of a half, so a mean whose root is this far above the limit's comes
# down to the limit in under one study in 10,000.
_REACH_IN_ROOTS = 2.3

_VERY_RARE = -20.0  # the log odds of an allele whose carriers are too few to move the intercept
_RISK_TOLERANCE = 3e-3  # in log odds; the carriers' own spread is far wider


def exact_test_power(
    study: LogisticStudy, rows: Rows, people: Values, frequencies: GroupFrequencies
) -> Floats:
    """Return each row's chance of getting the exact test and rejecting by it. `people` is n·r2."""
    in_cases = frequencies.groups[:, 0]
    in_controls = frequencies.groups[:, 1]
    in_sample = in_controls + rows.case_fraction * (in_cases - in_controls)
    copies = np.minimum(in_sample, 1 - in_sample) * (highest_code(study) * people)
    near = np.flatnonzero(copies < (np.sqrt(study.limits.max_mac_for_exact) + _REACH_IN_ROOTS) ** 2)
    power = np.zeros(len(rows))
    if not len(near):
        return power

    of_minor = frequencies.take(near)
    of_minor.turn(in_sample[near] > 0.5, study.is_symmetric)
    n = per_row(take(people, near), len(near))
    fraction = per_row(take(rows.case_fraction, near), len(near))
    alpha = take(rows.alpha, near)
    power[near] = exact_tests.chances(
        of_minor.groups,
        n * np.array([fraction, 1 - fraction]) if study.is_cohort else fixed_groups(n, fraction),
        _carrier_risks(study, of_minor, fraction),
        highest_code(study),
        study.is_cohort,
        *study.limits,
        per_row(alpha, len(near)),
        per_row(-normal_quantile(alpha / 2), len(near)),
        study.switch,
    )
    return power


def _carrier_risks(study: LogisticStudy, frequencies: GroupFrequencies, case_fraction: Floats) -> Floats:
    """Return `GroupCells.carrier_risks` for each row, as (4, rows)."""
    if not ((study.adjusts and study.covariates) or study.inheritance.has_sexes):
        return np.zeros((4, len(case_fraction)))
    columns = [frequencies.effect, case_fraction] if study.is_cohort else [frequencies.effect]
    return np.ascontiguousarray(_risk_table(study)(*columns, branch=frequencies.branch))


@cached_table
def _risk_table(study: LogisticStudy) -> ChebyshevTable:
    """Return the table of a very rare allele's carriers' risks. Only a cohort's depend on its cases."""

    def risks(effect: Floats, *others: Floats) -> Floats:
        *fractions, branch = others
        fraction = per_row(fractions[0] if study.is_cohort else 0.5, len(effect))
        result = np.empty((4, len(effect)))
        for rows, counts_other in batches(study, np.arange(len(effect)), branch > 0):
            sign = -1 if counts_other else 1
            genotypes = study.inheritance.genotypes(np.full(len(rows), sign * _VERY_RARE))
            cells = GroupCells(study, genotypes, sign * effect[rows], fraction[rows], counts_other)
            result[:, rows] = cells.carrier_risks()
        return result

    def judge(places: Floats, values: Floats, errors: Floats) -> float:
        return floor_for(errors.max() < _RISK_TOLERANCE)

    axes = [EFFECT_AXIS, CASE_FRACTION_AXIS] if study.is_cohort else [EFFECT_AXIS]
    return ChebyshevTable(risks, axes, judge, outputs=4, branches=2)
