"""How a variant is inherited: on an autosome, on X or Y, or in the mitochondria."""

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
    """The parts of the cases and of the controls who lack a binary risk factor, and who have it."""
    shares, ratio, k = (1 - proportion, proportion), np.exp(effect), prevalence
    # The odds without it solve a quadratic; this form of its root does not cancel.
    linear = shares[0] + shares[1] * ratio - k * (1 + ratio)
    root = np.sqrt(linear * linear + 4 * ratio * k * (1 - k))
    odds = np.where(linear > 0, 2 * k / (root + np.abs(linear)), (root - linear) / (2 * ratio * (1 - k)))
    return [
        (share * each / (1 + each) / k, share / (1 + each) / (1 - k))
        for share, each in zip(shares, (odds, odds * ratio), strict=True)
    ]


class Inheritance(Frozen, ABC):
    @abstractmethod
    def _strata(self) -> tuple[Stratum, ...]:
        """The kinds of people who are tested."""

    @cached_property
    def strata(self) -> tuple[Stratum, ...]:
        present = tuple(stratum for stratum in self._strata() if stratum.proportion)
        return present if len(present) > 1 else (present[0]._replace(effect=0.0),)

    def genotypes(self, log_odds: Floats) -> GenotypeClasses:
        return hardy_weinberg(log_odds, self.strata)

    @property
    def is_diploid(self) -> bool:
        return self.strata == (DIPLOID,)

    @property
    def has_sexes(self) -> bool:
        return len(self.strata) > 1

    @property
    def tested_proportion(self) -> float:
        """Of the population: those who have the chromosome."""
        return 1.0

    def tested_by_status(self, prevalence: Values) -> tuple[Values, Values]:
        """The same of the cases and of the controls."""
        return 1.0, 1.0

    @property
    def variance_outside_test(self) -> float:
        """The part of a trait's variance that lies between those who are tested and the rest."""
        return 0.0

    @property
    def alleles_per_person(self) -> float:
        return sum(stratum.proportion * stratum.ploidy for stratum in self.strata)

    @property
    def is_symmetric(self) -> bool:
        """Whether naming the other allele leaves the difference between the sexes as it is."""
        return len({stratum.ploidy * stratum.dose_per_copy for stratum in self.strata}) == 1

    def coding_for(self, coding: str) -> str:
        """Without heterozygotes, a genotypic test is the additive one."""
        has_heterozygotes = any(stratum.ploidy == 2 for stratum in self.strata)
        return "additive" if coding == "genotypic" and not has_heterozygotes else coding

    def proportions_by_status(self, prevalence: Values) -> list[tuple[Values, Values]]:
        """Each stratum's proportion of the cases and of the controls, if nothing else changes the risk."""
        if not self.has_sexes:
            return [(1.0, 1.0)]
        first, second = self.strata
        return split_by_status(second.proportion, second.effect - first.effect, prevalence)


@dataclass(frozen=True, eq=False)
class Autosomal(Inheritance):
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
        males, effect = self.male_share, self.male_effect
        return Stratum(1 - males, 2, 1, -males * effect), Stratum(
            males, 1, self.male_dose, (1 - males) * effect
        )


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
        return XLinked(self.male_share, male_effect=self.male_effect).proportions_by_status(prevalence)[-1]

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
    name = values.get("inheritance", "autosomal").removesuffix("linked").rstrip("-_")
    name = "mitochondrial" if name == "mt" else name
    check_choice("inheritance", name, _BY_NAME)
    kind = _BY_NAME[name]
    return None if kind is Autosomal else kind(**values.among(*(field.name for field in fields(kind))))


def check_inheritance(inheritance: object) -> None:
    if not (inheritance is None or isinstance(inheritance, Inheritance)):
        raise InputError(
            f"inheritance is {inheritance!r}; use XLinked(), YLinked() or Mitochondrial(), "
            "or None for an autosome"
        )
