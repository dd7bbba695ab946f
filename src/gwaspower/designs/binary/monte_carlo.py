"""The error that semi-simulation's draws leave in a power."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...exceptions import InputError
from ...questions.public import power
from .row_methods import SemiSimulation

if TYPE_CHECKING:
    from .design import BinaryTrait


def monte_carlo_error(
    design: "BinaryTrait",
    freq: ArrayLike,
    beta: ArrayLike,
    n: ArrayLike,
    *,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    threads: int | None = None,
) -> Any:
    """The standard error of `gwaspower.power` by semi-simulation, with the same arguments.

    It is the standard deviation of the power over 20 further sets of draws, and costs as much as they do.
    """
    method = getattr(design, "method", None)
    if not isinstance(method, SemiSimulation):
        raise InputError("only a BinaryTrait with method=SemiSimulation() has a Monte Carlo error")
    seeds = np.random.default_rng(method.seed).integers(2**63, size=20).tolist()
    repeats = [replace(design, method=replace(method, seed=seed)) for seed in seeds]
    powers = [power(each, freq, beta, n, alpha=alpha, r2=r2, threads=threads) for each in repeats]
    error = np.std(powers, axis=0, ddof=1)
    return error if np.ndim(error) else float(error)
