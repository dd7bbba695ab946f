"""Tests whether the covariates and strata predict the genotype, as the mpMLE assumes that they do not.

Among people of one status, let R² be the share of the genotype's variance that k columns of covariates and
strata explain. For n people, the score statistic (n − 2)·R² is χ² with k degrees of freedom if there is no
dependence. See "The check for dependence" in docs/association.md.
"""

from typing import NamedTuple

import numpy as np

from ..array_types import Floats, Mask
from .linear import LinearModel, genotype_variation
from .pvalues import log_chi2_tail

_MIN_MINOR_ALLELES = 20  # rarer variants stray from the χ² distribution
_STATUS_COLUMNS = 2  # the intercept and the status

# The summed statistic must exceed its mean by more than chance allows: some standard deviations, and a
# constant for the long tail that a χ² has when the variants are few.
_CHANCE_DEVIATIONS = 6
_CHANCE_CONSTANT = 18
# Linkage makes the sum vary more than a χ² would, so each variant's mean excess must also pass this·√k.
_MIN_MEAN_EXCESS = 0.1
# Dependence at a few loci barely moves the sum, so the significant variants are counted too.
_GENOME_WIDE_ALPHA = 5e-8
_VARIANTS_PER_TOLERATED_HIT = 1000


class Dependence(NamedTuple):
    """The test of dependence for each variant of a block."""

    statistic: Floats
    df: int
    is_common: Mask
    """Whether the variant has enough minor alleles to count towards a warning."""

    def log_p(self) -> Floats:
        """Return the natural logs of the p-values, which are NaN if there are no covariates or strata."""
        if not self.df:
            return np.full(len(self.statistic), np.nan)
        return log_chi2_tail(self.statistic, self.df)

    @np.errstate(invalid="ignore")
    def log10_p(self) -> Floats:
        return self.log_p() / np.log(10)


def dependence_test(model: LinearModel, products: Floats) -> Dependence:
    """Return the test for cross products of the intercept, the status, other columns and the genotype."""
    people = products[:, 0, 0]
    alleles = products[:, 0, -1]
    within_status = model.regress_out(products, range(_STATUS_COLUMNS))
    residuals = model.regress_out(within_status, range(_STATUS_COLUMNS, model.column_count))
    r_squared = 1 - residuals[:, -1, -1] / genotype_variation(within_status)
    return Dependence(
        statistic=(people - _STATUS_COLUMNS) * r_squared,
        df=model.column_count - _STATUS_COLUMNS,
        is_common=np.minimum(alleles, 2 * people - alleles) >= _MIN_MINOR_ALLELES,
    )


class DependenceAlarm:
    """Adds up the common variants' tests of dependence, to see whether it shows across the genome."""

    def __init__(self) -> None:
        self._df_per_variant = 0
        self._variants = 0
        self._significant_variants = 0
        self._summed_statistic = 0.0

    @np.errstate(invalid="ignore")
    def add(self, dependence: Dependence) -> None:
        """Count the tests of one more block."""
        is_usable = dependence.is_common & ~np.isnan(dependence.statistic)
        is_significant = dependence.log_p()[is_usable] < np.log(_GENOME_WIDE_ALPHA)
        self._df_per_variant = dependence.df
        self._variants += int(is_usable.sum())
        self._significant_variants += int(is_significant.sum())
        self._summed_statistic += float(dependence.statistic[is_usable].sum())

    def warning(self) -> str | None:
        """Return a warning if the tests so far show dependence, or else None."""
        df = self._variants * self._df_per_variant
        if not df:
            return None
        chance = _CHANCE_DEVIATIONS * np.sqrt(2 * df) + _CHANCE_CONSTANT
        margin = _MIN_MEAN_EXCESS * self._variants * np.sqrt(self._df_per_variant)
        sum_is_ordinary = self._summed_statistic - df < max(chance, margin)
        hits_are_few = self._significant_variants <= self._variants / _VARIANTS_PER_TOLERATED_HIT
        if sum_is_ordinary and hits_are_few:
            return None
        return (
            f"genotypes depend on the covariates or strata (mean χ² {self._summed_statistic / df:.3g} times "
            f"its null value; {self._significant_variants:,} of {self._variants:,} variants at p < 5e-8). "
            "This test assumes that they do not, and gives false positives when they do, as with ancestry "
            "components; use the logistic method"
        )
