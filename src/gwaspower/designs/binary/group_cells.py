"""Splits a logistic study's cells between its cases and its controls, for the kernels that test counts.

A count is the sum of a group's tested codes. It is taken from the end of one allele, the counted one. If that
is not the effect allele, the codes are reversed.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..._kernels.counts.count_tables import Studies
from ...array_types import Floats, Indices, Mask
from ...numerics.threads import checkpoint, slices
from ...population.cells import Cells
from ...population.genotypes import NO_VARIANT, GenotypeClasses
from ...population.independent import coarse_points
from ...population.regressions import depends_on_genotype
from .group_sizes import Cases
from .logistic_study import LogisticStudy

MOST_PEOPLE = 1e8
"""Beyond this, only the number of a rare allele's copies matters, and rounding begins to swamp the fits."""

_LARGEST_EFFECT = 30  # a table's corners can lie beyond any effect that a user may give
_MOST_LOG_ODDS = 500  # keeps the odds within a double
_LEAST_MASS = 1e-250  # keeps a cell's logarithm finite

# A study beyond `MOST_PEOPLE` is shrunk, but only so far that its counts stay nearly Poisson.
_FEWEST_AFTER_SHRINKING = 1e4  # people in the smaller group
_MOST_CARRIERS_AFTER_SHRINKING = 1e-4  # as a proportion of either group
_MOST_IMBALANCE = 1e9  # beside a group that is so many times smaller, a larger one is as good as infinite

# These keep Ctrl-C prompt. Variants that each have their own cells take longer.
_ROWS_AT_ONCE = 1024
_ROWS_AT_ONCE_WITH_OWN_CELLS = 128


class GroupCells:
    """Holds some variants' cells, each with its part of the cases and of the controls.

    `n` matters only to a method whose cells depend on it.
    """

    def __init__(
        self,
        study: LogisticStudy,
        genotypes: GenotypeClasses,
        beta: Floats,
        case_fraction: Floats,
        counts_other_allele: bool,
        n: float = 0,
    ) -> None:
        if _has_own_cells(study):
            cells, genotypes = study.method.sample(study, genotypes, n)
        else:
            cells = _shared_cells(study)
        self._masses = _group_masses(study, cells, genotypes, beta, case_fraction)
        self._code = counted_codes(genotypes, study.coding, counts_other_allele)
        self.fewest_tested = fewest_tested(study, counts_other_allele)
        if study.adjusts:
            self._code = self._code[cells.genotype]
            self._covariates = cells.columns
        else:
            self._masses = np.add.reduceat(self._masses, cells.bounds[:-1], axis=2)
            self._covariates = cells.unadjusted(genotypes).columns.take(cells.bounds[:-1], axis=2)

    @property
    def is_solved(self) -> Mask:
        """Which variants have a model that gives the prevalence."""
        return ~np.isnan(self._masses[:, 0, 0])

    def log_odds_and_inbreeding(self) -> tuple[Floats, Floats]:
        """Return the odds that a copy is counted, and the correlation of a person's two, as (variants, 2).

        The columns are the cases and the controls. Where nobody has a code above 1, the correlation is 0.
        """
        none, one, two = (self._masses[..., self._code == code].sum(axis=2) for code in range(3))
        if self._code.max() == 1:
            return np.log(one / none), np.zeros_like(one)
        counted = two + one / 2
        uncounted = none + one / 2
        return np.log(counted / uncounted), (none * two - one * one / 4) / (counted * uncounted)

    def carrier_risks(self) -> Floats:
        """Return how the covariates move a carrier's fitted log odds from the sample's, as (4, variants).

        The rows are the means among the cases and among the controls, and then the two variances. The fit is
        that of the people who are not carriers, by least squares on their log odds.
        """
        of_cases, of_controls = (self._masses * (self._code == 0)).transpose(1, 0, 2)
        of_cases = of_cases / of_cases.sum(axis=1, keepdims=True)
        of_controls = of_controls / of_controls.sum(axis=1, keepdims=True)
        log_odds = np.log((of_cases + _LEAST_MASS) / (of_controls + _LEAST_MASS))
        columns = np.insert(self._covariates, 0, 1, axis=1).transpose(0, 2, 1)
        root_weight = np.sqrt(of_cases + of_controls)
        coefficients = np.linalg.pinv(columns * root_weight[..., None]) @ (log_odds * root_weight)[..., None]
        fitted = (columns @ coefficients).transpose(0, 2, 1)

        carriers = self._masses * (self._code > 0)
        carriers /= carriers.sum(axis=2, keepdims=True)
        mean = (carriers * fitted).sum(axis=2)
        variance = (carriers * (fitted - mean[..., None]) ** 2).sum(axis=2)
        return np.vstack([mean.T, variance.T])

    def studies(self, variants: Any, people: Floats, cases: Cases, test: str) -> Studies:
        """Return these variants' studies. `people` has a row of cases and controls for each."""
        masses = self._masses[variants]
        excess = np.minimum(people.sum(axis=1) / MOST_PEOPLE, people.min(axis=1) / _FEWEST_AFTER_SHRINKING)
        if (excess > 1).any():
            masses, people = self._shrunk(masses, people, excess)
        people = np.minimum(people, _MOST_IMBALANCE * people.min(axis=1, keepdims=True))
        covariates = self._covariates[variants] if len(self._covariates) > 1 else self._covariates
        return Studies(masses, covariates, self._code, people, test, cases)

    def _shrunk(self, masses: Floats, people: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """Return the masses and people of studies that have the same copies among fewer people.

        Each is smaller by a factor of up to `excess`, so long as the carriers stay rare in it.
        """
        is_rare = self._code != self._code[masses[:, 1].argmax(axis=1), None]
        carriers = (masses * is_rare[:, None]).sum(axis=2).max(axis=1)
        factor = np.minimum(excess, _MOST_CARRIERS_AFTER_SHRINKING / carriers).clip(1)
        return masses * np.where(is_rare, factor[:, None], 1)[:, None], people / factor[:, None]


def _group_masses(
    study: LogisticStudy, cells: Cells, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats
) -> Floats:
    """Return each cell's proportion of the cases and of the controls, as (variants, 2, cells)."""
    effects = study.genotype_effects(beta.clip(-_LARGEST_EFFECT, _LARGEST_EFFECT), genotypes)
    intercept = cells.intercepts(genotypes, effects, study.prevalences(case_fraction))[0]
    log_odds = cells.per_cell(intercept[:, None] + effects) + cells.offset
    odds = np.exp(log_odds.clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS))
    unaffected = cells.per_cell(genotypes.frequency) * cells.weight / (1 + odds)
    masses = np.stack([unaffected * odds, unaffected], axis=1)
    masses /= masses.sum(axis=2, keepdims=True)
    masses[:, 0], masses[:, 1] = study.labels.mixed(masses[:, 0], masses[:, 1])
    return np.maximum(masses, _LEAST_MASS)


def batches(study: LogisticStudy, rows: Indices, counts_other: Mask) -> Iterator[tuple[Indices, bool]]:
    """Cut rows into batches that count the same allele, and are small enough for Ctrl-C to be prompt."""
    size = min(study.batch_rows, _ROWS_AT_ONCE_WITH_OWN_CELLS) if _has_own_cells(study) else _ROWS_AT_ONCE
    for is_other in (False, True):
        alike = rows[counts_other[rows] == is_other]
        for part in slices(len(alike), size):
            checkpoint()
            yield alike[part], is_other


def counted_codes(genotypes: GenotypeClasses, coding: str, counts_other_allele: bool) -> Indices:
    """Return each class's code. In each sex, those who lack the counted allele have 0."""
    codes = genotypes.codes(coding).astype(np.intp)
    if counts_other_allele:
        sex = genotypes.sex
        codes = np.array([codes[sex == each].max() for each in sex]) - codes
    return codes // np.gcd.reduce(codes)


@lru_cache(maxsize=64)
def highest_code(study: LogisticStudy) -> int:
    """Return the most that one person can add to a count."""
    return int(counted_codes(study.inheritance.genotypes(np.zeros(1)), study.coding, False).max())


@lru_cache(maxsize=64)
def fewest_tested(study: LogisticStudy, counts_other_allele: bool) -> int:
    """Return the count, in both groups together, below which the study's own test is not run.

    It is 0 where the coding leaves out the heterozygotes, as they then supply the copies that are needed.
    """
    genotypes = study.inheritance.genotypes(np.zeros(1))
    is_carrier = counted_codes(genotypes, "additive", counts_other_allele) > 0
    counts_all_carriers = counted_codes(genotypes, study.coding, counts_other_allele)[is_carrier].all()
    return study.limits.fewest_for_own_test if counts_all_carriers else 0


def _has_own_cells(study: LogisticStudy) -> bool:
    """Return whether the cells differ from one variant to the next."""
    return study.method.depends_on_n or depends_on_genotype(study.covariates)


@lru_cache(maxsize=16)
def _shared_cells(study: LogisticStudy) -> Cells:
    """Return a few cells for covariates that are independent of the genotype: only their sum matters."""
    cells = study.method.cells(study, NO_VARIANT)
    points = coarse_points(cells.offset[0, : cells.bounds[1]], cells.weight[0, : cells.bounds[1]])
    genotypes = study.inheritance.genotypes(np.zeros(1))
    by_class = (1, len(genotypes.kinds), 1)
    return Cells.by_genotype(
        np.tile(points.weight, by_class),
        np.tile(points.offset, by_class),
        np.tile(points.columns[None, :, None], (1, *by_class)),
    ).with_sexes(genotypes)
