"""The parts that a two-stage design's power is made of."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...array_types import Floats
from ...exceptions import InputError
from ...numerics.arrays import per_row
from ...numerics.rows import Rows
from ...questions.broadcast import Broadcast
from .design import TwoStage
from .stages import two_sided_threshold


@dataclass(frozen=True)
class TwoStageDetails:
    """Each field is a float, or an array of the broadcast shape.

    Attributes
    ----------
    power : The chance of passing both stages.
    stage1_power : The chance of going on to stage 2.
    one_stage_power : The power if everyone were genotyped for every marker.
    stage1_threshold : The |z| that stage 1 must exceed.
    stage2_threshold : What the joint |z| must exceed, or in a replication stage 2's own z.
    stage1_weight, stage2_weight : Each stage's weight in that last statistic.
    case_freq, control_freq : The effect allele's frequencies.
    """

    power: Any
    stage1_power: Any
    one_stage_power: Any
    stage1_threshold: Any
    stage2_threshold: Any
    stage1_weight: Any
    stage2_weight: Any
    case_freq: Any
    control_freq: Any


def two_stage_details(
    design: TwoStage,
    freq: ArrayLike,
    beta: ArrayLike,
    n: ArrayLike,
    *,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    threads: int | None = None,
) -> TwoStageDetails:
    """Thresholds, weights, frequencies and each stage's power; arguments as in `gwaspower.power`."""
    if not isinstance(design, TwoStage):
        raise InputError(f"design is {design!r}; two_stage_details needs a TwoStage")

    def work(rows: Rows, beta: Floats) -> Floats:
        s, people = design.stages(rows, beta), rows.n * rows.r2
        values = (
            s.power(people),
            s.chance_beyond(s.statistic(people, s.case_share, s.control_share), s.threshold1),
            s.chance_beyond(s.statistic(people, 1.0, 1.0), two_sided_threshold(rows.alpha)),
            s.threshold1,
            s.threshold2,
            s.weight1,
            s.weight2,
            s.in_cases,
            s.in_controls,
        )
        return np.array([per_row(value, len(rows)) for value in values])

    broadcast = Broadcast(design, freq, beta=beta, n=n, alpha=alpha, r2=r2)
    return TwoStageDetails(*broadcast.answer(work, threads, outputs=len(fields(TwoStageDetails))))
