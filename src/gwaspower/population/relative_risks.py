"""Genotype relative risks, for the designs whose `beta` is a log relative risk."""

import numpy as np

from ..array_types import Floats
from ..numerics.rows import Fault


def excess_risks(model: str, beta: Floats) -> tuple[Floats, Floats]:
    """The relative risks of one and two copies, less 1; NaN where one would not be positive."""
    excess = np.expm1(beta)
    if model == "additive":
        return excess, excess * (2 + excess)
    if model == "additive-risk":
        return excess, np.where(excess > -0.5, 2 * excess, np.nan)
    return (excess if model == "dominant" else 0 * excess), excess


def negative_risk_fault(model: str, beta: Floats) -> Fault:
    return Fault(
        "impossible_risk",
        (beta <= np.log(0.5) + 1e-15) & (model == "additive-risk"),
        lambda i: (
            f"the relative risk is {np.exp(beta[i]):g}; the additive-risk model needs more than "
            "0.5, because two copies have the risk 2RR − 1"
        ),
    )


def genotype_relative_risks(model: str, beta: float) -> Floats:
    """Of 0, 1 and 2 copies. The simulators use this, so that they share no formula with the predictions."""
    rr = np.exp(beta)
    by_model = {
        "additive": (rr, rr * rr),
        "dominant": (rr, rr),
        "recessive": (1, rr),
        "additive-risk": (rr, 2 * rr - 1),
    }
    return np.array([1, *by_model[model]])


def carriers_among_cases(model: str, freq: Floats, beta: Floats) -> Floats:
    """The proportion of cases who carry the minor allele."""
    one, two = excess_risks(model, beta)
    none, single, double = (1 - freq) ** 2, 2 * freq * (1 - freq) * (1 + one), freq * freq * (1 + two)
    return (single + np.where(freq > 0.5, none, double)) / (none + single + double)
