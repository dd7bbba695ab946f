"""Covariates, described by facts about the population.

These classes hold and check what the user states. `regressions` finds the distribution that has those facts.
See "The model" in docs/binary.md.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arguments.frozen import Frozen, set_fields
from ..arguments.ranges import FINITE, POSITIVE, PROBABILITY, as_floats, position, read_only
from ..exceptions import InputError
from ..numerics.matrices import check_independent


class _Modelled(Frozen):
    """A covariate that follows a regression on the genotype and on earlier covariates."""

    effect: float
    gamma: float
    on: Sequence[float]

    def _check_slopes(self) -> None:
        """Check `effect`, `gamma` and `on`, and store them as floats and a tuple of floats."""
        on = np.atleast_1d(FINITE.array("on", self.on))
        if on.ndim != 1 or np.isnan(on).any():
            raise InputError(f"on is {self.on!r}; it must list one slope per earlier covariate")
        set_fields(
            self,
            effect=FINITE.number("effect", self.effect),
            gamma=FINITE.number("gamma", self.gamma),
            on=tuple(on.tolist()),
        )


@dataclass(frozen=True, eq=False)
class NormalCovariate(_Modelled):
    """A continuous covariate that is normal, given what it depends on.

    Parameters
    ----------
    effect : float
        The effect of one unit: a log odds ratio, or trait units.
    mean : float
        Its mean in the population.
    sd : float
        Its standard deviation in the population, which includes what `gamma` and `on` explain.
    gamma : float
        Its slope on the genotype, coded by the design's `model`.
    on : sequence of float
        Its slopes on the covariates listed before it, in order.
    """

    effect: float
    _: KW_ONLY
    mean: float = 0.0
    sd: float = 1.0
    gamma: float = 0.0
    on: Sequence[float] = ()

    def __post_init__(self) -> None:
        self._check_slopes()
        set_fields(self, mean=FINITE.number("mean", self.mean), sd=POSITIVE.number("sd", self.sd))


@dataclass(frozen=True, eq=False)
class BinaryCovariate(_Modelled):
    """A covariate that is 0 or 1.

    Parameters
    ----------
    effect : float
        The effect of being 1: a log odds ratio, or trait units.
    frequency : float
        The proportion of the population in which it is 1.
    gamma : float
        The slope of its log odds on the genotype, coded by the design's `model`.
    on : sequence of float
        The slopes of its log odds on the covariates listed before it, in order.
    """

    effect: float
    _: KW_ONLY
    frequency: float
    gamma: float = 0.0
    on: Sequence[float] = ()

    def __post_init__(self) -> None:
        self._check_slopes()
        set_fields(self, frequency=PROBABILITY.number("frequency", self.frequency))


@dataclass(frozen=True, eq=False)
class ObservedCovariates(Frozen):
    """Real covariates of a sample from the population, taken as independent of the genotype.

    Parameters
    ----------
    matrix : array_like, shape (people, covariates)
        The covariates of people drawn from the population, not of a case-control sample. It must have no
        missing values, and no column that is constant or that follows from the others. It is copied.
    effects : array_like, shape (covariates,)
        The effect of one unit of each column: a log odds ratio, or trait units.
    """

    matrix: Any
    effects: Any

    def __post_init__(self) -> None:
        names = [repr(name) for name in getattr(self.matrix, "columns", ())]  # a data frame has them
        matrix = FINITE.array("matrix", self.matrix)
        if matrix.ndim == 1:
            matrix = matrix[:, None]
        effects = np.atleast_1d(as_floats("effects", self.effects))
        if matrix.ndim != 2 or not matrix.size:
            raise InputError(f"matrix has shape {matrix.shape}; it must be people by covariates")
        if effects.shape != matrix.shape[1:] or not np.isfinite(effects).all():
            raise InputError(
                f"effects is {effects.tolist()}; give one finite effect for each of the "
                f"{matrix.shape[1]} columns"
            )
        if np.isnan(matrix).any():
            where = position(int(np.isnan(matrix).argmax()), matrix.shape)
            raise InputError(f"matrix has a missing value{where}; drop that row or impute it")
        check_independent(matrix, names or [f"column {j}" for j in range(len(effects))])
        set_fields(self, matrix=read_only(matrix), effects=read_only(effects))

    @cached_property
    def _digest(self) -> tuple[Hashable, ...]:
        """A short stand-in for the values, so that caches need not pass over the matrix at each look-up."""
        from hashlib import blake2b

        matrix_digest = blake2b(np.ascontiguousarray(self.matrix).data).digest()
        return self.matrix.shape, matrix_digest, self.effects.tobytes()

    def comparison_key(self) -> tuple[Hashable, ...]:
        return self._digest


Covariate = NormalCovariate | BinaryCovariate | ObservedCovariates


def column_count(covariates: Iterable[Covariate]) -> int:
    """Return how many columns the covariates add to a regression."""
    return sum(len(each.effects) if isinstance(each, ObservedCovariates) else 1 for each in covariates)


def check_covariates(covariates: Iterable[Covariate] | Covariate) -> tuple[Covariate, ...]:
    """Return one covariate or several as a tuple, if each has slopes only on modelled ones before it."""
    listed = tuple(covariates) if isinstance(covariates, Iterable) else (covariates,)
    for index, covariate in enumerate(listed):
        if not isinstance(covariate, Covariate):
            raise InputError(
                f"covariates[{index}] is {covariate!r}; use NormalCovariate, BinaryCovariate "
                "or ObservedCovariates"
            )
        if isinstance(covariate, ObservedCovariates):
            continue
        if len(covariate.on) > index:
            raise InputError(
                f"covariates[{index}] has {len(covariate.on)} slopes in `on` but {index} "
                "covariates before it; list the ones that it depends on first"
            )
        for slope, earlier in zip(covariate.on, listed, strict=False):
            if slope and isinstance(earlier, ObservedCovariates):
                raise InputError(
                    f"covariates[{index}] has a slope on observed covariates; add it to their "
                    "matrix as a column instead"
                )
    return listed
