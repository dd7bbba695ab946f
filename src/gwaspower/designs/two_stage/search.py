"""Finds the cheapest two-stage design for a power, and the most powerful one for a cost.

Of the three numbers that place a design in a `TwoStageSpace`, the constraint gives the stage-1 share. A
shrinking grid finds the marker share and the split, which are nearly independent of each other.
See "The best design" in docs/two-stage.md.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments.checks import invalid
from ...arguments.ranges import FINITE, PROPORTION
from ...array_types import Floats, Indices
from ...exceptions import InputError
from ...numerics.arrays import expit, logit, probit, solve_increasing
from .design import TwoStage
from .grid_search import minimise_on_unit_cube
from .search_space import TwoStageSpace

ALL_BUT_ROUNDING = 1 - 1e-12
"""A power that is this proportion of another counts as equal to it, as only their last digits differ."""

# The first grid's points along each axis. They need only fall in the valley of the best design.
_MARKER_SHARE_POINTS = 13
_SPLIT_POINTS = 7
_SPENDING_POINTS = 3

_SHARE_TOLERANCE = 1e-6  # in the logit of the stage-1 share
_POWER_MARGIN = 1e-8  # in the power's normal quantile; it outweighs the solver's error
_LEAST_SAVING = 1e-9  # a design that saves less than this of the cost is no better than one stage
_SPENDABLE = 1 - 1e-14  # keeps rounding from taking a cost above the budget


@dataclass(frozen=True)
class TwoStageOptimum:
    """The best design that `cheapest_two_stage` or `most_powerful_two_stage` found.

    Attributes
    ----------
    design : TwoStage
        The design. Its shares are not rounded to whole people or markers.
    power : float
        Its power for the variant that was planned for.
    relative_cost : float
        Its cost of genotyping, as a proportion of a one-stage study's.
    one_stage_power : float
        The power if everyone were genotyped for every marker.
    """

    design: TwoStage
    power: float
    relative_cost: float
    one_stage_power: float

    @property
    def is_one_stage(self) -> bool:
        """Whether no split into stages does better than genotyping everyone at once."""
        return self.design.stage1_case_share == 1


def cheapest_two_stage(
    freq: float,
    beta: float,
    *,
    prevalence: float,
    cases: int,
    controls: int,
    cost_ratio: float,
    keep: float = 0.99,
    alpha: float = 5e-8,
    equal_split: bool = False,
    model: str = "additive",
    analysis: str = "joint",
    calibrated: bool = True,
    r2: float = 1.0,
) -> TwoStageOptimum:
    """Return the design of least genotyping cost that keeps a proportion of the one-stage power.

    Parameters
    ----------
    freq : float
        The effect allele's frequency in the population, for the variant to plan for.
    beta : float
        That variant's log relative risk.
    prevalence : float
        The proportion of the population that is affected.
    cases, controls : int
        The people in both stages together.
    cost_ratio : float
        The price of a stage-2 genotype, in stage-1 genotypes.
    keep : float
        The proportion of the one-stage power to keep, in (0, 1].
    alpha : float
        The chance that a marker with no effect may pass both stages.
    equal_split : bool
        Whether stage 1 must take the same proportion of the cases as of the controls.
    model, analysis, calibrated
        As in `TwoStage`.
    r2 : float
        As in `gwaspower.power`.

    Returns
    -------
    TwoStageOptimum
        The design, with its power and cost. It has one stage if no split into two is cheaper.
    """
    space = TwoStageSpace.checked(
        freq,
        beta,
        prevalence=prevalence,
        cases=cases,
        controls=controls,
        cost_ratio=cost_ratio,
        alpha=alpha,
        equal_split=equal_split,
        model=model,
        analysis=analysis,
        calibrated=calibrated,
        r2=r2,
    )
    one_stage = _one_stage_optimum(space)
    target = min(PROPORTION.number("keep", keep), ALL_BUT_ROUNDING) * one_stage.power
    objective = _CostOfPower(space, target)
    marker_position, split = minimise_on_unit_cube(objective.costs, _coarse_counts(space))
    if objective.best_cost >= 1 - _LEAST_SAVING:
        return one_stage
    marker_share = space.marker_share_at(marker_position, most=1.0)
    best = _optimum_at(space, marker_share, expit(objective.best_logit_share), split, one_stage.power)
    return best if best.power >= target else one_stage


def most_powerful_two_stage(
    freq: float,
    beta: float,
    *,
    prevalence: float,
    cases: int,
    controls: int,
    cost_ratio: float,
    budget: float,
    alpha: float = 5e-8,
    equal_split: bool = False,
    model: str = "additive",
    analysis: str = "joint",
    calibrated: bool = True,
    r2: float = 1.0,
) -> TwoStageOptimum:
    """Return the design of most power whose genotyping cost is within a budget.

    Parameters
    ----------
    freq : float
        The effect allele's frequency in the population, for the variant to plan for.
    beta : float
        That variant's log relative risk.
    prevalence : float
        The proportion of the population that is affected.
    cases, controls : int
        The people in both stages together.
    cost_ratio : float
        The price of a stage-2 genotype, in stage-1 genotypes.
    budget : float
        The most that the design may cost, as a proportion of a one-stage study's cost.
    alpha : float
        The chance that a marker with no effect may pass both stages.
    equal_split : bool
        Whether stage 1 must take the same proportion of the cases as of the controls.
    model, analysis, calibrated
        As in `TwoStage`.
    r2 : float
        As in `gwaspower.power`.

    Returns
    -------
    TwoStageOptimum
        The design, with its power and cost. It has one stage if the budget is 1 or more.
    """
    space = TwoStageSpace.checked(
        freq,
        beta,
        prevalence=prevalence,
        cases=cases,
        controls=controls,
        cost_ratio=cost_ratio,
        alpha=alpha,
        equal_split=equal_split,
        model=model,
        analysis=analysis,
        calibrated=calibrated,
        r2=r2,
    )
    one_stage = _one_stage_optimum(space)
    budget = FINITE.number("budget", budget)
    if budget >= 1:
        return one_stage
    _check_buys_a_study(space, budget)
    return _optimum_at(space, *_most_powerful_place(space, budget), one_stage.power)


def power_by_budget(freq: float, beta: float, budgets: Floats, **study: Any) -> tuple[Floats, float]:
    """Return the most power that each of some rising budgets buys, and the power of one stage.

    `study` holds the other arguments of `most_powerful_two_stage`. A budget that buys no study gives NaN.
    """
    one_stage_power = most_powerful_two_stage(freq, beta, budget=1, **study).power
    powers = np.full(len(budgets), np.nan)
    for i in reversed(range(len(budgets))):
        try:
            powers[i] = most_powerful_two_stage(freq, beta, budget=budgets[i], **study).power
        except InputError:
            break  # smaller budgets buy nothing
    return powers, one_stage_power


class _CostOfPower:
    """Gives the least cost at which designs reach a target power, and remembers the cheapest so far.

    It solves for each design's stage-1 share on the logit scale.
    """

    def __init__(self, space: TwoStageSpace, target: float) -> None:
        self._space = space
        self._target_quantile = probit(np.array([target]))[0] + _POWER_MARGIN
        self._lowest = logit(space.least_share)
        self._highest = logit(1 - space.least_share)
        self.best_cost = np.inf
        self.best_logit_share = 0.0

    def costs(self, points: Floats) -> Floats:
        """Return the cost at each (marker position, split). It is infinite where it cannot be the least."""
        marker_share = self._space.marker_share_at(points[0], most=1.0)
        needed = self._needed_logit_shares(marker_share, split=points[1])
        logit_share = np.maximum(needed, self._lowest)
        costs = np.where(needed <= self._highest, self._space.cost(marker_share, expit(logit_share)), np.inf)
        cheapest = costs.argmin()
        if costs[cheapest] < self.best_cost:
            self.best_cost = costs[cheapest]
            self.best_logit_share = logit_share[cheapest]
        return costs

    def _needed_logit_shares(self, marker_share: Floats, split: Floats) -> Floats:
        # Only designs that have the power at the best cost so far can be cheaper.
        affordable = logit(self._space.affordable_share(marker_share, min(self.best_cost, 1.0)))
        rivals = np.flatnonzero(self._surplus(marker_share, affordable, split) > 0)

        def surplus_of_rivals(logit_share: Floats, rows: Indices) -> Floats:
            return self._surplus(marker_share[rivals[rows]], logit_share, split[rivals[rows]])

        start = affordable[rivals] if self.best_cost < 1 else np.zeros(len(rivals))
        needed = np.full(len(split), np.inf)
        needed[rivals] = solve_increasing(surplus_of_rivals, start, tolerance=_SHARE_TOLERANCE)
        return needed

    def _surplus(self, marker_share: Floats, logit_share: Floats, split: Floats) -> Floats:
        """Return by how much the power's normal quantile exceeds the target's."""
        possible = logit_share.clip(self._lowest, self._highest)
        power = self._space.power(marker_share, expit(possible), split)
        # Beyond the possible shares, a straight line makes sure of a root.
        return probit(power) - self._target_quantile + (logit_share - possible)


def _check_buys_a_study(space: TwoStageSpace, budget: float) -> None:
    least_cost = space.cost(marker_share=space.alpha, stage1_share=space.least_share)
    if budget <= least_cost:
        raise invalid(
            "budget",
            f"is {budget:g}, which buys no study; it must be above {min(least_cost, 1):.6g}, "
            "and 1 buys everything in one stage",
        )


def _most_powerful_place(space: TwoStageSpace, budget: float) -> tuple[Floats, Floats, Floats]:
    """Return the marker share, the stage-1 share and the split of the best design within the budget."""
    least = space.least_share
    most_markers = min(1.0, (budget - least) / (space.cost_ratio * (1 - least)))

    def place(points: Floats) -> tuple[Floats, Floats, Floats]:
        # Spending is an axis too, because power can peak below the budget when the stages' variances differ.
        marker_position, split, spending = points
        marker_share = space.marker_share_at(marker_position, most_markers)
        affordable = space.affordable_share(marker_share, budget)
        return marker_share, least + spending * (affordable - least) * _SPENDABLE, split

    counts = (*_coarse_counts(space), _SPENDING_POINTS)
    return place(minimise_on_unit_cube(lambda points: -space.power(*place(points)), counts))


def _coarse_counts(space: TwoStageSpace) -> tuple[int, int]:
    """Return the first grid's numbers of marker shares and of splits."""
    return _MARKER_SHARE_POINTS, 1 if space.equal_split else _SPLIT_POINTS


def _one_stage_optimum(space: TwoStageSpace) -> TwoStageOptimum:
    power = space.power_of(space.one_stage)
    return TwoStageOptimum(design=space.one_stage, power=power, relative_cost=1.0, one_stage_power=power)


def _optimum_at(
    space: TwoStageSpace, marker_share: Floats, stage1_share: Floats, split: Floats, one_stage_power: float
) -> TwoStageOptimum:
    design = space.design_at(marker_share, stage1_share, split)
    return TwoStageOptimum(
        design=design,
        power=space.power_of(design),
        relative_cost=float(space.cost(marker_share, stage1_share)),
        one_stage_power=one_stage_power,
    )
