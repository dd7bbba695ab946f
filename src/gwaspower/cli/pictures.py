"""What `--plot` draws for each command. Matplotlib is imported only when something is drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..array_types import Floats
from ..designs.interface.effects import Effect
from ..exceptions import InputError
from ..io.files.destinations import whole_file
from ..questions.populations import frequencies_by_population, pooled_frequency
from ..questions.public import effect_forms
from ..questions.study import Study

if TYPE_CHECKING:  # these import the file readers, which would slow the start of a planning command
    from ..replication.observed import Comparison
    from ..replication.outlook import Outlook
    from ..scanning.results.summary import ScanSummary

Row = Mapping[str, Any]

_MOST_CURVES = 10  # Matplotlib's colours repeat after ten
_DOTS_PER_INCH = 130  # a little finer than Matplotlib's 100, for a slide or a screen
_PANEL_WIDTH = 6.4  # in inches; a panel is as large as Matplotlib's default figure
_PANEL_HEIGHT = 4.8

# The grid of the population in which an allele is commonest, as `plots.power_contours` has it for one.
_RAREST_FREQ = 0.002
_FREQ_POINTS = 70

_POSITION_COLUMNS = ("n", "cases", "controls", "target_power")
"""The inputs that say where a row lies on its power curve, rather than which curve it is on."""


def save_planning(path: str, studies: Sequence[Study], inputs: Sequence[Row], answers: Sequence[Row]) -> None:
    """Draw a planning table, of which each sequence has an item for every row.

    The picture is of power against sample size, with a dot for each row. If no effect was given, it is of
    the detectable effects on the first row's contours of power.
    """
    if studies[0].question.effect is None:
        ax = _draw_detectable_effects(studies, answers)
    else:
        ax = _draw_power_curves(_studies_by_label(studies, inputs))
        _mark_rows(ax, studies, answers)
    _save(ax.figure, path)


def _draw_detectable_effects(studies: Sequence[Study], answers: Sequence[Row]) -> Any:
    """Return axes with the first study's contours, and a dot for each row that shares those contours."""
    from .. import plots

    first = studies[0]
    is_by_population = isinstance(first.freq, Mapping)
    grid = _frequencies_through(first.freq) if is_by_population else None
    ax = plots.power_contours(first.design, first.question.n, freq=grid, **first.question.test)
    for study, answer in zip(studies, answers, strict=True):
        shares_contours = (
            study.design == first.design
            and study.question.n == first.question.n
            and study.question.test == first.question.test
            and (not is_by_population or study.freq == first.freq)
        )
        if not shares_contours:
            continue
        if is_by_population:
            sample = study.design.sample
            pooled = pooled_frequency(sample, frequencies_by_population(sample, study.freq))
            ax.plot(pooled, answer["detectable_beta"], "o", color="crimson")
        elif study.freq <= 0.5:
            ax.plot(study.freq, answer["detectable_beta"], "o", color="crimson")
        elif study.design.tested.effect_is_additive:  # only then is the minor allele's effect the opposite
            ax.plot(1 - study.freq, -answer["detectable_beta"], "o", color="crimson")
    return ax


def _frequencies_through(by_population: Mapping[str, float]) -> dict[str, Floats]:
    """Return a grid of frequencies that passes through these, and keeps the ratios between populations."""
    highest = max(by_population.values())
    grid = np.geomspace(min(_RAREST_FREQ, highest / 2), max(0.5, highest), _FREQ_POINTS)
    return {name: grid * (freq / highest) for name, freq in by_population.items()}


def _studies_by_label(studies: Sequence[Study], inputs: Sequence[Row]) -> dict[str, Study]:
    """Return a study for each distinct power curve, under a label that tells it from the others."""
    varying = [
        name for name in inputs[0] if name not in _POSITION_COLUMNS and len({row[name] for row in inputs}) > 1
    ]
    case_fraction_varies = len({study.design.sample.expected_case_fraction() for study in studies}) > 1
    by_label: dict[str, Study] = {}
    for study, row in zip(studies, inputs, strict=True):
        parts = [_label_part(name, row[name]) for name in varying]
        if case_fraction_varies and "cases" in row:
            parts.append(f"{study.design.sample.expected_case_fraction():.0%} cases")
        by_label.setdefault(", ".join(parts), study)
    return by_label


def _label_part(name: str, value: Any) -> str:
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"


def _draw_power_curves(studies_by_label: Mapping[str, Study]) -> Any:
    """Return axes with each study's power against sample size."""
    from .. import plots

    count = len(studies_by_label)
    if count > _MOST_CURVES:
        raise InputError(f"--plot would draw {count} curves; shorten the lists to {_MOST_CURVES}")
    ax = None
    for label, study in studies_by_label.items():
        beta = study.question.effect
        if isinstance(beta, Effect) and beta.depends_on_n:  # beta must stay fixed along a curve
            beta = effect_forms(study.design, study.freq, beta, study.question.n)["beta"]
        ax = plots.power_curve(
            study.design, study.freq, beta, label=label or None, ax=ax, **study.question.test
        )
    return ax


def _mark_rows(ax: Any, studies: Sequence[Study], answers: Sequence[Row]) -> None:
    """Put a dot at each row's sample size and power, of which one was given and the other found."""
    if "power" not in answers[0] and "required_n" not in answers[0]:  # as with --compare-analyses
        return
    sizes = []
    powers = []
    for study, answer in zip(studies, answers, strict=True):
        n = study.question.n or answer["required_n"]
        if isfinite(n):
            sizes.append(n)
            powers.append(answer.get("power", study.question.power))
    if sizes:
        ax.plot(sizes, powers, "o", color="black", markersize=4)


def save_scan(path: str, summary: ScanSummary) -> None:
    """Draw a scan's variants on its contours of power, and beside them any standard errors."""
    from matplotlib.figure import Figure

    from .. import plots

    if summary.data["assumptions"]["median_n"] is None:
        raise InputError("no row with a frequency could be computed, so there is nothing for --plot to draw")
    has_errors = bool(summary.data["standard_errors"]["rows"])
    panels = 2 if has_errors else 1
    figure = Figure(figsize=(_PANEL_WIDTH * panels, _PANEL_HEIGHT), layout="constrained")
    plots.scan_contours(summary, ax=figure.add_subplot(1, panels, 1))
    if has_errors:
        plots.standard_errors(summary, ax=figure.add_subplot(1, panels, 2))
    _save(figure, path)


def save_replication(path: str, outlook: Outlook | None, observed: Comparison | None) -> None:
    """Draw the expected replications against the new study's size.

    Without an outlook the picture says so, as a pipeline may expect the file, and an older one must not stay.
    """
    from matplotlib.figure import Figure

    from .. import plots

    if outlook is not None:
        _save(plots.replications_by_size(outlook, observed).figure, path)
        return
    figure = Figure()
    figure.text(0.5, 0.5, "There is no lead to replicate.", horizontalalignment="center")
    _save(figure, path)


def save_two_stage(path: str, freq: float, beta: float, study: Mapping[str, Any], plan: Row) -> None:
    """Draw the most power that each cost buys, with a dot for this plan."""
    from .. import plots

    ax = plots.two_stage_costs(freq, beta, **study)
    ax.plot(plan["relative_cost"], plan["power"], "o", color="crimson", label="this plan")
    ax.legend()
    _save(ax.figure, path)


def _save(figure: Any, path: str) -> None:
    with whole_file(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower().removeprefix("."), dpi=_DOTS_PER_INCH)
