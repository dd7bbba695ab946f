"""Answers for all the leads together: how many replicate, and at what size enough of them do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..array_types import Floats, Mask
from .forecast import chances_at_face_value, forecast
from .new_study import MOST_SIZE_FACTOR, NewStudy

# The curve reaches this many times below and above the sizes that it must show, in so many points.
_CURVE_MARGIN_BELOW = 10
_CURVE_MARGIN_ABOVE = 4
_CURVE_POINTS = 25
_SLOW_CURVE_POINTS = 8
_FEWEST_SHOWN_CASES = 35  # below about 30, a cohort's power takes fifty times as long, and shows nothing
_FURTHEST_SHOWN = 1000  # times the stated size; a required size beyond this would flatten the rest


class Count(NamedTuple):
    """How many leads are expected to replicate in a study of one size."""

    n: float
    expected: float
    interval: tuple[int, int]
    """The 95% prediction interval."""
    plain_expected: float
    """The number that would be expected if the estimates were the true effects."""


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """The forecast for the leads that the new study can test."""

    study: NewStudy
    """The new study of those leads alone."""
    power: Floats
    """The chance that each of them replicates at the stated size."""
    count: Count
    """The forecast at the stated size."""
    target_share: float
    required_n: float
    """The size at which that share of them is expected to replicate. It is infinite if there is none."""
    most_expected: float | None
    """If there is none, the number that a vast study is expected to replicate."""

    def curve(self) -> list[Count]:
        """Return the forecast over sizes around the stated one and the required one."""
        n = self.count.n
        shown = (
            [n, self.required_n] if self.required_n <= _FURTHEST_SHOWN * n else [n, _CURVE_MARGIN_BELOW * n]
        )
        hints = self.study.design.solver_hints
        smallest = max(min(shown) / _CURVE_MARGIN_BELOW, hints.minimum_n)
        if self.study.design.outcome.has_cases:
            case_fraction = float(self.study.design.sample.expected_case_fraction() or 1)
            smallest = min(max(smallest, _FEWEST_SHOWN_CASES / case_fraction), *shown)
        points = _SLOW_CURVE_POINTS if hints.power_is_slow else _CURVE_POINTS
        sizes = np.geomspace(smallest, max(shown) * _CURVE_MARGIN_ABOVE, points)
        return [_forecast_at(self.study, float(size))[1] for size in np.union1d(sizes, shown)]


def outlook_of(study: NewStudy, n: float, target_share: float) -> Outlook:
    """Return the forecast at size `n`. The study must be able to test every one of its leads."""
    power, count = _forecast_at(study, n)
    required_n = study.size_for(target_share, n)
    return Outlook(
        study=study,
        power=power,
        count=count,
        target_share=target_share,
        required_n=required_n,
        most_expected=None if np.isfinite(required_n) else study.expected_at(MOST_SIZE_FACTOR * n),
    )


def _forecast_at(study: NewStudy, n: float) -> tuple[Floats, Count]:
    power = study.power_at(n)
    found = forecast(study.posterior, power)
    plain = float(chances_at_face_value(study.posterior, power).sum())
    return found.power, Count(n, found.expected, found.interval, plain)


def of_some_leads(study: NewStudy, leads: Mask) -> NewStudy:
    """Return the study of some of its leads. Their correction still rests on them all."""
    freq: Any = study.freq
    freq = {name: each[leads] for name, each in freq.items()} if isinstance(freq, Mapping) else freq[leads]
    return replace(
        study, freq=freq, beta=study.beta[leads], se=study.se[leads], posterior=study.posterior.take(leads)
    )


def rounded_size(size: float) -> str:
    """Return a size to three digits, which is all that a forecast can bear."""
    return f"{float(f'{size:.3g}'):,.0f}"
