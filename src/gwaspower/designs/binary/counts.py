"""Runs a logistic study's test on tables of counts. Its full sum over them is the reference for all power."""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._kernels.counts import count_sums
from ..._kernels.counts.count_tables import Studies
from ..._kernels.power import normal
from ...array_types import Floats, Indices, Values
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.rows import Rows
from ...numerics.threads import checkpoint, interruptibly, slices
from ...population.copies import WHOLE_PEOPLE, rests_on_homozygotes
from .group_cells import MOST_PEOPLE, GroupCells, batches
from .group_sizes import MOST_AVERAGED, Cases, LikelyGroups, fixed_groups, smaller_group
from .logistic_study import LogisticStudy

_SUMS_AT_ONCE = 512  # between looks for Ctrl-C

_BatchPower = Callable[[LogisticStudy, GroupCells, Floats, Floats, Floats], Floats]
"""Gives a batch's power from the study, its cells, n, the case fraction and the critical value."""


def full_sum(
    study: LogisticStudy, alpha: Values, freq: Floats, beta: Floats, n: Values, case_fraction: Values
) -> Floats:
    """Return the power as a sum over the allele counts of the cases and of the controls."""
    return _by_batches(_summed, study, alpha, freq, beta, n, case_fraction)


def at_expected_counts(
    study: LogisticStudy, alpha: Values, freq: Floats, beta: Floats, n: Values, case_fraction: Values
) -> Floats:
    """Return the power of a normal statistic that is centred on the test's z at the expected counts."""
    return _by_batches(_centred, study, alpha, freq, beta, n, case_fraction)


def _by_batches(
    power: _BatchPower,
    study: LogisticStudy,
    alpha: Values,
    freq: Floats,
    beta: Floats,
    n: Values,
    case_fraction: Values,
) -> Floats:
    people = per_row(n, len(freq))
    fraction = per_row(case_fraction, len(freq))
    critical = per_row(-normal_quantile(alpha / 2), len(freq))

    def of_batch(rows: Indices, is_major: bool) -> Floats:
        genotypes = study.population_genotypes(freq[rows], beta[rows], fraction[rows])
        cells = GroupCells(study, genotypes, beta[rows], fraction[rows], is_major, people[rows[0]])
        found = power(study, cells, people[rows], fraction[rows], critical[rows])
        return np.where(cells.is_solved, found.clip(0, 1), np.nan)

    result = np.full(len(freq), np.nan)
    known = np.flatnonzero(~np.isnan(freq + beta + people + fraction + critical))
    for rows, is_major in batches(study, known, freq > 0.5):
        result[rows] = interruptibly(partial(of_batch, rows, is_major), people[rows[0]] * study.depends_on_n)
    return result


def _centred(
    study: LogisticStudy, cells: GroupCells, n: Floats, fraction: Floats, critical: Floats
) -> Floats:
    people = np.maximum(n[:, None] * np.column_stack([fraction, 1 - fraction]), 1e-3)
    z, variance = cells.studies(
        slice(None), people, Cases.of(study.is_cohort), study.test
    ).at_expected_counts(critical)
    sd = np.sqrt(variance) if study.calibrated else 1
    return normal.tail((critical - z) / sd) + normal.tail((critical + z) / sd)


def _summed(study: LogisticStudy, cells: GroupCells, n: Floats, fraction: Floats, critical: Floats) -> Floats:
    def sums(variants: Indices, people: Floats, cases: Cases) -> Floats:
        found = np.empty(len(variants))
        for part in slices(len(variants), _SUMS_AT_ONCE):
            checkpoint()
            studies = partial(cells.studies, variants[part], people[:, part].T.copy(), cases)
            own = critical[variants[part]]
            found[part] = count_sums.by_counts(studies(study.test), own).sum(axis=0)
            if np.any(study.reports_score_at(own)):
                for sign, bound in (
                    (1, np.minimum(own, study.switch)),
                    (-1, per_row(study.switch, len(own))),
                ):
                    found[part] += sign * count_sums.by_counts(studies("score"), bound).sum(axis=0)
        return found

    result = np.empty(len(n))
    smaller = smaller_group(n, fraction)
    is_averaged = study.is_cohort & (smaller <= MOST_AVERAGED)
    rows = np.flatnonzero(cells.is_solved & ~is_averaged)
    result[rows] = sums(rows, fixed_groups(n[rows], fraction[rows]), Cases.of(study.is_cohort))
    is_listed = smaller < WHOLE_PEOPLE  # every number of cases is then taken, so the average is exact
    for applies, cases in ((is_listed, Cases.FIXED), (~is_listed, Cases.ONE_OF_MANY)):
        if len(rows := np.flatnonzero(cells.is_solved & is_averaged & applies)):
            likely = LikelyGroups.in_steps(n[rows], fraction[rows])
            result[rows] = likely.average(sums(rows[likely.cohort], likely.people, cases))
    return result


def carrier_chance(study: LogisticStudy, variants: Rows, beta: Floats, n: Values) -> Floats:
    """Return the chance that anyone in the study carries the minor allele."""
    freq, case_fraction = variants.freq, variants.case_fraction
    n, fraction, result = per_row(n, len(freq)), per_row(case_fraction, len(freq)), np.empty(len(freq))
    for rows in slices(len(freq), study.batch_rows):
        checkpoint()
        genotypes = study.population_genotypes(freq[rows], beta[rows], fraction[rows])
        groups = np.array(study.solve(genotypes, beta[rows], study.prevalences(fraction[rows]))[1:])
        effect_allele, other = genotypes.alleles()
        is_carrier = np.where(freq[rows, None] > 0.5, other, effect_allele) > 0
        carriers = np.array(study.labels.mixed(*(groups * is_carrier).sum(axis=2) / groups.sum(axis=2)))
        shares = np.array([fraction[rows], 1 - fraction[rows]])
        if study.prevalence is None:
            carriers = (shares * carriers).sum(axis=0)
        result[rows] = -np.expm1(n[rows] * (shares * np.log1p(-np.minimum(carriers, 1))).sum(axis=0))
    return result


def table_z(test: str, people: Floats, carriers: Floats, alpha: float) -> Floats:
    """Return the test's z without covariates. `people` and `carriers` are of cases, then of controls."""
    masses = np.stack([people - carriers, carriers], axis=-1)
    sizes, critical = masses.sum(axis=2), per_row(-normal_quantile(alpha / 2), len(masses))
    studies = Studies(masses, np.empty((1, 0, 2)), np.arange(2, dtype=np.intp), sizes, test, Cases.FIXED)
    return studies.at_expected_counts(critical)[0]


def fewest_significant_copies(
    study: LogisticStudy, n: float, case_fraction: float, alpha: float
) -> int | None:
    """Return the fewest copies that can reach alpha, with no covariate and the carriers at their best."""
    people = np.round(min(n, MOST_PEOPLE) * np.array([case_fraction, 1 - case_fraction]))

    def can_reach(carriers: int) -> bool:
        in_cases = np.arange(max(0, carriers - people[1]), min(carriers, people[0]) + 1)
        z = table_z(study.test, people, np.column_stack([in_cases, carriers - in_cases]), alpha)
        return bool((np.abs(z) > -normal_quantile(alpha / 2)).any())

    # Every count is tried at first, because in a small study more carriers can give less evidence.
    most = int(min(people.sum() // 2, 100_000))
    tries = [*range(1, min(most, 64) + 1), *(min(128 << k, most) for k in range(11) if 64 << k < most)]
    enough = next(filter(can_reach, tries), None)
    if enough is not None and enough > 64:
        enough = bisect_left(range(enough), True, lo=tries[tries.index(enough) - 1], key=can_reach)
    return enough and enough * (2 if rests_on_homozygotes(study.coding, study.inheritance)[0] else 1)
