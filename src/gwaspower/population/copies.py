"""How many copies of its minor allele a study expects, which says whether large-sample theory holds.

Where a test's coding sets the minor homozygotes apart from everyone else, it is they who must be common
enough, so they are counted as the copies. See "When to distrust the answer" in docs/choosing.md.
"""

import numpy as np

from .._kernels.numerics import rarity
from ..array_types import Floats, Mask, Values
from ..numerics.arrays import per_row
from .inheritance import AUTOSOMAL, Inheritance
from .labels import TRUE_LABELS, Labels

MIN_COUNT = 20
"""Fewer expected minor alleles than this make a row `low_count`. See docs/accuracy.md for the errors."""

ROUND_GROUPS_BELOW = 30
"""A smaller group is rounded to whole people before its counts are listed, because each person matters."""

_ROUNDING_ALLOWANCE = 1e-12  # relative, so that a count that should be exactly MIN_COUNT is not low

# The heterozygote's true code, counted from the major homozygote, if the effect allele is the minor one and
# if it is the major one. The kernel takes a negative code to mean the additive model.
_HETEROZYGOTE_CODES = {"dominant": (1, 0), "recessive": (0, 1)}
_ADDITIVE_CODES = (-1, -1)


def rests_on_homozygotes(coding: str, inheritance: Inheritance = AUTOSOMAL) -> tuple[bool, bool]:
    """Return whether a coding sets the minor homozygotes apart, for a minor and for a major effect allele.

    Where some people have one chromosome, those who count as homozygotes are as common as the allele,
    so both answers are False.
    """
    if not inheritance.is_diploid:
        return False, False
    return coding in ("recessive", "genotypic"), coding in ("dominant", "genotypic")


def copies_per_person(freq: Floats, coding: str, inheritance: Inheritance = AUTOSOMAL) -> Floats:
    """Return the minor alleles per person, or the minor homozygotes where the coding rests on them alone."""
    minor = np.minimum(freq, 1 - freq)
    if coding == "additive":
        return inheritance.alleles_per_person * minor
    if_minor, if_major = rests_on_homozygotes(coding)
    counts_homozygotes = np.where(freq > 0.5, if_major, if_minor)
    per_diploid = np.where(counts_homozygotes, minor * minor, 2 * minor)
    if inheritance.is_diploid:
        return per_diploid
    by_ploidy = {1: minor, 2: per_diploid}
    return np.sum([stratum.proportion * by_ploidy[stratum.ploidy] for stratum in inheritance.strata], axis=0)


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
    """Return the copies among the cases or the controls, with or without the effect, whichever are fewest.

    They are per person in the whole study, and leave covariates out of account.
    """

    def among_diploids(beta: Floats, fraction: Values, model: str, coding: str) -> Floats:
        size = len(freq) if np.ndim(fraction) or np.ndim(prevalence) else 1
        return rarity.copies_per_person(
            freq,
            beta,
            per_row(fraction, size),
            per_row(prevalence, size),
            _HETEROZYGOTE_CODES.get(model, _ADDITIVE_CODES),
            rests_on_homozygotes(coding),
            freq_of,
            labels,
        )

    if inheritance.is_diploid:
        return among_diploids(beta, case_fraction, model, coding)

    copies = np.zeros(len(freq))
    by_status = inheritance.proportions_by_status(prevalence)
    for stratum, (of_affected, of_unaffected) in zip(inheritance.strata, by_status, strict=True):
        of_cases, of_controls = labels.mixed(of_affected, of_unaffected)
        of_sample = case_fraction * of_cases + (1 - case_fraction) * of_controls
        own_case_fraction = case_fraction * of_cases / of_sample
        if stratum.ploidy == 2:
            copies += of_sample * among_diploids(beta, own_case_fraction, model, coding)
        else:
            # Two haploid people count as one diploid person in whom each allele adds a carrier's effect.
            carrier_effect = beta * stratum.code(1, model)
            per_pair = among_diploids(carrier_effect, own_case_fraction, "additive", "additive")
            copies += of_sample / 2 * per_pair
    return copies


def are_few_copies(copies: Floats) -> Mask:
    """Return where the expected number of copies is too small for large-sample theory to be trusted."""
    return copies < MIN_COUNT * (1 - _ROUNDING_ALLOWANCE)
