"""Describes the exposure, and the terms that it adds to a trait's model.

The trait's log odds, or its mean, gain γ·G + β·G·E. G is the genotype as the trait's model codes it, E the
exposure, γ the `genetic_effect` and β the interaction, `beta`. Neither G nor E is centred.
See "The model" in docs/interaction.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Values
from ...numerics.arrays import expit, logit
from ...population.covariates import BinaryCovariate, NormalCovariate
from ...population.genotypes import GenotypeClasses
from ...population.inheritance import split_by_status


class ExposureGroup(NamedTuple):
    """The people at about one level of the exposure."""

    freq: Floats
    """The effect allele's frequency among them."""
    effect: Floats
    """The genotype's effect at their level."""
    share_of_cases: Values
    """The proportion of all cases that they make up; for a quantitative trait, of all people."""
    share_of_controls: Values


class Exposure(NamedTuple):
    """The covariate that interacts with the genotype."""

    covariate: NormalCovariate | BinaryCovariate
    position: int
    """Its index among the trait's covariates."""
    genetic_effect: float
    """The genotype's effect where the exposure is 0."""

    @property
    def is_binary(self) -> bool:
        return isinstance(self.covariate, BinaryCovariate)

    @property
    def mean(self) -> float:
        if isinstance(self.covariate, BinaryCovariate):
            return self.covariate.frequency
        return self.covariate.mean

    @property
    def sd(self) -> float:
        """A normal exposure's standard deviation. It is 0 for a binary one, which needs no quadrature."""
        return 0.0 if isinstance(self.covariate, BinaryCovariate) else self.covariate.sd

    @property
    def scale(self) -> float:
        """The number by which a fit divides the exposure, so that its columns are of like size."""
        return self.sd or 1.0

    @property
    def typical_size(self) -> float:
        """The root mean square of a normal exposure, and 1 for a binary one."""
        return 1.0 if self.is_binary else float(np.hypot(self.mean, self.sd))

    def effect_at_mean(self, beta: Floats) -> Floats:
        """Return the genotype's effect in a person who has the mean exposure."""
        return self.genetic_effect + beta * self.mean

    def groups(
        self, freq: Floats, beta: Floats, model: str, prevalence: Values | None
    ) -> Iterator[ExposureGroup]:
        """Yield the unexposed and the exposed; or, for a normal exposure, a half of the people at its mean.

        The groups serve to count minor alleles, and leave other covariates out of account. `prevalence` is
        None for a quantitative trait.
        """
        covariate = self.covariate
        if not isinstance(covariate, BinaryCovariate):
            yield ExposureGroup(freq, self.effect_at_mean(beta), share_of_cases=0.5, share_of_controls=0.5)
            return
        shares: list[tuple[Values, Values]]
        if prevalence is None:
            shares = [(1 - self.mean, 1 - self.mean), (self.mean, self.mean)]
        else:
            shares = split_by_status(self.mean, covariate.effect, prevalence)
        alleles_per_code = 2 if model == "recessive" else 1
        for level in (0, 1):
            # An odds ratio is symmetric, so the exposure's slope on G is about the allele's on the exposure.
            shift = covariate.gamma * (level - self.mean) / alleles_per_code
            freq_in_group = expit(logit(freq) + shift) if shift else freq
            yield ExposureGroup(freq_in_group, self.genetic_effect + beta * level, *shares[level])


def main_effect_codes(genotypes: GenotypeClasses, coding: str) -> Floats:
    """Return the columns of G, as (variants, df, classes).

    They are not centred within each sex, as that would change G·E.
    """
    if coding == "genotypic":
        return genotypes.tested_columns(coding)
    return genotypes.codes_about_commonest(coding)[:, None]


def adjusted_and_tested(codes: Floats, exposure: Floats, analysis: str) -> tuple[Floats, Floats]:
    """Return those of the columns of G and G·E that a fit adjusts for, and those that it tests.

    The columns lie along the last axis but one.
    """
    products = codes * exposure
    if analysis == "joint":
        no_columns = codes[..., :0, :]
        return no_columns, np.concatenate([codes, products], axis=-2)
    return codes, products
