"""One association test, set up for a study's subjects and then run on blocks of variants."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._kernels.association import dosage_fit
from .._kernels.association import mpmle as kernel
from ..arguments.checks import check_choice
from ..arguments.messages import message
from ..arguments.missing import MissingFacts
from ..array_types import Calls, Floats
from ..exceptions import ConvergenceError, InputError
from ..numerics.arrays import logit, normal_quantile
from ..numerics.matrices import whiten, whiten_independent
from .failing_covariate import repeated_by, why_null_fails
from .linear import Dependence, LinearModel, posterior_liability
from .subjects import Subjects

METHODS = ("mpmle", "pmle", "logistic", "logistic-unadjusted", "liability", "liability-unadjusted")

STATUSES = ("ok", "monomorphic", "separated", "no_convergence", "no_cases_or_controls")
"""In the order of the kernel's outcomes."""


@dataclass(frozen=True)
class Analysis:
    prevalence: float | Mapping[Any, float] | None
    method: str = "mpmle"
    link: str = "logit"
    strata_effect: str = "categorical"

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("link", self.link, ("logit", "probit"))
        check_choice("strata_effect", self.strata_effect, ("categorical", "linear"))
        if self.prevalence is None and self.family != "logistic":
            text = "the {name} method needs the prevalence; give {@prevalence}, or use {@method:logistic}"
            raise MissingFacts(message(text, name=self.method), prevalence=0.05)
        if self.link != "logit" and not self.assumes_independence:
            raise InputError(
                message("the {name} method has no choice of link; leave {@link} out", name=self.method)
            )

    @property
    def family(self) -> str:
        return self.method.removesuffix("-unadjusted")

    @property
    def assumes_independence(self) -> bool:
        return self.method in ("mpmle", "pmle")

    @property
    def takes_dosages(self) -> bool:
        """The other methods have a likelihood of whole genotypes."""
        return not self.assumes_independence


class Fits(NamedTuple):
    """Per variant. Estimates are NaN unless the outcome is 0."""

    outcome: Calls
    beta: Floats
    se: Floats
    freq: Floats
    """In the population, if the method estimates that; else in the sample."""
    freq_se: Floats
    sample_freq: Floats
    cases: Floats
    controls: Floats
    dependence: Dependence
    coefficients: Floats
    coefficient_se: Floats
    multipliers: Floats


class PreparedTest:
    def __init__(self, subjects: Subjects, model: Analysis) -> None:
        self.model, self.labels = model, subjects.labels
        self._order = np.argsort(subjects.cell, kind="stable")
        self._bounds = np.concatenate([[0], np.cumsum(np.bincount(subjects.cell))])
        is_case, stratum = subjects.is_case[self._order], subjects.stratum[self._order]
        if model.prevalence is None:
            self._prevalence = np.full(len(subjects.labels), is_case.mean())
        else:
            self._prevalence = subjects.prevalences(model.prevalence)

        of_strata, names = subjects.stratum_columns(model.strata_effect)
        matrix, names = np.hstack([of_strata, subjects.covariates])[self._order], [*names, *subjects.names]
        (columns, triangle), means = whiten_independent(matrix, names), matrix.mean(axis=0)
        self._guard = LinearModel(np.column_stack([is_case, columns]))
        if model.family != model.method:
            columns, triangle, means, names = columns[:, :0], triangle[:0, :0], means[:0], []
        self._names, self._columns, self._is_case = names, columns, is_case
        self._to_covariates = triangle / np.abs(triangle).max(axis=0, initial=0)  # to a common scale
        if model.family == "liability":
            liability = posterior_liability(is_case, self._prevalence[stratum])
            self._linear = LinearModel(np.column_stack([columns, liability]))
            self.terms: list[str] = []
            return

        self.terms = ["intercept", *names]
        self._x = np.ascontiguousarray(np.vstack([np.ones(len(is_case)), columns.T]))
        # From coefficients of the whitened columns to those of the user's.
        self._to_terms = np.eye(len(self.terms))
        self._to_terms[1:, 1:] = np.linalg.inv(triangle)
        self._to_terms[0, 1:] = -means @ self._to_terms[1:, 1:]
        risk = (
            self._prevalence[stratum] if model.assumes_independence else np.full(len(is_case), is_case.mean())
        )
        self._start = self._x @ (logit(risk) if model.link == "logit" else normal_quantile(risk)) / len(risk)
        null = self._likelihood(self._x).fit_null(self._start)
        if null is None:
            raise ConvergenceError(
                why_null_fails(columns @ self._to_covariates, names, is_case, self._fits_without_genotypes)
            )
        self._null = null

    def _fits_without_genotypes(self, covariates: Floats) -> bool:
        x = np.ascontiguousarray(np.vstack([np.ones(len(covariates)), whiten(covariates)[0].T]))
        return self._likelihood(x).fit_null(np.append(self._start[0], np.zeros(len(x) - 1))) is not None

    def _likelihood(self, x: Floats) -> kernel.Likelihood:
        return kernel.Likelihood(x, self._bounds, self._prevalence, self.model.link, self.model.family)

    def culprits(self, genotypes: np.ndarray, fits: Fits) -> list[str]:
        """For each variant whose fit failed because a covariate repeats it, that covariate."""
        failed = genotypes[np.isin(fits.outcome, (kernel.NO_CONVERGENCE, kernel.SEPARATED))]
        return repeated_by(failed, self._columns @ self._to_covariates, self._names) if len(failed) else []

    def arrange(self, calls: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        """Calls, or dosages as floats, in `fit`'s order. `columns` says which column each subject is."""
        arranged = np.take(calls, self._order if columns is None else columns[self._order], axis=1)
        is_dosed = arranged.dtype.kind == "f" and (arranged != np.rint(arranged)).any()
        return arranged if is_dosed else arranged.astype(np.int8, copy=False)

    def fit(self, calls: np.ndarray) -> Fits:
        with np.errstate(all="ignore"):
            products = self._guard.cross_products(calls)
            people, cases = products[:, 0, 0].round(), products[:, 0, 1].round()
            sample_freq = products[:, 0, -1] / (2 * people)
            counts = sample_freq, cases, people - cases, self._guard.dependence(products)
            if self.model.family == "liability":
                beta, se, varies = self._linear.slope(self._linear.cross_products(calls))
                outcome = np.select(
                    [(cases == 0) | (cases == people), ~varies, np.isnan(se)],
                    [kernel.NO_CASES_OR_CONTROLS, kernel.MONOMORPHIC, kernel.NO_CONVERGENCE],
                ).astype(np.int8)
                beta[outcome > 0] = se[outcome > 0] = np.nan
                none = np.empty((len(calls), 0))
                return Fits(
                    outcome, beta, se, sample_freq, np.full(len(calls), np.nan), *counts, none, none, none
                )
            return self._fit_likelihood(calls, counts)

    def _fit_dosages(self, dosages: Floats) -> tuple[Any, ...]:
        """Logistic regression, in the form of the kernel's results."""
        groups = [np.ma.masked_less(dosages[:, self._is_case == status], 0) for status in (True, False)]
        (case_low, control_low), (case_high, control_high) = (
            [end(group, axis=1).filled(np.nan) for group in groups] for end in (np.min, np.max)
        )
        outcome = np.select(
            [
                np.isnan(case_low + control_low),
                np.minimum(case_low, control_low) == np.maximum(case_high, control_high),
                (case_low >= control_high) | (control_low >= case_high),
            ],
            [kernel.NO_CASES_OR_CONTROLS, kernel.MONOMORPHIC, kernel.SEPARATED],
        ).astype(np.int8)
        size, tried = len(self._x) + 2, outcome == 0
        theta, covariance = np.full((len(dosages), size), np.nan), np.full((len(dosages), size, size), np.nan)
        theta[tried], covariance[tried] = 0, 0
        theta[tried, :-1], covariance[tried, :-1, :-1] = dosage_fit.fit(
            dosages[tried], self._x, self._is_case.astype(np.float64), self._null
        )
        outcome[tried & np.isnan(theta[:, 0])] = kernel.NO_CONVERGENCE
        multipliers = np.where(outcome[:, None] == 0, np.zeros(len(self.labels)), np.nan)
        return outcome, np.zeros(len(dosages), np.int8), theta, covariance, multipliers

    def _fit_likelihood(self, calls: np.ndarray, counts: tuple[Floats, Floats, Floats, Dependence]) -> Fits:
        outcome, flipped, theta, covariance, multipliers = (
            self._likelihood(self._x).fit(calls, self._null)
            if calls.dtype == np.int8
            else self._fit_dosages(calls)
        )
        k, sign = len(self.terms), 1.0 - 2 * flipped
        beta, se = sign * theta[:, k], np.sqrt(covariance[:, k, k])
        freq, freq_se = counts[0], np.full(len(calls), np.nan)
        if self.model.assumes_independence:
            freq = 1 / (1 + np.exp(-sign * theta[:, -1]))
            freq_se = freq * (1 - freq) * np.sqrt(covariance[:, -1, -1])
        # Counting the other allele moves the intercept by two of its effects.
        to_terms = np.zeros((len(calls), k, k + 2))
        to_terms[:, :, :k], to_terms[:, 0, k] = self._to_terms, 2.0 * flipped
        coefficients = np.einsum("vij,vj->vi", to_terms, theta)
        errors = np.sqrt((to_terms @ covariance * to_terms).sum(axis=2))
        return Fits(outcome, beta, se, freq, freq_se, *counts, coefficients, errors, multipliers)
