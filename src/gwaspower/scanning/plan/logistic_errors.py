"""Turns a logistic regression's standard error at its estimate into the one at no effect.

REGENIE refits a row by Firth's method if its p-value is small. It holds the log odds at those of the null
model, o, and adds β·g for the centred genotype g. With K(β) = E log(1 + exp(o + β·g)), n people have the
information n·K″(β), and the standard error at no effect is 1/√(n·K″(0)). The reported one shows n in one of
two ways:

- By default it is 1/√(n·K″(β)) at the estimate.
- With --firth-se it is |β|/√χ², where χ² is the penalised likelihood ratio. At the estimate that is
  2n·(β·K′(β) − K(β) + K(0)) − β·K‴(β)/K″(β) + log(K″(β)/K″(0)).

A full fit, such as PLINK's, also moves o so that the proportion of cases stays the same, and loses the
information that β shares with o. Every person has the same o. The genotypes are in Hardy-Weinberg
proportions, but with a whole number of minor homozygotes, as a fraction of one would weigh heavily
at a large β.
"""

from typing import NamedTuple

import numpy as np

from ...array_types import Floats

_SCORES = {"dominant": (0, 1, 1), "recessive": (0, 0, 1)}
_ADDITIVE_SCORES = (0, 1, 2)
_INTERCEPT_STEPS = 8  # enough for four digits at the odds ratios that a fit can estimate


class NullErrors(NamedTuple):
    """Each row's standard error at no effect, under each reading of the reported one."""

    from_information: Floats
    from_likelihood_ratio: Floats
    """It means nothing for a full fit."""
    of_one_person: Floats
    """The standard error at no effect, times the root of n."""


def null_errors(
    beta: Floats,
    se: Floats,
    freq: Floats,
    case_fraction: Floats,
    coding: str,
    *,
    people: Floats,
    is_full_fit: bool,
) -> NullErrors:
    """Return the standard errors at no effect.

    `freq` is of the allele whose effect is `beta`, and `people` is the stated size, or NaN.
    """
    proportions = _genotype_proportions(freq, people)
    scores = np.array(_SCORES.get(coding, _ADDITIVE_SCORES), float)[:, None]

    def mean(values: Floats) -> Floats:
        return np.asarray((proportions * values).sum(axis=0))

    genotype = scores - mean(scores)
    null_log_odds = _log_odds(case_fraction)
    log_odds = null_log_odds + beta * genotype
    for _ in range(_INTERCEPT_STEPS if is_full_fit else 0):
        log_odds += null_log_odds - _log_odds(mean(_risk(log_odds)))
    risk = _risk(log_odds)
    weight = risk * (1 - risk)

    null_information = mean(genotype**2) * case_fraction * (1 - case_fraction)
    information = mean(genotype**2 * weight)
    if is_full_fit:
        information -= mean(genotype * weight) ** 2 / mean(weight)
    information_slope = mean(genotype**3 * weight * (1 - 2 * risk))
    divergence = mean(beta * genotype * risk - np.logaddexp(0, log_odds) + np.logaddexp(0, null_log_odds))
    penalty = np.log(information / null_information) - beta * information_slope / information
    n_from_ratio = ((beta / se) ** 2 - penalty) / (2 * divergence)
    return NullErrors(
        from_information=se * np.sqrt(information / null_information),
        from_likelihood_ratio=(n_from_ratio * null_information) ** -0.5,
        of_one_person=null_information**-0.5,
    )


def _genotype_proportions(freq: Floats, people: Floats) -> Floats:
    """Return the proportions of people with no copy, one and two, along the first axis."""
    minor = np.minimum(freq, 1 - freq)
    homozygous = np.where(people > 0, np.round(people * minor**2) / people, minor**2)
    heterozygous = 2 * (minor - homozygous)
    by_minor_count = np.array([1 - heterozygous - homozygous, heterozygous, homozygous])
    return np.where(freq > 0.5, by_minor_count[::-1], by_minor_count)


def _log_odds(risk: Floats) -> Floats:
    return np.log(risk / (1 - risk))


def _risk(log_odds: Floats) -> Floats:
    return 1 / (1 + np.exp(-log_odds))
