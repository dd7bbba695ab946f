"""Gives the weights and the threshold of a two-stage study's joint statistic.

The stages' statistics z₁ and z₂ are independent, and standard normal for a marker that has no effect. The
joint statistic is w₁·z₁ + w₂·z₂, with w₁² + w₂² = 1. Stage 1 passes the markers with |z₁| > t₁, and the joint
threshold t₂ solves P(|z₁| > t₁ and |w₁·z₁ + w₂·z₂| > t₂) = α. See "The model" in docs/two-stage.md.
"""

from functools import lru_cache

import numpy as np

from ..._kernels.power import two_stage
from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LONG_INPUT

# Tiles are 0.25 wide in log(w₁/w₂), and reach to studies in which one stage has next to no weight.
_WEIGHT_RATIO_AXIS = Axis.centred("log", 0.25, 8)

# A table trusts a tile for outputs above its error times this, so thresholds are good to nine digits.
_THRESHOLD_OVER_ERROR = 1e9


def weights(case_fraction: Values, case_share: Values, control_share: Values) -> tuple[Values, Values]:
    """Return w₁ and w₂, whose squares are the stages' proportions of the information at no effect."""
    cases = case_fraction
    controls = 1 - case_fraction
    variance1 = 1 / (case_share * cases) + 1 / (control_share * controls)
    variance2 = 1 / ((1 - case_share) * cases) + 1 / ((1 - control_share) * controls)
    total = variance1 + variance2
    return np.sqrt(variance2 / total), np.sqrt(variance1 / total)


def two_sided_threshold(alpha: Values) -> Values:
    """Return the value that a standard normal |z| exceeds with the chance `alpha`."""
    return 0 - normal_quantile(alpha / 2)  # a plain minus would give −0.0 at an alpha of 1


def joint_threshold(weight1: Values, weight2: Values, marker_share: Values, alpha: Values) -> Values:
    """Return t₂ for studies whose stage 1 passes on `marker_share` of the markers that have no effect."""
    levels = two_sided_threshold(marker_share), alpha, two_sided_threshold(alpha)
    arguments = weight1, weight2, *levels
    if all(np.ndim(argument) == 0 for argument in arguments):
        return _single_threshold(*map(float, arguments))
    size = max(np.size(argument) for argument in arguments)
    only_weights_vary = np.ndim(marker_share) == np.ndim(alpha) == 0
    if only_weights_vary and size >= LONG_INPUT:
        return _threshold_table(*levels)(weight1 / weight2)[0]  # type: ignore[arg-type]
    return two_stage.joint_threshold(*(per_row(argument, size) for argument in arguments))


@lru_cache(maxsize=256)
def _single_threshold(*arguments: float) -> float:
    """Return t₂ for one study. It is cached because every chunk of rows asks for the same."""
    return float(two_stage.joint_threshold(*(np.array([argument]) for argument in arguments))[0])


@cached_table
def _threshold_table(threshold1: float, alpha: float, one_stage_threshold: float) -> ChebyshevTable:
    """Tabulate t₂ by w₁/w₂, for studies whose case fraction differs from row to row."""

    def threshold(weight_ratio: Floats) -> Floats:
        weight2 = 1 / np.hypot(1, weight_ratio)
        levels = (per_row(level, len(weight_ratio)) for level in (threshold1, alpha, one_stage_threshold))
        return two_stage.joint_threshold(weight_ratio * weight2, weight2, *levels)[None]

    def least_trusted(points: Floats, values: Floats, errors: Floats) -> float:
        return errors.max() * _THRESHOLD_OVER_ERROR

    return ChebyshevTable(threshold, [_WEIGHT_RATIO_AXIS], least_trusted, outputs=1)
