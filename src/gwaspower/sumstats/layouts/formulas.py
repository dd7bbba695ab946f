"""The formulas that give a frequency, a size or a standard error for which a file has no column.

The layouts in `catalogue.py`, which describe each program's output, name them and the columns that they take.
Each formula takes and returns whole columns.
"""

import numpy as np

from ...array_types import Floats, Values

_WIDTH_OF_95_INTERVAL = 3.919928  # in standard errors: twice the normal distribution's 97.5% point


def total(*columns: Floats) -> Floats:
    """Return each row's sum."""
    return np.sum(columns, axis=0)


def freq_from_allele_count(count: Floats, people: Values, other_people: Values = 0) -> Floats:
    """Return the frequency of an allele with this many copies among diploid people, in one group or two."""
    return count / (2 * (people + other_people))


def freq_from_group_counts(in_cases: Floats, in_controls: Floats, people: Floats) -> Floats:
    """Return the pooled frequency, from the allele's copies in each group and the people in both."""
    return freq_from_allele_count(in_cases + in_controls, people)


def freq_from_group_alleles(
    in_cases: Floats, in_controls: Floats, case_alleles: Floats, control_alleles: Floats
) -> Floats:
    """Return the pooled frequency, from the allele's copies and all the alleles observed in each group."""
    return (in_cases + in_controls) / (case_alleles + control_alleles)


def freq_from_genotypes(none: Floats, one: Floats, two: Floats) -> Floats:
    """Return the frequency, from the numbers of people with no copy, one and two."""
    return freq_from_allele_count(one + 2 * two, none + one + two)


def freq_from_group_genotypes(*counts: Floats) -> Floats:
    """Return the pooled frequency, from the cases' three genotype counts and then the controls'."""
    return freq_from_genotypes(*np.add(counts[:3], counts[3:]))


def rate_from_call_rate(call_rate: Floats) -> Floats:
    """Return the proportion of calls that are missing. A call rate above 1 is in percent."""
    return 1 - np.where(call_rate > 1, call_rate / 100, call_rate)


def rate_from_percent(percent: Floats) -> Floats:
    """Return a percentage as a proportion."""
    return percent / 100


def people_from_alleles(alleles: Floats) -> Floats:
    """Return the number of diploid people who have this many alleles."""
    return alleles / 2


def people_from_minor_count(minor_count: Floats, freq: Floats) -> Floats:
    """Return the number of people, from the minor allele's copies and either allele's frequency."""
    minor_freq = np.minimum(freq, 1 - freq)
    return np.round(minor_count / (2 * minor_freq))


def cases_from_alleles(people: Floats, case_alleles: Floats, control_alleles: Floats) -> Floats:
    """Return the number of cases. Halving their alleles would be wrong for males on X."""
    return people * case_alleles / (case_alleles + control_alleles)


def controls_from_alleles(people: Floats, case_alleles: Floats, control_alleles: Floats) -> Floats:
    """Return the number of controls. Halving their alleles would be wrong for males on X."""
    return people * control_alleles / (case_alleles + control_alleles)


def cases_from_genotypes(people: Floats, *counts: Floats) -> Floats:
    """Return the number of cases, from the cases' three genotype counts and then the controls'.

    The cases' counts alone would be too few, because hard calls leave out uncertain dosages.
    """
    return people * total(*counts[:3]) / total(*counts)


def se_from_ratio_interval(lower: Floats, upper: Floats, _ratio: Floats | None = None) -> Floats:
    """Return a log ratio's standard error, from the ratio's 95% confidence interval.

    A layout may ask for the ratio's own column too, which shows that the interval is of a ratio.
    """
    return np.log(upper / lower) / _WIDTH_OF_95_INTERVAL


def se_from_beta_interval(lower: Floats, upper: Floats, _beta: Floats) -> Floats:
    """Return beta's standard error, from its 95% confidence interval. Beta's column only shows the scale."""
    return (upper - lower) / _WIDTH_OF_95_INTERVAL


def se_from_score_variance(variance: Floats) -> Floats:
    """Return beta's standard error at no effect, from the variance of the score statistic."""
    return variance**-0.5
