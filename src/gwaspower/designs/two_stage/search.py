"""The cheapest two-stage design for a power, and the most powerful one for a cost.

A design is placed by its marker share, by the proportion f of all people in stage 1, and by a split
from 0 (as few of those as possible are cases) to 1 (as many). The constraint gives f, and a
shrinking grid finds the other two, which are nearly independent of each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ...arguments.checks import check_count, check_flag, invalid
from ...arguments.ranges import FINITE, POSITIVE, PROBABILITY, PROPORTION, SIGNIFICANCE_LEVEL
from ...array_types import Floats, Indices
from ...exceptions import InputError
from ...numerics.arrays import expit, logit, probit, solve_increasing
from ...questions.public import power
from .design import TwoStage
from .stages import Frequencies, Stages, frequencies


@dataclass(frozen=True)
class TwoStageOptimum:
    """The best design, its power, and its cost as a proportion of a one-stage study's."""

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
    """The design of least genotyping cost that keeps a proportion of the one-stage power.

    Parameters
    ----------
    freq, beta : float
        The variant to plan for; `beta` is a log relative risk.
    cases, controls : int
        The people in both stages together.
    cost_ratio : float
        The price of a stage-2 genotype, in stage-1 genotypes.
    keep : float
        The proportion of the one-stage power to keep, in (0, 1].
    equal_split : bool
        Whether stage 1 must take the same proportion of the cases as of the controls.
    prevalence, model, analysis, calibrated, alpha, r2
        As in `TwoStage` and `gwaspower.power`.
    """
    one_stage = _whole_study(prevalence, cases, controls, model, calibrated)
    space = _Space(one_stage, freq, beta, cases, controls, cost_ratio, alpha, r2, analysis, equal_split)
    # At keep=1 the last digit must not rule out a design whose power is exactly the same.
    target = min(PROPORTION.number("keep", keep), 1 - 1e-12) * space.one_stage_power
    wanted = probit(np.array([target]))[0] + 1e-8  # the margin outweighs the solver's error
    low, high = logit(space.least_share), logit(1 - space.least_share)
    best_cost, best_x = np.inf, 0.0

    def cost(points: Floats) -> Floats:
        nonlocal best_cost, best_x
        markers, split = space.marker_share(points[0], 1.0), points[1]

        def gap(x: Floats, rows: Indices) -> Floats:
            inside = x.clip(low, high)  # beyond the ends a straight line makes sure of a root
            found = space.power(markers[rows], expit(inside), split[rows])
            return probit(found) - wanted + (x - inside)

        # Only designs that have the power at the best cost so far can be cheaper.
        share = space.share_for(markers, min(best_cost, 1.0)).clip(space.least_share, 1 - space.least_share)
        rivals = np.flatnonzero(gap(logit(share), np.arange(len(split))) > 0)
        start = logit(share[rivals]) if best_cost < 1 else np.zeros(len(rivals))
        x = np.full(len(split), np.inf)
        x[rivals] = solve_increasing(lambda x, rows: gap(x, rivals[rows]), start, tolerance=1e-6)
        costs = np.where(x <= high, space.cost(markers, expit(np.maximum(x, low))), np.inf)
        if costs.min() < best_cost:
            best_cost, best_x = costs.min(), max(x[costs.argmin()], low)
        return costs

    point = _minimise(cost, space.coarse_grid)
    if best_cost >= 1 - 1e-9:
        return space.one_stage
    found = space.result(space.marker_share(point[0], 1.0), expit(best_x), point[1])
    return found if found.power >= target else space.one_stage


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
    """The design of most power that costs at most `budget`, a proportion of the one-stage cost.

    The other arguments are those of `cheapest_two_stage`.
    """
    one_stage = _whole_study(prevalence, cases, controls, model, calibrated)
    space = _Space(one_stage, freq, beta, cases, controls, cost_ratio, alpha, r2, analysis, equal_split)
    budget = FINITE.number("budget", budget)
    least, ratio = space.least_share, space.cost_ratio
    if budget >= 1:
        return space.one_stage
    if budget <= (floor := space.cost(space.alpha, least)):
        raise invalid(
            "budget",
            f"is {budget:g}, which buys no study; it must be above {min(floor, 1):.6g}, "
            "and 1 buys everything in one stage",
        )
    most_markers = min(1.0, (budget - least) / (ratio * (1 - least)))

    def place(points: Floats) -> tuple[Floats, Floats, Floats]:
        markers = space.marker_share(points[0], most_markers)
        affordable = space.share_for(markers, budget).clip(least, 1 - least)
        # Power can peak below the budget when the two stages' variances differ.
        return markers, least + points[2] * (affordable - least) * (1 - 1e-14), points[1]

    point = _minimise(lambda points: -space.power(*place(points)), (*space.coarse_grid, 3))
    return space.result(*place(point))


def power_by_budget(freq: float, beta: float, budgets: Floats, **study: Any) -> tuple[Floats, float]:
    """The most power that each of some rising budgets buys, or NaN; and the power of one stage."""
    one_stage = most_powerful_two_stage(freq, beta, budget=1, **study).power
    powers = np.full(len(budgets), np.nan)
    for i in reversed(range(len(budgets))):
        try:
            powers[i] = most_powerful_two_stage(freq, beta, budget=budgets[i], **study).power
        except InputError:
            break  # smaller budgets buy nothing
    return powers, one_stage


def _whole_study(prevalence: float, cases: int, controls: int, model: str, calibrated: bool) -> TwoStage:
    cases, controls = check_count("cases", cases, 2), check_count("controls", controls, 2)
    return TwoStage(
        prevalence=prevalence,
        case_fraction=cases / (cases + controls),
        stage1_case_share=1.0,
        stage1_control_share=1.0,
        marker_share=1.0,
        model=model,
        calibrated=calibrated,
    )


def relative_cost(stage1_share: Any, marker_share: Any, cost_ratio: Any) -> Any:
    return stage1_share + cost_ratio * marker_share * (1 - stage1_share)


class _Space:
    """The designs that can be made of some people. Each stage has a case and a control at least."""

    def __init__(
        self,
        one_stage: TwoStage,
        freq: float,
        beta: float,
        cases: int,
        controls: int,
        cost_ratio: float,
        alpha: float,
        r2: float,
        analysis: str,
        equal_split: bool,
    ) -> None:
        self._freq, self._beta = PROBABILITY.number("freq", freq), FINITE.number("beta", beta)
        self._cases, self._controls, self._r2 = cases, controls, PROPORTION.number("r2", r2)
        self.cost_ratio = POSITIVE.number("cost_ratio", cost_ratio)
        self.alpha = SIGNIFICANCE_LEVEL.number("alpha", alpha)
        self._equal = check_flag("equal_split", equal_split)
        self._template = replace(
            one_stage, stage1_case_share=0.5, stage1_control_share=0.5, analysis=analysis
        )
        self.least_share = 1 / min(cases, controls) if equal_split else 2 / (cases + controls)
        self.coarse_grid = (13, 1 if equal_split else 7)
        self.one_stage_power = self._power_of(one_stage)
        self.one_stage = TwoStageOptimum(one_stage, self.one_stage_power, 1.0, self.one_stage_power)
        variant = np.array([[self._freq], [self._beta]])
        self._allele = np.array(frequencies(one_stage.prevalence, one_stage.model, *variant))

    def _power_of(self, design: TwoStage) -> float:
        people = self._cases + self._controls
        return power(design, self._freq, self._beta, people, alpha=self.alpha, r2=self._r2)

    def marker_share(self, position: Floats, most: float) -> Floats:
        """From alpha at 0 to `most` at 1, evenly in the stage-1 threshold."""
        first, last = np.sqrt(-np.log([self.alpha, most]))
        return np.exp(-((first + position * (last - first)) ** 2)).clip(self.alpha, most)

    def cost(self, markers: Floats | float, share: Floats | float) -> Floats:
        return relative_cost(share, markers, self.cost_ratio)

    def share_for(self, markers: Floats, cost: float) -> Floats:
        """The proportion of the people in stage 1 that this cost pays for."""
        second = np.minimum(self.cost_ratio * markers, 1 - 1e-12)
        return (cost - second) / (1 - second)

    def _shares(self, share: Floats, split: Floats) -> tuple[Floats, Floats]:
        if self._equal:
            return share, share
        people = share * (self._cases + self._controls)
        fewest = np.maximum(1, people - self._controls + 1)
        cases = fewest + split * (np.minimum(self._cases, people) - 1 - fewest)
        return cases / self._cases, (people - cases) / self._controls

    def power(self, markers: Floats, share: Floats, split: Floats) -> Floats:
        design = self._template
        stages = Stages.plan(
            Frequencies(*self._allele.repeat(len(markers), axis=1)),
            design.case_fraction,
            (*self._shares(share, split), markers),
            self.alpha,
            design.analysis == "joint",
            design.calibrated,
        )
        return stages.power((self._cases + self._controls) * self._r2)

    def result(self, markers: Floats, share: Floats, split: Floats) -> TwoStageOptimum:
        of_cases, of_controls = self._shares(share, split)
        design = replace(
            self._template,
            stage1_case_share=float(of_cases),
            stage1_control_share=float(of_controls),
            marker_share=float(markers),
        )
        cost = float(self.cost(markers, share))
        return TwoStageOptimum(design, self._power_of(design), cost, self.one_stage_power)


def _minimise(objective: Callable[[Floats], Floats], coarse: tuple[int, ...]) -> Floats:
    """The best point of the unit cube: a coarse grid, then ever finer ones around the best so far."""
    points = np.array(list(product(*(np.linspace(1, 0, count) for count in coarse)))).T
    step = np.array([1 / (count - 1) if count > 1 else 0 for count in coarse])[:, None]
    stencil = np.array(list(product(*([0, -1, 1, -2, 2] if s else [0] for s in step.flat)))).T
    best, lowest = points[:, :1], np.inf
    for turn in range(60):
        values = objective(points)
        index = int(values.argmin())
        improved = values[index] < lowest
        at_rim = turn > 0 and improved and np.abs(stencil[:, index]).max() == 2
        if improved:
            best, lowest = points[:, index : index + 1], values[index]
        if step.max() < 1.5e-3:
            break
        step = step if at_rim else step / 3
        points = (best + step * stencil).clip(0, 1)
    return best[:, 0]
