"""The mpMLE and its comparators, on arrays."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..exceptions import GwaspowerWarning
from ..numerics.threads import ordered_map, slices
from .calls import block_variants, dosages, genotype_matrix, hard_calls
from .failing_covariate import blame_warnings
from .fitting import STATUSES, Analysis, Fits, PreparedTest
from .linear import DependenceAlarm
from .pvalues import log10_p, positive_p
from .subjects import Subjects


@dataclass(frozen=True)
class Association:
    """One entry per variant, or plain numbers for one vector of genotypes.

    Attributes
    ----------
    beta, se, p : The allele's effect, its standard error, and the two-sided p-value.
    neg_log10_p : −log10(p), which stays exact where `p` stops at the smallest double.
    freq : The allele's frequency: in the population by mpMLE and pMLE, else in the sample.
    freq_se : Its standard error, by those two methods.
    n : The people in whom the variant is called.
    status : "ok", or why the estimates are NaN.
    dependence_p : The test of whether the covariates and strata predict the genotype.
    terms : The names of the other coefficients: the intercept, the strata, the covariates.
    coefficients, coefficient_se : Their estimates and standard errors, as (variants, terms).
    multipliers : The Lagrange multipliers, as (variants, strata) with the strata sorted.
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
        Needed by all but the logistic methods.
    strata : array_like, shape (people,), optional
        The groups within which cases and controls were sampled.
    strata_effect : {"categorical", "linear"}
        An intercept for each stratum, or one slope on their numbers.
    link : {"logit", "probit"}
        Of the mpMLE's model of risk.
    method : {"mpmle", "pmle", "logistic", "logistic-unadjusted", "liability", "liability-unadjusted"}
        The mpMLE, or one of the tests that its paper compares it with.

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
    test, alarm = PreparedTest(subjects, Analysis(prevalence, method, link, strata_effect)), DependenceAlarm()

    def fit(variants: slice) -> tuple[Fits, list[str]]:
        read = dosages if test.model.takes_dosages else hard_calls
        arranged = test.arrange(read("genotypes", matrix, variants))
        fits = test.fit(arranged)
        return fits, test.culprits(arranged, fits)

    blocks, culprits = [], Counter[str]()
    for fits, blamed in ordered_map(
        fit, slices(max(matrix.shape[1], 1), block_variants(len(matrix))), threads
    ):
        culprits.update(blamed)
        with np.errstate(invalid="ignore"):
            alarm.add(fits.dependence)
            log_p, dependence = log10_p(fits.beta / fits.se), fits.dependence.log_p() / np.log(10)
        labels = np.array(STATUSES)[fits.outcome]
        people = (fits.cases + fits.controls).astype(np.int64)
        tests = fits.beta, fits.se, positive_p(log_p), 0 - log_p, fits.freq, fits.freq_se, people, labels
        blocks.append(
            (
                *tests,
                positive_p(dependence),
                fits.coefficients,
                fits.coefficient_se,
                fits.multipliers,
            )
        )
    if test.model.assumes_independence and (warning := alarm.warning()):
        warnings.warn(warning, GwaspowerWarning, stacklevel=2)
    for warning in blame_warnings(culprits):
        warnings.warn(warning, GwaspowerWarning, stacklevel=2)
    columns: list[Any] = [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
    if is_vector:
        columns = [column[0] if column.ndim > 1 else column.item() for column in columns]
    columns.append(tuple(test.terms))
    return Association(*columns)
