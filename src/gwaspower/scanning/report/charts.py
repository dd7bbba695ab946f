"""Small SVG charts. Importing Matplotlib and drawing with it would take longer than many scans."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...array_types import Floats
from .markup import Markup, tag

_WIDTH, _HEIGHT = 440, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 428, 10, 256
_LEAST_GAP = {"x": 50, "y": 20}  # between the labels of ticks


class ChartAxis(NamedTuple):
    title: str
    low: float
    high: float
    ticks: Mapping[float, str]
    """In order of preference: one that is out of range, or too near an earlier one, is left out."""
    is_log: bool = True

    def place(self, values: ArrayLike, start: float, end: float) -> Floats:
        """NaN for a value that is out of range."""
        given = np.asarray(values, float)
        scaled = np.log if self.is_log else np.asarray
        inside = np.where((given >= self.low) & (given <= self.high), given, np.nan)
        low, high = scaled(self.low), scaled(self.high)
        return start + (end - start) * (scaled(inside) - low) / (high - low)

    def marks(self, start: float, end: float, gap: float) -> dict[float, str]:
        kept: dict[float, str] = {}
        for at, label in zip(
            self.place(list(self.ticks), start, end).round(1), self.ticks.values(), strict=True
        ):
            if not np.isnan(at) and all(abs(at - other) >= gap for other in kept):
                kept[float(at)] = label
        return kept


class Chart:
    """Each `style` is a class of the page's style sheet."""

    def __init__(self, x: ChartAxis, y: ChartAxis, x_gap: float = _LEAST_GAP["x"]) -> None:
        self._x, self._y = x, y
        self._across, self._up = x.marks(_LEFT, _RIGHT, x_gap), y.marks(_BOTTOM, _TOP, _LEAST_GAP["y"])
        self._shapes: list[Markup] = []

    def _points(self, x: ArrayLike, y: ArrayLike) -> Floats:
        points = np.column_stack([self._x.place(x, _LEFT, _RIGHT), self._y.place(y, _BOTTOM, _TOP)])
        return points[~np.isnan(points).any(axis=1)]

    def dots(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        points = np.unique(self._points(x, y).round().astype(int), axis=0).tolist()
        path = "".join(f"M{a} {b}h0" for a, b in points)
        self._shapes.append(
            tag("path", d=path, class_=f"dots {style}", stroke_width=2 + 2 * (np.size(x) < 1000))
        )

    def line(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in self._points(x, y).tolist())
        self._shapes.append(tag("polyline", points=points, class_=f"line {style}"))

    def level(self, y: float, style: str) -> None:
        self.line([self._x.low, self._x.high], [y, y], style)

    def box(self, x: tuple[float, float], y: tuple[float, float], style: str, hint: str) -> None:
        (left, bottom), (right, top) = self._points(x, y).round(1).tolist()
        size = {"width": f"{right - left:.1f}", "height": f"{bottom - top:.1f}"}
        self._shapes.append(tag("rect", tag("title", hint), x=left, y=top, class_=style, **size))

    def svg(self, description: str) -> Markup:
        grid = "".join(f"M{_LEFT} {y}H{_RIGHT}" for y in self._up)
        ticks = "".join(f"M{x} {_BOTTOM}v4" for x in self._across)
        turned = f"translate(13 {(_TOP + _BOTTOM) / 2}) rotate(-90)"
        return tag(
            "svg",
            tag("path", d=grid, class_="grid"),
            *self._shapes,
            tag("path", d=f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}{ticks}", class_="axis"),
            *(tag("text", text, x=x, y=_BOTTOM + 18) for x, text in self._across.items()),
            *(
                tag("text", text, x=_LEFT - 5, y=round(y + 4, 1), class_="end")
                for y, text in self._up.items()
            ),
            tag("text", self._x.title, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 6),
            tag("text", self._y.title, transform=turned),
            viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
            role="img",
            aria_label=description,
        )
