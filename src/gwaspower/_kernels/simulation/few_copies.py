"""Counts a simulated study's minor alleles, and runs SAIGE's exact test where they are very few.

See "The programs' limits" in docs/binary.md. `x`, `y` and `null_coef` are as in `corrected_tests`. `alleles`
has each genotype class's count of the effect allele and then of the other, as (2, classes).
"""

import math

import numpy as np

from ...array_types import Floats, Indices
from .arithmetic import expit
from .jit import kernel

_TIE = 1e-9  # scores that are this nearly as far from their mean count as equally far


@kernel
def minor_allele(alleles: Floats, classes: Indices) -> tuple[int, int]:
    """Return which row of `alleles` is the rarer among these people, and its count."""
    effect_count = other_count = 0.0
    for each in classes:
        effect_count += alleles[0, each]
        other_count += alleles[1, each]
    return int(other_count < effect_count), int(min(effect_count, other_count))


@kernel
def _null_risk(x: Floats, null_coef: Floats, person: int) -> float:
    log_odds = 0.0
    for j in range(len(null_coef)):
        log_odds += null_coef[j] * x[j, person]
    return expit(log_odds)


@kernel
def _add_carrier(chance: Floats, copies: int, risk: float) -> None:
    """Update the chances of each number of affected carriers, and of their copies, for one more carrier."""
    for affected in range(len(chance) - 1, -1, -1):
        for score in range(len(chance)):
            chance[affected, score] *= 1 - risk
            if affected > 0 and score >= copies:
                chance[affected, score] += risk * chance[affected - 1, score - copies]


@kernel
def _binomial_chance(successes: float, trials: float, chance: float) -> float:
    failures = trials - successes
    if min(successes, failures) < 0:
        return 0.0
    log_ways = math.lgamma(trials + 1) - math.lgamma(successes + 1) - math.lgamma(failures + 1)
    return math.exp(log_ways + successes * math.log(chance) + failures * math.log1p(-chance))


@kernel
def exact_mid_p(
    x: Floats, y: Floats, null_coef: Floats, copies: Floats, classes: Indices, count: int
) -> float:
    """Return the mid-p of the copies among the cases, given the study's number of cases.

    `copies` is each class's, and `count` is the study's. Each carrier has their own fitted risk, and everyone
    else is given the mean of theirs.
    """
    chance = np.zeros((count + 1, count + 1))
    chance[0, 0] = 1
    cases = others = carriers_risk = observed = mean = 0.0
    for person in range(len(y)):
        cases += y[person]
        own = int(copies[classes[person]])
        if own == 0:
            others += 1
            continue
        risk = _null_risk(x, null_coef, person)
        observed += own * y[person]
        mean += own * risk
        carriers_risk += risk
        _add_carrier(chance, own, risk)

    others_risk = (cases - carriers_risk) / others  # as the fitted risks add up to the cases
    total = tail = 0.0
    for affected in range(count + 1):
        of_others = _binomial_chance(cases - affected, others, others_risk)
        for score in range(count + 1):
            weight = chance[affected, score] * of_others
            beyond = abs(score - mean) - abs(observed - mean)
            total += weight
            if beyond > -_TIE:
                tail += weight if beyond > _TIE else weight / 2
    return tail / total
