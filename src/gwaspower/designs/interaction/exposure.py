"""The exposure, and the terms that it adds to a trait's model: genetic_effect·G + beta·G·E."""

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
    effect: Floats
    """The genotype's."""
    of_cases: Values
    of_controls: Values


class Exposure(NamedTuple):
    covariate: NormalCovariate | BinaryCovariate
    position: int
    """Among the trait's covariates."""
    genetic_effect: float

    @property
    def is_binary(self) -> bool:
        return isinstance(self.covariate, BinaryCovariate)

    @property
    def mean(self) -> float:
        return (
            self.covariate.frequency if isinstance(self.covariate, BinaryCovariate) else self.covariate.mean
        )

    @property
    def sd(self) -> float:
        """0 for a binary exposure, which needs no quadrature."""
        return getattr(self.covariate, "sd", 0.0)

    @property
    def scale(self) -> float:
        """What a fit divides it by."""
        return self.sd or 1.0

    @property
    def typical_size(self) -> float:
        return 1.0 if self.is_binary else float(np.hypot(self.mean, self.sd))

    def effect_at_mean(self, beta: Floats) -> Floats:
        return self.genetic_effect + beta * self.mean

    def groups(
        self, freq: Floats, beta: Floats, model: str, prevalence: Values | None
    ) -> Iterator[ExposureGroup]:
        """The unexposed and the exposed; of a normal exposure, a half of the people at its mean.

        They serve to count minor alleles, and leave other covariates out of account.
        """
        exposure = self.covariate
        if not isinstance(exposure, BinaryCovariate):
            yield ExposureGroup(freq, self.effect_at_mean(beta), 0.5, 0.5)
            return
        shares: list[tuple[Values, Values]] = [(each, each) for each in (1 - self.mean, self.mean)]
        if prevalence is not None:
            shares = split_by_status(self.mean, exposure.effect, prevalence)
        for level in (0, 1):
            shift = exposure.gamma * (level - self.mean) / (2 if model == "recessive" else 1)
            within = expit(logit(freq) + shift) if shift else freq
            yield ExposureGroup(within, self.genetic_effect + beta * level, *shares[level])


def main_codes(genotypes: GenotypeClasses, coding: str) -> Floats:
    """(variants, df, classes). They are not centred within each sex, as that would change G·E."""
    if coding == "genotypic":
        return genotypes.centred_codes(coding)
    return genotypes.codes_about_commonest(coding)[:, None]


def split_columns(codes: Floats, exposure: Floats, analysis: str) -> tuple[Floats, Floats]:
    """From columns of G and of E: the genotype's columns that a fit adjusts for, and those that it tests."""
    products = codes * exposure
    if analysis == "joint":
        return codes[..., :0, :], np.concatenate([codes, products], axis=-2)
    return codes, products
