"""The two methods of Zhang and Sun (2023), which stand rows of people in for the population."""

import secrets
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any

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

_MOST_STEPS = 60


class _RowMethod(Method):
    @abstractmethod
    def _people(self, study: LogisticStudy, genotypes: GenotypeClasses, n: float) -> SyntheticPeople:
        """The rows of people that stand for one variant's population, in a study of `n`."""

    @abstractmethod
    def _fit(
        self, study: LogisticStudy, x: Floats, case: Floats, control: Floats, coef: Floats
    ) -> Floats | None:
        """Move `coef` from the true values to the fit; return the information, or None if it fails."""

    def statistics(
        self, study: LogisticStudy, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats, n: Floats
    ) -> Floats:
        def of_variant(i: int) -> Any:
            people = self._people(study, genotypes.take([i]), n[i])
            checkpoint()
            return self._one(study, people, beta[i : i + 1], case_fraction[i : i + 1])

        result = np.empty((3, len(beta)))
        for i in range(len(beta)):
            result[:, i] = interruptibly(partial(of_variant, i), getattr(self, "draws", n[i]))
        return result

    def _one(self, study: LogisticStudy, people: SyntheticPeople, beta: Floats, fraction: Floats) -> Any:
        cells, genotypes = people.cells, people.genotypes
        genotype, prevalence = cells.genotype, study.prevalences(fraction)
        effects = study.genotype_effects(beta, genotypes)
        intercept = cells.intercepts(genotypes, effects, prevalence)[0][0]
        if np.isnan(intercept):
            return np.nan
        case_rate, control_rate = fraction / prevalence, (1 - fraction) / (1 - prevalence)
        odds = np.exp(intercept + effects[0, genotype] + cells.offset[0])
        control = genotypes.frequency[0, genotype] * cells.weight[0] / (1 + odds)
        case, control = study.labels.mixed(control * odds / prevalence, control / (1 - prevalence))
        case, control = case * fraction, control * (1 - fraction)

        # A covariate that is the same in every row only moves the intercept.
        used = (np.ptp(cells.columns[0], axis=1) > 0) & study.adjusts
        used[-1:] |= genotypes.has_sexes
        tested = genotypes.centred_codes(study.coding)[0]
        x = np.vstack([np.ones(len(case)), cells.columns[0, used], tested[:, genotype]])
        coef = np.concatenate([[0], people.effects[used], np.zeros(study.df)])
        constant = cells.offset[0, 0] - people.effects[used] @ x[1 : 1 + used.sum(), 0]
        coef[0] = intercept + np.log(case_rate / control_rate)[0] + constant * study.adjusts
        if study.coding == study.model:
            coef[-1] = beta[0]
        if not study.labels.are_true:  # the true values may then be far from the fit
            coef[:] = 0

        information = self._fit(study, x, case, control, coef)
        if information is None:
            return np.nan
        fixed_counts = study.prevalence is not None
        found = logistic.statistic_of_fit(
            x, case, control, coef, information, study.df, study.test, fixed_counts
        )
        return np.nan if np.isnan(found).any() else found


def _newton(x: Floats, y: Floats, weight: Floats, coef: Floats) -> Floats | None:
    from ..._kernels.simulation import regression

    steps = 1 if x.size > 1_000_000 else _MOST_STEPS  # long fits return here to allow Ctrl-C
    for _ in range(_MOST_STEPS // steps):
        checkpoint()
        outcome, information = regression.newton(x, y, weight, coef, steps, 1e-8)
        if outcome in (regression.CONVERGED, regression.FAILED):
            break
    return information if outcome == regression.CONVERGED else None


@dataclass(frozen=True, eq=False)
class SemiSimulation(_RowMethod):
    """Power from the Fisher information averaged over drawn covariates. Its cost ignores n.

    Each draw is paired with every genotype, weighted by their frequencies, so power is smooth
    in `freq` and `beta`. `gwaspower.monte_carlo_error` gives the error that the draws leave.

    Parameters
    ----------
    draws : int
        The number of people whose covariates are drawn.
    seed : int, optional
        If None, one is picked when the method is made and kept in this field.
    """

    draws: int = 10_000
    seed: int | None = None

    def __post_init__(self) -> None:
        seed = secrets.randbits(63) if self.seed is None else check_count("seed", self.seed, 0)
        set_fields(self, draws=check_count("draws", self.draws, 10), seed=seed)

    def _people(self, study: LogisticStudy, genotypes: GenotypeClasses, n: float = 0) -> SyntheticPeople:
        check_memory(
            _bytes_for(len(genotypes.kinds) * self.draws, study), f"{self.draws:,} draws", "take fewer"
        )
        return drawn_people(study.covariates, study.model, genotypes, self.draws, self.seed)

    def cells(self, study: LogisticStudy, genotypes: GenotypeClasses) -> Cells:
        return self._people(study, genotypes).cells

    def _fit(
        self, study: LogisticStudy, x: Floats, case: Floats, control: Floats, coef: Floats
    ) -> Floats | None:
        from ..._kernels.simulation import regression

        total = case + control
        y = case / np.maximum(total, 1e-300)
        if study.is_true_model and not study.inheritance.has_sexes:
            return regression.accumulate(x, y, total, coef)[0]
        return _newton(x, y, total, coef)


@dataclass(frozen=True, eq=False)
class RepresentativeDataset(_RowMethod):
    """Power from a weighted logistic fit to n typical people, each entered as case and control.

    Its time and memory grow with n.
    """

    depends_on_n = True

    def _people(self, study: LogisticStudy, genotypes: GenotypeClasses, n: float) -> SyntheticPeople:
        what = f"a representative dataset of {n:,.0f} people"
        check_memory(_bytes_for(2 * n, study), what, "use the exact method, whose cost does not grow with n")
        return representative_people(study.covariates, study.model, genotypes, max(round(n), 1))

    def cells(self, study: LogisticStudy, genotypes: GenotypeClasses) -> Cells:
        return Exact().cells(study, genotypes)

    def sample(
        self, study: LogisticStudy, genotypes: GenotypeClasses, n: float
    ) -> tuple[Cells, GenotypeClasses]:
        cells, genotypes, _ = self._people(study, genotypes, n)
        return cells._replace(
            columns=np.ascontiguousarray(cells.columns[:, np.ptp(cells.columns[0], axis=1) > 0])
        ), genotypes

    def _fit(
        self, study: LogisticStudy, x: Floats, case: Floats, control: Floats, coef: Floats
    ) -> Floats | None:
        y = np.repeat([1.0, 0.0], len(case))
        return _newton(np.tile(x, 2), y, np.concatenate([case, control]), coef)


def _bytes_for(rows: float, study: LogisticStudy) -> float:
    return rows * 8 * (16 + 4 * column_count(study.covariates))
