"""The linear regression that a quantitative-trait design describes.

The model (docs/quantitative.md) is

    trait = intercept + beta·G + Σ effectⱼ·Eⱼ + ε,

where G is the true code of the genotype, the Eⱼ are covariates, and ε is normal with the variance σ². The F
statistic has the noncentrality n·r2·beta²·V/σ², where V is the variance of G that the tested coding explains
and the covariates leave.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from ...array_types import Floats, Values
from ...numerics.rows import Rows
from ...population.copies import copies_per_person
from ...population.covariates import column_count
from .variances import Genetics, covariate_variance, explained_variance, true_variance


@dataclass(frozen=True, kw_only=True)
class LinearStudy:
    """The facts of a quantitative-trait design that are the same for every row."""

    genetics: Genetics
    coding: str
    extra_terms: int
    sd: float
    """The standard deviation that the user gave, which is σ unless `sd_is_total`."""
    sd_is_total: bool
    """Whether `sd` is that of the whole trait, so that σ² is what the variant and the covariates leave."""
    min_mac: int = 0
    """A sample with fewer copies of the minor allele is not tested."""

    @property
    def df(self) -> int:
        """The test's degrees of freedom."""
        return 2 if self.coding == "genotypic" else 1

    @cached_property
    def term_count(self) -> int:
        """The regression's number of coefficients. On X, each sex has an intercept."""
        intercepts = len(self.genetics.inheritance.strata)
        return intercepts + column_count(self.genetics.covariates) + self.extra_terms + self.df

    @property
    def minimum_n(self) -> int:
        """The smallest sample that leaves the regression a residual degree of freedom."""
        return ceil((self.term_count + 1) / self.genetics.inheritance.tested_proportion)

    def tested_rows(self, rows: Rows) -> Rows:
        """Return the rows with n counting only the people who have the chromosome."""
        proportion = self.genetics.inheritance.tested_proportion
        return rows if proportion == 1 else replace(rows, n=rows.n * proportion)

    def expected_copies(self, rows: Rows) -> Floats:
        """Return the number of copies of the minor allele that each row's test expects to rest on."""
        return copies_per_person(rows.freq, self.coding, self.genetics.inheritance) * self.tested_rows(rows).n

    def tested_variance(self, freq: Floats) -> Floats:
        """Return V."""
        return explained_variance(self.genetics, self.coding, freq)[0]

    def residual_variance(self, freq: Floats, beta: Floats) -> Values:
        """Return σ², which is NaN where the effects explain all of the trait's variance."""
        if not self.sd_is_total:
            return self.sd**2
        of_covariates, covariance = covariate_variance(self.genetics, freq)
        of_variant = beta * (beta * true_variance(self.genetics, freq) + 2 * covariance)
        left = self.sd**2 - of_covariates - of_variant
        return np.where(left > 0, left, np.nan)

    def null_precision(self, freq: Floats) -> Floats:
        """Return `Design.null_precision`. A genotypic test's estimate is taken to be the additive one."""
        coding = "additive" if self.df == 2 else self.coding
        _, coding_variance = explained_variance(self.genetics, coding, freq)
        per_person = coding_variance * self.genetics.inheritance.tested_proportion
        return np.sqrt(per_person / self.residual_variance(freq, np.zeros(len(freq))))
