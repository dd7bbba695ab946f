"""The report's pictures, each with a caption that explains it.

A function here returns None if the scan found nothing for its picture to show.
"""

from collections.abc import Mapping
from math import log

import numpy as np

from ...array_types import Floats, Json
from ...designs.interface.design import Design
from .charts import Chart, ChartAxis
from .markup import Markup, tag
from .wording import effect_name, percent

_CURVE_POINTS = 24  # enough for a smooth curve, with many variants behind each median
_SHOWN_QUANTILES = (0.01, 0.99)  # a few wild values must not flatten the rest

# A frequency axis starts just below the rarest variant, within these bounds, and ends just above 0.5.
_FIRST_FREQ_BOUNDS = (1e-7, 0.01)
_LAST_FREQ = 0.55

# An axis of effects reaches this many times beyond the detectable ones: further down, where estimates lie.
_MARGIN_BELOW_EFFECTS = 4
_MARGIN_ABOVE_EFFECTS = 1.5

_EFFECT_RATIO_TICKS = (2, 1.1, 1.01, 10, 1.2, 1.5, 1.05, 1.02, 5, 3, 100, 1.001, 1.005, 1.002, 10_000)
"""Ticks for odds ratios and the like, in order of preference."""

# An axis of standard error ratios shows at least a factor of 2 each way, so that sound ones look close to 1.
_LEAST_ERROR_RATIO_SPAN = 2
_ERROR_RATIO_MARGIN = 1.2

# An axis of mean power has five steps, of the least of these sizes that reaches the tallest bar.
_POWER_STEP_COUNT = 5
_POWER_STEPS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)

# Chromosomes' bars stand 1 apart. Their labels are short, so they may be closer than other ticks'.
_BAR_HALF_WIDTH = 0.4
_CHROMOSOME_LABEL_LETTERS = 3
_CHROMOSOME_TICK_GAP = 18


def detectable_effects(data: Json, design: Design, sample: Mapping[str, Floats]) -> Markup | None:
    """Return the picture of the smallest detectable effect by frequency, over the study's own estimates."""
    assumptions = data["assumptions"]
    detectable = np.abs(sample["detectable_beta"])
    finite = detectable[(detectable > 0) & (detectable < np.inf)]
    if not len(finite):
        return None
    # Only an effect that is one beta for all variants can be drawn as a line, and 0 is not on a log axis.
    assumed = abs(assumptions["effect"]) if isinstance(assumptions["effect"], float) else None
    to_show = list(np.quantile(finite, _SHOWN_QUANTILES))
    if assumed:
        to_show.append(assumed)

    minor_freq = _minor_freq(sample)
    chart = Chart(_frequency_axis(minor_freq), _effect_axis(design, min(to_show), max(to_show)))
    chart.dots(minor_freq, np.abs(sample["beta"]), "faint")
    curve_freq, curve_effect = _median_curve(minor_freq, detectable)
    chart.line(curve_freq, curve_effect, "strong")
    chart.dots(curve_freq, curve_effect, "strong")
    caption = (
        f"The blue line is the smallest {effect_name(design)} that a typical variant needs for "
        f"{percent(assumptions['target_power'])} power."
    )
    if assumed:
        chart.horizontal_line(assumed, "dashed")
        caption += (
            " The dashed line is the assumed effect, which has that power where the blue line is below it."
        )
    if not np.isnan(sample["beta"]).all():
        caption += " Grey dots are the study's own estimates; the smallest lie below the picture."
    if design.outcome.effect_scale.ratios:
        caption += " A ratio below 1 is drawn as its inverse, so 0.5 is at 2."
    return _figure(chart, "What the study can detect", caption)


def _effect_axis(design: Design, smallest: float, largest: float) -> ChartAxis:
    """Return a log axis that shows these sizes of beta, labelled with ratios if the design has them."""
    low = smallest / _MARGIN_BELOW_EFFECTS
    high = largest * _MARGIN_ABOVE_EFFECTS
    if design.outcome.effect_scale.ratios:
        ticks = {log(ratio): f"{ratio:,g}" for ratio in _EFFECT_RATIO_TICKS}
    else:
        ticks = {tick: f"{tick:g}" for tick in _round_numbers(low, high)}
    return ChartAxis(effect_name(design).capitalize(), low, high, ticks)


def _median_curve(minor_freq: Floats, detectable: Floats) -> tuple[list[float], list[float]]:
    """Return the median frequency and the median detectable effect in each bin of frequency.

    A variant at which no effect has the power counts as needing the largest.
    """
    edges = np.geomspace(minor_freq.min(), 0.5, _CURVE_POINTS)
    bins = np.digitize(minor_freq, edges)
    effects = np.nan_to_num(detectable, nan=np.inf, posinf=np.inf)
    median_freqs = []
    median_effects = []
    for index in np.unique(bins):
        in_bin = bins == index
        median_freqs.append(float(np.median(minor_freq[in_bin])))
        median_effects.append(float(np.median(effects[in_bin])))
    return median_freqs, median_effects


def error_ratios(data: Json, sample: Mapping[str, Floats]) -> Markup | None:
    """Return the picture of reported over expected standard errors, by frequency."""
    median = data["standard_errors"]["median_ratio"]
    ratios = sample["se"] / sample["expected_se"]
    is_usable = (ratios > 0) & (ratios < np.inf)
    if median is None or not is_usable.any():
        return None

    minor_freq = _minor_freq(sample)
    x_axis = _frequency_axis(minor_freq)
    chart = Chart(x_axis, _error_ratio_axis(ratios[is_usable], median))
    passing_ratios = tuple(data["standard_errors"]["passing_ratios"])
    chart.box((x_axis.low, x_axis.high), passing_ratios, "band", tooltip="The median should lie here")
    is_low_count = sample["is_low_count"] > 0
    chart.dots(minor_freq, np.where(is_low_count, ratios, np.nan), "faint")
    chart.dots(minor_freq, np.where(is_low_count, np.nan, ratios), "strong")
    chart.horizontal_line(median, "dashed")
    caption = (
        "If the sample sizes and frequencies are right, the dots lie near 1. The dashed line is their "
        f"median, {median:.3g}, and should be in the green band. Grey dots are variants with "
        "few carriers, which scatter widely even in a sound study."
    )
    return _figure(chart, "Whether the standard errors fit", caption)


def _error_ratio_axis(ratios: Floats, median: float) -> ChartAxis:
    """Return a log axis that shows 1, the study's median, and almost all of these ratios."""
    lowest, highest = np.quantile(ratios, _SHOWN_QUANTILES)
    low = min(1 / _LEAST_ERROR_RATIO_SPAN, lowest / _ERROR_RATIO_MARGIN, median)
    high = max(_LEAST_ERROR_RATIO_SPAN, highest * _ERROR_RATIO_MARGIN, median)
    ticks = {tick: f"{tick:g}" for tick in (1, *_round_numbers(low, high), 1.5, 0.7)}
    return ChartAxis("Reported / expected standard error", low, high, ticks)


def power_by_chromosome(data: Json) -> Markup | None:
    """Return a bar chart of each chromosome's mean power, if there are several to compare."""
    powers = {
        group["name"]: group["mean_power"] for group in data["chromosomes"] if group["mean_power"] is not None
    }
    if len(powers) < 2:
        return None
    chart = Chart(
        _chromosome_axis(list(powers)), _power_axis(max(powers.values())), x_gap=_CHROMOSOME_TICK_GAP
    )
    for position, (name, power) in enumerate(powers.items()):
        sides = (position - _BAR_HALF_WIDTH, position + _BAR_HALF_WIDTH)
        chart.box(sides, (0, power), "bar", tooltip=f"{name}: {percent(power)}")
    caption = (
        "Autosomes should be alike. X, Y and the mitochondrion differ, as people carry other numbers of "
        "copies."
    )
    return _figure(chart, "Mean power of each chromosome's variants", caption)


def _chromosome_axis(names: list[str]) -> ChartAxis:
    """Return an axis with these chromosomes at 0, 1, 2 and so on."""
    # Those without a number come first, so that X and Y keep their labels where not all fit.
    by_preference = sorted(enumerate(names), key=lambda pair: pair[1].isdigit())
    ticks: dict[float, str] = {position: name[:_CHROMOSOME_LABEL_LETTERS] for position, name in by_preference}
    margin = 1 - _BAR_HALF_WIDTH  # which leaves as much room at the ends as between bars
    return ChartAxis("Chromosome", -margin, len(names) - 1 + margin, ticks, is_log=False)


def _power_axis(highest: float) -> ChartAxis:
    """Return an axis from 0 to a round power that is at least this high."""
    step = next(step for step in _POWER_STEPS if _POWER_STEP_COUNT * step >= highest)
    ticks = {i * step: percent(i * step) for i in range(_POWER_STEP_COUNT + 1)}
    return ChartAxis("Mean power", 0, _POWER_STEP_COUNT * step, ticks, is_log=False)


def _minor_freq(sample: Mapping[str, Floats]) -> Floats:
    return np.minimum(sample["freq"], 1 - sample["freq"])


def _frequency_axis(minor_freq: Floats) -> ChartAxis:
    """Return a log axis that shows these frequencies, labelled in percent."""
    low = float(np.clip(0.8 * minor_freq.min(), *_FIRST_FREQ_BOUNDS))
    ticks = {tick: f"{100 * tick:.5f}".rstrip("0").rstrip(".") + "%" for tick in _round_numbers(low, 0.5)}
    return ChartAxis("Minor allele frequency", low, _LAST_FREQ, ticks)


def _round_numbers(low: float, high: float) -> list[float]:
    """Return ticks that cover a range, in order of preference: powers of ten, then 5 and 2 times those."""
    exponents = range(int(np.ceil(np.log10(high))), int(np.floor(np.log10(low))) - 1, -1)
    return [digit * 10.0**exponent for digit in (1, 5, 2) for exponent in exponents]


def _figure(chart: Chart, title: str, caption: str) -> Markup:
    return tag("figure", tag("h3", title), chart.svg(title), tag("figcaption", caption))
