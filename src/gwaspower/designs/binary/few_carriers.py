"""What a logistic study can show at best when it has few carriers of the minor allele, or none.

`carrier_chance` bounds the power, as a study with no carrier cannot reject. `fewest_significant_copies` gives
the minor allele count below which no result can be significant.
"""

from bisect import bisect_left
from collections.abc import Callable
from math import comb

import numpy as np

from ..._kernels.counts.count_tables import Studies
from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.rows import Rows
from ...numerics.threads import checkpoint, slices
from ...population.copies import rests_on_homozygotes
from .group_cells import MOST_PEOPLE
from .group_sizes import Cases
from .logistic_study import LogisticStudy

# In a small study more carriers can give less evidence, so every number of them is tried up to this one.
_TRIED_ONE_BY_ONE = 64
_MOST_CARRIERS = 100_000  # bounds the search, in which each try tests every split between the groups


def carrier_chance(study: LogisticStudy, variants: Rows, beta: Floats, n: Values) -> Floats:
    """Return the chance that anyone in the study carries the minor allele."""
    people = per_row(n, len(variants))
    case_fraction = per_row(variants.case_fraction, len(variants))
    result = np.empty(len(variants))
    for rows in slices(len(variants), study.batch_rows):
        checkpoint()
        group_proportions = np.array([case_fraction[rows], 1 - case_fraction[rows]])
        carriers = _carrier_proportions(study, variants.freq[rows], beta[rows], case_fraction[rows])
        if study.is_cohort:  # each person is then a draw from the two groups together
            carriers = (group_proportions * carriers).sum(axis=0)
        log_no_carrier = (group_proportions * np.log1p(-np.minimum(carriers, 1))).sum(axis=0)
        result[rows] = -np.expm1(people[rows] * log_no_carrier)
    return result


def _carrier_proportions(study: LogisticStudy, freq: Floats, beta: Floats, case_fraction: Floats) -> Floats:
    """Return the proportions of the cases and of the controls who carry the minor allele, as (2, rows)."""
    genotypes = study.population_genotypes(freq, beta, case_fraction)
    _, affected, unaffected = study.solve(genotypes, beta, study.prevalences(case_fraction))
    masses = np.array([affected, unaffected])
    effect_alleles, other_alleles = genotypes.alleles()
    is_carrier = np.where(freq[:, None] > 0.5, other_alleles, effect_alleles) > 0
    of_affected, of_unaffected = (masses * is_carrier).sum(axis=2) / masses.sum(axis=2)
    return np.array(study.labels.mixed(of_affected, of_unaffected))


def table_z(test: str, people: Floats, carriers: Floats, alpha: float) -> Floats:
    """Return the test's z on each 2 × 2 table of status by carrying, without covariates.

    `people` holds the numbers of cases and of controls. `carriers` holds the carriers among them, as
    (tables, 2).
    """
    masses = np.stack([people - carriers, carriers], axis=-1)
    no_covariates = np.empty((1, 0, 2))
    codes = np.arange(2, dtype=np.intp)
    studies = Studies(masses, no_covariates, codes, masses.sum(axis=2), test, Cases.FIXED)
    critical = per_row(-normal_quantile(alpha / 2), len(masses))
    return studies.at_expected_counts(critical)[0]


def fewest_significant_copies(
    study: LogisticStudy, n: float, case_fraction: float, alpha: float
) -> int | None:
    """Return the fewest copies that can reach alpha, or None if no number can.

    The study is taken to have no covariates, and its carriers to fall in whichever groups suit it best.
    """
    people = np.round(min(n, MOST_PEOPLE) * np.array([case_fraction, 1 - case_fraction]))
    cases, controls = people

    carriers_are_homozygous, _ = rests_on_homozygotes(study.coding, study.inheritance)

    def can_reach_alpha(carriers: int) -> bool:
        if carriers < study.limits.min_mac and not carriers_are_homozygous:
            return False
        if carriers <= study.limits.max_mac_for_exact:
            return _least_mid_p(people, carriers) < alpha
        in_cases = np.arange(max(0, carriers - controls), min(carriers, cases) + 1)
        z = table_z(study.test, people, np.column_stack([in_cases, carriers - in_cases]), alpha)
        return bool((np.abs(z) > -normal_quantile(alpha / 2)).any())

    carriers = _fewest_that_suffice(can_reach_alpha, most=int(min(people.sum() // 2, _MOST_CARRIERS)))
    if carriers is None:
        return None
    return max(2 * carriers, study.limits.min_mac) if carriers_are_homozygous else carriers


def _least_mid_p(people: Floats, carriers: int) -> float:
    """Return the exact test's p-value when the smaller group has as many of the carriers as it can."""
    smaller, larger = sorted(map(int, people))
    in_smaller = min(carriers, smaller)
    chance = (
        comb(smaller, in_smaller) * comb(larger, carriers - in_smaller) / comb(smaller + larger, carriers)
    )
    return chance if smaller == larger else chance / 2  # with equal groups, the opposite table is as extreme


def _fewest_that_suffice(suffices: Callable[[int], bool], most: int) -> int | None:
    """Return the first number from 1 to `most` that suffices. Large ones are doubled and then bisected."""
    for count in range(1, min(most, _TRIED_ONE_BY_ONE) + 1):
        if suffices(count):
            return count
    too_few = _TRIED_ONE_BY_ONE
    while too_few < most:
        count = min(2 * too_few, most)
        if suffices(count):
            return bisect_left(range(count), True, lo=too_few, key=suffices)
        too_few = count
    return None
