"""Draws what a simulated study sees of its people's genotypes: hard calls, or imputed dosages.

Each chromosome gets a dosage h, which is the chance that it has the allele. For the frequency p, it has the
mean p and the variance r2·p·(1 − p). The models differ in its shape:

    missed   h is the true allele with the chance r2, and otherwise p
    beta     h has a beta distribution
    tag      h is 0, or one value on a haplotype that tags the minor allele

The trait depends on the true allele alone, so h is drawn given that allele. A test sees each person's
expected code, given their two dosages.
"""

from __future__ import annotations  # so that naming np.random in a type does not import it

from itertools import product
from typing import NamedTuple

import numpy as np

from ..array_types import Floats, Indices
from .genotypes import GenotypeClasses

_NO_CHROMOSOME = 2  # stands for the allele on the second chromosome of someone who has only one


class SeenGenotypes(NamedTuple):
    """What a study sees of some people, or of some kinds of people."""

    columns: Floats
    """Sex, where the classes differ in it, and then the tested column, as (columns, people)."""
    alleles: Floats
    """The dosages of the effect allele and of the other, as (2, people)."""


class Kinds(NamedTuple):
    """Every pairing of a genotype class with dosages that it can be given."""

    classes: Indices
    chance: Floats
    """The proportion of its class that each kind is."""
    seen: SeenGenotypes


class Genotyping:
    """How one variant is seen, by a test with this coding, at the imputation quality `r2`."""

    def __init__(self, genotypes: GenotypeClasses, coding: str, r2: float, model: str = "missed") -> None:
        self._genotypes = genotypes
        self._tested = genotypes.tested_columns(coding)[0, 0]
        self._r2 = r2
        self._model = model if r2 < 1 else "missed"
        copies, _ = genotypes.alleles()
        self._copies = copies.astype(np.intp)
        self._ploidy = genotypes.of_strata("ploidy").astype(np.intp)
        self._freq = float(genotypes.frequency[0] @ copies / (genotypes.frequency[0] @ self._ploidy))
        # The true allele on each class's two chromosomes, as (2, classes).
        self._true = np.array([copies > 0, np.where(self._ploidy == 2, copies > 1, _NO_CHROMOSOME)], np.intp)

    @property
    def has_kinds(self) -> bool:
        """Whether dosages take only a few values, so that people can be counted by `kinds`."""
        return self._model != "beta"

    def kinds(self) -> Kinds:
        """Return the kinds of people, if the variant `has_kinds`."""
        values, chances = self._two_dosages()
        pairings = np.array(list(product(range(len(self._copies)), (0, 1), (0, 1)))).T
        classes, choices = pairings[0], pairings[1:]
        chance = chances[self._true[:, classes], choices].prod(axis=0)
        classes, choices = classes[chance > 0], choices[:, chance > 0]
        dosages = values[self._true[:, classes], choices]
        return Kinds(classes, chance[chance > 0], self._seen(classes, dosages))

    def draw(self, rng: np.random.Generator, classes: Indices) -> SeenGenotypes:
        """Return what is seen of people who are in these classes."""
        if self._r2 == 1:
            return SeenGenotypes(*(each.take(classes, axis=1) for each in self.kinds().seen))
        true = self._true.take(classes, axis=1)
        if self.has_kinds:
            values, chances = self._two_dosages()
            is_second = rng.random(true.shape) < chances[:, 1][true]
            return self._seen(classes, values.take(2 * true + is_second))
        # Seeing the allele adds one to a parameter of the beta distribution, whose two add up to this.
        total = 1 / self._r2 - 1
        dosages = rng.beta(total * self._freq + (true == 1), total * (1 - self._freq) + (true != 1))
        return self._seen(classes, dosages * (true != _NO_CHROMOSOME))

    def _two_dosages(self) -> tuple[Floats, Floats]:
        """Return the two dosages that each true allele can be given, and their chances, as (alleles, 2)."""
        p = self._freq
        r2 = self._r2
        if self._model == "missed":
            values = np.array([[0, p], [1, p]])
            of_second = np.full(2, 1 - r2)
        else:
            minor = min(p, 1 - p)
            on_tag = minor + r2 * (1 - minor)
            values = np.array([[0, on_tag], [0, on_tag]])
            of_second = np.array([minor * (1 - r2) / on_tag, 1])
            if p > 0.5:  # the other allele is the one that is tagged
                values = 1 - values
                of_second = of_second[::-1]
        of_second = np.append(of_second, 0)  # a chromosome that is not there has the dosage 0
        return np.vstack([values, np.zeros(2)]), np.column_stack([1 - of_second, of_second])

    def _seen(self, classes: Indices, dosages: Floats) -> SeenGenotypes:
        """Return what is seen of people in these classes, whose chromosomes have these dosages."""
        # Each class's code if it had no copy, and what a first copy and a second would add to that.
        without = np.arange(len(self._copies)) - self._copies
        none, one, two = (self._tested[without + np.minimum(count, self._ploidy)] for count in range(3))
        first, second = dosages
        total = first + second
        tested = none[classes] + (one - none)[classes] * total
        tested += (two - 2 * one + none)[classes] * first * second
        columns = [self._genotypes.sex[classes], tested] if self._genotypes.has_sexes else [tested]
        return SeenGenotypes(np.array(columns), np.array([total, self._ploidy[classes] - total]))
