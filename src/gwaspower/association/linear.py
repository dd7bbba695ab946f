"""Linear regressions over the people in whom each variant is called."""

from math import lgamma
from typing import NamedTuple

import numpy as np

from .._kernels.association import gram
from .._kernels.power import normal
from ..array_types import Floats, Mask
from ..numerics.arrays import normal_quantile
from ..numerics.matrices import sweep

_LEAST_ALLELES = 20  # rarer variants stray from the χ² distribution


def posterior_liability(is_case: Mask, prevalence: Floats) -> Floats:
    """The mean of a standard normal liability, given the side of the threshold that it lies on."""
    density = np.exp(-np.square(normal_quantile(prevalence)) / 2) / np.sqrt(2 * np.pi)
    return density / np.where(is_case, prevalence, prevalence - 1)


def log_chi2_tail(statistic: Floats, df: int) -> Floats:
    """A finite sum for whole degrees of freedom, taken in logs so that it cannot underflow."""
    half = np.maximum(statistic, 1e-300) / 2
    terms = [power * np.log(half) - half - lgamma(power + 1) for power in np.arange(df % 2 / 2, df / 2)]
    if df % 2:
        terms.append(normal.log_two_tails(np.sqrt(2 * half)))
    return np.minimum(np.logaddexp.reduce(terms), 0)


class Dependence(NamedTuple):
    """Whether the covariates and strata predict the genotype, among people of one status."""

    statistic: Floats
    df: int
    is_common: Mask

    def log_p(self) -> Floats:
        return log_chi2_tail(self.statistic, self.df) if self.df else np.full(len(self.statistic), np.nan)


class DependenceAlarm:
    """Adds up the variants' tests of dependence, to see whether it shows across the genome."""

    def __init__(self) -> None:
        self._variants = self._strong = self._df = 0
        self._total = 0.0

    def add(self, dependence: Dependence) -> None:
        usable = dependence.is_common & ~np.isnan(dependence.statistic)
        self._df = dependence.df
        self._variants += int(usable.sum())
        self._total += float(dependence.statistic[usable].sum())
        self._strong += int((dependence.log_p()[usable] < np.log(5e-8)).sum())

    def warning(self) -> str | None:
        df = self._variants * self._df
        if not df:
            return None
        # Linkage makes the sum vary more than a χ² would, so it must also be high by a margin.
        chance = 6 * np.sqrt(2 * df) + 18
        margin = 0.1 * self._variants * np.sqrt(self._df)
        if self._total - df < max(chance, margin) and self._strong <= self._variants / 1000:
            return None
        return (
            f"genotypes depend on the covariates or strata (mean χ² {self._total / df:.3g} times its "
            f"null value; {self._strong:,} of {self._variants:,} variants at p < 5e-8). This test "
            "assumes that they do not, and gives false positives when they do, as with ancestry "
            "components; use the logistic method"
        )


class LinearModel:
    """An intercept and some columns (people by columns), to which each variant adds a last one."""

    def __init__(self, columns: Floats) -> None:
        self._x = np.ascontiguousarray(np.vstack([np.ones(len(columns)), columns.T]))
        self._full = self._x @ self._x.T

    def cross_products(self, calls: np.ndarray) -> Floats:
        """Of hard calls or of dosages, which are negative where missing."""
        if calls.dtype == np.int8:
            return gram.cross_products(calls, self._x, self._full)
        products = gram.cross_products(-(calls < 0).view(np.int8), self._x, self._full)
        dosages = np.maximum(calls, 0)
        products[:, -1, :-1] = products[:, :-1, -1] = np.einsum("vp,cp->vc", dosages, self._x)
        products[:, -1, -1] = np.einsum("vp,vp->v", dosages, dosages)
        return products

    def _without(self, products: Floats, columns: range) -> Floats:
        for j in columns:
            spent = products[:, j, j] <= 1e-10 * self._full[j, j]  # missing calls can empty a column
            products = np.where(spent[:, None, None], products, sweep(products, j))
        return products

    def dependence(self, products: Floats) -> Dependence:
        """The first column is the status; the score test is of the others."""
        people, alleles = products[:, 0, 0], products[:, 0, -1]
        within = self._without(products, range(2))
        left = self._without(within, range(2, len(self._x)))[:, -1, -1]
        variation = np.where(within[:, -1, -1] > 1e-6, within[:, -1, -1], np.nan)
        is_common = np.minimum(alleles, 2 * people - alleles) >= _LEAST_ALLELES
        return Dependence((people - 2) * (1 - left / variation), len(self._x) - 2, is_common)

    def slope(self, products: Floats) -> tuple[Floats, Floats, Mask]:
        """Of the last fixed column on the genotype, with its score-test standard error; and if G varies."""
        varies = self._without(products, range(1))[:, -1, -1] > 1e-6
        left = self._without(products, range(len(self._x) - 1))
        variation = np.where(left[:, -1, -1] > 1e-6, left[:, -1, -1], np.nan)
        residual = left[:, -2, -2] / (products[:, 0, 0] - len(self._x) + 1)
        se = np.sqrt(np.where(residual > 1e-9, residual, np.nan) / variation)
        return left[:, -1, -2] / variation, se, varies
