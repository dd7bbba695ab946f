"""What `--plot` draws for each command. Matplotlib is imported only when something is drawn."""

from collections.abc import Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

from ..designs.interface.effects import Effect
from ..exceptions import InputError
from ..io.files.destinations import whole_file
from ..questions.public import effect_forms
from ..questions.study import Study
from ..scanning.results.summary import ScanSummary

_MOST_CURVES = 10
_SIZES = ("n", "cases", "controls", "target_power")


def _save(figure: Any, path: str) -> None:
    with whole_file(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=130)


def _effects_on_contours(studies: Sequence[Study], answers: Sequence[Mapping[str, Any]]) -> Any:
    from .. import plots

    first = studies[0]
    ax = plots.power_contours(first.design, first.question.n, **first.question.test)
    for study, found in zip(studies, answers, strict=True):
        if (study.design, study.question.n, study.question.test) != (
            first.design,
            first.question.n,
            first.question.test,
        ):
            continue
        if study.freq <= 0.5:
            ax.plot(study.freq, found["detectable_beta"], "o", color="crimson")
        elif study.design.tested.effect_is_additive:
            ax.plot(1 - study.freq, -found["detectable_beta"], "o", color="crimson")
    return ax


def save_planning(
    path: str,
    studies: Sequence[Study],
    inputs: Sequence[Mapping[str, Any]],
    answers: Sequence[Mapping[str, Any]],
) -> None:
    """Power against sample size with a curve per study; with no effect given, the first's contours."""
    from .. import plots

    if studies[0].question.effect is None:
        _save(_effects_on_contours(studies, answers).figure, path)
        return

    varying = [name for name in inputs[0] if name not in _SIZES and len({row[name] for row in inputs}) > 1]
    curves: dict[str, Study] = {}
    sizes = [study.question.n or found["required_n"] for study, found in zip(studies, answers, strict=True)]
    fraction_varies = len({study.design.sample.expected_case_fraction() for study in studies}) > 1
    for study, row in zip(studies, inputs, strict=True):
        label = ", ".join(
            f"{name} {row[name]:g}" if isinstance(row[name], float) else f"{name} {row[name]}"
            for name in varying
        )
        if fraction_varies and "cases" in row:
            label = f"{label}, {study.design.sample.expected_case_fraction():.0%} cases".lstrip(", ")
        curves.setdefault(label, study)
    if len(curves) > _MOST_CURVES:
        raise InputError(f"--plot would draw {len(curves)} curves; shorten the lists to {_MOST_CURVES}")
    ax = None
    for label, study in curves.items():
        beta = study.question.effect
        if isinstance(beta, Effect) and beta.depends_on_n:
            beta = effect_forms(study.design, study.freq, beta, study.question.n)["beta"]
        ax = plots.power_curve(
            study.design, study.freq, beta, label=label or None, ax=ax, **study.question.test
        )
    assert ax is not None
    marks = [
        (n, found.get("power", study.question.power))
        for n, study, found in zip(sizes, studies, answers, strict=True)
    ]
    if answers[0].keys() & {"power", "required_n"} and (
        marks := [mark for mark in marks if isfinite(mark[0])]
    ):
        ax.plot(*zip(*marks, strict=True), "o", color="black", markersize=4)
    _save(ax.figure, path)


def save_scan(path: str, summary: ScanSummary) -> None:
    from matplotlib.figure import Figure

    from .. import plots

    if summary.data["assumptions"]["median_n"] is None:
        raise InputError("no row with a frequency could be computed, so there is nothing for --plot to draw")
    panels = 1 + bool(summary.data["standard_errors"]["rows"])
    figure = Figure(figsize=(6.4 * panels, 4.8), layout="constrained")
    plots.scan_contours(summary, ax=figure.add_subplot(1, panels, 1))
    if panels == 2:
        plots.standard_errors(summary, ax=figure.add_subplot(1, 2, 2))
    _save(figure, path)


def save_two_stage(
    path: str, freq: float, beta: float, study: Mapping[str, Any], plan: Mapping[str, Any]
) -> None:
    from .. import plots

    ax = plots.two_stage_costs(freq, beta, **study)
    ax.plot(plan["relative_cost"], plan["power"], "o", color="crimson", label="this plan")
    ax.legend()
    _save(ax.figure, path)
