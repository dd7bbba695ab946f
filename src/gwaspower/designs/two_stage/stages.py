"""The mathematics of two stages, on arrays: frequencies, weights, thresholds and power."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.power import normal, two_stage
from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable
from ...numerics.interpolation.tile_store import kept_tables
from ...numerics.rows import LONG_INPUT
from ...population.genotypes import RAREST
from ...population.relative_risks import excess_risks


class Frequencies(NamedTuple):
    """Of the effect allele; NaN where a genotype's risk would not lie in (0, 1]."""

    cases: Floats
    controls: Floats
    difference: Floats


def highest_risk(prevalence: float, model: str, freq: Floats, beta: Floats) -> tuple[Floats, ...]:
    """The highest genotype risk, the mean relative risk, and the excess risks."""
    one, two = excess_risks(model, beta)
    mean = 1 + freq * (2 * (1 - freq) * one + freq * two)
    return prevalence * (1 + np.maximum(two, 0)) / mean, mean, one, two


def frequencies(prevalence: float, model: str, freq: Floats, beta: Floats) -> Frequencies:
    freq = np.maximum(freq, RAREST)
    highest, mean, one, two = highest_risk(prevalence, model, freq, beta)
    other = 1 - freq
    rise = freq * other * ((other - freq) * one + freq * two) / mean
    rise[highest > 1] = np.nan
    difference = rise / (1 - prevalence)
    return Frequencies(freq + rise, freq - prevalence * difference, difference)


def weights(case_fraction: Values, case_share: Values, control_share: Values) -> tuple[Any, Any]:
    """Each stage's weight in the joint statistic, by its information under the null."""
    cases, controls = case_fraction, 1 - case_fraction
    first = 1 / (case_share * cases) + 1 / (control_share * controls)
    second = 1 / ((1 - case_share) * cases) + 1 / ((1 - control_share) * controls)
    return np.sqrt(second / (first + second)), np.sqrt(first / (first + second))


def two_sided_threshold(alpha: Values) -> Values:
    return 0 - normal_quantile(alpha / 2)


def joint_threshold(weight1: Values, weight2: Values, marker_share: Values, alpha: Values) -> Values:
    columns = weight1, weight2, two_sided_threshold(marker_share), alpha, two_sided_threshold(alpha)
    if all(np.ndim(column) == 0 for column in columns):
        return _one_threshold(*map(float, columns))
    size = max(np.size(column) for column in columns)
    if size >= LONG_INPUT and np.ndim(marker_share) == np.ndim(alpha) == 0:
        return _threshold_table(*columns[2:])(weight1 / weight2)[0]  # type: ignore[arg-type]
    return two_stage.joint_threshold(*(per_row(column, size) for column in columns))


@lru_cache(maxsize=256)
def _one_threshold(*columns: float) -> float:
    return float(two_stage.joint_threshold(*(np.array([column]) for column in columns))[0])


@kept_tables
def _threshold_table(*constants: float) -> ChebyshevTable:
    """By the ratio of the weights, for studies whose case fraction differs from row to row."""

    def function(ratio: Floats) -> Floats:
        second = 1 / np.hypot(1, ratio)
        rest = (per_row(constant, len(ratio)) for constant in constants)
        return two_stage.joint_threshold(ratio * second, second, *rest)[None]

    return ChebyshevTable(
        function, [Axis.centred("log", 0.25, 8)], lambda _, __, error: error.max() * 1e9, outputs=1
    )


@dataclass(frozen=True)
class Stages:
    """Two-stage studies, one per row. With both shares 1 there is no stage 2."""

    in_cases: Floats
    in_controls: Floats
    difference: Floats
    case_fraction: Values
    case_share: Values
    control_share: Values
    weight1: Values
    weight2: Values
    threshold1: Values
    threshold2: Values
    """For the joint statistic, or for stage 2 alone in a replication analysis."""
    joint: bool
    calibrated: bool

    @classmethod
    def plan(
        cls,
        allele: Frequencies,
        case_fraction: Values,
        shares: tuple[Values, Values, Values],
        alpha: Values,
        joint: bool,
        calibrated: bool,
    ) -> "Stages":
        case_share, control_share, marker_share = shares
        if np.all(case_share == 1):
            weight, second = (1.0, 0.0), two_sided_threshold(alpha)
        elif joint:
            weight = weights(case_fraction, case_share, control_share)
            second = joint_threshold(*weight, marker_share, alpha)
        else:
            weight, second = (0.0, 1.0), -normal_quantile(alpha / marker_share)
        first = two_sided_threshold(marker_share)
        return cls(*allele, case_fraction, *shares[:2], *weight, first, second, joint, calibrated)

    def statistic(self, n: Values, case_share: Values, control_share: Values) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the allelic z on these proportions of the people."""
        n = np.clip(n, 1e-100, 1e200)  # so that neither a group nor its variance underflows
        cases = self._per_row(n * self.case_fraction * case_share)
        controls = self._per_row(n * (1 - self.case_fraction) * control_share)
        mean, sd = two_stage.stage(self.in_cases, self.in_controls, self.difference, cases, controls)
        return mean, sd if self.calibrated else np.ones(len(mean))

    def _per_row(self, values: Values) -> Floats:
        return per_row(values, len(self.difference))

    def chance_beyond(self, statistic: tuple[Floats, Floats], threshold: Values) -> Floats:
        one = self._per_row(1.0)
        return normal.power(*statistic, one, self._per_row(threshold))

    def power(self, n: Values) -> Floats:
        first = self.statistic(n, self.case_share, self.control_share)
        if np.all(self.case_share == 1):
            return self.chance_beyond(first, self.threshold2)
        second = self.statistic(n, 1 - self.case_share, 1 - self.control_share)
        if self.joint:
            constants = self.weight1, self.weight2, self.threshold1, self.threshold2
            return two_stage.joint_power(*first, *second, *map(self._per_row, constants))
        up, down = (
            normal.tail((self.threshold1 - sign * first[0]) / first[1])
            * normal.tail((self.threshold2 - sign * second[0]) / second[1])
            for sign in (1, -1)
        )
        return np.minimum(up + down, 1)
