"""The report's pictures, each with a caption that explains it."""

from collections.abc import Mapping
from math import log

import numpy as np

from ...array_types import Floats, Json
from ...designs.interface.design import Design
from .charts import Chart, ChartAxis
from .markup import Markup, tag
from .wording import effect_name, percent

_CURVE_POINTS = 24
_RATIO_TICKS = (2, 1.1, 1.01, 10, 1.2, 1.5, 1.05, 1.02, 5, 3, 100, 1.001, 1.005, 1.002, 10_000)


def _figure(chart: Chart, title: str, caption: str) -> Markup:
    return tag("figure", tag("h3", title), chart.svg(title), tag("figcaption", caption))


def _round_numbers(low: float, high: float) -> list[float]:
    powers = range(int(np.ceil(np.log10(high))), int(np.floor(np.log10(low))) - 1, -1)
    return [first * 10.0**power for first in (1, 5, 2) for power in powers]


def _frequency_axis(sample: Mapping[str, Floats]) -> tuple[Floats, ChartAxis]:
    minor = np.minimum(sample["freq"], 1 - sample["freq"])
    low = float(np.clip(0.8 * minor.min(), 1e-7, 0.01))
    ticks = {tick: f"{100 * tick:.5f}".rstrip("0").rstrip(".") + "%" for tick in _round_numbers(low, 0.5)}
    return minor, ChartAxis("Minor allele frequency", low, 0.55, ticks)


def _median_curve(minor: Floats, detectable: Floats) -> Floats:
    """By frequency. A variant at which no effect has the power counts as the highest."""
    edges = np.geomspace(minor.min(), 0.5, _CURVE_POINTS)
    groups, sizes = np.digitize(minor, edges), np.nan_to_num(detectable, nan=np.inf, posinf=np.inf)
    return np.array([[np.median(v[groups == g]) for g in np.unique(groups)] for v in (minor, sizes)])


def detectable_effects(data: Json, design: Design, sample: Mapping[str, Floats]) -> Markup | None:
    detectable, facts = np.abs(sample["detectable_beta"]), data["assumptions"]
    known = detectable[(detectable > 0) & (detectable < np.inf)]
    if not len(known):
        return None
    given = abs(facts["effect"]) if isinstance(facts["effect"], float) and facts["effect"] else None
    ends = [*np.quantile(known, [0.01, 0.99]), *filter(None, [given])]
    low, high = min(ends) / 4, max(ends) * 1.5
    if design.outcome.effect_scale.ratios:
        ticks = {log(ratio): f"{ratio:,g}" for ratio in _RATIO_TICKS}
    else:
        ticks = {tick: f"{tick:g}" for tick in _round_numbers(low, high)}
    (minor, across), name = _frequency_axis(sample), effect_name(design)
    chart = Chart(across, ChartAxis(name.capitalize(), low, high, ticks))
    chart.dots(minor, np.abs(sample["beta"]), "faint")
    frequencies, sizes = _median_curve(minor, detectable)
    chart.line(frequencies, sizes, "strong")
    chart.dots(frequencies, sizes, "strong")
    caption = (
        f"The blue line is the smallest {name} that a typical variant needs for "
        f"{percent(facts['target_power'])} power."
    )
    if given:
        chart.level(given, "dashed")
        caption += (
            " The dashed line is the assumed effect, which has that power where the blue line is below it."
        )
    if not np.isnan(sample["beta"]).all():
        caption += " Grey dots are the study's own estimates; the smallest lie below the picture."
    if design.outcome.effect_scale.ratios:
        caption += " A ratio below 1 is drawn as its inverse, so 0.5 is at 2."
    return _figure(chart, "What the study can detect", caption)


def error_ratios(data: Json, sample: Mapping[str, Floats]) -> Markup | None:
    errors, ratios = data["standard_errors"], sample["se"] / sample["expected_se"]
    is_usable = (ratios > 0) & (ratios < np.inf)
    if errors["median_ratio"] is None or not is_usable.any():
        return None
    lowest, highest = np.quantile(ratios[is_usable], [0.01, 0.99])
    low, high = min(0.5, lowest / 1.2, errors["median_ratio"]), max(2, highest * 1.2, errors["median_ratio"])
    ticks = {tick: f"{tick:g}" for tick in (1, *_round_numbers(low, high), 1.5, 0.7)}
    minor, across = _frequency_axis(sample)
    chart = Chart(across, ChartAxis("Reported / expected standard error", low, high, ticks))
    chart.box(
        (across.low, across.high), tuple(errors["passing_ratios"]), "band", "The median should lie here"
    )
    is_rare = sample["is_low_count"] > 0
    chart.dots(minor, np.where(is_rare, ratios, np.nan), "faint")
    chart.dots(minor, np.where(is_rare, np.nan, ratios), "strong")
    chart.level(errors["median_ratio"], "dashed")
    caption = (
        "If the sample sizes and frequencies are right, the dots lie near 1. The dashed line is their "
        f"median, {errors['median_ratio']:.3g}, and should be in the green band. Grey dots are variants with "
        "few carriers, which scatter widely even in a sound study."
    )
    return _figure(chart, "Whether the standard errors fit", caption)


def power_by_chromosome(data: Json) -> Markup | None:
    named = [each for each in data["chromosomes"] if each["mean_power"] is not None]
    if len(named) < 2:
        return None
    highest = max(0.01, *(each["mean_power"] for each in named))
    step = next(step for step in (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2) if 5 * step >= highest)
    places = sorted(range(len(named)), key=lambda i: named[i]["name"].isdigit())  # X and Y keep their labels
    chart = Chart(
        ChartAxis("Chromosome", -0.6, len(named) - 0.4, {i: named[i]["name"][:3] for i in places}, False),
        ChartAxis("Mean power", 0, 5 * step, {k * step: percent(k * step) for k in range(6)}, False),
        x_gap=18,
    )
    for i, each in enumerate(named):
        hint = f"{each['name']}: {percent(each['mean_power'])}"
        chart.box((i - 0.4, i + 0.4), (0, each["mean_power"]), "bar", hint)
    caption = (
        "Autosomes should be alike. X, Y and the mitochondrion differ, as people carry other numbers of "
        "copies."
    )
    return _figure(chart, "Mean power of each chromosome's variants", caption)
