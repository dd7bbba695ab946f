"""The genotypic TDT and its score test, in closed form, from counts of the types of family.

Given its parents, an affected child has each possible genotype with its Mendelian chance times its relative
risk. With θ the relative risk, that conditional likelihood is one of independent yes-or-no draws, where yes
raises the child's coded genotype. Most draws have odds θ. If both parents are heterozygous and the coding
is dominant or recessive, the family makes one draw with odds k·θ, where k is 3 or 1/3.

With Y yes and N no draws in all, of which n₁ are at odds θ and n₂ at odds k·θ, the estimate solves

    n₁·θ/(1 + θ) + n₂·k·θ/(1 + k·θ) = Y,  or  k·N·θ² + b·θ − Y = 0  with  b = n₁ − Y + k·(n₂ − Y).

The model is that of docs/trios.md.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..array_types import Floats

FAMILIES = [(0, 1, 0), (0, 1, 1), (1, 2, 1), (1, 2, 2), (1, 1, 0), (1, 1, 1), (1, 1, 2)]
"""The informative types of family: the parents' genotypes, lower first, and then the child's."""


class _DrawsOfFamilies(NamedTuple):
    """How many draws of each kind a family makes under one coding, for each type in FAMILIES."""

    k: float
    yes_at_theta: list[int]
    no_at_theta: list[int]
    yes_at_k_theta: list[int]
    no_at_k_theta: list[int]

    def totals(self, family_counts: ArrayLike) -> Floats:
        """Return the numbers of the four kinds of draw, as (4, variants)."""
        table = np.array(
            [self.yes_at_theta, self.no_at_theta, self.yes_at_k_theta, self.no_at_k_theta], float
        )
        return np.einsum("dt,vt->dv", table, np.asarray(family_counts, float))


_DRAWS = {
    "additive": _DrawsOfFamilies(
        k=1,
        yes_at_theta=[0, 1, 0, 1, 0, 1, 2],
        no_at_theta=[1, 0, 1, 0, 2, 1, 0],
        yes_at_k_theta=[0, 0, 0, 0, 0, 0, 0],
        no_at_k_theta=[0, 0, 0, 0, 0, 0, 0],
    ),
    "dominant": _DrawsOfFamilies(
        k=3,
        yes_at_theta=[0, 1, 0, 0, 0, 0, 0],
        no_at_theta=[1, 0, 0, 0, 0, 0, 0],
        yes_at_k_theta=[0, 0, 0, 0, 0, 1, 1],
        no_at_k_theta=[0, 0, 0, 0, 1, 0, 0],
    ),
    "recessive": _DrawsOfFamilies(
        k=1 / 3,
        yes_at_theta=[0, 0, 0, 1, 0, 0, 0],
        no_at_theta=[0, 0, 1, 0, 0, 0, 0],
        yes_at_k_theta=[0, 0, 0, 0, 0, 0, 1],
        no_at_k_theta=[0, 0, 0, 0, 1, 1, 0],
    ),
}

CODINGS = tuple(_DRAWS)


class Transmission(NamedTuple):
    """The test of each variant."""

    beta: Floats
    """The log relative risk, which is NaN unless there are both yes and no draws."""
    se: Floats
    z: Floats
    yes: Floats
    """The number of draws that raised the child's coded genotype."""
    no: Floats


def transmission_test(counts: ArrayLike, coding: str, test: str) -> Transmission:
    """Return the "wald" or the "score" test, from counts of FAMILIES as (variants, types)."""
    k = _DRAWS[coding].k
    yes1, no1, yes2, no2 = _DRAWS[coding].totals(counts)
    yes = yes1 + yes2
    no = no1 + no2
    n1 = yes1 + no1
    n2 = yes2 + no2

    def information(theta: Floats | float) -> Floats:
        """Return the Fisher information for log θ."""
        return n1 * theta / (1 + theta) ** 2 + n2 * k * theta / (1 + k * theta) ** 2

    with np.errstate(divide="ignore", invalid="ignore"):
        b = n1 - yes + k * (n2 - yes)
        root = np.sqrt(b * b + 4 * k * no * yes)
        # Of the two forms of the positive solution, each is taken where it has no cancellation.
        theta = np.where(b > 0, 2 * yes / (root + b), (root - b) / (2 * k * no))
        theta[(yes == 0) | (no == 0)] = np.nan
        beta = np.log(theta)
        se = information(theta) ** -0.5
        if test == "wald":
            z = beta / se
        else:
            score = yes - n1 / 2 - n2 * k / (1 + k)
            z = score / np.sqrt(information(1.0))
    return Transmission(beta=beta, se=se, z=z, yes=yes, no=no)
