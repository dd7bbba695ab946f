"""Hands a logistic study's cells to the kernel that tests tables of counts."""

from bisect import bisect_left
from functools import lru_cache, partial

import numpy as np

from ..._kernels import normal
from ..._kernels.count_sums import Studies
from ...core.numerics import expit, normal_quantile, per_row
from ...core.rows import Rows
from ...core.threads import checkpoint, interruptibly, slices
from ...core.types import Floats, Indices, Values
from ...population.cells import Cells
from ...population.copies import WHOLE_PEOPLE, rests_on_homozygotes
from ...population.genotypes import NO_VARIANT, GenotypeClasses
from ...population.independent import few_points
from ...population.regressions import depends_on_genotype
from .logistic_study import LogisticStudy

_MOST_PEOPLE = 1e8  # beyond this, only the number of a rare allele's copies matters


def summed_tails(
    study: LogisticStudy, alpha: Values, freq: Floats, beta: Floats, n: Values, case_fraction: Values
) -> Floats:
    """The chances, as (2, rows), of rejecting with a positive and with a negative estimate."""
    return _tails(study, True, alpha, freq, beta, n, case_fraction)


def large_sample_tails(
    study: LogisticStudy, alpha: Values, freq: Floats, beta: Floats, n: Values, case_fraction: Values
) -> Floats:
    """The same for a normal statistic, centred on the test's z at the expected counts."""
    return _tails(study, False, alpha, freq, beta, n, case_fraction)


def _tails(
    study: LogisticStudy,
    by_counts: bool,
    alpha: Values,
    freq: Floats,
    beta: Floats,
    n: Values,
    case_fraction: Values,
) -> Floats:
    n, fraction = per_row(n, len(freq)), per_row(case_fraction, len(freq))
    critical = per_row(-normal_quantile(alpha / 2), len(freq))
    result = np.full((2, len(freq)), np.nan)
    known = np.flatnonzero(~np.isnan(freq + beta + n + fraction + critical))
    step = (
        min(study.batch_rows, 128)
        if depends_on_genotype(study.covariates) or study.method.depends_on_n
        else 512
    )
    is_major = (freq[known] > 0.5) & study.inheritance.has_sexes  # their counts are of other classes

    def of_rows(rows: Indices) -> Floats:
        tables = _GroupCells(study, freq[rows], beta[rows].clip(-30, 30), n[rows], fraction[rows])
        return tables.summed(critical[rows]) if by_counts else tables.at_expected_counts(critical[rows])

    for rows in (
        side[part] for side in (known[~is_major], known[is_major]) for part in slices(len(side), step)
    ):
        checkpoint()
        result[:, rows] = interruptibly(partial(of_rows, rows), n[rows[0]] * study.depends_on_n)
    return result


def carrier_chance(study: LogisticStudy, variants: Rows, beta: Floats, n: Values) -> Floats:
    """The chance that anyone in the study carries the minor allele."""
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
    """The test's z on tables without covariates. `people` and `carriers` are of cases, then controls."""
    masses = np.stack([people - carriers, carriers], axis=-1)
    sizes, critical = masses.sum(axis=2), per_row(-normal_quantile(alpha / 2), len(masses))
    studies = Studies(masses, np.empty((1, 0, 2)), np.arange(2, dtype=np.intp), sizes, test, False)
    return studies.at_expected_counts(critical)[0]


def fewest_significant_copies(
    study: LogisticStudy, n: float, case_fraction: float, alpha: float
) -> int | None:
    """Without covariates, and with the carriers divided between cases and controls as suits the test best."""
    people = np.round(min(n, _MOST_PEOPLE) * np.array([case_fraction, 1 - case_fraction]))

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


@lru_cache(maxsize=16)
def _few_cells(study: LogisticStudy) -> Cells:
    """For covariates that are independent of the genotype, which then matter only by their summed effect."""
    cells = study.method.cells(study, NO_VARIANT)
    points = few_points(cells.offset[0, : cells.bounds[1]], cells.weight[0, : cells.bounds[1]])
    genotypes = study.inheritance.genotypes(np.zeros(1))
    by_class = (1, len(genotypes.kinds), 1)
    return Cells.by_genotype(
        np.tile(points.weight, by_class),
        np.tile(points.offset, by_class),
        np.tile(points.columns[None, :, None], (1, *by_class)),
    ).with_sexes(genotypes)


def _counted_codes(genotypes: GenotypeClasses, coding: str, is_major: bool) -> Indices:
    """The tested codes, moved within each sex so that their sum changes with the minor allele alone."""
    codes, sex = genotypes.codes(coding).astype(np.intp), genotypes.sex
    if is_major:
        codes += codes.max() - np.array([codes[sex == each].max() for each in sex])
    return codes // np.gcd.reduce(codes)


class _GroupCells:
    """Some variants' cells, as their parts of the cases and of the controls."""

    def __init__(self, study: LogisticStudy, freq: Floats, beta: Floats, n: Floats, fraction: Floats) -> None:
        self._study, self._n, self._fraction = study, n, fraction
        cells, genotypes = self._cells(study.population_genotypes(freq, beta, fraction))
        effects = study.genotype_effects(beta, genotypes)
        intercept = cells.intercepts(genotypes, effects, study.prevalences(fraction))[0]
        log_odds = cells.per_cell(intercept[:, None] + effects) + cells.offset
        masses = (cells.per_cell(genotypes.frequency) * cells.weight)[:, None] * expit(
            np.stack([log_odds, -log_odds], axis=1)
        )
        masses /= masses.sum(axis=2, keepdims=True)
        masses[:, 0], masses[:, 1] = study.labels.mixed(masses[:, 0], masses[:, 1])
        self._masses = np.maximum(masses, 1e-250)
        self._code = _counted_codes(genotypes, study.coding, is_major=freq[0] > 0.5)
        if study.adjusts:
            self._code, self._covariates = self._code[cells.genotype], cells.columns
        else:
            self._masses = np.add.reduceat(self._masses, cells.bounds[:-1], axis=2)
            self._covariates = cells.unadjusted(genotypes).columns.take(cells.bounds[:-1], axis=2)

    def _cells(self, genotypes: GenotypeClasses) -> tuple[Cells, GenotypeClasses]:
        study = self._study
        if study.method.depends_on_n or depends_on_genotype(study.covariates):
            return study.method.sample(study, genotypes, self._n[0])
        return _few_cells(study), genotypes

    def _studies(self, rows: np.ndarray, people: Floats, is_cohort: bool) -> Studies:
        masses = self._masses[rows]
        excess = np.minimum(people.sum(axis=1) / _MOST_PEOPLE, people.min(axis=1) / 1e4)
        if (excess > 1).any():  # rounding would swamp the fits, so as many copies go to fewer people
            is_rare = self._code != self._code[masses[:, 1].argmax(axis=1), None]
            factor = np.minimum(excess, 1e-4 / (masses * is_rare[:, None]).sum(axis=2).max(axis=1)).clip(1)
            masses, people = masses * np.where(is_rare, factor[:, None], 1)[:, None], people / factor[:, None]
        people = np.minimum(people, 1e9 * people.min(axis=1, keepdims=True))
        covariates = self._covariates[rows] if len(self._covariates) > 1 else self._covariates
        return Studies(masses, covariates, self._code, people, self._study.test, is_cohort)

    def _people(self) -> Floats:
        return self._n[:, None] * np.column_stack([self._fraction, 1 - self._fraction])

    def at_expected_counts(self, critical: Floats) -> Floats:
        people, is_cohort = np.maximum(self._people(), 1e-3), self._study.prevalence is None
        z, variance = self._studies(np.arange(len(people)), people, is_cohort).at_expected_counts(critical)
        sd = np.sqrt(variance) if self._study.calibrated else 1
        return normal.tail((np.array([critical - z, critical + z]) / sd).ravel()).reshape(2, -1)

    def summed(self, critical: Floats) -> Floats:
        people, is_cohort = self._people(), self._study.prevalence is None
        result, is_solved = np.full((2, len(people)), np.nan), ~np.isnan(self._masses[:, 0, 0])
        is_small_cohort = is_cohort & (people.min(axis=1) < WHOLE_PEOPLE)
        rows = np.flatnonzero(is_solved & ~is_small_cohort)
        whole = np.where(people < WHOLE_PEOPLE, people.round(), people)
        result[:, rows] = self._studies(rows, whole[rows], is_cohort).by_counts(critical[rows])
        for row in np.flatnonzero(is_solved & is_small_cohort):
            checkpoint()
            sizes, chances = _group_sizes(self._n[row], self._fraction[row])
            same = np.full(len(chances), row)
            result[:, row] = self._studies(same, sizes, False).by_counts(critical[same]) @ chances
        return result


def _group_sizes(n: float, prevalence: float) -> tuple[Floats, Floats]:
    """A small cohort's likely numbers of cases and controls, as (studies, 2), and their chances."""
    n, rarer = np.round(n), min(prevalence, 1 - prevalence)
    count = np.arange(min(n, 3 * WHOLE_PEOPLE) + 1)
    chances = np.cumprod(np.append(1, (n - count[:-1]) * rarer / (1 - rarer) / count[1:]))
    likely = chances > 1e-7 * chances[1:].max(initial=0)
    sizes = np.column_stack([count, n - count] if prevalence <= 0.5 else [n - count, count])
    return sizes[likely], chances[likely] / chances.sum()
