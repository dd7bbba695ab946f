"""Gives an allele's frequency in cases and in controls, from the population's and a relative risk.

The population is in Hardy-Weinberg proportions, with the effect allele at the frequency p = 1 − q. One and
two copies have the relative risks 1 + e₁ and 1 + e₂, whose mean over everyone is R = 1 + 2pq·e₁ + p²·e₂.
Cases then have the frequency p + pq·((q − p)·e₁ + p·e₂)/R. Controls are the unaffected people, so the two
groups average to p at the prevalence. See "The model" in docs/two-stage.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Values
from ...numerics.rows import Fault, Rows
from ...population.genotypes import LOWEST_FREQUENCY
from ...population.relative_risks import carriers_among_cases, excess_risks, negative_risk_fault


class Frequencies(NamedTuple):
    """The effect allele's frequencies. They are NaN where a genotype's risk would not lie in (0, 1]."""

    cases: Floats
    controls: Floats
    difference: Floats
    """The first less the second, found without a subtraction so that small effects keep their digits."""


class _GenotypeRisks(NamedTuple):
    one_copy_excess: Floats
    two_copy_excess: Floats
    mean_relative_risk: Floats
    highest_risk: Floats
    """The chance of disease of the genotype that is most at risk."""


def _genotype_risks(prevalence: float, model: str, freq: Floats, beta: Floats) -> _GenotypeRisks:
    e1, e2 = excess_risks(model, beta)
    mean = 1 + freq * (2 * (1 - freq) * e1 + freq * e2)
    highest = prevalence * (1 + np.maximum(e2, 0)) / mean
    return _GenotypeRisks(e1, e2, mean, highest)


def frequencies(prevalence: float, model: str, freq: Floats, beta: Floats) -> Frequencies:
    """Return the frequencies in cases and controls of alleles that have `freq` in the population."""
    p = np.maximum(freq, LOWEST_FREQUENCY)
    q = 1 - p
    risks = _genotype_risks(prevalence, model, p, beta)
    rise = p * q * ((q - p) * risks.one_copy_excess + p * risks.two_copy_excess) / risks.mean_relative_risk
    rise[risks.highest_risk > 1] = np.nan
    difference = rise / (1 - prevalence)
    return Frequencies(cases=p + rise, controls=p - prevalence * difference, difference=difference)


def risk_faults(prevalence: float, model: str, freq: Floats, beta: Floats) -> Iterator[Fault]:
    """Yield the rows in which a genotype's risk is not positive, and then those in which it is above 1."""
    yield negative_risk_fault(model, beta)
    risk = _genotype_risks(prevalence, model, freq, beta).highest_risk
    yield Fault(
        "impossible_risk",
        risk > 1,
        lambda i: (
            f"a relative risk of {np.exp(beta[i]):g} at a frequency of {freq[i]:g} gives "
            f"one genotype a risk of {risk[i]:g}, and risks lie between 0 and 1; bring it "
            f"nearer to 1, or the prevalence to at most {prevalence / risk[i]:g}"
        ),
    )


def carrier_chance(prevalence: float, model: str, rows: Rows, beta: Floats, n: Values) -> Floats:
    """Return the chance that at least one of `n` cases and controls carries the minor allele."""
    minor = np.minimum(rows.freq, 1 - rows.freq)
    in_population = minor * (2 - minor)
    in_cases = carriers_among_cases(model, rows.freq, beta)
    in_controls = (in_population - prevalence * in_cases) / (1 - prevalence)
    cases = n * rows.case_fraction
    controls = n * (1 - rows.case_fraction)
    return -np.expm1(cases * np.log1p(-in_cases) + controls * np.log1p(-in_controls.clip(0, 1)))
