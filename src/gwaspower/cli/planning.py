"""The planning tables: power, sample-size, effect and simulate."""

from collections.abc import Mapping
from functools import cache, partial
from itertools import count
from typing import Annotated, Any

import numpy as np
import typer

from ..arguments.options import Group
from ..designs.interface.combination import COMBINATIONS
from ..designs.interface.design import DESIGNS
from ..exceptions import InputError
from ..questions import public as questions
from ..questions import simulation
from ..questions.study import Study, study_from
from . import planning_columns
from .comma_lists import read_grid
from .console import flag, progress_bar, say
from .options import Output, Plot, Threads, number_option, study_options, takes
from .outputs import check_destinations
from .pictures import save_planning
from .result_tables import as_rows, write_columns
from .study_grid import Ask, StudyGrid

_NOTABLE_SIZE_RATIO = 2
"""A test's true size is pointed out from this many times alpha on."""


def _read_studies(
    options: Mapping[str, Any],
    output: str | None,
    plot: str | None,
    *,
    needs_effect: bool,
    needs_n: bool,
    broadcasts: bool = True,
) -> StudyGrid:
    """Check a command's options, and return the studies that they describe."""
    check_destinations([options.get("covariate_file"), options.get("cohorts")], output, plot)
    build = partial(study_from, needs_effect=needs_effect, needs_n=needs_n)
    table = StudyGrid.of(read_grid(options), build, broadcasts=broadcasts)
    for note in dict.fromkeys(note for study in table.studies for note in study.notes):
        say(note)
    design = table.studies[-1].design
    if design.sample.is_cohort and design.outcome.sampling.cohort_notice:
        say(design.outcome.sampling.cohort_notice)
    return table


def _write_answers(table: StudyGrid, ask: Ask, output: str | None, plot: str | None = None) -> None:
    """Answer every row, draw the picture if one is wanted, and write the table."""
    inputs = table.inputs()
    answers = table.answers(ask)
    if plot is not None:
        shape = table.grid.shape
        save_planning(plot, table.row_studies(), as_rows(inputs, shape), as_rows(answers, shape))
    write_columns({**inputs, **answers}, output, answers)


@takes(
    lambda: study_options("power", "direction"),
    main="freq odds_ratio cases controls prevalence alpha design output",
)
def power(
    output: Output = None,
    plot: Plot = None,
    compare_analyses: Annotated[
        bool,
        typer.Option(
            "--compare-analyses",
            help="Show the power of each of the design's analyses side by side.",
            rich_help_panel=Group.OUTPUT,
        ),
    ] = False,
    **options: Any,
) -> None:
    """Compute the power of a study.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower power --cases 3000 --controls 6000 --prevalence 0.05 --odds-ratio 1.25 --freq 0.05,0.2
    """
    table = _read_studies(options, output, plot, needs_effect=True, needs_n=True)
    ask: Ask = planning_columns.power
    if compare_analyses:
        _check_analyses_can_be_compared(table.studies[0], options["analysis"])
        ask = partial(planning_columns.power_by_analysis, say=cache(say))  # each message is said once
    _write_answers(table, ask, output, plot)
    _say_if_too_many_false_positives(table)


def _check_analyses_can_be_compared(study: Study, chosen_analysis: str | None) -> None:
    if chosen_analysis or not study.design.registration.compared_analyses:
        names = " or ".join(name for name, design in DESIGNS.items() if design.registration.compared_analyses)
        tables = " or ".join(map(flag, COMBINATIONS))
        raise InputError(f"--compare-analyses is for the {names} design or {tables}, in place of --analysis")


def _say_if_too_many_false_positives(table: StudyGrid) -> None:
    """Name the row whose true size most exceeds alpha, as its test owes part of its power to that."""
    columns = table.answers(planning_columns.true_size)
    if columns["ratio"].max() < _NOTABLE_SIZE_RATIO:
        return
    ratios = np.broadcast_to(columns["ratio"], table.grid.shape).ravel().tolist()
    sizes = np.broadcast_to(columns["size"], table.grid.shape).ravel().tolist()
    ratio, size, row = max(zip(ratios, sizes, count(1)))
    where = f" in row {row}" if len(sizes) > 1 else ""
    say(f"the test's true size{where}, its type I error rate, is {size:.2g}, or {ratio:,.0f} times alpha")


@takes(
    lambda: study_options("n", "cases", "controls", "direction"),
    main="freq odds_ratio case_fraction prevalence power alpha design output",
)
def sample_size(output: Output = None, plot: Plot = None, **options: Any) -> None:
    """Find the sample size that gives the target power.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower sample-size --case-fraction 0.25 --prevalence 0.05 --odds-ratio 1.1,1.2 --freq 0.2
    """
    table = _read_studies(options, output, plot, needs_effect=True, needs_n=False)
    _write_answers(table, planning_columns.sample_size, output, plot)


def _effect_names() -> list[str]:
    """Return the names of the options by which any design takes an effect."""
    return [name for design in DESIGNS.values() for name in design.outcome.effect_scale.names]


@takes(
    lambda: study_options(*_effect_names()),
    main="freq cases controls prevalence power alpha design output",
)
def effect(output: Output = None, plot: Plot = None, **options: Any) -> None:
    """Find the smallest effect that a study can detect.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower effect --cases 3000 --controls 6000 --prevalence 0.05 --freq 0.01,0.2
    """
    table = _read_studies(options, output, plot, needs_effect=False, needs_n=True)
    _write_answers(table, planning_columns.detectable_effect, output, plot)


@takes(
    lambda: study_options("power", "direction", "r2", predicts=False),
    main="freq odds_ratio cases controls prevalence alpha design replicates seed output",
)
def simulate(
    output: Output = None,
    replicates: Annotated[
        int, number_option("replicates", "The number of studies to simulate for each row.", int)
    ] = 10_000,
    seed: Annotated[
        int | None, typer.Option(help="A seed, which makes the result repeatable.", metavar="INTEGER")
    ] = None,
    threads: Threads = None,
    **options: Any,
) -> None:
    """Simulate studies, to check the predicted power.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower simulate --design trios --n 1200 --freq 0.2 --relative-risk 1.5 --seed 1
    """
    table = _read_studies(options, output, None, needs_effect=True, needs_n=True, broadcasts=False)
    _write_answers(table, partial(_simulate_row, replicates=replicates, seed=seed, threads=threads), output)


def _simulate_row(study: Study, *, replicates: int, seed: int | None, threads: int | None) -> dict[str, Any]:
    """Simulate one row's study behind a progress bar, and return the columns of the simulate command."""
    arguments = (study.design, study.freq, study.question.effect, study.question.n)
    alpha = study.question.alpha
    predicted = questions.power(*arguments, alpha=alpha)
    with progress_bar("Simulating") as progress:
        simulated = simulation.simulate(
            *arguments, alpha=alpha, replicates=replicates, seed=seed, threads=threads, progress=progress
        )
    if simulated.failed:
        say(f"{simulated.failed:,} of {replicates:,} fits did not converge and count as not rejecting")
    return {
        "power": simulated.power,
        "interval_low": simulated.interval[0],
        "interval_high": simulated.interval[1],
        "predicted_power": predicted,
        "replicates": replicates,
        "failed": simulated.failed,
    }
