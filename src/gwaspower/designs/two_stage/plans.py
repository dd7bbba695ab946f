"""Rounds two-stage designs to whole people and markers, as a study would order them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import ceil, floor
from typing import Any

from ...arguments.checks import check_count, invalid
from ...arguments.messages import Message
from ...arguments.options import NamedValues
from ...arguments.ranges import POSITIVE
from ...exceptions import InputError
from .design import TwoStage
from .details import two_stage_details
from .search import ALL_BUT_ROUNDING, TwoStageOptimum, cheapest_two_stage, most_powerful_two_stage
from .search_space import FEWEST_IN_GROUP, relative_cost

Plan = dict[str, Any]
"""One row of the two-stage command's table, by column."""

SHARES = ("stage1_case_share", "stage1_control_share", "marker_share")
"""The options that describe a design to evaluate."""

_DEFAULT_MARKERS = 1_000_000  # the number for which Bonferroni's correction gives the usual alpha of 5e-8


class Planner:
    """Makes plans for one variant and one set of people.

    Parameters
    ----------
    given : NamedValues
        The command's options, which have at least `freq`, `prevalence`, `cases` and `controls`.
    effect : float
        The variant's log relative risk.
    test : dict
        The arguments `alpha` and `r2` of `gwaspower.power`.
    markers : int or None
        The number of markers in stage 1; by default, that of the option `bonferroni`, or a million.
    cost_ratio : float or None
        The price of a stage-2 genotype, in stage-1 genotypes. Without it, two stages have no known cost.

    Attributes
    ----------
    study : dict
        The keyword arguments that both searches for the best design take.
    notes : list of str
        What the user should be told about the plans that have been made.
    """

    def __init__(
        self,
        given: NamedValues,
        effect: float,
        test: dict[str, Any],
        markers: int | None,
        cost_ratio: float | None,
    ) -> None:
        self.freq = given["freq"]
        self.beta = effect
        self.test = test
        self.cases = check_count("cases", given["cases"], FEWEST_IN_GROUP)
        self.controls = check_count("controls", given["controls"], FEWEST_IN_GROUP)
        self.people = self.cases + self.controls
        self.cost_ratio = None if cost_ratio is None else POSITIVE.number("cost_ratio", cost_ratio)
        if markers is None:
            markers = round(given.get("bonferroni", _DEFAULT_MARKERS))
        self.markers = check_count("markers", markers, 1)
        self.study: dict[str, Any] = {
            **given.among("prevalence", "model", "analysis", "calibrated"),
            **test,
            "cases": self.cases,
            "controls": self.controls,
            "cost_ratio": cost_ratio,
        }
        self.notes: list[str] = []

    def one_stage(self, design: TwoStage) -> Plan:
        """Return the plan that genotypes everyone for every marker, under the design's genetic model."""
        design = replace(
            design, stage1_case_share=1.0, stage1_control_share=1.0, marker_share=1.0, analysis="joint"
        )
        details = two_stage_details(design, self.freq, self.beta, self.people, **self.test)
        return {
            "stage1_cases": self.cases,
            "stage1_controls": self.controls,
            "stage2_cases": 0,
            "stage2_controls": 0,
            "markers_carried": 0,
            "stage1_threshold": details.stage2_threshold,  # the only test is the final one
            "stage2_threshold": None,
            "stage1_weight": details.stage1_weight,
            "stage2_weight": details.stage2_weight,
            "stage1_power": details.power,
            "power": details.power,
            "relative_cost": 1.0,
        }

    def _two_stages(self, design: TwoStage, cases: int, controls: int, markers: int) -> Plan:
        """Return the plan with this many cases and controls in stage 1, and this many markers in stage 2."""
        design = replace(
            design,
            stage1_case_share=cases / self.cases,
            stage1_control_share=controls / self.controls,
            marker_share=max(markers / self.markers, self.test["alpha"]),
        )
        details = two_stage_details(design, self.freq, self.beta, self.people, **self.test)
        cost = None
        if self.cost_ratio is not None:
            cost = relative_cost((cases + controls) / self.people, design.marker_share, self.cost_ratio)
        return {
            "stage1_cases": cases,
            "stage1_controls": controls,
            "stage2_cases": self.cases - cases,
            "stage2_controls": self.controls - controls,
            "markers_carried": markers,
            "stage1_threshold": details.stage1_threshold,
            "stage2_threshold": details.stage2_threshold,
            "stage1_weight": details.stage1_weight,
            "stage2_weight": details.stage2_weight,
            "stage1_power": details.stage1_power,
            "power": details.power,
            "relative_cost": cost,
        }

    def rounded(self, design: TwoStage, *roundings: Callable[[float], int]) -> list[Plan]:
        """Return a plan for each way of rounding the design's cases, controls and markers with these."""
        if design.stage1_case_share == 1:
            return [self.one_stage(design)]

        def whole_numbers(exact: float, most: int) -> list[int]:
            return sorted({min(max(rounding(exact), 1), most) for rounding in roundings})

        cases = whole_numbers(design.stage1_case_share * self.cases, most=self.cases - 1)
        controls = whole_numbers(design.stage1_control_share * self.controls, most=self.controls - 1)
        markers = whole_numbers(design.marker_share * self.markers, most=self.markers)
        return [self._two_stages(design, *counts) for counts in product(cases, controls, markers)]

    def cheapest(self, best: TwoStageOptimum, keep: float) -> Plan:
        """Return the cheapest plan near the best design that keeps this proportion of the one-stage power."""
        plans = self.rounded(best.design, floor, ceil, lambda exact: ceil(exact) + 1)
        least_power = keep * best.one_stage_power * ALL_BUT_ROUNDING
        powerful_enough = [plan for plan in plans if plan["power"] >= least_power]
        return min([self.one_stage(best.design), *powerful_enough], key=lambda plan: plan["relative_cost"])

    def most_powerful(self, best: TwoStageOptimum, budget: float) -> Plan:
        """Return the most powerful plan near the best design that is within the budget."""
        plans = _within_budget(self.rounded(best.design, floor, ceil), budget)
        if not plans:
            plans = _within_budget(self._with_room_for_a_marker(best, budget), budget)
        if not plans:
            least = relative_cost(2 / self.people, 1 / self.markers, self.cost_ratio)
            raise invalid(
                "budget", f"is {budget:g}, which buys no whole plan; it must be well above {least:.3g}"
            )
        return max(plans, key=lambda plan: plan["power"])

    def _with_room_for_a_marker(self, best: TwoStageOptimum, budget: float) -> list[Plan]:
        """Shrink stage 1 of a design that carries less than one marker, to pay for a whole one if it can."""
        marker_cost = self.cost_ratio / self.markers  # type: ignore[operator]
        scale = (budget - marker_cost) / best.relative_cost
        if scale <= 0:
            return []
        smaller = replace(
            best.design,
            stage1_case_share=best.design.stage1_case_share * scale,
            stage1_control_share=best.design.stage1_control_share * scale,
        )
        return self.rounded(smaller, floor)


def _within_budget(plans: list[Plan], budget: float) -> list[Plan]:
    return [plan for plan in plans if plan["relative_cost"] <= budget]


def evaluate(planner: Planner, given: NamedValues) -> tuple[TwoStage, dict[str, Plan]]:
    """Return the design that the options describe, and by name its plan and that of its equal split."""
    design = TwoStage.from_values(given, planner.cases / planner.people)
    # Rounding could hide what is wrong with a design, so it is first tried as it was given.
    two_stage_details(design, planner.freq, planner.beta, n=1, **planner.test)
    return design, {
        "given": planner.rounded(design, round)[0],
        "equal-split": planner.rounded(_with_equal_split(design), round)[0],
    }


def _with_equal_split(design: TwoStage) -> TwoStage:
    """Return the design whose stage 1 has as many people, and the same proportion of each group."""
    if design.stage1_case_share == 1:
        return design
    share = (
        design.case_fraction * design.stage1_case_share
        + (1 - design.case_fraction) * design.stage1_control_share
    )
    return replace(design, stage1_case_share=share, stage1_control_share=share)


def optimise(
    planner: Planner, keep: float, budget: float | None, equal_split: bool
) -> tuple[TwoStage, dict[str, Plan]]:
    """Return the best design, and by name its plan and the best plan that has an equal split.

    The best is the most powerful within `budget`. Without a budget, it is the cheapest that has the
    proportion `keep` of the one-stage power.
    """

    def search(equal_split: bool) -> tuple[TwoStage, Plan]:
        study: dict[str, Any] = {**planner.study, "equal_split": equal_split}
        if budget is None:
            best = cheapest_two_stage(planner.freq, planner.beta, keep=keep, **study)
            return best.design, planner.cheapest(best, keep)
        best = most_powerful_two_stage(planner.freq, planner.beta, budget=budget, **study)
        return best.design, planner.most_powerful(best, budget)

    design, plan = search(equal_split)
    plans = {"cheapest" if budget is None else "most-powerful": plan}
    if not plan["markers_carried"]:
        planner.notes.append("one stage is the best design: no split into two does better")
    try:
        plans["equal-split"] = plan if equal_split else search(equal_split=True)[1]
    except InputError as error:
        planner.notes.append(Message("there is no equal-split plan: ", error.args[0]))
    return design, plans
