"""Pictures of power. Each function draws on `ax`, or on a new figure, and returns the axes.

Nothing here needs a display: save a picture with `ax.figure.savefig(path)`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from .array_types import Floats
from .designs.interface.design import Design
from .designs.two_stage.search import power_by_budget
from .exceptions import InputError
from .questions.public import detectable_effect, power, sample_size
from .questions.surface import power_surface
from .replication.observed import Comparison
from .replication.outlook import Outlook, rounded_size
from .scanning.qc.error_ratios import SOUND_RATIOS
from .scanning.results.summary import ScanSummary, design_and_sample

__all__ = ["power_contours", "power_curve", "scan_contours", "standard_errors", "two_stage_costs"]

_CONTOUR_LEVELS = (0.05, 0.2, 0.5, 0.8, 0.95)
_OUTLINED_POWER = 0.8  # the usual target
_ABOVE_FULL_POWER = 1 + 1e-9  # the top band must hold a power that rounding has taken past 1

# Enough points along each axis for lines to look smooth. An odd number of effects puts one at 0.
_SIZE_POINTS = 80
_SLOW_SIZE_POINTS = 40
_FREQ_POINTS = 70
_EFFECT_POINTS = 141
_BUDGETS = np.linspace(0.04, 1, 33)

_MARGIN = 1.5  # an axis reaches this many times as far as what it must show

_ALMOST_FULL_POWER = 0.995
_SIZE_SPAN = 30  # a study this many times too small for that power has almost none at a genome-wide alpha
_SPAN_BELOW_HALF = 5  # likewise for half power, which matters if the top of the curve is long and flat
_WIDE_SPAN = 200  # over a wider range of sizes, there is room to label only the powers of ten
_FALLBACK_SIZE = 1e6  # stands in if no sample size has even half power

_RAREST_FREQ = 0.002  # where the default contours start
_TYPICAL_FREQS = (0.01, 0.1, 0.5)  # the default contours show the effects that are detectable at these
_FALLBACK_EFFECT = 2.0  # their reach if no effect is detectable

# A scan's contours start just below its rarest variants but for this proportion, and within these bounds.
_RARE_TAIL = 0.005
_FIRST_FREQ_BOUNDS = (1e-6, 0.01)
_RUG_HEIGHT = 0.015  # of the marks along the frequency axis, as a proportion of the picture's height

_SHOWN_QUANTILES = (0.002, 0.998)  # a few wild standard errors must not flatten the rest
_MANY_DOTS = 500  # from this many on, dots overlap, so they are drawn small and faint


def power_curve(
    design: Design,
    freq: Any,
    beta: Any,
    n: ArrayLike | None = None,
    *,
    alpha: float = 5e-8,
    r2: float = 1.0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one variant's power against the sample size.

    Parameters
    ----------
    design : a design, such as BinaryTrait
        How the study samples people, how the variant acts, and which test is run.
    freq : float or mapping
        The frequency of the allele that `beta` refers to. A `MetaAnalysis` also takes one by population.
    beta : float or an effect, such as PopulationVarianceShare
        The variant's effect, as in `gwaspower.power`.
    n : array_like, optional
        The sample sizes. By default they reach from almost no power to almost full.
    alpha : float
        The significance level.
    r2 : float
        The squared correlation of the tested genotype with the causal one.
    label : str, optional
        The curve's name in a legend. Without it, no legend is drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Pass them as `ax` to add another curve.
    """
    if n is None:
        n = _default_sizes(design, freq, beta, alpha=alpha, r2=r2)
    ax = _given_or_new(ax)
    ax.plot(np.asarray(n), power(design, freq, beta, n, alpha=alpha, r2=r2), label=label)
    ax.set(xscale="log", ylim=(0, 1.02), ylabel="Power")
    _use_plain_ticks(ax.xaxis)
    smallest, largest = ax.get_xlim()
    if largest > _WIDE_SPAN * smallest:
        ax.xaxis.set_major_locator(LogLocator())
    ax.set_xlabel(design.registration.unit)
    ax.grid(alpha=0.3, which="both")
    if label:
        ax.legend(fontsize="small")
    return ax


def _default_sizes(design: Design, freq: Any, beta: Any, *, alpha: float, r2: float) -> Floats:
    """Return sample sizes that reach from almost no power to almost full."""
    middle_n, ample_n = (
        sample_size(design, freq, beta, power=max(target, alpha), alpha=alpha, r2=r2)
        for target in (0.5, _ALMOST_FULL_POWER)
    )
    if not np.isfinite(ample_n):
        ample_n = _SIZE_SPAN * middle_n if np.isfinite(middle_n) else _FALLBACK_SIZE
    minimum_n = design.solver_hints.minimum_n
    smallest = max(min(ample_n / _SIZE_SPAN, middle_n / _SPAN_BELOW_HALF), minimum_n)
    largest = max(_MARGIN * ample_n, 2 * minimum_n)
    points = _SLOW_SIZE_POINTS if design.solver_hints.power_is_slow else _SIZE_POINTS
    return np.geomspace(smallest, largest, points)


def power_contours(
    design: Design,
    n: float,
    *,
    freq: ArrayLike | Mapping[str, ArrayLike] | None = None,
    beta: ArrayLike | None = None,
    alpha: float = 5e-8,
    r2: float = 1.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw contours of power over the minor allele's frequency and effect, with a line at 80% power.

    Any part of the plane that the design rules out is left blank. A random-effects meta-analysis is slow, so
    its contours are interpolated between a few hundred points.

    Parameters
    ----------
    design : a design, such as BinaryTrait
        How the study samples people, how the variant acts, and which test is run.
    n : float
        The number of people, or of trios.
    freq : array_like or mapping, optional
        The grid's frequencies; by default, from 0.002 to 0.5. A `MetaAnalysis` also takes a list for each
        population, and the axis then shows the frequency among all its people.
    beta : array_like, optional
        The grid's effects, on the design's scale. By default they have both signs, and reach somewhat
        beyond what the study can detect at frequencies from 0.01 up.
    alpha : float
        The significance level.
    r2 : float
        The squared correlation of the tested genotype with the causal one.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure. A colour bar is added beside them.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    is_by_population = isinstance(freq, Mapping)
    grid = np.geomspace(_RAREST_FREQ, 0.5, _FREQ_POINTS) if freq is None else freq
    beta = _default_effects(design, n, alpha=alpha, r2=r2) if beta is None else np.asarray(beta, float)
    freq, surface = power_surface(design, grid, beta, n=n, alpha=alpha, r2=r2)

    ax = _given_or_new(ax)
    edges = [0, *_CONTOUR_LEVELS, _ABOVE_FULL_POWER]
    # A vmax above 1 leaves out the darkest blues, on which dots would not show.
    bands = ax.contourf(freq, beta, surface, edges, cmap="Blues", vmin=0, vmax=1.5)
    ax.contour(freq, beta, surface, [_OUTLINED_POWER], colors="navy", linewidths=1)
    ax.figure.colorbar(bands, ax=ax, label="Power", ticks=_CONTOUR_LEVELS, format="%.2f")
    # An allele that is minor in one population may be major in another.
    allele = "effect allele" if is_by_population else "minor allele"
    xlabel = f"{allele.capitalize()} frequency{' in all cohorts together' if is_by_population else ''}"
    ax.set(xscale="log", xlabel=xlabel, title=f"n = {n:,.0f}, α = {alpha:.3g}")
    _use_plain_ticks(ax.xaxis)
    ax.set_ylabel(f"{design.outcome.effect_scale.label} of the {allele}")
    return ax


def _default_effects(design: Design, n: float, *, alpha: float, r2: float) -> Floats:
    """Return effects of both signs that reach beyond those which the study can detect."""
    detectable = np.abs(detectable_effect(design, _TYPICAL_FREQS, n, alpha=alpha, r2=r2))
    largest = np.fmax.reduce(detectable)  # NaN only if all are
    reach = _MARGIN * largest if largest > 0 else _FALLBACK_EFFECT
    return np.linspace(-reach, reach, _EFFECT_POINTS)


def scan_contours(summary: ScanSummary, *, ax: Axes | None = None) -> Axes:
    """Draw a scan's variants at their own estimates, on the contours of its median study at r2 = 1.

    At most 10,000 variants are drawn, evenly spaced through the file. Those without an effect of a
    known allele are marks along the frequency axis.

    Parameters
    ----------
    summary : ScanSummary
        What `gwaspower.scan_summary` returned. It must have computed a row that has a frequency.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    assumptions = summary.data["assumptions"]
    design, sample = design_and_sample(summary)
    if assumptions["median_n"] is None:
        raise InputError("this scan computed no row with a frequency, so there is nothing to draw")
    minor_freq = np.minimum(sample["freq"], 1 - sample["freq"])
    minor_beta = np.where(sample["freq"] > 0.5, -sample["beta"], sample["beta"])

    first_freq = np.clip(0.8 * np.quantile(minor_freq, _RARE_TAIL), *_FIRST_FREQ_BOUNDS)
    grid = np.geomspace(first_freq, 0.5, _FREQ_POINTS)
    ax = power_contours(design, assumptions["median_n"], freq=grid, alpha=assumptions["alpha"], ax=ax)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # so that the dots do not widen the picture
    _draw_dots(ax, minor_freq, minor_beta)
    _draw_rug(ax, minor_freq[np.isnan(minor_beta)])
    return ax


def standard_errors(summary: ScanSummary, *, ax: Axes | None = None) -> Axes:
    """Draw a scan's reported against its expected standard errors, with the band in which the check passes.

    Parameters
    ----------
    summary : ScanSummary
        What `gwaspower.scan_summary` returned for a table that has standard errors.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _, sample = design_and_sample(summary)
    usable = (sample["se"] > 0) & np.isfinite(sample["se"])
    if not usable.any():
        raise InputError(
            "this scan has no standard errors to draw; name their column with se_column, or if their check "
            "was skipped, see why in the verdict"
        )
    expected = sample["expected_se"][usable]
    reported = sample["se"][usable]
    errors = summary.data["standard_errors"]
    lowest_ratio, highest_ratio = errors.get("passing_ratios", SOUND_RATIOS)  # a stored summary may lack it
    ends = np.array([0.8 * expected.min(), 1.25 * expected.max()])  # a little beyond the dots

    ax = _given_or_new(ax)
    ax.fill_between(ends, ends * lowest_ratio, ends * highest_ratio, color="0.88", label="passes")
    ax.plot(ends, ends, color="0.3", linewidth=1, label="equal")
    _draw_dots(ax, expected, reported)
    ax.set(xscale="log", yscale="log", xlabel="Expected standard error", ylabel="Reported standard error")
    _use_plain_ticks(ax.xaxis, ax.yaxis)
    low, high = np.quantile(reported, _SHOWN_QUANTILES)
    ax.set_ylim(min(low, ends[0]) / _MARGIN, max(high, ends[1]) * _MARGIN)
    if errors["median_ratio"] is not None:
        ax.set_title(f"Median ratio {errors['median_ratio']:.3g}")
    ax.legend(loc="upper left")
    return ax


def two_stage_costs(freq: float, beta: float, *, ax: Axes | None = None, **study: Any) -> Axes:
    """Draw the most power that a two-stage design can have at each cost.

    One curve is for the best split of cases and controls between the stages, and one for an equal split.

    Parameters
    ----------
    freq : float
        The effect allele's frequency in the population, for the variant to plan for.
    beta : float
        That variant's log relative risk.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.
    **study
        Arguments of `gwaspower.most_powerful_two_stage`. `prevalence`, `cases`, `controls` and `cost_ratio`
        are needed, and `alpha`, `model`, `analysis`, `calibrated` and `r2` may be given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = _given_or_new(ax)
    for label, style, equal_split in (("best split", "-", False), ("equal split", "--", True)):
        arguments = study | {"equal_split": equal_split}
        powers, one_stage_power = power_by_budget(freq, beta, _BUDGETS, **arguments)
        ax.plot(_BUDGETS, powers, style, label=label)
    ax.axhline(one_stage_power, color="0.5", linewidth=1, linestyle=":", label="one stage")
    ax.set(xlabel="Cost, as a proportion of one stage's", ylabel="Power", xlim=(0, 1), ylim=(0, None))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def replications_by_size(outlook: Outlook, observed: Comparison | None = None) -> Axes:
    """Draw the number of leads that are expected to replicate against the new study's size.

    This is the picture of `gwaspower replicate`, and is not public.
    """
    curve = outlook.curve()
    sizes = [count.n for count in curve]
    low, high = np.transpose([count.interval for count in curve])
    leads = len(outlook.power)
    stated = outlook.count

    ax = _given_or_new(None)
    ax.plot(sizes, [count.expected for count in curve], color="navy", label="expected")
    ax.fill_between(sizes, low, high, color="navy", alpha=0.15, linewidth=0, label="95% interval")
    plain = [count.plain_expected for count in curve]
    ax.plot(sizes, plain, "--", color="0.4", label="estimates at face value")
    ax.plot(stated.n, stated.expected, "o", color="crimson", label=f"this study: {stated.n:,.0f}")
    if outlook.required_n <= sizes[-1]:
        label = f"{100 * outlook.target_share:g}% of the leads: {rounded_size(outlook.required_n)}"
        ax.plot(outlook.required_n, outlook.target_share * leads, "s", color="black", label=label)
    if observed is not None and observed.compared:
        _mark_observed(ax, stated.n, observed, leads)
    ax.set(xscale="log", xlim=(sizes[0], sizes[-1]), ylim=(0, 1.02 * leads))
    ax.set(ylabel=f"Leads that replicate, of {leads:,}", title=f"α = {outlook.study.alpha:.3g}")
    ax.set_xlabel(f"{outlook.study.design.registration.unit} in the new study")
    _use_plain_ticks(ax.xaxis)
    if sizes[-1] > _WIDE_SPAN * sizes[0]:
        ax.xaxis.set_major_locator(LogLocator())
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3, which="both")
    ax.legend(fontsize="small")
    return ax


def _mark_observed(ax: Axes, n: float, observed: Comparison, leads: int) -> None:
    """Mark the number that replicated. If some leads have no result, show what was expected of the rest."""
    if observed.compared < leads:
        label = f"95% interval for the {observed.compared:,} with a result"
        ax.plot([n, n], observed.forecast.interval, "_-", color="darkorange", markersize=10, label=label)
    label = f"observed: {observed.replicated:,} of {observed.compared:,}"
    ax.plot(
        n, observed.replicated, "D", color="darkorange", markeredgecolor="black", clip_on=False, label=label
    )


def _given_or_new(ax: Axes | None) -> Axes:
    """Return these axes, or those of a new figure. Pyplot is not used, so no display is needed."""
    return Figure(layout="constrained").add_subplot() if ax is None else ax


def _use_plain_ticks(*log_axes: Any) -> None:
    """Label log axes at 1, 3, 10 and so on, as Matplotlib's own labels collide over about one decade."""
    for axis in log_axes:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter("{x:,.10g}")
        axis.set_minor_formatter(NullFormatter())


def _draw_dots(ax: Axes, x: Floats, y: Floats) -> None:
    """Draw a dot for each variant. The dots are rasterized, which keeps vector files small."""
    size, opacity = (12, 0.8) if len(x) < _MANY_DOTS else (4, 0.4)
    ax.scatter(x, y, s=size, alpha=opacity, color="crimson", linewidths=0, rasterized=True)


def _draw_rug(ax: Axes, x: Floats) -> None:
    """Draw a short mark for each value, just above the horizontal axis."""
    heights = np.full(len(x), _RUG_HEIGHT)
    ax.plot(x, heights, "|", color="crimson", alpha=0.3, rasterized=True, transform=ax.get_xaxis_transform())
