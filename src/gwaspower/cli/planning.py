"""The planning tables: power, sample-size, effect and simulate."""

from collections.abc import Callable, Mapping
from math import ceil, exp, isfinite, isnan, nan
from typing import Annotated, Any

import typer

from .. import questions
from ..core import simulation
from ..core.broadcast import Broadcast
from ..core.design import DESIGNS
from ..core.errors import InputError
from ..core.options import Group
from ..study import Study, options_of, study_from
from .console import progress_bar, say
from .options import Output, Plot, Threads, grid, number_option, study_options, takes
from .outputs import check_destinations
from .pictures import save_planning
from .result_tables import write_rows


def _studies(
    raw: Mapping[str, Any], output: str | None, plot: str | None, *, needs_effect: bool, needs_n: bool
) -> list[Study]:
    check_destinations([raw.get("covariate_file")], output, plot)
    studies = [study_from(values, needs_effect=needs_effect, needs_n=needs_n) for values in grid(raw)]
    design = studies[-1].design
    if design.is_cohort and design.sampling.cohort_notice:
        say(design.sampling.cohort_notice)
    return studies


def _inputs(studies: list[Study]) -> list[dict[str, Any]]:
    options = options_of(type(studies[0].design))
    shown = [
        name
        for name in studies[0].values
        if options[name].kind is not list and not options[name].is_one_value
    ]
    return [
        {"target_power" if name == "power" else name: study.values[name] for name in shown}
        | {"alpha": study.question.alpha}
        for study in studies
    ]


def _status(study: Study, effect: Any, n: float) -> str:
    broadcast = Broadcast(study.design, study.freq, beta=effect, n=min(n, 1e300), alpha=study.question.alpha)
    chunk = broadcast.chunk(slice(0, 1))
    return "low_count" if study.design.is_low_count(chunk.rows, chunk.beta)[0] else "ok"


def _expected(study: Study) -> dict[str, float]:
    return {
        f"expected_{name}": count for name, count in study.design.expected_counts(study.question.n).items()
    }


def _other_forms(study: Study, effect: Any) -> dict[str, float]:
    if not study.design.effect_scale.forms:
        return {}
    forms = questions.effect_forms(study.design, study.freq, effect, study.question.n)
    return {name: value for name, value in forms.items() if name not in study.values}


def _table(
    studies: list[Study],
    answer: Callable[[Study], dict[str, Any]],
    output: str | None,
    plot: str | None = None,
) -> None:
    inputs, answers = _inputs(studies), [answer(study) for study in studies]
    if plot is not None:
        save_planning(plot, studies, inputs, answers)
    rows = [given | found for given, found in zip(inputs, answers, strict=True)]
    write_rows(rows, output, [name for found in answers for name in found])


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
    **raw: Any,
) -> None:
    """Compute the power of a study.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower power --cases 3000 --controls 6000 --prevalence 0.05 --odds-ratio 1.25 --freq 0.05,0.2
    """
    studies = _studies(raw, output, plot, needs_effect=True, needs_n=True)
    if compare_analyses and (raw["analysis"] or not studies[0].design.compared_analyses):
        names = " or ".join(name for name, design in DESIGNS.items() if design.compared_analyses)
        raise InputError(f"--compare-analyses is for the {names} design, in place of --analysis")

    def answer(study: Study) -> dict[str, Any]:
        design, asked = study.design, study.question
        variant: Any = study.freq, asked.effect, asked.n
        if compare_analyses:
            found = {f"power_{name}": _power_by(study, name) for name in design.compared_analyses}
        else:
            found = {"power": questions.power(design, *variant, **asked.test)}
        found |= design.further_columns(*variant, **asked.test) | _expected(study)
        return _other_forms(study, asked.effect) | found | {"power_status": _status(study, *variant[1:])}

    _table(studies, answer, output, plot)
    _say_if_too_many_false_positives(studies)


def _say_if_too_many_false_positives(studies: list[Study]) -> None:
    """A test that rejects too often with no effect owes part of its power to that."""
    found = []
    for row, (_, design, freq, asked) in enumerate(studies, 1):
        if not design.size_is_alpha:
            size = questions.power(design, freq, 0.0, asked.n, **asked.test)
            found.append((size / asked.alpha, size, row))
    ratio, size, row = max(found, default=(0, 0, 0))
    if ratio >= 2:
        where = f" in row {row}" * (len(studies) > 1)
        say(f"the test's true size{where}, its type I error rate, is {size:.2g}, or {ratio:,.0f} times alpha")


def _power_by(study: Study, analysis: str) -> float:
    try:
        design = study.design.with_fields(analysis=analysis)
    except InputError as error:
        say(f"power_{analysis} is NA: ", error.args[0])
        return nan
    return questions.power(design, study.freq, study.question.effect, study.question.n, **study.question.test)


@takes(
    lambda: study_options("n", "cases", "controls", "direction"),
    main="freq odds_ratio case_fraction prevalence power alpha design output",
)
def sample_size(output: Output = None, plot: Plot = None, **raw: Any) -> None:
    """Find the sample size that gives the target power.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower sample-size --case-fraction 0.25 --prevalence 0.05 --odds-ratio 1.1,1.2 --freq 0.2
    """

    def answer(study: Study) -> dict[str, Any]:
        asked = study.question
        n = questions.sample_size(study.design, study.freq, asked.effect, power=asked.power, **asked.test)
        counts: dict[str, Any] = {"n": n} | study.design.expected_counts(n)
        if (fraction := study.design.fixed_case_fraction) is not None:
            counts |= {"cases": n * fraction, "controls": n * (1 - fraction)}
        found = {
            f"required_{name}": float(ceil(count - 1e-9)) if isfinite(n) else n
            for name, count in counts.items()
        }
        return found | {"power_status": _status(study, asked.effect, n)}

    _table(_studies(raw, output, plot, needs_effect=True, needs_n=False), answer, output, plot)


@takes(
    lambda: study_options(*(name for design in DESIGNS.values() for name in design.effect_scale.names)),
    main="freq cases controls prevalence power alpha design output",
)
def effect(output: Output = None, plot: Plot = None, **raw: Any) -> None:
    """Find the smallest effect that a study can detect.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower effect --cases 3000 --controls 6000 --prevalence 0.05 --freq 0.01,0.2
    """

    def answer(study: Study) -> dict[str, Any]:
        design, asked = study.design, study.question
        beta = questions.detectable_effect(
            design, study.freq, asked.n, power=asked.power, direction=asked.direction, **asked.test
        )
        forms = (
            {"beta": beta}
            | {name: exp(beta) for name in design.effect_scale.ratios[:1]}
            | _other_forms(study, beta)
        )
        status = "unreachable" if isnan(beta) else _status(study, beta, asked.n)
        found = {f"detectable_{name}": value for name, value in forms.items()}
        return found | _expected(study) | {"power_status": status}

    _table(_studies(raw, output, plot, needs_effect=False, needs_n=True), answer, output, plot)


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
    **raw: Any,
) -> None:
    """Simulate studies, to check the predicted power.

    A list with commas on any option gives a row for each value. For example:

    \b
      gwaspower simulate --design trios --n 1200 --freq 0.2 --relative-risk 1.5 --seed 1
    """

    def answer(study: Study) -> dict[str, Any]:
        arguments = (study.design, study.freq, study.question.effect, study.question.n)
        alpha = study.question.alpha
        predicted = questions.power(*arguments, alpha=alpha)
        with progress_bar("Simulating") as progress:
            found = simulation.simulate(
                *arguments,
                alpha=alpha,
                replicates=replicates,
                seed=seed,
                threads=threads,
                progress=progress,
            )
        if found.failed:
            say(f"{found.failed:,} of {replicates:,} fits did not converge and count as not rejecting")
        return {
            "power": found.power,
            "interval_low": found.interval[0],
            "interval_high": found.interval[1],
            "predicted_power": predicted,
            "replicates": replicates,
            "failed": found.failed,
        }

    _table(_studies(raw, output, None, needs_effect=True, needs_n=True), answer, output)
