"""Genotype classes, genetic models and codings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..array_types import Floats
from ..numerics.arrays import expit

MODELS = ("additive", "dominant", "recessive")
CODINGS = (*MODELS, "genotypic")
RISK_MODELS = (*MODELS, "additive-risk")

RAREST = 1e-60
"""Frequencies are raised to this, so that their products do not underflow."""


class Stratum(NamedTuple):
    """People who have the same number of a chromosome: everyone, or one sex."""

    proportion: float
    ploidy: int
    dose_per_copy: int = 1
    effect: float = 0.0
    """Of being among them, less the population's mean."""

    def code(self, copies: int, model: str) -> int:
        """Someone whose only chromosome has the allele counts as a homozygote."""
        if model == "additive":
            return copies * self.dose_per_copy
        return int(copies > 0 and (model == "dominant" or copies == self.ploidy))


class Genotype(NamedTuple):
    stratum: Stratum
    copies: int
    """Of the effect allele."""


def genotypes_of(*strata: Stratum) -> tuple[Genotype, ...]:
    return tuple(Genotype(stratum, copies) for stratum in strata for copies in range(stratum.ploidy + 1))


DIPLOID, HAPLOID = Stratum(1.0, 2), Stratum(1.0, 1)


class GenotypeClasses(NamedTuple):
    """The kinds of people that a variant tells apart: on an autosome, those with 0, 1 and 2 copies."""

    frequency: Floats
    """(variants, classes), adding up to 1 for each variant."""
    kinds: tuple[Genotype, ...] = genotypes_of(DIPLOID)

    @classmethod
    def first_only(cls, kinds: tuple[Genotype, ...]) -> "GenotypeClasses":
        """For what does not depend on the frequencies."""
        return cls(np.eye(len(kinds))[:1], kinds)

    def take(self, variants: Any) -> "GenotypeClasses":
        return self._replace(frequency=self.frequency[variants])

    def of_strata(self, field: str) -> Floats:
        """A field of each class's stratum."""
        return np.array([getattr(kind.stratum, field) for kind in self.kinds], np.float64)

    @property
    def sex(self) -> Floats:
        """1 in the males' classes, if there are females too."""
        return np.array([kind.stratum != self.kinds[0].stratum for kind in self.kinds], np.float64)

    @property
    def has_sexes(self) -> bool:
        return self.kinds[0].stratum != self.kinds[-1].stratum

    def alleles(self) -> tuple[Floats, Floats]:
        """Each class's copies of the effect allele, and of the other."""
        copies = np.array([kind.copies for kind in self.kinds], np.float64)
        return copies, self.of_strata("ploidy") - copies

    def codes(self, model: str) -> Floats:
        """Each class's value under a model, or under the coding of that name."""
        return np.array([stratum.code(copies, model) for stratum, copies in self.kinds], np.float64)

    def codes_about_mean(self, model: str) -> Floats:
        """(variants, classes)"""
        return self.codes(model) - (self.frequency * self.codes(model)).sum(axis=1, keepdims=True)

    def codes_about_commonest(self, model: str) -> Floats:
        """(variants, classes). Sums over a rare class then involve no large terms that cancel."""
        codes = self.codes(model)
        return codes - codes[np.argmax(self.frequency, axis=1), None]

    def centred_codes(self, coding: str) -> Floats:
        """The tested columns, (variants, df, classes), made zero in each sex's commonest class.

        A test is adjusted for sex, so this does not change it.
        """
        if coding == "genotypic":
            codes = self.codes("dominant") + self.codes("recessive")
            others = np.array([[1, 2], [0, 2], [1, 0]])[codes[np.argmax(self.frequency, axis=1)].astype(int)]
            return 1.0 * (codes == others[:, :, None])
        if not self.has_sexes:
            return self.codes_about_commonest(coding)[:, None]
        codes, sex = self.codes(coding), self.sex
        first, second = (codes[np.argmax(self.frequency - (sex != each), axis=1), None] for each in (0, 1))
        return (codes - np.where(sex, second, first))[:, None]


NO_VARIANT = GenotypeClasses.first_only(genotypes_of(DIPLOID))


def hardy_weinberg(log_odds: Floats, strata: Sequence[Stratum] = (DIPLOID,)) -> GenotypeClasses:
    """The classes, from the allele's log odds, which keep their digits at both ends."""
    log_odds = np.clip(log_odds, np.log(RAREST), -np.log(RAREST))
    p, q = expit(log_odds), expit(-log_odds)
    by_ploidy = {1: [q, p], 2: [q * q, 2 * p * q, p * p]}
    frequency = [stratum.proportion * each for stratum in strata for each in by_ploidy[stratum.ploidy]]
    return GenotypeClasses(np.stack(frequency, axis=-1), genotypes_of(*strata))


def coded_variance(freq: Floats, coding: str) -> Floats:
    """On an autosome."""
    other = 1 - freq
    if coding == "dominant":
        return other * other * freq * (1 + other)
    if coding == "recessive":
        return freq * freq * other * (1 + freq)
    return 2 * freq * other
