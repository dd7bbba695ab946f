"""Estimates each variant's effect in a case-control study, by a likelihood or by a linear regression.

The likelihood methods model the risk as F(α + x·γ + β·g), for covariates x and genotype g, where F is the
logistic or the normal distribution function. The mpMLE and the pMLE also estimate the log odds of the
allele in the population. The kernels order the parameters θ as α, γ, β and then that log odds.

The liability methods regress each person's expected liability on g. See "Methods" in docs/association.md.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._kernels.association import dosage_fit
from .._kernels.association import mpmle as kernel
from ..array_types import Calls, Floats, Mask
from ..exceptions import ConvergenceError
from ..numerics.arrays import logit, normal_quantile
from ..numerics.matrices import whiten
from .failing_covariate import why_null_fails
from .linear import MIN_GENOTYPE_VARIATION, LinearModel, genotype_variation, with_intercept
from .sorted_study import SortedStudy

_MIN_LIABILITY_VARIANCE = 1e-9  # less is rounding error, where a liability's variance is near 1


class CalledPeople(NamedTuple):
    """For each variant, the cases and the controls in whom it is called, and its frequency in them all."""

    cases: Floats
    controls: Floats
    freq: Floats


class VariantEstimates(NamedTuple):
    """A fit for each variant. The estimates are NaN unless the outcome is OK."""

    outcome: Calls
    """The kernel's OK, MONOMORPHIC, SEPARATED, NO_CONVERGENCE or NO_CASES_OR_CONTROLS."""
    beta: Floats
    se: Floats
    freq: Floats
    """In the population, if the method estimates that; else in the sample."""
    freq_se: Floats
    coefficients: Floats
    """Those of the estimator's `terms`, as (variants, terms)."""
    coefficient_se: Floats
    multipliers: Floats
    """The Lagrange multipliers, as (variants, strata)."""


@dataclass(frozen=True)
class LiabilityEstimator:
    """The slope of expected liability on the genotype, with the standard error of its score test."""

    model: LinearModel
    """The intercept, the columns that are adjusted for, and last the liability."""
    terms: tuple[str, ...] = ()

    @classmethod
    def of(cls, study: SortedStudy) -> "LiabilityEstimator":
        liability = _expected_liability(study.is_case, study.prevalence[study.stratum])
        return cls(LinearModel.of(np.column_stack([study.whitened, liability])))

    def estimate(self, genotypes: np.ndarray, called: CalledPeople) -> VariantEstimates:
        """Fit each row of hard calls or dosages."""
        products = self.model.cross_products(genotypes)
        varies = self.model.regress_out(products, range(1))[:, -1, -1] > MIN_GENOTYPE_VARIATION

        # The last two rows and columns are the liability's and the genotype's.
        residuals = self.model.regress_out(products, range(self.model.column_count - 1))
        variation = genotype_variation(residuals)
        null_variance = residuals[:, -2, -2] / (products[:, 0, 0] - self.model.column_count + 1)
        null_variance = np.where(null_variance > _MIN_LIABILITY_VARIANCE, null_variance, np.nan)
        beta = residuals[:, -1, -2] / variation
        se = np.sqrt(null_variance / variation)

        outcome = np.select(
            [(called.cases == 0) | (called.controls == 0), ~varies, np.isnan(se)],
            [kernel.NO_CASES_OR_CONTROLS, kernel.MONOMORPHIC, kernel.NO_CONVERGENCE],
            default=kernel.OK,
        ).astype(np.int8)
        failed = outcome != kernel.OK
        beta[failed] = se[failed] = np.nan
        no_columns = np.empty((len(genotypes), 0))
        return VariantEstimates(
            outcome=outcome,
            beta=beta,
            se=se,
            freq=called.freq,
            freq_se=np.full(len(genotypes), np.nan),
            coefficients=no_columns,
            coefficient_se=no_columns,
            multipliers=no_columns,
        )


def _expected_liability(is_case: Mask, prevalence: Floats) -> Floats:
    """Return the mean of a standard normal liability, given the side of the threshold that it lies on."""
    density = np.exp(-np.square(normal_quantile(prevalence)) / 2) / np.sqrt(2 * np.pi)
    return density / np.where(is_case, prevalence, prevalence - 1)


class _WhitenedFits(NamedTuple):
    """The fits of a block as the likelihood kernel returns them, with γ for the whitened columns."""

    outcome: Calls
    is_flipped: Calls
    """1 where the fit counts the other allele."""
    theta: Floats
    covariance: Floats
    multipliers: Floats


@dataclass(frozen=True, kw_only=True)
class LikelihoodEstimator:
    """The mpMLE, the pMLE or logistic regression. Each variant's fit starts from that without genotypes."""

    study: SortedStudy
    method: str
    """One of "mpmle", "pmle" and "logistic"."""
    link: str
    x: Floats
    """The intercept and the whitened columns, as (columns, people)."""
    null_fit: Floats
    to_terms: Floats
    """The matrix that takes α and γ for the whitened columns to those for the user's."""

    @classmethod
    def of(cls, study: SortedStudy, method: str, link: str) -> "LikelihoodEstimator":
        """Fit the model without genotypes, or raise an error that names the covariate that prevents it."""
        x = with_intercept(study.whitened)
        to_terms = _unwhitening_matrix(study)
        start = _starting_values(study, x, method, link)
        null_fit = _likelihood(study, x, method, link).fit_null(start)
        if null_fit is None:
            converges = partial(_null_converges, study=study, method=method, link=link, intercept=start[0])
            raise ConvergenceError(
                why_null_fails(study.rescaled_columns(), study.names, study.is_case, converges)
            )
        return cls(study=study, method=method, link=link, x=x, null_fit=null_fit, to_terms=to_terms)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the coefficients other than β."""
        return ("intercept", *self.study.names)

    def estimate(self, genotypes: np.ndarray, called: CalledPeople) -> VariantEstimates:
        """Fit each row of hard calls, or of dosages if the method is logistic regression."""
        if genotypes.dtype == np.int8:
            likelihood = _likelihood(self.study, self.x, self.method, self.link)
            fits = _WhitenedFits(*likelihood.fit(genotypes, self.null_fit))
        else:
            fits = self._fit_dosages(genotypes)

        sign = 1.0 - 2 * fits.is_flipped
        if self.method == "logistic":
            freq = called.freq
            freq_se = np.full(len(genotypes), np.nan)
        else:
            freq = 1 / (1 + np.exp(-sign * fits.theta[:, -1]))
            freq_se = freq * (1 - freq) * np.sqrt(fits.covariance[:, -1, -1])  # by the delta method

        beta_index = len(self.x)
        coefficients, coefficient_se = self._coefficients(fits)
        return VariantEstimates(
            outcome=fits.outcome,
            beta=sign * fits.theta[:, beta_index],
            se=np.sqrt(fits.covariance[:, beta_index, beta_index]),
            freq=freq,
            freq_se=freq_se,
            coefficients=coefficients,
            coefficient_se=coefficient_se,
            multipliers=fits.multipliers,
        )

    def _coefficients(self, fits: _WhitenedFits) -> tuple[Floats, Floats]:
        """Return α and γ for the user's columns and allele, and their standard errors."""
        variants, parameters = fits.theta.shape
        term_count = beta_index = len(self.x)
        from_theta = np.zeros((variants, term_count, parameters))
        from_theta[:, :, :term_count] = self.to_terms
        # Counting the other allele moves the intercept by two of its effects.
        from_theta[:, 0, beta_index] = 2.0 * fits.is_flipped
        coefficients = np.einsum("vij,vj->vi", from_theta, fits.theta)
        variances = (from_theta @ fits.covariance * from_theta).sum(axis=2)
        return coefficients, np.sqrt(variances)

    def _fit_dosages(self, dosages: Floats) -> _WhitenedFits:
        """Return logistic regressions on dosages, in the form of the likelihood kernel's fits of calls."""
        outcome = _screen_dosages(dosages, self.study.is_case)
        is_fitted = outcome == kernel.OK
        variants = len(dosages)
        parameters = len(self.x) + 2
        theta = np.full((variants, parameters), np.nan)
        covariance = np.full((variants, parameters, parameters), np.nan)
        # The allele's log odds is not estimated, and 0 keeps it from making the coefficients NaN.
        theta[is_fitted] = covariance[is_fitted] = 0
        theta[is_fitted, :-1], covariance[is_fitted, :-1, :-1] = dosage_fit.fit(
            dosages[is_fitted], self.x, self.study.is_case.astype(np.float64), self.null_fit
        )
        outcome[is_fitted & np.isnan(theta[:, 0])] = kernel.NO_CONVERGENCE
        zero_by_stratum = np.zeros(len(self.study.prevalence))
        return _WhitenedFits(
            outcome=outcome,
            is_flipped=np.zeros(variants, np.int8),
            theta=theta,
            covariance=covariance,
            multipliers=np.where(outcome[:, None] == kernel.OK, zero_by_stratum, np.nan),
        )


def _likelihood(study: SortedStudy, x: Floats, method: str, link: str) -> kernel.Likelihood:
    """Return a new likelihood. It holds working space, so threads cannot share one."""
    return kernel.Likelihood(x, study.cell_bounds, study.prevalence, link, method)


def _starting_values(study: SortedStudy, x: Floats, method: str, link: str) -> Floats:
    """Return the α and γ that best give each person the mean risk that the method's model expects."""
    people = len(study.is_case)
    risk = np.full(people, study.is_case.mean()) if method == "logistic" else study.prevalence[study.stratum]
    linear_predictor = logit(risk) if link == "logit" else normal_quantile(risk)
    return x @ linear_predictor / people  # least squares, since the columns are whitened


def _null_converges(columns: Floats, *, study: SortedStudy, method: str, link: str, intercept: float) -> bool:
    """Return whether the fit without genotypes converges with these columns in place of the study's."""
    whitened, _ = whiten(columns)
    x = with_intercept(whitened)
    start = np.append(intercept, np.zeros(len(x) - 1))
    return _likelihood(study, x, method, link).fit_null(start) is not None


def _unwhitening_matrix(study: SortedStudy) -> Floats:
    matrix = np.eye(1 + len(study.names))
    matrix[1:, 1:] = np.linalg.inv(study.triangle)
    matrix[0, 1:] = -study.means @ matrix[1:, 1:]
    return matrix


def _screen_dosages(dosages: Floats, is_case: Mask) -> Calls:
    """Return the outcome of each variant whose dosages show that it has no estimate, and OK for the rest."""
    case_low, case_high = _dosage_range(dosages[:, is_case])
    control_low, control_high = _dosage_range(dosages[:, ~is_case])
    lacks_a_group = np.isnan(case_low + control_low)
    is_constant = np.minimum(case_low, control_low) == np.maximum(case_high, control_high)
    is_separated = (case_low >= control_high) | (control_low >= case_high)
    return np.select(
        [lacks_a_group, is_constant, is_separated],
        [kernel.NO_CASES_OR_CONTROLS, kernel.MONOMORPHIC, kernel.SEPARATED],
        default=kernel.OK,
    ).astype(np.int8)


def _dosage_range(dosages: Floats) -> tuple[Floats, Floats]:
    """Return each variant's least and greatest dosage, which are NaN if all are missing."""
    known = np.ma.masked_less(dosages, 0)
    return known.min(axis=1).filled(np.nan), known.max(axis=1).filled(np.nan)
