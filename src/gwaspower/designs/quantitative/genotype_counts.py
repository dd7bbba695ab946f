"""Lists the genotype counts that a study is likely to have, with their probabilities.

The counts are multinomial, so they are listed as a chain of binomials, starting with the rarest genotype.
"""

from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Indices, Mask
from ...population.copies import ROUND_GROUPS_BELOW
from ...population.inheritance import Inheritance

# A binomial is listed to this many standard deviations from its mean, which leaves out about 1e-9 of a normal
# one. The extra counts cover the long upper tail that goes with a small mean.
_REACH_IN_SDS = 6
_EXTRA_COUNTS = 6
_MOST_COUNTS = 1024  # bounds the list, which the other numbers keep shorter than this

# From this mean on, the probabilities are so smooth that a step of nearly a standard deviation sums them.
_LEAST_THINNED_MEAN = 20
_STEP_IN_SDS = 0.8

# A minimum count is a sharp edge, so no count is skipped where the root of the expected copies is within this
# of the minimum's. That is seven standard deviations, as a table of power notices even a tiny jump near 1.
_NEAR_MINIMUM_IN_ROOTS = 3.5

# Beyond these, the terms of the exact log probability would cancel, and its limits stand in for it.
_MOST_EXACT_TRIALS = 1e9
_MOST_EXACT_MEAN = 1000

_NEGLIGIBLE = 1e-9  # a study's probability, beside that of about two copies of the minor allele
_TINY = 1e-300  # keeps a logarithm or a quotient finite


class LikelyStudies(NamedTuple):
    """The studies that some rows may turn out to be."""

    row: Indices
    people: Floats
    """The number of people in each genotype class, as (classes, studies)."""
    chance: Floats


def likely_studies(inheritance: Inheritance, freq: Floats, n: Floats, min_mac: int = 0) -> LikelyStudies:
    """Return each row's likely studies that have `min_mac` copies. The sexes have their expected numbers."""
    minor = np.minimum(freq, 1 - freq)
    from_minimum = np.sqrt(inheritance.alleles_per_person * n * minor) - np.sqrt(min_mac)
    is_near_minimum = np.abs(from_minimum) < _NEAR_MINIMUM_IN_ROOTS
    classes_in_all = sum(stratum.ploidy + 1 for stratum in inheritance.strata)
    negligible = _NEGLIGIBLE * np.minimum(n * minor, 1) ** 2
    studies = LikelyStudies(np.arange(len(freq)), np.empty((0, len(freq))), np.ones(len(freq)))
    for stratum, size in zip(inheritance.strata, _stratum_sizes(inheritance, n), strict=True):
        first_class = len(studies.people)
        studies = studies._replace(people=np.vstack([studies.people, size[studies.row]]))
        # Diploid people may be minor homozygotes, and those who are not may be heterozygotes.
        chances = [minor * minor, 2 * minor / (1 + minor)] if stratum.ploidy == 2 else [minor]
        for chance in chances:
            # The last count's spread smooths the earlier counts' steps.
            is_last = len(studies.people) == classes_in_all - 1
            studies = _split_last_class(studies, chance, negligible, is_near_minimum & is_last)
        # The classes are now by falling copies of the minor allele, and must be by rising effect alleles.
        classes = studies.people[first_class:]
        classes[:] = np.where(freq[studies.row] > 0.5, classes, classes[::-1])
    return _with_enough_copies(studies, inheritance, min_mac) if min_mac else studies


def _with_enough_copies(studies: LikelyStudies, inheritance: Inheritance, min_mac: int) -> LikelyStudies:
    effect_alleles, other_alleles = inheritance.genotypes(np.zeros(1)).alleles()
    copies = np.minimum(
        *(np.einsum("c,cs->s", each, studies.people) for each in (effect_alleles, other_alleles))
    )
    kept = np.flatnonzero(copies >= min_mac)
    return LikelyStudies(studies.row[kept], studies.people[:, kept], studies.chance[kept])


def _stratum_sizes(inheritance: Inheritance, n: Floats) -> list[Floats]:
    """Return the people of each sex, rounded if either has few; or n alone if the sexes do not matter."""
    if not inheritance.has_sexes:
        return [n]
    first = n * inheritance.strata[0].proportion
    first = np.where(np.minimum(first, n - first) < ROUND_GROUPS_BELOW, np.round(first), first)
    return [first, n - first]


def _split_last_class(
    studies: LikelyStudies, chance: Floats, negligible: Floats, skips_none: Mask
) -> LikelyStudies:
    """Return the studies in which each person of the last class has this chance of joining a new one.

    The new class comes just before the last. The other arguments are by row.
    """
    study, count, conditional = _likely_counts(
        studies.people[-1], chance[studies.row], skips_none[studies.row]
    )
    joint = studies.chance[study] * conditional
    kept = np.flatnonzero(joint > negligible[studies.row[study]])
    study = study[kept]
    count = count[kept]
    people = np.vstack([studies.people[:-1, study], count, studies.people[-1, study] - count])
    return LikelyStudies(studies.row[study], people, joint[kept])


def _likely_counts(trials: Floats, chance: Floats, skips_none: Mask) -> tuple[Indices, Floats, Floats]:
    """Return the likely counts of some binomials, as which binomial, the count and its probability.

    Where the counts are many, evenly spaced ones stand for them all, unless a binomial `skips_none`.
    """
    mean = trials * chance
    sd = np.sqrt(mean * (1 - chance))
    step = np.where(skips_none | (mean < _LEAST_THINNED_MEAN), 1, np.maximum(np.floor(_STEP_IN_SDS * sd), 1))
    lowest = np.maximum(np.floor(mean - _REACH_IN_SDS * sd), 0)
    span = np.minimum(mean - lowest + _REACH_IN_SDS * sd + _EXTRA_COUNTS, trials - lowest)
    sizes = np.minimum(span // step + 1, _MOST_COUNTS).astype(np.intp)

    binomial = np.repeat(np.arange(len(mean)), sizes)
    starts = np.cumsum(sizes) - sizes
    count = lowest[binomial] + step[binomial] * (np.arange(len(binomial)) - starts[binomial])
    capped_trials = np.minimum(trials, _MOST_EXACT_TRIALS)
    log_weight = _log_binomial(count, capped_trials[binomial], mean[binomial], sd[binomial])
    weight = np.exp(log_weight - np.maximum.reduceat(log_weight, starts)[binomial])
    return binomial, count, weight / np.add.reduceat(weight, starts)[binomial]


def _log_binomial(count: Floats, trials: Floats, mean: Floats, sd: Floats) -> Floats:
    """Return the log probability of each count, but for a constant of its binomial."""
    from scipy.special import gammaln

    log_odds = np.log(mean / (trials - mean + _TINY) + _TINY)
    exact = count * log_odds - gammaln(count + 1) - gammaln(trials - count + 1)
    return np.where(mean > _MOST_EXACT_MEAN, -0.5 * ((count - mean) / sd) ** 2, exact)
