"""A table in front of a power that is too slow to compute for every variant, such as a sum over counts.

It holds the normal quantiles of the two one-sided powers, on the axes of a `StudySpace`.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._kernels import normal
from ..core.numerics import normal_quantile, probit
from ..core.types import Floats, Values
from .chebyshev import Axis, ChebyshevTable
from .study_space import QUADRANT, SharedSizes, StudySpace, Tails, fraction_axis

_LOWEST_COUNT = -44.0
_CEILING = 1e-7  # how far below 1 the powers are kept, so that their quantiles are finite

# Without covariates the rejection region moves in steps as the groups' sizes change. Rows for which
# a step matters more than this are computed directly.
_TOLERANCE = 0.0015
_TOLERANCE_BY_FRACTION = 0.006


def _axes(sizes: SharedSizes, has_steps: bool) -> list[Axis]:
    """Where power is smooth in the sizes, it is mostly along the count that a tile can be too wide."""
    count = Axis("linear", _LOWEST_COUNT, 2.0, int(2 * QUADRANT), 6)
    signal = Axis("linear", 0.0, 3.0, 64, 6, halvings=1)
    size = (
        Axis("linear", 0.0, 1.0, 8, 3)
        if has_steps
        else Axis("linear", 0.0, 2.0, 4, 4, halvings=bool(sizes.case_fraction))
    )
    axes = [count, signal, *[size] * (sizes.n is None)]
    axes += [fraction_axis(sizes.fractions_are_close)] * (sizes.case_fraction is None)
    return [axis._replace(halvings=3) for axis in axes] if has_steps else axes


class PowerTable:
    """Where the power has steps, tiles get finer along every axis."""

    def __init__(self, tails: Tails, space: StudySpace) -> None:
        self._tails, self._space, self._floor = tails, space, max(1e-3 * space.alpha, 1e-300)
        sizes, has_steps = space.sizes, space.has_steps
        axes, is_by_fraction = _axes(sizes, has_steps), sizes.case_fraction is None
        self._table = ChebyshevTable(
            self._quantiles,
            axes,
            partial(_least_trusted, _TOLERANCE_BY_FRACTION if is_by_fraction else _TOLERANCE),
            depth=1 if has_steps and sizes.n is None else 2 if is_by_fraction else 3,
            negligible=1e-5,
            ceiling=float(normal_quantile(1 - 100 * _CEILING)),
            is_sparse=len(axes) > 2 and not has_steps,
            rough_slack=3 if is_by_fraction else 1,
        )

    def __call__(
        self, freq: Floats, effect: Floats, n: Values, case_fraction: Values, is_rough: bool
    ) -> Floats:
        """The power. A search may ask for a rough one, which is never computed directly."""
        quantiles = self._table(*self._space.place(freq, effect, n, case_fraction), is_rough=is_rough)
        return normal.sum_of_chances(quantiles, self._floor, 1 / (1 - self._floor - _CEILING))

    def _quantiles(self, place: Floats, signal: Floats, *others: Floats) -> Floats:
        quadrant, knee = np.rint(place / QUADRANT), self._space.knee
        count = np.exp(place - QUADRANT * quadrant)
        studies = self._space.studies_at(quadrant, count, others)
        size = knee * np.sinh(signal / knee) / np.sqrt(1 + count / (1 + studies.odds) ** 2)
        tails = studies.tails(self._tails, size)
        return probit(self._floor + tails * (1 - self._floor - _CEILING))


def _density(z: Floats) -> Floats:
    return 0.4 * np.exp(-0.5 * z * z)


def _least_trusted(tolerance: float, _: Sequence[Floats], values: Floats, errors: Floats) -> float:
    """The least |quantile| at which the error in power is within the tolerance."""
    nearest = np.maximum(np.abs(values[:, -errors.shape[1] :]) - errors, 0)
    of_far_tail = (errors[1] * _density(nearest[1])).max()
    matters = nearest[0] < 3.5
    is_saturated = not matters.any() and np.abs(values[0]).min() > 3.5 and np.ptp(np.sign(values[0])) == 0
    error = 0 if is_saturated else errors[0, matters if matters.any() else slice(None)].max()
    allowed = tolerance - of_far_tail
    if allowed <= 0:
        return np.inf
    return 0.0 if 0.4 * error <= allowed else error + np.sqrt(2 * np.log(0.4 * error / allowed))
