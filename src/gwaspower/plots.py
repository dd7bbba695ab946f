"""Pictures of power. Each function draws on `ax`, or on a new figure, and returns the axes.

Nothing here needs a display: save a picture with `ax.figure.savefig(path)`.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from .array_types import Floats
from .designs.interface.design import Design
from .designs.two_stage.search import power_by_budget
from .exceptions import InputError
from .questions.broadcast import Broadcast
from .questions.public import detectable_effect, power, sample_size
from .scanning.qc.error_ratios import SOUND_RATIOS
from .scanning.results.summary import ScanSummary, drawn_from

__all__ = ["power_contours", "power_curve", "scan_contours", "standard_errors", "two_stage_costs"]

_LEVELS = (0.05, 0.2, 0.5, 0.8, 0.95)
_DOTS: dict[str, Any] = {"linewidths": 0, "rasterized": True}  # which keeps vector files small


def _axes(ax: Axes | None) -> Axes:
    return Figure(layout="constrained").add_subplot() if ax is None else ax


def _plain_ticks(*log_axes: Any) -> None:
    """Matplotlib's own labels run into each other on a log axis of about one decade."""
    for axis in log_axes:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter("{x:,.10g}")
        axis.set_minor_formatter(NullFormatter())


def _dot_style(count: int) -> dict[str, Any]:
    return _DOTS | ({"s": 12, "alpha": 0.8} if count < 500 else {"s": 4, "alpha": 0.4})


def power_curve(
    design: Design,
    freq: float,
    beta: Any,
    n: ArrayLike | None = None,
    *,
    alpha: float = 5e-8,
    r2: float = 1.0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Power against sample size. By default the sizes reach from almost no power to almost full."""
    if n is None:
        most = sample_size(design, freq, beta, power=max(0.995, alpha), alpha=alpha, r2=r2)
        most = most if np.isfinite(most) else 1e6
        n = np.geomspace(
            max(most / 30, design.solver_hints.minimum_n),
            max(1.5 * most, 2 * design.solver_hints.minimum_n),
            80,
        )
    ax = _axes(ax)
    ax.plot(np.asarray(n), power(design, freq, beta, n, alpha=alpha, r2=r2), label=label)
    ax.set(xscale="log", ylim=(0, 1.02), ylabel="Power")
    _plain_ticks(ax.xaxis)
    ax.set_xlabel(design.registration.unit)
    ax.grid(alpha=0.3, which="both")
    if label:
        ax.legend(fontsize="small")
    return ax


def power_contours(
    design: Design,
    n: float,
    *,
    freq: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    alpha: float = 5e-8,
    r2: float = 1.0,
    ax: Axes | None = None,
) -> Axes:
    """Power over the minor allele's frequency and effect; `freq` and `beta` set the grid."""
    freq = np.geomspace(0.002, 0.5, 70) if freq is None else np.asarray(freq, float)
    if beta is None:
        sizes = np.abs(detectable_effect(design, [0.01, 0.1, 0.5], n, alpha=alpha, r2=r2))
        largest = 1.5 * np.fmax.reduce(sizes) if np.fmax.reduce(sizes) > 0 else 2.0
        beta = np.linspace(-largest, largest, 141)
    beta = np.asarray(beta, float)
    # Some designs rule out part of the plane, which is then left blank.
    broadcast = Broadcast(design, freq, beta=beta[:, None], n=n, alpha=alpha, r2=r2)
    parts = broadcast.map(lambda c: design.distribution(c.rows, c.beta).power(c.rows.n), None)
    surface = np.concatenate(list(parts)).reshape(broadcast.shape)

    ax = _axes(ax)
    bands = ax.contourf(freq, beta, surface, [0, *_LEVELS, 1 + 1e-9], cmap="Blues", vmax=1.5, vmin=0)
    ax.contour(freq, beta, surface, [0.8], colors="navy", linewidths=1)
    ax.figure.colorbar(bands, ax=ax, label="Power", ticks=_LEVELS, format="%.2f")
    ax.set(xscale="log", xlabel="Minor allele frequency", title=f"n = {n:,.0f}, α = {alpha:.3g}")
    _plain_ticks(ax.xaxis)
    ax.set_ylabel(f"{design.outcome.effect_scale.label} of the minor allele")
    return ax


def scan_contours(summary: ScanSummary, *, ax: Axes | None = None) -> Axes:
    """A scan's variants at their own estimates, on the contours of its median study at r2 = 1.

    At most 10,000 variants are drawn, evenly spaced through the file. Those without an effect of a
    known allele are marks along the frequency axis.
    """
    facts, (design, sample) = summary.data["assumptions"], drawn_from(summary)
    if facts["median_n"] is None:
        raise InputError("this scan computed no row with a frequency, so there is nothing to draw")
    minor = np.minimum(sample["freq"], 1 - sample["freq"])
    beta = np.where(sample["freq"] > 0.5, -sample["beta"], sample["beta"])
    grid = np.geomspace(np.clip(0.8 * np.quantile(minor, 0.005), 1e-6, 0.01), 0.5, 70)
    ax = power_contours(design, facts["median_n"], freq=grid, alpha=facts["alpha"], ax=ax)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    unknown = np.isnan(beta)
    ax.scatter(minor, beta, color="crimson", **_dot_style(len(minor)))
    floor = np.full(unknown.sum(), 0.015)
    ax.plot(
        minor[unknown],
        floor,
        "|",
        color="crimson",
        alpha=0.3,
        rasterized=True,
        transform=ax.get_xaxis_transform(),
    )
    return ax


def standard_errors(summary: ScanSummary, *, ax: Axes | None = None) -> Axes:
    """Reported against expected standard errors, with the band in which the verdict passes."""
    _, sample = drawn_from(summary)
    usable = (sample["se"] > 0) & np.isfinite(sample["se"])
    if not usable.any():
        raise InputError("this scan has no standard errors to draw; name their column with se_column")
    expected, reported = sample["expected_se"][usable], sample["se"][usable]
    line: Floats = np.array([0.8 * expected.min(), 1.25 * expected.max()])
    ax = _axes(ax)
    band = summary.data["standard_errors"].get("passing_ratios", SOUND_RATIOS)  # a stored summary may lack it
    ax.fill_between(line, line * band[0], line * band[1], color="0.88", label="passes")
    ax.plot(line, line, color="0.3", linewidth=1, label="equal")
    ax.scatter(expected, reported, color="crimson", **_dot_style(len(expected)))
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Expected standard error",
        ylabel="Reported standard error",
    )
    _plain_ticks(ax.xaxis, ax.yaxis)
    low, high = np.quantile(reported, [0.002, 0.998])  # a few wild values must not flatten the rest
    ax.set_ylim(min(low, line[0]) / 1.5, max(high, line[1]) * 1.5)
    if (ratio := summary.data["standard_errors"]["median_ratio"]) is not None:
        ax.set_title(f"Median ratio {ratio:.3g}")
    ax.legend(loc="upper left")
    return ax


def two_stage_costs(freq: float, beta: float, *, ax: Axes | None = None, **study: Any) -> Axes:
    """The most power that each cost buys. `study` is as in `most_powerful_two_stage`, less budget."""
    ax, budgets = _axes(ax), np.linspace(0.04, 1, 33)
    for label, style, equal_split in (("best split", "-", False), ("equal split", "--", True)):
        powers, one_stage = power_by_budget(freq, beta, budgets, **study | {"equal_split": equal_split})
        ax.plot(budgets, powers, style, label=label)
    ax.axhline(one_stage, color="0.5", linewidth=1, linestyle=":", label="one stage")
    ax.set(xlabel="Cost, as a proportion of one stage's", ylabel="Power", xlim=(0, 1), ylim=(0, None))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
