"""The full sum over allele counts, which is the reference for a logistic study's power.

Let A and B be the allele's counts in the cases and in the controls. The real test is run on the people who
are expected given each pair, which gives a statistic z with a standard deviation s. For a critical value c,

    power = Σ P(A)·P(B)·[Φ((z − c)/s) + Φ((−z − c)/s)].

docs/binary.md derives it under "Power by counts". The kernels do the sum; this module gives them the studies.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._kernels.counts import count_sums
from ..._kernels.counts.count_tables import Studies
from ..._kernels.power import normal
from ...array_types import Floats, Indices, Values
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.threads import checkpoint, interruptibly, slices
from ...population.copies import ROUND_GROUPS_BELOW
from .group_cells import GroupCells, batches
from .group_sizes import MOST_AVERAGED, Cases, LikelyGroups, fixed_groups, smaller_group
from .logistic_study import LogisticStudy

_SUMS_AT_ONCE = 512  # between looks for Ctrl-C
_SMALLEST_GROUP = 1e-3  # people; a search for n may try a study so small that a group would be empty

_BatchPower = Callable[[LogisticStudy, GroupCells, Floats, Floats, Floats], Floats]
"""Gives a batch's power from the study, its cells, n, the case fraction and the critical value."""


def full_sum(
    study: LogisticStudy, alpha: Values, freq: Floats, beta: Floats, n: Values, case_fraction: Values
) -> Floats:
    """Return the power as a sum over the allele counts of the cases and of the controls."""
    return _by_batches(_summed_power, study, alpha, freq, beta, n, case_fraction)


def at_expected_counts(
    study: LogisticStudy, alpha: Values, freq: Floats, beta: Floats, n: Values, case_fraction: Values
) -> Floats:
    """Return the power of a normal statistic that is centred on the test's z at the expected counts."""
    return _by_batches(_normal_power, study, alpha, freq, beta, n, case_fraction)


def _by_batches(
    power: _BatchPower,
    study: LogisticStudy,
    alpha: Values,
    freq: Floats,
    beta: Floats,
    n: Values,
    case_fraction: Values,
) -> Floats:
    """Return each row's `power`, counting its minor allele. A row that has a NaN gives NaN."""
    people = per_row(n, len(freq))
    fraction = per_row(case_fraction, len(freq))
    critical = per_row(-normal_quantile(alpha / 2), len(freq))

    def of_batch(rows: Indices, counts_other: bool) -> Floats:
        genotypes = study.population_genotypes(freq[rows], beta[rows], fraction[rows])
        cells = GroupCells(study, genotypes, beta[rows], fraction[rows], counts_other, n=people[rows[0]])
        found = power(study, cells, people[rows], fraction[rows], critical[rows])
        return np.where(cells.is_solved, found.clip(0, 1), np.nan)

    result = np.full(len(freq), np.nan)
    known = np.flatnonzero(~np.isnan(freq + beta + people + fraction + critical))
    for rows, counts_other in batches(study, known, freq > 0.5):
        synthetic_people = people[rows[0]] if study.depends_on_n else 0
        result[rows] = interruptibly(partial(of_batch, rows, counts_other), synthetic_people)
    return result


def _normal_power(
    study: LogisticStudy, cells: GroupCells, n: Floats, fraction: Floats, critical: Floats
) -> Floats:
    people = np.maximum(n[:, None] * np.column_stack([fraction, 1 - fraction]), _SMALLEST_GROUP)
    studies = cells.studies(slice(None), people, Cases.of(study.is_cohort), study.test)
    z, variance = studies.at_expected_counts(critical)
    sd = np.sqrt(variance) if study.calibrated else 1
    return normal.tail((critical - z) / sd) + normal.tail((critical + z) / sd)


def _summed_power(
    study: LogisticStudy, cells: GroupCells, n: Floats, fraction: Floats, critical: Floats
) -> Floats:
    """Return the sum for each row. For a cohort with few cases, it is averaged over their number too."""
    sums = partial(_sums, study, cells, critical)
    result = np.empty(len(n))
    smaller = smaller_group(n, fraction)
    is_averaged = study.is_cohort & (smaller <= MOST_AVERAGED)

    rows = np.flatnonzero(cells.is_solved & ~is_averaged)
    result[rows] = sums(rows, fixed_groups(n[rows], fraction[rows]), Cases.of(study.is_cohort))

    takes_every_number = smaller < ROUND_GROUPS_BELOW  # of cases, so that the average is exact
    for applies, cases in ((takes_every_number, Cases.FIXED), (~takes_every_number, Cases.ONE_OF_MANY)):
        rows = np.flatnonzero(cells.is_solved & is_averaged & applies)
        if len(rows):
            likely = LikelyGroups.in_steps(n[rows], fraction[rows])
            result[rows] = likely.average(sums(rows[likely.cohort], likely.people, cases))
    return result


def _sums(
    study: LogisticStudy, cells: GroupCells, critical: Floats, variants: Indices, people: Floats, cases: Cases
) -> Floats:
    """Return the power of some studies, each of one of `variants` with the groups in a column of `people`."""
    chance_beyond = partial(_chance_beyond, cells.fewest_tested)
    power = np.empty(len(variants))
    for part in slices(len(variants), _SUMS_AT_ONCE):
        checkpoint()
        studies_for = partial(cells.studies, variants[part], people[:, part].T.copy(), cases)
        of_part = critical[variants[part]]
        power[part] = chance_beyond(studies_for(study.test), of_part)
        if np.any(study.reports_score_at(of_part)):
            # Between the critical value and the switch, it is the score test that rejects.
            score_studies = studies_for("score")
            power[part] += chance_beyond(score_studies, np.minimum(of_part, study.switch))
            power[part] -= chance_beyond(score_studies, per_row(study.switch, len(of_part)))
    return power


def _chance_beyond(fewest: int, studies: Studies, critical: Floats) -> Floats:
    """Return the chance that each study counts `fewest` or more, and its z passes ± the critical value."""
    return count_sums.by_counts(studies, critical, fewest=fewest).sum(axis=0)
