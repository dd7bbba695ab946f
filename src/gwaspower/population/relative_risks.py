"""Genotype relative risks, for the designs whose `beta` is a log relative risk.

With RR = exp(beta), the risks of one and of two copies, relative to none, are:

    additive        RR    RR²
    additive-risk   RR    2RR − 1
    dominant        RR    RR
    recessive       1     RR

See "The model" in docs/trios.md.
"""

import numpy as np

from ..array_types import Floats
from ..numerics.rows import Fault

# The additive-risk model needs RR above 0.5. The allowance takes in every beta whose RR rounds to that.
_LOWEST_ADDITIVE_RISK_BETA = np.log(0.5) + 1e-15


def excess_risks(model: str, beta: Floats) -> tuple[Floats, Floats]:
    """Return the relative risks of one and of two copies, less 1, or NaN where one would not be positive."""
    excess = np.expm1(beta)
    if model == "additive":
        return excess, excess * (2 + excess)
    if model == "additive-risk":
        return excess, np.where(excess > -0.5, 2 * excess, np.nan)
    if model == "dominant":
        return excess, excess
    return 0 * excess, excess  # the product keeps a NaN


def negative_risk_fault(model: str, beta: Floats) -> Fault:
    """Return the fault of the rows in which two copies would not have a positive risk."""

    def explain(row: int) -> str:
        return (
            f"the relative risk is {np.exp(beta[row]):g}; the additive-risk model needs more than "
            "0.5, because two copies have the risk 2RR − 1"
        )

    is_impossible = (beta <= _LOWEST_ADDITIVE_RISK_BETA) & (model == "additive-risk")
    return Fault("impossible_risk", is_impossible, explain)


def genotype_relative_risks(model: str, beta: float) -> Floats:
    """Return the relative risks of 0, 1 and 2 copies.

    The simulators use this in place of `excess_risks`, so that they share no formula with the predictions.
    """
    rr = np.exp(beta)
    by_model = {
        "additive": (rr, rr * rr),
        "dominant": (rr, rr),
        "recessive": (1, rr),
        "additive-risk": (rr, 2 * rr - 1),
    }
    return np.array([1, *by_model[model]])


def carriers_among_cases(model: str, freq: Floats, beta: Floats) -> Floats:
    """Return the proportion of cases who carry the minor allele."""
    excess_of_one, excess_of_two = excess_risks(model, beta)
    # Each genotype's frequency times its relative risk, by its copies of the effect allele.
    no_copy = (1 - freq) ** 2
    one_copy = 2 * freq * (1 - freq) * (1 + excess_of_one)
    two_copies = freq * freq * (1 + excess_of_two)
    minor_homozygotes = np.where(freq > 0.5, no_copy, two_copies)
    return (one_copy + minor_homozygotes) / (no_copy + one_copy + two_copies)
