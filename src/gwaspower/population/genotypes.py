"""Genotype classes, genetic models and codings.

A *stratum* is the people who have the same number of a chromosome, and a *class* is those of a stratum who
have the same number of copies of the effect allele. With p for that allele's frequency and q = 1 − p, a
diploid stratum's classes have the Hardy-Weinberg proportions q², 2pq and p², and a haploid one's q and p.

A class's *code* is the number G that stands for it in a regression. The `model` gives the codes by which the
allele truly acts, and the `coding` gives those that the test uses. See "The model" in docs/binary.md and in
docs/chromosomes.md.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..array_types import Floats, Indices, Mask
from ..numerics.arrays import expit

MODELS = ("additive", "dominant", "recessive")
CODINGS = (*MODELS, "genotypic")
RISK_MODELS = (*MODELS, "additive-risk")
"""The models of the designs whose `beta` is a log relative risk."""

LOWEST_FREQUENCY = 1e-60
"""Frequencies are raised to this, so that their products do not underflow."""

_OTHER_GENOTYPES = np.array([[1, 2], [0, 2], [1, 0]])
"""For a reference genotype of 0, 1 or 2 copies, the two whose indicators a genotypic test has."""


class Stratum(NamedTuple):
    """People who have the same number of a chromosome: everyone, or one sex."""

    proportion: float
    """Their proportion of the people who are tested."""
    ploidy: int
    """How many of the chromosome each has: 1 or 2."""
    dose_per_copy: int = 1
    """What each copy of the allele adds to the additive code."""
    effect: float = 0.0
    """The effect on the trait of being among them, less its mean in the population."""

    def code(self, copies: int, model: str) -> int:
        """Return the code of someone with this many copies of the effect allele.

        Under a dominant or a recessive model, someone whose only chromosome has it counts as a homozygote.
        """
        if model == "additive":
            return copies * self.dose_per_copy
        if model == "dominant":
            return int(copies > 0)
        return int(copies == self.ploidy)


class Genotype(NamedTuple):
    """One genotype class."""

    stratum: Stratum
    copies: int
    """The number of copies of the effect allele."""


def genotypes_of(*strata: Stratum) -> tuple[Genotype, ...]:
    """Return the classes of each stratum in turn, from no copies upwards."""
    return tuple(Genotype(stratum, copies) for stratum in strata for copies in range(stratum.ploidy + 1))


DIPLOID = Stratum(proportion=1.0, ploidy=2)
HAPLOID = Stratum(proportion=1.0, ploidy=1)


class GenotypeClasses(NamedTuple):
    """The kinds of people that a variant tells apart: on an autosome, those with 0, 1 and 2 copies."""

    frequency: Floats
    """(variants, classes): the proportion of people in each class."""
    kinds: tuple[Genotype, ...] = genotypes_of(DIPLOID)
    """The classes, which are the same for every variant."""

    @classmethod
    def without_frequencies(cls, kinds: tuple[Genotype, ...]) -> "GenotypeClasses":
        """Return one variant with everyone in the first class, for work that ignores the frequencies."""
        return cls(np.eye(len(kinds))[:1], kinds)

    def take(self, variants: Any) -> "GenotypeClasses":
        """Return the classes of the variants that a slice, a mask or an array of indices picks."""
        return self._replace(frequency=self.frequency[variants])

    def of_strata(self, field: str) -> Floats:
        """Return the named field of each class's stratum."""
        return np.array([getattr(kind.stratum, field) for kind in self.kinds], np.float64)

    @property
    def sex(self) -> Floats:
        """The column for sex: 1 in the males' classes if there are females too, and otherwise 0."""
        return np.array([kind.stratum != self.kinds[0].stratum for kind in self.kinds], np.float64)

    @property
    def has_sexes(self) -> bool:
        """Whether the classes are of two strata, as on X."""
        return self.kinds[0].stratum != self.kinds[-1].stratum

    def alleles(self) -> tuple[Floats, Floats]:
        """Return each class's copies of the effect allele, and of the other."""
        copies = np.array([kind.copies for kind in self.kinds], np.float64)
        return copies, self.of_strata("ploidy") - copies

    def codes(self, model: str) -> Floats:
        """Return each class's code under a model, or under the coding of that name."""
        return np.array([stratum.code(copies, model) for stratum, copies in self.kinds], np.float64)

    def codes_about_mean(self, model: str) -> Floats:
        """Return the codes less their mean in the population, as (variants, classes)."""
        codes = self.codes(model)
        return codes - (self.frequency * codes).sum(axis=1, keepdims=True)

    def codes_about_commonest(self, model: str) -> Floats:
        """Return the codes less that of the commonest class, as (variants, classes).

        Sums over a rare class then involve no large terms that cancel.
        """
        codes = self.codes(model)
        return codes - codes[np.argmax(self.frequency, axis=1), None]

    def tested_columns(self, coding: str) -> Floats:
        """Return the tested columns, as (variants, df, classes), made zero in each sex's commonest class.

        A test is adjusted for sex, so this does not change it.
        """
        if coding == "genotypic":
            return self._genotypic_indicators()
        if not self.has_sexes:
            return self.codes_about_commonest(coding)[:, None]
        codes = self.codes(coding)
        is_male = self.sex == 1
        female_reference = codes[self._commonest_among(~is_male), None]
        male_reference = codes[self._commonest_among(is_male), None]
        return (codes - np.where(is_male, male_reference, female_reference))[:, None]

    def _genotypic_indicators(self) -> Floats:
        """Return an indicator of each genotype but the commonest class's, as (variants, 2, classes)."""
        genotype = self.codes("dominant") + self.codes("recessive")  # a haploid carrier counts as 2
        reference = genotype[np.argmax(self.frequency, axis=1)].astype(int)
        return (genotype == _OTHER_GENOTYPES[reference][:, :, None]).astype(np.float64)

    def _commonest_among(self, is_candidate: Mask) -> Indices:
        """Return the index of each variant's commonest class, among these classes."""
        return np.argmax(np.where(is_candidate, self.frequency, -1.0), axis=1)


NO_VARIANT = GenotypeClasses.without_frequencies(genotypes_of(DIPLOID))
"""A population in which nobody has the allele, for work on the covariates alone."""


def hardy_weinberg(log_odds: Floats, strata: Sequence[Stratum] = (DIPLOID,)) -> GenotypeClasses:
    """Return the classes in equilibrium, from the allele's log odds, which keep their digits at both ends."""
    log_odds = np.clip(log_odds, np.log(LOWEST_FREQUENCY), -np.log(LOWEST_FREQUENCY))
    p = expit(log_odds)
    q = expit(-log_odds)
    by_ploidy = {1: [q, p], 2: [q * q, 2 * p * q, p * p]}
    frequency = [stratum.proportion * each for stratum in strata for each in by_ploidy[stratum.ploidy]]
    return GenotypeClasses(np.stack(frequency, axis=-1), genotypes_of(*strata))


def coded_variance(freq: Floats, coding: str) -> Floats:
    """Return the variance of an autosomal variant's code. A genotypic coding gets the additive one's."""
    p = freq
    q = 1 - freq
    # These are q²(1 − q²) and p²(1 − p²), factored so that they keep their digits at both ends.
    if coding == "dominant":
        return q * q * p * (1 + q)
    if coding == "recessive":
        return p * p * q * (1 + p)
    return 2 * p * q
