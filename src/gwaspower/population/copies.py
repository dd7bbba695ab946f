"""How many copies of its minor allele a study expects, which says whether large-sample theory holds."""

import numpy as np

from .._kernels.numerics import rarity
from ..array_types import Floats, Mask, Values
from ..numerics.arrays import per_row
from .inheritance import AUTOSOMAL, Inheritance
from .labels import TRUE_LABELS, Labels

MIN_COUNT = 20
"""Fewer expected minor alleles than this make a row `low_count`."""

WHOLE_PEOPLE = 30
"""A smaller group is rounded to whole people before its counts are listed."""

_HETEROZYGOTE = {"dominant": (1, 0), "recessive": (0, 1)}


def rests_on_homozygotes(coding: str, inheritance: Inheritance = AUTOSOMAL) -> tuple[bool, bool]:
    """Whether a coding sets the minor homozygotes apart, for a minor and for a major effect allele.

    Where some people have one chromosome, those who count as homozygotes are as common as the allele.
    """
    if not inheritance.is_diploid:
        return False, False
    return coding in ("recessive", "genotypic"), coding in ("dominant", "genotypic")


def copies_per_person(freq: Floats, coding: str, inheritance: Inheritance = AUTOSOMAL) -> Floats:
    """Minor alleles, or minor homozygotes where the coding rests on them alone."""
    minor = np.minimum(freq, 1 - freq)
    if coding == "additive":
        return inheritance.alleles_per_person * minor
    if_minor, if_major = rests_on_homozygotes(coding)
    diploid = np.where(np.where(freq > 0.5, if_major, if_minor), minor * minor, 2 * minor)
    if inheritance.is_diploid:
        return diploid
    return np.sum([each.proportion * (minor, diploid)[each.ploidy - 1] for each in inheritance.strata], 0)


def fewest_copies(
    freq: Floats,
    beta: Floats,
    *,
    case_fraction: Values,
    prevalence: Values,
    model: str,
    coding: str,
    freq_of: str = "population",
    inheritance: Inheritance = AUTOSOMAL,
    labels: Labels = TRUE_LABELS,
) -> Floats:
    """Those of the cases or of the controls, with or without the effect, whichever are fewest.

    They are per person in the whole study, and leave covariates out of account.
    """

    def if_diploid(beta: Floats, fraction: Values, model: str, coding: str) -> Floats:
        size = len(freq) if np.ndim(fraction) or np.ndim(prevalence) else 1
        sizes = per_row(fraction, size), per_row(prevalence, size)
        heterozygote = _HETEROZYGOTE.get(model, (-1, -1))
        return rarity.copies_per_person(
            freq, beta, *sizes, heterozygote, rests_on_homozygotes(coding), freq_of, labels
        )

    if inheritance.is_diploid:
        return if_diploid(beta, case_fraction, model, coding)
    copies = np.zeros(len(freq))
    for stratum, shares in zip(
        inheritance.strata, inheritance.proportions_by_status(prevalence), strict=True
    ):
        of_cases, of_controls = labels.mixed(*shares)
        people = case_fraction * of_cases + (1 - case_fraction) * of_controls
        fraction = case_fraction * of_cases / people
        if stratum.ploidy == 2:
            copies += people * if_diploid(beta, fraction, model, coding)
        else:
            copies += people / 2 * if_diploid(beta * stratum.code(1, model), fraction, "additive", "additive")
    return copies


def are_few(copies: Floats) -> Mask:
    return copies < MIN_COUNT * (1 - 1e-12)
