"""Gives the power of two-stage studies, on arrays.

Each stage compares the allele's frequency in its cases and its controls, which gives the independent normal
statistics z₁ and z₂. A variant is found if |z₁| exceeds `threshold1`, and a last statistic exceeds
`threshold2`. That is |w₁·z₁ + w₂·z₂| in a joint analysis, and z₂ in stage 1's direction in a replication.
See "The model" in docs/two-stage.md.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._kernels.power import normal, two_stage
from ...array_types import Floats, Values
from ...numerics.arrays import normal_quantile, per_row
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.normal import NormalStatistic
from ...numerics.rows import Rows
from .frequencies import Frequencies
from .thresholds import joint_threshold, two_sided_threshold, weights

# Within these sizes of study, neither a group nor its variance underflows.
_FEWEST_PEOPLE = 1e-100
_MOST_PEOPLE = 1e200


class AllelicZ(NamedTuple):
    """The normal distribution of the allelic test's statistic in each row."""

    mean: Floats
    sd: Floats

    def chance_beyond(self, threshold: Values) -> Floats:
        """Return the chance that |z| exceeds the threshold."""
        size = len(self.mean)
        return normal.power(self.mean, self.sd, per_row(1.0, size), per_row(threshold, size))

    def one_sided_chance(self, sign: int, threshold: Values) -> Floats:
        """Return the chance that sign·z exceeds the threshold."""
        return normal.tail((threshold - sign * self.mean) / self.sd)


@dataclass(frozen=True, kw_only=True)
class Stages:
    """Two-stage studies of any size, one per row. With both shares 1 there is no stage 2."""

    freq: Frequencies
    case_fraction: Values
    case_share: Values
    """The proportion of the cases that is in stage 1."""
    control_share: Values
    """The proportion of the controls that is in stage 1."""
    weight1: Values
    weight2: Values
    threshold1: Values
    threshold2: Values
    is_joint: bool
    calibrated: bool

    @classmethod
    def plan(
        cls,
        freq: Frequencies,
        *,
        case_fraction: Values,
        case_share: Values,
        control_share: Values,
        marker_share: Values,
        alpha: Values,
        is_joint: bool,
        calibrated: bool,
    ) -> Self:
        """Return the studies with the weights and thresholds that hold their false positives to `alpha`."""
        weight1: Values
        weight2: Values
        if np.all(case_share == 1):
            weight1, weight2 = 1.0, 0.0
            threshold2 = two_sided_threshold(alpha)
        elif is_joint:
            weight1, weight2 = weights(case_fraction, case_share, control_share)
            threshold2 = joint_threshold(weight1, weight2, marker_share, alpha)
        else:
            weight1, weight2 = 0.0, 1.0
            threshold2 = -normal_quantile(alpha / marker_share)
        return cls(
            freq=freq,
            case_fraction=case_fraction,
            case_share=case_share,
            control_share=control_share,
            weight1=weight1,
            weight2=weight2,
            threshold1=two_sided_threshold(marker_share),
            threshold2=threshold2,
            is_joint=is_joint,
            calibrated=calibrated,
        )

    def stage1_z(self, n: Values) -> AllelicZ:
        """Return the distribution of z₁, when both stages together have `n` people."""
        return self._allelic_z(n, self.case_share, self.control_share)

    def stage2_z(self, n: Values) -> AllelicZ:
        """Return the distribution of z₂, when both stages together have `n` people."""
        return self._allelic_z(n, 1 - self.case_share, 1 - self.control_share)

    def one_stage_z(self, n: Values) -> AllelicZ:
        """Return the distribution that z would have if all `n` people were genotyped at once."""
        return self._allelic_z(n, 1.0, 1.0)

    def power(self, n: Values) -> Floats:
        """Return the chance of passing both stages, when they have `n` people together."""
        z1 = self.stage1_z(n)
        if np.all(self.case_share == 1):
            return z1.chance_beyond(self.threshold2)
        z2 = self.stage2_z(n)
        if self.is_joint:
            constants = self.weight1, self.weight2, self.threshold1, self.threshold2
            return two_stage.joint_power(*z1, *z2, *map(self._per_row, constants))
        both_high, both_low = (
            z1.one_sided_chance(sign, self.threshold1) * z2.one_sided_chance(sign, self.threshold2)
            for sign in (1, -1)
        )
        return np.minimum(both_high + both_low, 1)

    def _allelic_z(self, n: Values, case_share: Values, control_share: Values) -> AllelicZ:
        n = np.clip(n, _FEWEST_PEOPLE, _MOST_PEOPLE)
        cases = self._per_row(n * self.case_fraction * case_share)
        controls = self._per_row(n * (1 - self.case_fraction) * control_share)
        mean, sd = two_stage.stage(self.freq.cases, self.freq.controls, self.freq.difference, cases, controls)
        return AllelicZ(mean, sd if self.calibrated else np.ones(len(mean)))

    def _per_row(self, values: Values) -> Floats:
        return per_row(values, len(self.freq.difference))


class TwoStageDistribution(Distribution):
    """Offers the power of two stages to the solvers, which expect a single statistic."""

    def __init__(self, rows: Rows, stages: Stages) -> None:
        self._rows = rows
        self._stages = stages

    def power(self, n: Values) -> Floats:
        return self._stages.power(n * self._rows.r2)

    def signal_ratio(self, n: Values) -> Floats:
        # The power's normal quantile stands in for the statistic's mean, as both grow about as √n does.
        at_no_effect = normal_quantile(self._rows.alpha)
        gained = np.subtract(normal_quantile(self.power(n)), at_no_effect)
        return gained / (normal_quantile(self._rows.target_power) - at_no_effect)

    def approximate_n(self) -> Floats:
        return NormalStatistic(self._rows, *self._stages.one_stage_z(1.0)).approximate_n()
