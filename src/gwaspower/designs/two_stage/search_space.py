"""Describes all the two-stage designs that can be made of some cases and controls, with their cost and power.

A design is placed by three numbers:

- `marker_share`, the proportion of the markers that goes on to stage 2;
- `stage1_share`, the proportion of all people that is in stage 1;
- `split`, from 0 (as few of those as possible are cases) to 1 (as many).

Each stage has at least one case and one control. See "The best design" in docs/two-stage.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...arguments.checks import check_count, check_flag
from ...arguments.ranges import FINITE, POSITIVE, PROBABILITY, PROPORTION, SIGNIFICANCE_LEVEL
from ...array_types import Floats
from ...questions.public import power
from .design import TwoStage
from .frequencies import Frequencies, frequencies
from .stages import Stages

FEWEST_IN_GROUP = 2
"""A study needs this many cases, and this many controls, to have one of each in both stages."""

_DEAREST_STAGE2 = 1 - 1e-12  # at 1, a person costs the same in either stage, and no share follows from a cost


def relative_cost(stage1_share: Any, marker_share: Any, cost_ratio: Any) -> Any:
    """Return the cost of genotyping as a proportion of a one-stage study's, for numbers or arrays."""
    return stage1_share + cost_ratio * marker_share * (1 - stage1_share)


@dataclass(frozen=True, kw_only=True)
class TwoStageSpace:
    """The designs for one variant and one set of people. Most fields are as in `cheapest_two_stage`."""

    one_stage: TwoStage
    """The design that genotypes everyone at once."""
    template: TwoStage
    """A design in two stages, of which all but the three shares are settled."""
    freq: float
    beta: float
    cases: int
    controls: int
    cost_ratio: float
    alpha: float
    r2: float
    equal_split: bool

    @classmethod
    def checked(
        cls,
        freq: float,
        beta: float,
        *,
        prevalence: float,
        cases: int,
        controls: int,
        cost_ratio: float,
        alpha: float,
        equal_split: bool,
        model: str,
        analysis: str,
        calibrated: bool,
        r2: float,
    ) -> Self:
        """Return the space that a user's arguments describe, or raise an error that names a bad one."""
        cases = check_count("cases", cases, FEWEST_IN_GROUP)
        controls = check_count("controls", controls, FEWEST_IN_GROUP)
        one_stage = TwoStage(
            prevalence=prevalence,
            case_fraction=cases / (cases + controls),
            stage1_case_share=1.0,
            stage1_control_share=1.0,
            marker_share=1.0,
            model=model,
            calibrated=calibrated,
        )
        return cls(
            one_stage=one_stage,
            cases=cases,
            controls=controls,
            freq=PROBABILITY.number("freq", freq),
            beta=FINITE.number("beta", beta),
            r2=PROPORTION.number("r2", r2),
            cost_ratio=POSITIVE.number("cost_ratio", cost_ratio),
            alpha=SIGNIFICANCE_LEVEL.number("alpha", alpha),
            equal_split=check_flag("equal_split", equal_split),
            template=replace(one_stage, stage1_case_share=0.5, stage1_control_share=0.5, analysis=analysis),
        )

    @property
    def people(self) -> int:
        return self.cases + self.controls

    @property
    def least_share(self) -> float:
        """The smallest proportion of the people that gives a stage a case and a control."""
        return 1 / min(self.cases, self.controls) if self.equal_split else 2 / self.people

    def marker_share_at(self, position: Floats, most: float) -> Floats:
        """Return marker shares from alpha, at a position of 0, to `most` at 1.

        They are spaced evenly in √(−log share), and so about evenly in the stage-1 threshold.
        """
        first, last = np.sqrt(-np.log([self.alpha, most]))
        return np.exp(-((first + position * (last - first)) ** 2)).clip(self.alpha, most)

    def cost(self, marker_share: Floats | float, stage1_share: Floats | float) -> Floats:
        return relative_cost(stage1_share, marker_share, self.cost_ratio)

    def affordable_share(self, marker_share: Floats, cost: float) -> Floats:
        """Return the stage-1 share that this cost pays for, or the nearest one that is possible."""
        stage2_price = np.minimum(self.cost_ratio * marker_share, _DEAREST_STAGE2)
        share = (cost - stage2_price) / (1 - stage2_price)
        return share.clip(self.least_share, 1 - self.least_share)

    def power(self, marker_share: Floats, stage1_share: Floats, split: Floats) -> Floats:
        """Return the power of many designs at once, without making a `TwoStage` of each."""
        case_share, control_share = self._group_shares(stage1_share, split)
        stages = Stages.plan(
            Frequencies(*self._frequencies.repeat(len(marker_share), axis=1)),
            case_fraction=self.template.case_fraction,
            case_share=case_share,
            control_share=control_share,
            marker_share=marker_share,
            alpha=self.alpha,
            is_joint=self.template.analysis == "joint",
            calibrated=self.template.calibrated,
        )
        return stages.power(self.people * self.r2)

    def design_at(self, marker_share: Floats, stage1_share: Floats, split: Floats) -> TwoStage:
        """Return the design at one point."""
        case_share, control_share = self._group_shares(stage1_share, split)
        return replace(
            self.template,
            stage1_case_share=float(case_share),
            stage1_control_share=float(control_share),
            marker_share=float(marker_share),
        )

    def power_of(self, design: TwoStage) -> float:
        """Return the power that `gwaspower.power` gives this design, for the variant and the people."""
        return power(design, self.freq, self.beta, self.people, alpha=self.alpha, r2=self.r2)

    @cached_property
    def _frequencies(self) -> Floats:
        """The fields of the variant's `Frequencies`, as a column."""
        design = self.template
        return np.array(
            frequencies(design.prevalence, design.model, np.array([self.freq]), np.array([self.beta]))
        )

    def _group_shares(self, stage1_share: Floats, split: Floats) -> tuple[Floats, Floats]:
        """Return the proportions of the cases and of the controls that are in stage 1."""
        if self.equal_split:
            return stage1_share, stage1_share
        people = stage1_share * self.people
        fewest_cases = np.maximum(1, people - self.controls + 1)
        most_cases = np.minimum(self.cases, people) - 1
        cases = fewest_cases + split * (most_cases - fewest_cases)
        return cases / self.cases, (people - cases) / self.controls
