"""How a variant is inherited: on an autosome, on X or Y, or in the mitochondria.

Each kind of inheritance lists its strata: the groups of people who have the same number of the chromosome.
The genotype classes follow from those. See "The model" in docs/chromosomes.md.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..arguments.checks import check_choice, invalid
from ..arguments.frozen import Frozen, set_fields
from ..arguments.messages import Field
from ..arguments.options import Group, NamedValues, Option, in_group
from ..arguments.ranges import ANY_PROPORTION, FINITE, PROPORTION
from ..array_types import Floats, Values
from ..exceptions import InputError
from .genotypes import DIPLOID, HAPLOID, GenotypeClasses, Stratum, hardy_weinberg


def split_by_status(proportion: float, effect: float, prevalence: Values) -> list[tuple[Values, Values]]:
    """Return the proportions (of the cases, of the controls) who lack a binary risk factor, then who have it.

    `proportion` is the population's that has the factor, and `effect` is its log odds ratio.
    """
    odds_ratio = np.exp(effect)
    odds = _odds_without_factor(proportion, odds_ratio, prevalence)

    def by_status(of_population: float, odds: Values) -> tuple[Values, Values]:
        of_cases = of_population * odds / (1 + odds) / prevalence
        of_controls = of_population / (1 + odds) / (1 - prevalence)
        return of_cases, of_controls

    return [by_status(1 - proportion, odds), by_status(proportion, odds * odds_ratio)]


def _odds_without_factor(proportion: float, odds_ratio: float, prevalence: Values) -> Values:
    """Return the odds of disease that people without a binary risk factor must have to give the prevalence.

    With r for the odds ratio and k for the prevalence, they are the positive x with r(1 − k)·x² + b·x = k.
    """
    r = odds_ratio
    k = prevalence
    b = 1 - proportion + proportion * r - k * (1 + r)
    root = np.sqrt(b * b + 4 * r * k * (1 - k))
    # Of the two forms of the solution, each sign of b takes the one that does not cancel.
    return np.where(b > 0, 2 * k / (root + np.abs(b)), (root - b) / (2 * r * (1 - k)))


class Inheritance(Frozen, ABC):
    """Who has a variant's chromosome, and how many of it. A subclass need only list its strata."""

    @abstractmethod
    def _strata(self) -> tuple[Stratum, ...]:
        """Return the kinds of people who are tested, with females before males. Some may be empty."""

    @cached_property
    def strata(self) -> tuple[Stratum, ...]:
        """The strata that have anyone in them."""
        present = tuple(stratum for stratum in self._strata() if stratum.proportion)
        if len(present) > 1:
            return present
        return (present[0]._replace(effect=0.0),)  # an effect that everyone has is part of the intercept

    def genotypes(self, log_odds: Floats) -> GenotypeClasses:
        """Return the genotype classes of some variants.

        Parameters
        ----------
        log_odds : ndarray
            The logit of each variant's effect allele frequency.
        """
        return hardy_weinberg(log_odds, self.strata)

    @property
    def is_diploid(self) -> bool:
        """Whether everyone who is tested has two of the chromosome, as on an autosome."""
        return self.strata == (DIPLOID,)

    @property
    def has_sexes(self) -> bool:
        """Whether females and males are both tested, and have different genotype classes."""
        return len(self.strata) > 1

    @property
    def tested_proportion(self) -> float:
        """The proportion of the population that has the chromosome, and so is tested."""
        return 1.0

    def tested_by_status(self, prevalence: Values) -> tuple[Values, Values]:
        """Return the proportions of the cases and of the controls that have the chromosome.

        Parameters
        ----------
        prevalence : float or ndarray
            The proportion of the whole population that is affected.
        """
        return 1.0, 1.0

    @property
    def variance_outside_test(self) -> float:
        """The part of a trait's variance that lies between those who are tested and the rest."""
        return 0.0

    @property
    def alleles_per_person(self) -> float:
        """The mean number of the chromosome among the people who are tested."""
        return sum(stratum.proportion * stratum.ploidy for stratum in self.strata)

    @property
    def is_symmetric(self) -> bool:
        """Whether naming the other allele leaves the difference between the sexes as it is."""
        return len({stratum.ploidy * stratum.dose_per_copy for stratum in self.strata}) == 1

    def coding_for(self, coding: str) -> str:
        """Return the coding that the test really has. Without heterozygotes, a genotypic one is additive.

        Parameters
        ----------
        coding : str
            The coding that was asked for.
        """
        has_heterozygotes = any(stratum.ploidy == 2 for stratum in self.strata)
        return "additive" if coding == "genotypic" and not has_heterozygotes else coding

    def proportions_by_status(self, prevalence: Values) -> list[tuple[Values, Values]]:
        """Return each stratum's proportions of the cases and of the controls, if only sex changes the risk.

        Parameters
        ----------
        prevalence : float or ndarray
            The proportion of the tested people that is affected.
        """
        if not self.has_sexes:
            return [(1.0, 1.0)]
        females, males = self.strata
        return split_by_status(males.proportion, males.effect - females.effect, prevalence)


@dataclass(frozen=True, eq=False)
class Autosomal(Inheritance):
    """A variant of which everyone has two alleles. Users ask for it with `inheritance=None`."""

    def _strata(self) -> tuple[Stratum, ...]:
        return (DIPLOID,)


@dataclass(frozen=True, eq=False)
class XLinked(Inheritance):
    """A variant on X, outside the pseudoautosomal regions. Its test is always adjusted for sex.

    Females have 0, 1 or 2 copies in Hardy-Weinberg proportions, and males 0 or 1. Under a dominant,
    recessive or genotypic model or coding, a male carrier counts as a homozygote.

    Parameters
    ----------
    male_share : float
        The proportion of the population that is male.
    male_dose : {2, 1}
        A male carrier's additive dose, both in truth and in the test. PLINK 2 and REGENIE use 2.
    male_effect : float
        The effect of being male, among people without the allele: a log odds ratio, or trait units.

    Examples
    --------
    >>> import gwaspower as gp
    >>> design = gp.BinaryTrait(prevalence=0.05, case_fraction=1 / 3, inheritance=gp.XLinked())
    >>> round(gp.power(design, 0.3, 0.174, 6000), 2)
    0.4
    """

    male_share: float = 0.5
    male_dose: int = 2
    male_effect: float = 0.0

    def __post_init__(self) -> None:
        dose = FINITE.number("male_dose", self.male_dose)
        if dose not in (1, 2):
            raise invalid("male_dose", f"is {dose:g}; it must be 1 or 2")
        set_fields(
            self,
            male_share=ANY_PROPORTION.number("male_share", self.male_share),
            male_dose=int(dose),
            male_effect=FINITE.number("male_effect", self.male_effect),
        )

    def _strata(self) -> tuple[Stratum, ...]:
        female_share = 1 - self.male_share
        # The two effects differ by `male_effect`, and average 0 over the population.
        females = Stratum(proportion=female_share, ploidy=2, effect=-self.male_share * self.male_effect)
        males = Stratum(
            proportion=self.male_share,
            ploidy=1,
            dose_per_copy=self.male_dose,
            effect=female_share * self.male_effect,
        )
        return females, males


@dataclass(frozen=True, eq=False)
class YLinked(Inheritance):
    """A variant on Y, with a dose of 0 or 1. `n` counts everyone, and the test leaves the females out.

    Parameters
    ----------
    male_share : float
        The proportion of the population that is male. With 1, `n` counts males.
    male_effect : float
        How all males differ from all females: a log odds ratio, or trait units. For a binary trait it
        sets the males' prevalence, and their proportions of the cases and of the controls.
    """

    male_share: float = 0.5
    male_effect: float = 0.0

    def __post_init__(self) -> None:
        set_fields(
            self,
            male_share=PROPORTION.number("male_share", self.male_share),
            male_effect=FINITE.number("male_effect", self.male_effect),
        )

    def _strata(self) -> tuple[Stratum, ...]:
        return (HAPLOID,)

    @property
    def tested_proportion(self) -> float:
        return self.male_share

    def tested_by_status(self, prevalence: Values) -> tuple[Values, Values]:
        if not self.male_effect:
            return self.male_share, self.male_share
        # X has both sexes as its strata, and the males come last.
        both_sexes = XLinked(self.male_share, male_effect=self.male_effect)
        return both_sexes.proportions_by_status(prevalence)[-1]

    @property
    def variance_outside_test(self) -> float:
        return self.male_effect**2 * self.male_share * (1 - self.male_share)


@dataclass(frozen=True, eq=False)
class Mitochondrial(Inheritance):
    """A mitochondrial variant: everyone has one allele, with a dose of 0 or 1."""

    def _strata(self) -> tuple[Stratum, ...]:
        return (HAPLOID,)


AUTOSOMAL = Autosomal()

_BY_NAME: dict[str, Any] = {
    "autosomal": Autosomal,
    "x": XLinked,
    "y": YLinked,
    "mitochondrial": Mitochondrial,
}
_ON_X_OR_Y = Field("inheritance")

SEX_OPTIONS = in_group(
    Group.CHROMOSOMES,
    {
        "male_share": Option(
            float,
            "On X and Y, the proportion of the population that is male; by default, 0.5.",
            needs=_ON_X_OR_Y,
        ),
        "male_dose": Option(int, "On X, a male carrier's dose: 2 (the default) or 1.", needs=_ON_X_OR_Y),
        "male_effect": Option(float, "On X and Y, the effect of being male, as a beta.", needs=_ON_X_OR_Y),
    },
)
INHERITANCE_OPTIONS = {
    "inheritance": Option(
        str, "Where the variant is: autosomal (the default), x, y or mitochondrial.", group=Group.CHROMOSOMES
    ),
    **SEX_OPTIONS,
}


def inheritance_from(values: NamedValues) -> Inheritance | None:
    """Return the inheritance that the options describe, or None for an autosome.

    The spellings "x-linked", "y_linked" and "mt" are taken too.
    """
    name = values.get("inheritance", "autosomal").removesuffix("linked").rstrip("-_")
    if name == "mt":
        name = "mitochondrial"
    check_choice("inheritance", name, _BY_NAME)
    kind = _BY_NAME[name]
    if kind is Autosomal:
        return None
    field_names = [field.name for field in fields(kind)]
    return kind(**values.among(*field_names))


def check_inheritance(inheritance: object) -> None:
    """Refuse a design's `inheritance` unless it is None or an `Inheritance`."""
    if not (inheritance is None or isinstance(inheritance, Inheritance)):
        raise InputError(
            f"inheritance is {inheritance!r}; use XLinked(), YLinked() or Mitochondrial(), "
            "or None for an autosome"
        )
