"""Runs the mpMLE, or a test that it is compared with, on arrays of genotypes."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..exceptions import GwaspowerWarning
from ..numerics.threads import ordered_map
from .calls import dosages, genotype_matrix, hard_calls, variant_blocks
from .dependence import DependenceAlarm
from .failing_covariate import failing_covariate_warnings
from .fitting import Analysis, Fits, PreparedTest
from .pvalues import negated, positive_p
from .results import join_blocks
from .subjects import Subjects


@dataclass(frozen=True)
class Association:
    """The result of `mpmle`.

    Each attribute but `terms` has an entry for each variant. For one vector of genotypes, it is that entry.

    Attributes
    ----------
    beta, se : ndarray or float
        The allele's effect and its standard error.
    p : ndarray or float
        The two-sided p-value.
    neg_log10_p : ndarray or float
        −log10(p), which stays exact where `p` stops at the smallest double.
    freq : ndarray or float
        The allele's frequency: in the population by the mpMLE and the pMLE, and else in the sample.
    freq_se : ndarray or float
        Its standard error by those two methods, and else NaN.
    n : ndarray or int
        The number of people in whom the variant is called.
    status : ndarray or str
        "ok", or why the estimates are NaN: "monomorphic", "separated", "no_convergence" or
        "no_cases_or_controls".
    dependence_p : ndarray or float
        The p-value of the test of whether the covariates and strata predict the genotype.
    coefficients, coefficient_se : ndarray, shape (variants, terms)
        The estimates of the other coefficients, and their standard errors.
    multipliers : ndarray, shape (variants, strata)
        The Lagrange multipliers, with the strata sorted.
    terms : tuple of str
        The names of the other coefficients: the intercept, the strata and then the covariates.
        The liability methods give no terms and no multipliers.
    """

    beta: Any
    se: Any
    p: Any
    neg_log10_p: Any
    freq: Any
    freq_se: Any
    n: Any
    status: Any
    dependence_p: Any
    coefficients: Any
    coefficient_se: Any
    multipliers: Any
    terms: tuple[str, ...]


def mpmle(
    status: ArrayLike,
    genotypes: ArrayLike,
    covariates: ArrayLike | None = None,
    *,
    prevalence: float | Mapping[Any, float] | None = None,
    strata: ArrayLike | None = None,
    strata_effect: str = "categorical",
    link: str = "logit",
    method: str = "mpmle",
    threads: int | None = None,
) -> Association:
    """Test variants in a case-control study, gaining power from the known prevalence.

    The modified profile maximum likelihood estimator (mpMLE) assumes Hardy-Weinberg proportions, and that
    genotypes are independent of the covariates and strata in the population. It warns if they are not.

    Any array may be a pandas or Polars column or frame, whose missing values count as NaN.

    Parameters
    ----------
    status : array_like, shape (people,)
        1 for a case and 0 for a control.
    genotypes : array_like, shape (people, variants) or (people,)
        0, 1 or 2 copies of the effect allele. NaN, -1 and -9 leave a person out of that variant.
        The logistic and liability methods also take dosages.
    covariates : array_like, shape (people, columns), optional
        Numbers, with no intercept and no missing values.
    prevalence : float, or {stratum: float}
        The proportion of the population that is affected. All but the logistic methods need it.
    strata : array_like, shape (people,), optional
        The groups within which cases and controls were sampled.
    strata_effect : {"categorical", "linear"}
        An intercept for each stratum, or one slope on their numbers.
    link : {"logit", "probit"}
        The link of the model of risk, for the mpMLE and the pMLE.
    method : {"mpmle", "pmle", "logistic", "logistic-unadjusted", "liability", "liability-unadjusted"}
        The mpMLE, or one of the tests that its paper compares it with.
    threads : int, optional
        The number of threads; by default, one for each core that this process may use.

    Returns
    -------
    Association
        Each variant's effect, standard error and p-value, with the rest of its fit.

    Examples
    --------
    >>> import gwaspower as gp
    >>> status = [0] * 100 + [1] * 100
    >>> genotypes = [0] * 64 + [1] * 32 + [2] * 4 + [0] * 36 + [1] * 48 + [2] * 16
    >>> fit = gp.mpmle(status, genotypes, prevalence=0.01)
    >>> fit.status, round(fit.beta, 2)
    ('ok', 0.98)
    """
    subjects = Subjects.of(status, covariates, strata)
    matrix, is_vector = genotype_matrix("genotypes", genotypes, len(subjects.is_case))
    analysis = Analysis(prevalence=prevalence, method=method, link=link, strata_effect=strata_effect)
    test = PreparedTest(subjects, analysis)
    read_block = dosages if analysis.takes_dosages else hard_calls

    def fit_block(variants: slice) -> tuple[Fits, list[str]]:
        arranged = test.arrange(read_block("genotypes", matrix, variants))
        fits = test.fit(arranged)
        return fits, test.repeating_covariates(arranged, fits)

    blocks = []
    alarm = DependenceAlarm()
    repeating_covariates = Counter[str]()
    for fits, covariate_names in ordered_map(fit_block, variant_blocks(matrix), threads):
        blocks.append(_as_attributes(fits))
        alarm.add(fits.dependence)
        repeating_covariates.update(covariate_names)

    dependence_warning = alarm.warning()
    if analysis.assumes_independence and dependence_warning:
        warnings.warn(dependence_warning, GwaspowerWarning, stacklevel=2)
    for warning in failing_covariate_warnings(repeating_covariates):
        warnings.warn(warning, GwaspowerWarning, stacklevel=2)
    return Association(**join_blocks(blocks, is_vector), terms=test.terms)


def _as_attributes(fits: Fits) -> dict[str, np.ndarray]:
    """Return a block's fits under the names that they have in an `Association`."""
    estimates = fits.estimates
    log10_p = fits.log10_p()
    return {
        "beta": estimates.beta,
        "se": estimates.se,
        "p": positive_p(log10_p),
        "neg_log10_p": negated(log10_p),
        "freq": estimates.freq,
        "freq_se": estimates.freq_se,
        "n": (fits.called.cases + fits.called.controls).astype(np.int64),
        "status": fits.status,
        "dependence_p": positive_p(fits.dependence.log10_p()),
        "coefficients": estimates.coefficients,
        "coefficient_se": estimates.coefficient_se,
        "multipliers": estimates.multipliers,
    }
