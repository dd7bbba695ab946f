"""Gives the parts that a two-stage design's power is made of: its thresholds, weights and stages."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...array_types import Floats
from ...exceptions import InputError
from ...numerics.arrays import per_row
from ...numerics.rows import Rows
from ...questions.broadcast import Broadcast
from .design import TwoStage
from .thresholds import two_sided_threshold


@dataclass(frozen=True)
class TwoStageDetails:
    """The result of `two_stage_details`. Each attribute is a float, or an array of the broadcast shape.

    Attributes
    ----------
    power : float or ndarray
        The chance of passing both stages.
    stage1_power : float or ndarray
        The chance of going on to stage 2.
    one_stage_power : float or ndarray
        The power if everyone were genotyped for every marker.
    stage1_threshold : float or ndarray
        The |z| that stage 1 must exceed.
    stage2_threshold : float or ndarray
        What the joint |z| must exceed, or in a replication stage 2's own z.
    stage1_weight, stage2_weight : float or ndarray
        Each stage's weight in that last statistic.
    case_freq, control_freq : float or ndarray
        The effect allele's frequency in the cases, and in the controls.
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
    """Return a two-stage study's thresholds, weights and allele frequencies, and each stage's power.

    The array arguments broadcast together, as in `gwaspower.power`.

    Parameters
    ----------
    design : TwoStage
        The study.
    freq : float or array_like
        The effect allele's frequency in the population.
    beta : float or array_like
        The log relative risk.
    n : float or array_like
        The number of people in both stages together.
    alpha : float or array_like
        The chance that a marker with no effect may pass both stages.
    r2 : float or array_like
        The squared correlation of the tested genotype with the causal one, in (0, 1].
    threads : int, optional
        By default, one per core that the process may use. The result does not depend on it.

    Returns
    -------
    TwoStageDetails
        Floats if every argument is a number, and otherwise arrays of the broadcast shape.
    """
    if not isinstance(design, TwoStage):
        raise InputError(f"design is {design!r}; two_stage_details needs a TwoStage")
    broadcast = Broadcast(design, freq, beta=beta, n=n, alpha=alpha, r2=r2)
    outputs = len(fields(TwoStageDetails))
    return TwoStageDetails(*broadcast.answer(partial(_details_of_rows, design), threads, outputs=outputs))


def _details_of_rows(design: TwoStage, rows: Rows, beta: Floats) -> Floats:
    """Return the fields of `TwoStageDetails`, as (fields, rows)."""
    stages = design.stages(rows, beta)
    effective_n = rows.n * rows.r2
    details = TwoStageDetails(
        power=stages.power(effective_n),
        stage1_power=stages.stage1_z(effective_n).chance_beyond(stages.threshold1),
        one_stage_power=stages.one_stage_z(effective_n).chance_beyond(two_sided_threshold(rows.alpha)),
        stage1_threshold=stages.threshold1,
        stage2_threshold=stages.threshold2,
        stage1_weight=stages.weight1,
        stage2_weight=stages.weight2,
        case_freq=stages.freq.cases,
        control_freq=stages.freq.controls,
    )
    return np.array([per_row(getattr(details, field.name), len(rows)) for field in fields(details)])
