"""Two-stage designs in whole people and markers, as a study would order them."""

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
from .search import TwoStageOptimum, cheapest_two_stage, most_powerful_two_stage, relative_cost

Plan = dict[str, Any]

SHARES = ("stage1_case_share", "stage1_control_share", "marker_share")


class Planner:
    """One variant and one set of people. `test` holds alpha and r2."""

    def __init__(
        self,
        given: NamedValues,
        effect: float,
        test: dict[str, Any],
        markers: int | None,
        cost_ratio: float | None,
    ) -> None:
        self.freq, self.beta = given["freq"], effect
        self.cases, self.controls = (check_count(name, given[name], 2) for name in ("cases", "controls"))
        self.test = test
        self.cost_ratio = cost_ratio if cost_ratio is None else POSITIVE.number("cost_ratio", cost_ratio)
        self.markers = check_count(
            "markers", round(given.get("bonferroni", 1e6)) if markers is None else markers, 1
        )
        facts = {
            name: given[name] for name in ("prevalence", "model", "analysis", "calibrated") if name in given
        }
        self.notes: list[str] = []
        self.study: dict[str, Any] = (
            facts | self.test | {"cases": self.cases, "controls": self.controls, "cost_ratio": cost_ratio}
        )

    def plan(self, design: TwoStage, cases: int, controls: int, markers: int) -> Plan:
        """The design with this many people in stage 1, and this many markers carried forward."""
        one_stage = (cases, controls) == (self.cases, self.controls)
        design = replace(
            design,
            stage1_case_share=cases / self.cases,
            stage1_control_share=controls / self.controls,
            marker_share=max(markers / self.markers, self.test["alpha"]),
            analysis="joint" if one_stage else design.analysis,
        )
        people = self.cases + self.controls
        found = two_stage_details(design, self.freq, self.beta, people, **self.test)
        share, ratio = (cases + controls) / people, self.cost_ratio
        return {
            "stage1_cases": cases,
            "stage1_controls": controls,
            "stage2_cases": self.cases - cases,
            "stage2_controls": self.controls - controls,
            "markers_carried": 0 if one_stage else markers,
            "stage1_threshold": found.stage2_threshold if one_stage else found.stage1_threshold,
            "stage2_threshold": None if one_stage else found.stage2_threshold,
            "stage1_weight": found.stage1_weight,
            "stage2_weight": found.stage2_weight,
            "stage1_power": found.power if one_stage else found.stage1_power,
            "power": found.power,
            "relative_cost": 1.0 if one_stage else ratio and relative_cost(share, design.marker_share, ratio),
        }

    def one_stage(self, design: TwoStage) -> Plan:
        return self.plan(design, self.cases, self.controls, self.markers)

    def rounded(self, design: TwoStage, *roundings: Callable[[float], int]) -> list[Plan]:
        if design.stage1_case_share == 1:
            return [self.one_stage(design)]
        exact = (
            design.stage1_case_share * self.cases,
            design.stage1_control_share * self.controls,
            design.marker_share * self.markers,
        )
        limits = self.cases - 1, self.controls - 1, self.markers
        choices = [
            sorted({min(max(rounding(x), 1), most) for rounding in roundings})
            for x, most in zip(exact, limits, strict=True)
        ]
        return [self.plan(design, *counts) for counts in product(*choices)]

    def cheapest(self, best: TwoStageOptimum, keep: float) -> Plan:
        plans = self.rounded(best.design, floor, ceil, lambda x: ceil(x) + 1)
        enough = [plan for plan in plans if plan["power"] >= keep * best.one_stage_power * (1 - 1e-12)]
        return min([self.one_stage(best.design), *enough], key=lambda plan: plan["relative_cost"])

    def within(self, best: TwoStageOptimum, budget: float) -> Plan:
        plans = [plan for plan in self.rounded(best.design, floor, ceil) if plan["relative_cost"] <= budget]
        if not plans:  # the best design carries less than one marker, so people must make room
            spent = self.cost_ratio / self.markers  # type: ignore[operator]
            scale = (budget - spent) / best.relative_cost
            if scale > 0:
                smaller = replace(
                    best.design,
                    **{name: getattr(best.design, name) * scale for name in SHARES[:2]},
                )
                plans = [plan for plan in self.rounded(smaller, floor) if plan["relative_cost"] <= budget]
        if not plans:
            least = relative_cost(2 / (self.cases + self.controls), 1 / self.markers, self.cost_ratio)
            raise invalid(
                "budget", f"is {budget:g}, which buys no whole plan; it must be well above {least:.3g}"
            )
        return max(plans, key=lambda plan: plan["power"])


def evaluate(planner: Planner, given: NamedValues) -> tuple[TwoStage, dict[str, Plan]]:
    design = TwoStage.from_values(given, planner.cases / (planner.cases + planner.controls))
    two_stage_details(design, planner.freq, planner.beta, 1, **planner.test)  # refuses it before rounding
    share = (
        design.case_fraction * design.stage1_case_share
        + (1 - design.case_fraction) * design.stage1_control_share
    )
    equal = (
        design
        if design.stage1_case_share == 1
        else replace(design, stage1_case_share=share, stage1_control_share=share)
    )
    return design, {
        "given": planner.rounded(design, round)[0],
        "equal-split": planner.rounded(equal, round)[0],
    }


def optimise(
    planner: Planner, keep: float, budget: float | None, equal_split: bool
) -> tuple[TwoStage, dict[str, Plan]]:
    def solve(equal: bool) -> tuple[TwoStageOptimum, Plan]:
        variant = planner.freq, planner.beta
        study: dict[str, Any] = {**planner.study, "equal_split": equal}
        if budget is None:
            best = cheapest_two_stage(*variant, keep=keep, **study)
            return best, planner.cheapest(best, keep)
        best = most_powerful_two_stage(*variant, budget=budget, **study)
        return best, planner.within(best, budget)

    best, plan = solve(equal_split)
    plans = {"cheapest" if budget is None else "most-powerful": plan}
    if not plan["markers_carried"]:
        planner.notes.append("one stage is the best design: no split into two does better")
    try:
        plans["equal-split"] = plan if equal_split else solve(True)[1]
    except InputError as error:
        planner.notes.append(Message("there is no equal-split plan: ", error.args[0]))
    return best.design, plans
