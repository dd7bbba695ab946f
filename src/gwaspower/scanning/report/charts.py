"""Small SVG charts. Importing Matplotlib and drawing with it would take longer than many scans."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...array_types import Floats
from .markup import Markup, tag

# Lengths are in the units of the SVG's view box, in which y grows downwards.
_WIDTH = 440
_HEIGHT = 300

# The edges of the plotting area, which leave room for labels on the left and below.
_LEFT = 62
_RIGHT = 428
_TOP = 10
_BOTTOM = 256

# The least distances between ticks, so that their labels do not touch.
_X_TICK_GAP = 50
_Y_TICK_GAP = 20

_MANY_DOTS = 1000  # from this many on, dots overlap, so they are drawn smaller


class ChartAxis(NamedTuple):
    """An axis that shows the values from `low` to `high`."""

    title: str
    low: float
    high: float
    ticks: Mapping[float, str]
    """Labels by value, in order of preference. One out of range, or too near an earlier one, is left out."""
    is_log: bool = True

    def positions(self, values: ArrayLike, start: float, end: float) -> Floats:
        """Return where values lie if the axis is drawn from `start` to `end`, or NaN if out of range."""
        given = np.asarray(values, float)
        scaled = np.log if self.is_log else np.asarray
        inside = np.where((given >= self.low) & (given <= self.high), given, np.nan)
        low = scaled(self.low)
        high = scaled(self.high)
        return start + (end - start) * (scaled(inside) - low) / (high - low)

    def tick_labels(self, start: float, end: float, gap: float) -> dict[float, str]:
        """Return the labels of the ticks that fit at least `gap` apart, by position."""
        positions = self.positions(list(self.ticks), start, end).round(1)
        kept: dict[float, str] = {}
        for position, label in zip(positions, self.ticks.values(), strict=True):
            if not np.isnan(position) and all(abs(position - other) >= gap for other in kept):
                kept[float(position)] = label
        return kept


class Chart:
    """Collects shapes on two axes, and gives them as one SVG element.

    Shapes are given in the axes' own values, and points out of range are left out. Each `style` is a class
    of the page's style sheet. `x_gap` is the least distance between the horizontal axis's ticks.
    """

    def __init__(self, x: ChartAxis, y: ChartAxis, x_gap: float = _X_TICK_GAP) -> None:
        self._x_axis = x
        self._y_axis = y
        self._x_gap = x_gap
        self._shapes: list[Markup] = []

    def _points(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return a row of SVG coordinates for each point that is in range."""
        across = self._x_axis.positions(x, _LEFT, _RIGHT)
        down = self._y_axis.positions(y, _BOTTOM, _TOP)
        points = np.column_stack([across, down])
        return points[~np.isnan(points).any(axis=1)]

    def dots(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """Add a dot at each point."""
        # To keep the page small, dots that coincide are drawn once, and all are one path: each is a
        # stroke of no length with round ends.
        points = np.unique(self._points(x, y).round().astype(int), axis=0).tolist()
        path = "".join(f"M{across} {down}h0" for across, down in points)
        diameter = 4 if np.size(x) < _MANY_DOTS else 2
        self._shapes.append(tag("path", d=path, class_=f"dots {style}", stroke_width=diameter))

    def line(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """Add a line through the points."""
        points = " ".join(f"{across:.1f},{down:.1f}" for across, down in self._points(x, y).tolist())
        self._shapes.append(tag("polyline", points=points, class_=f"line {style}"))

    def horizontal_line(self, y: float, style: str) -> None:
        """Add a line across the whole chart."""
        self.line([self._x_axis.low, self._x_axis.high], [y, y], style)

    def box(self, x: tuple[float, float], y: tuple[float, float], style: str, tooltip: str) -> None:
        """Add a rectangle between two values on each axis, all of which must be in range."""
        (left, bottom), (right, top) = self._points(x, y).round(1).tolist()
        size = {"width": f"{right - left:.1f}", "height": f"{bottom - top:.1f}"}
        self._shapes.append(tag("rect", tag("title", tooltip), x=left, y=top, class_=style, **size))

    def svg(self, description: str) -> Markup:
        """Return the chart as an SVG element. The description is for screen readers."""
        x_labels = self._x_axis.tick_labels(_LEFT, _RIGHT, self._x_gap)
        y_labels = self._y_axis.tick_labels(_BOTTOM, _TOP, _Y_TICK_GAP)
        grid_lines = "".join(f"M{_LEFT} {y}H{_RIGHT}" for y in y_labels)
        tick_marks = "".join(f"M{x} {_BOTTOM}v4" for x in x_labels)
        along_left_edge = f"translate(13 {(_TOP + _BOTTOM) / 2}) rotate(-90)"
        x_texts = [tag("text", label, x=x, y=_BOTTOM + 18) for x, label in x_labels.items()]
        y_texts = [
            tag("text", label, x=_LEFT - 5, y=round(y + 4, 1), class_="end") for y, label in y_labels.items()
        ]
        return tag(
            "svg",
            tag("path", d=grid_lines, class_="grid"),
            *self._shapes,
            tag("path", d=f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}{tick_marks}", class_="axis"),
            *x_texts,
            *y_texts,
            tag("text", self._x_axis.title, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 6),
            tag("text", self._y_axis.title, transform=along_left_edge),
            viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
            role="img",
            aria_label=description,
        )
