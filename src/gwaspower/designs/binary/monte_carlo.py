"""The error that semi-simulation's random draws leave in a power."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...exceptions import InputError
from ...questions.public import power
from ..interface.design import Design
from .row_methods import SemiSimulation

_REPEATS = 20  # a standard deviation of this many values is itself good to about 16%


def monte_carlo_error(
    design: Design,
    freq: ArrayLike,
    beta: ArrayLike,
    n: ArrayLike,
    *,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    threads: int | None = None,
) -> Any:
    """Return the standard error of a power that `gwaspower.power` finds by semi-simulation.

    It is the standard deviation of the power over 20 further sets of draws, and costs as much as they do.

    Parameters
    ----------
    design : BinaryTrait
        The study, whose `method` must be a `SemiSimulation`.
    freq : float or array_like
        The frequency of the effect allele.
    beta : float or array_like
        The log odds ratio.
    n : float or array_like
        The number of people.
    alpha : float or array_like
        The two-sided significance level.
    r2 : float or array_like
        The imputation quality.
    threads : int, optional
        How many threads to use; by default, one for each core.

    Returns
    -------
    float or ndarray
        The standard error, in the shape that the arguments broadcast to.
    """
    method = getattr(design, "method", None)
    if not isinstance(method, SemiSimulation):
        raise InputError("only a BinaryTrait with method=SemiSimulation() has a Monte Carlo error")
    seeds = np.random.default_rng(method.seed).integers(2**63, size=_REPEATS).tolist()
    repeats = [design.with_fields(method=replace(method, seed=seed)) for seed in seeds]
    powers = [power(each, freq, beta, n, alpha=alpha, r2=r2, threads=threads) for each in repeats]
    error = np.std(powers, axis=0, ddof=1)
    return error if np.ndim(error) else float(error)
