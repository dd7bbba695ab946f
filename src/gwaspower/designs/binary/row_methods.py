"""The two methods of Zhang and Sun (2023), in which rows of synthetic people stand for the population.

They are `SemiSimulation` and `RepresentativeDataset`. A row here is one kind of person, with a genotype and
covariates, and not a variant as elsewhere. Its masses are the proportions of the sample who are like it and
are cases, or controls. The logistic regression on those masses is the limit of a large study's, and gives the
distribution of its statistic. docs/binary.md describes both methods under "Methods".
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from random import SystemRandom
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.power import logistic
from ...arguments.checks import check_count
from ...arguments.frozen import set_fields
from ...array_types import Floats
from ...numerics.memory import check_memory
from ...numerics.threads import checkpoint, interruptibly
from ...population.cells import Cells
from ...population.covariates import column_count
from ...population.genotypes import GenotypeClasses
from .exact import Exact
from .logistic_study import LogisticStudy, Method
from .synthetic_people import SyntheticPeople, drawn_people, representative_people

_MOST_STEPS = 60  # far more than Newton's method needs where there is a fit to find
_TOLERANCE = 1e-8  # which is about the relative error of the information
_LONG_FIT = 1_000_000  # values in the columns; a larger fit returns to Python after each step, for Ctrl-C
_FEWEST_DRAWS = 10

# An allowance for the arrays that a fit holds at once, in doubles for each row of people.
_VALUES_PER_ROW = 16
_VALUES_PER_COVARIATE = 4


class _Regression(NamedTuple):
    """A logistic regression on weighted rows of people."""

    columns: Floats
    """The intercept, the covariates and then the tested codes, as (columns, rows)."""
    case_mass: Floats
    """The proportion of the sample who are like each row and are cases."""
    control_mass: Floats
    coefficients: Floats
    """Where the fit starts, which is the true values if they are known. Fitting changes them in place."""


class _RowMethod(Method):
    """A method that fits one regression for each variant."""

    @abstractmethod
    def _people(self, study: LogisticStudy, genotypes: GenotypeClasses, n: float) -> SyntheticPeople:
        """Return the rows of people that stand for one variant's population, in a study of `n`."""

    @abstractmethod
    def _fit(self, study: LogisticStudy, regression: _Regression) -> Floats | None:
        """Move the coefficients to the fit. Return the information there, or None if the fit fails."""

    def statistics(
        self, study: LogisticStudy, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats, n: Floats
    ) -> Floats:
        def of_variant(variant: int) -> Any:
            people = self._people(study, genotypes.take([variant]), n[variant])
            checkpoint()
            alone = slice(variant, variant + 1)
            return self._statistic(study, people, beta[alone], case_fraction[alone])

        result = np.empty((3, len(beta)))
        for variant in range(len(beta)):
            people_count = getattr(self, "draws", n[variant])  # only `SemiSimulation` has draws
            result[:, variant] = interruptibly(partial(of_variant, variant), people_count)
        return result

    def _statistic(
        self, study: LogisticStudy, people: SyntheticPeople, beta: Floats, case_fraction: Floats
    ) -> Any:
        """Return one variant's m, s and precision, as in `Method.statistics`, or one NaN if it has none."""
        regression = _regression_on(study, people, beta, case_fraction)
        if regression is None:
            return np.nan
        information = self._fit(study, regression)
        if information is None:
            return np.nan
        has_fixed_groups = not study.is_cohort
        found = logistic.statistic_of_fit(*regression, information, study.df, study.test, has_fixed_groups)
        return np.nan if np.isnan(found).any() else found


def _regression_on(
    study: LogisticStudy, people: SyntheticPeople, beta: Floats, case_fraction: Floats
) -> _Regression | None:
    """Return one variant's regression, or None if no intercept gives the prevalence."""
    # The first axis of these arrays is for variants. There is only one, hence each index of 0 below.
    cells, genotypes, covariate_effects = people
    row_class = cells.genotype
    prevalence = study.prevalences(case_fraction)
    effects = study.genotype_effects(beta, genotypes)
    intercept = cells.intercepts(genotypes, effects, prevalence)[0][0]
    if np.isnan(intercept):
        return None

    odds = np.exp(intercept + effects[0, row_class] + cells.offset[0])
    unaffected = genotypes.frequency[0, row_class] * cells.weight[0] / (1 + odds)
    # Each row's proportion of those recorded as cases and as controls, some of whom may be mislabelled.
    of_cases, of_controls = study.labels.mixed(unaffected * odds / prevalence, unaffected / (1 - prevalence))

    # A covariate that is the same in every row only moves the intercept.
    is_used = (np.ptp(cells.columns[0], axis=1) > 0) & study.adjusts
    is_used[-1:] |= genotypes.has_sexes  # the last column is then sex, for which every test adjusts
    tested_codes = genotypes.tested_columns(study.coding)[0]
    columns = np.vstack([np.ones(len(odds)), cells.columns[0, is_used], tested_codes[:, row_class]])

    coefficients = np.zeros(len(columns))
    if study.labels.are_true:  # or else the true values may be far from the fit
        covariates = slice(1, -study.df)
        coefficients[covariates] = covariate_effects[is_used]
        sampling_ratio = (case_fraction / prevalence) / ((1 - case_fraction) / (1 - prevalence))
        coefficients[0] = intercept + np.log(sampling_ratio)[0]
        if study.adjusts:  # the part of the offset that the used columns leave is the same in every row
            coefficients[0] += cells.offset[0, 0] - coefficients[covariates] @ columns[covariates, 0]
        if study.coding == study.model:
            coefficients[-1] = beta[0]
    return _Regression(columns, of_cases * case_fraction, of_controls * (1 - case_fraction), coefficients)


def _newton(columns: Floats, outcome: Floats, weight: Floats, coefficients: Floats) -> Floats | None:
    """Fit a weighted logistic regression in place. Return its information, or None if it has no fit."""
    from ..._kernels.simulation import regression as kernels  # only now, because they need Numba

    steps_at_once = 1 if columns.size > _LONG_FIT else _MOST_STEPS
    for _ in range(_MOST_STEPS // steps_at_once):
        checkpoint()
        state, information = kernels.newton(columns, outcome, weight, coefficients, steps_at_once, _TOLERANCE)
        if state in (kernels.CONVERGED, kernels.FAILED):
            break
    return information if state == kernels.CONVERGED else None


def _bytes_for(rows: float, study: LogisticStudy) -> float:
    return rows * 8 * (_VALUES_PER_ROW + _VALUES_PER_COVARIATE * column_count(study.covariates))


@dataclass(frozen=True, eq=False)
class SemiSimulation(_RowMethod):
    """The method that averages the Fisher information over drawn covariates. Its cost ignores n.

    Each draw is paired with every genotype, weighted by their frequencies, so power is smooth
    in `freq` and `beta`. `gwaspower.monte_carlo_error` gives the error that the draws leave.

    Parameters
    ----------
    draws : int
        The number of people whose covariates are drawn.
    seed : int, optional
        The seed of the draws. If it is None, one is picked when the method is made and kept in this field.
    """

    draws: int = 10_000
    seed: int | None = None

    def __post_init__(self) -> None:
        seed = SystemRandom().getrandbits(63) if self.seed is None else check_count("seed", self.seed, 0)
        set_fields(self, draws=check_count("draws", self.draws, _FEWEST_DRAWS), seed=seed)

    def cells(self, study: LogisticStudy, genotypes: GenotypeClasses) -> Cells:
        return self._people(study, genotypes).cells

    def _people(self, study: LogisticStudy, genotypes: GenotypeClasses, n: float = 0) -> SyntheticPeople:
        rows = len(genotypes.kinds) * self.draws
        check_memory(_bytes_for(rows, study), f"{self.draws:,} draws", "take fewer")
        return drawn_people(study.covariates, study.model, genotypes, self.draws, self.seed)

    def _fit(self, study: LogisticStudy, regression: _Regression) -> Floats | None:
        from ..._kernels.simulation import regression as kernels  # only now, because they need Numba

        columns, case_mass, control_mass, coefficients = regression
        mass = case_mass + control_mass
        risk = case_mass / np.maximum(mass, 1e-300)
        starts_at_fit = study.is_true_model and not study.inheritance.has_sexes
        if starts_at_fit:
            information, _ = kernels.accumulate(columns, risk, mass, coefficients)
            return information
        return _newton(columns, risk, mass, coefficients)


@dataclass(frozen=True, eq=False)
class RepresentativeDataset(_RowMethod):
    """The method that fits a weighted regression to n typical people, each entered as case and as control.

    It has no parameters. Its time and memory grow with n.
    """

    depends_on_n = True

    def cells(self, study: LogisticStudy, genotypes: GenotypeClasses) -> Cells:
        return Exact().cells(study, genotypes)

    def sample(
        self, study: LogisticStudy, genotypes: GenotypeClasses, n: float
    ) -> tuple[Cells, GenotypeClasses]:
        people = self._people(study, genotypes, n)
        columns = people.cells.columns
        varies = np.ptp(columns[0], axis=1) > 0
        return people.cells._replace(columns=np.ascontiguousarray(columns[:, varies])), people.genotypes

    def _people(self, study: LogisticStudy, genotypes: GenotypeClasses, n: float) -> SyntheticPeople:
        what = f"a representative dataset of {n:,.0f} people"
        check_memory(_bytes_for(2 * n, study), what, "use the exact method, whose cost does not grow with n")
        return representative_people(study.covariates, study.model, genotypes, max(round(n), 1))

    def _fit(self, study: LogisticStudy, regression: _Regression) -> Floats | None:
        columns, case_mass, control_mass, coefficients = regression
        status = np.repeat([1.0, 0.0], len(case_mass))
        return _newton(np.tile(columns, 2), status, np.concatenate([case_mass, control_mass]), coefficients)
