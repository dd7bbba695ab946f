"""The two-stage command: plans in whole people and markers."""

from functools import partial
from typing import Annotated, Any

import typer

from ..arguments.missing import MissingFacts, MissingFactsCollector
from ..arguments.options import NamedValues
from ..designs.two_stage import TwoStage
from ..designs.two_stage.plans import SHARES, Planner, evaluate, optimise
from ..exceptions import InputError
from ..questions.study import Question, options_of, question_from, require_effect, with_all_facts
from .comma_lists import read_single_values
from .console import say
from .options import Output, Plot, number_option, takes
from .outputs import check_destinations
from .pictures import save_two_stage
from .result_tables import write_rows

_UNUSED_OPTIONS = ("design", "n", "case_fraction", "power", "direction")
"""The design's options that this command lacks. A plan needs whole cases and controls, and has no target."""

_DEFAULT_KEEP = 0.99  # as in `cheapest_two_stage`


def _question(given: NamedValues, evaluating: bool) -> Question:
    """Return what is asked. If options are missing, raise `MissingFacts` with an example of each."""
    given.require(freq=0.2, prevalence=0.05, cases=5000, controls=5000)
    given.require(**{name: TwoStage.registration.options[name].example for name in SHARES if evaluating})
    question = question_from(TwoStage, given)
    require_effect(TwoStage, question)
    return question


def _require_cost_ratio(cost_ratio: float | None) -> None:
    if cost_ratio is None:
        text = "the plan needs --cost-ratio, the price of a stage-2 genotype in stage-1 genotypes"
        raise MissingFacts(text, cost_ratio=100)


def _check_one_goal(*, evaluating: bool, keep: float | None, budget: float | None, equal_split: bool) -> None:
    """Refuse options that ask for more than one of: a given design, the cheapest, and the most powerful."""
    goals = [evaluating, keep is not None, budget is not None]
    if sum(goals) > 1 or (evaluating and equal_split):
        raise InputError(
            "give one of: a design to evaluate (the options ending in -share), --keep, or --budget"
        )


@takes(
    lambda: {name: option for name, option in options_of(TwoStage).items() if name not in _UNUSED_OPTIONS},
    main="freq relative_risk prevalence cases controls cost_ratio keep budget output",
)
def two_stage(
    output: Output = None,
    plot: Plot = None,
    cost_ratio: Annotated[
        float | None, number_option("cost_ratio", "The price of a stage-2 genotype, in stage-1 genotypes.")
    ] = None,
    keep: Annotated[
        float | None,
        number_option(
            "keep",
            "Find the cheapest design with this proportion of the one-stage power; "
            f"by default, {_DEFAULT_KEEP}.",
        ),
    ] = None,
    budget: Annotated[
        float | None,
        number_option("budget", "Find the most powerful design for this proportion of the one-stage cost."),
    ] = None,
    equal_split: Annotated[
        bool,
        typer.Option(
            "--equal-split", help="Put the same proportion of the cases and of the controls in stage 1."
        ),
    ] = False,
    markers: Annotated[
        int | None,
        number_option(
            "markers",
            "The number of markers in stage 1; by default, that of --bonferroni, or a million.",
            int,
        ),
    ] = None,
    **options: Any,
) -> None:
    """Evaluate or optimise a two-stage design.

    Stage 1 genotypes every marker in some people, and stage 2 the best markers in the rest. The three options
    ending in -share describe a design to evaluate; without them, the best one is found. For example:

    \b
      gwaspower two-stage --freq 0.1 --relative-risk 1.45 --prevalence 0.01 --cases 1000 --controls 8000 \\
          --cost-ratio 100 --bonferroni 300000
    """
    given = read_single_values(options | {"design": TwoStage.name})
    evaluating = bool(given.among(*SHARES))
    missing = MissingFactsCollector()
    with missing:
        question = with_all_facts(partial(_question, evaluating=evaluating), given)
    with missing:
        if plot is not None or not evaluating:
            _require_cost_ratio(cost_ratio)
    missing.check()
    planner = Planner(given, question.effect, question.test, markers=markers, cost_ratio=cost_ratio)
    _check_one_goal(evaluating=evaluating, keep=keep, budget=budget, equal_split=equal_split)
    check_destinations([], output, plot)

    if evaluating:
        design, plans = evaluate(planner, given)
    else:
        design, plans = optimise(planner, _DEFAULT_KEEP if keep is None else keep, budget, equal_split)
    plans["one-stage"] = planner.one_stage(design)
    if plot is not None:
        main_plan = next(iter(plans.values()))
        save_two_stage(plot, planner.freq, planner.beta, planner.study, main_plan)
    for note in planner.notes:
        say(note)
    say(f"{planner.markers:,} markers in stage 1; alpha {question.alpha:.4g}; thresholds are on |z|")
    write_rows([{"plan": name} | plan for name, plan in plans.items()], output)
