"""The genotypic TDT and its score test, in closed form, from counts of family types."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..array_types import Floats

FAMILIES = [(0, 1, 0), (0, 1, 1), (1, 2, 1), (1, 2, 2), (1, 1, 0), (1, 1, 1), (1, 1, 2)]
"""The informative types: the parents' genotypes, lower first, then the child's."""

# Under a coding, a family makes yes-or-no draws with odds θ, or with odds k·θ. Each entry is k and
# then, per family type, the numbers of: yes at θ, no at θ, yes at k·θ, no at k·θ.
_DRAWS = {
    "additive": (1, [[0, 1, 0, 1, 0, 1, 2], [1, 0, 1, 0, 2, 1, 0], [0] * 7, [0] * 7]),
    "dominant": (
        3,
        [
            [0, 1, 0, 0, 0, 0, 0],
            [1, 0, 0, 0, 0, 0, 0],
            [0, 0, 0, 0, 0, 1, 1],
            [0, 0, 0, 0, 1, 0, 0],
        ],
    ),
    "recessive": (
        1 / 3,
        [
            [0, 0, 0, 1, 0, 0, 0],
            [0, 0, 1, 0, 0, 0, 0],
            [0, 0, 0, 0, 0, 0, 1],
            [0, 0, 0, 0, 1, 1, 0],
        ],
    ),
}


CODINGS = tuple(_DRAWS)


class Transmission(NamedTuple):
    beta: Floats
    """The log relative risk; NaN unless there are both yes and no draws."""
    se: Floats
    z: Floats
    yes: Floats
    no: Floats


def transmission_test(counts: ArrayLike, coding: str, test: str) -> Transmission:
    """`counts` is (variants, family types)."""
    k, draws = _DRAWS[coding]
    yes1, no1, yes2, no2 = np.einsum("dt,vt->dv", np.array(draws, float), np.asarray(counts, float))
    yes, no, plain, weighted = yes1 + yes2, no1 + no2, yes1 + no1, yes2 + no2

    def information(theta: Floats | float) -> Floats:
        return plain * theta / (1 + theta) ** 2 + weighted * k * theta / (1 + k * theta) ** 2

    with np.errstate(divide="ignore", invalid="ignore"):
        # The likelihood equation is k·no·θ² + b·θ − yes = 0.
        b = plain - yes + k * (weighted - yes)
        root = np.sqrt(b * b + 4 * k * no * yes)
        theta = np.where(b > 0, 2 * yes / (root + b), (root - b) / (2 * k * no))
        theta[(yes == 0) | (no == 0)] = np.nan
        beta, se = np.log(theta), information(theta) ** -0.5
        score = yes - plain / 2 - weighted * k / (1 + k)
        z = beta / se if test == "wald" else score / np.sqrt(information(1.0))
    return Transmission(beta, se, z, yes, no)
