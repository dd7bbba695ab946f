"""What a summary needs to know of the rows, in memory that does not grow with them."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.numerics import per_row, take
from ..core.types import Floats
from .inputs import Inputs
from .status import OK

FREQUENCY_EDGES = (0.0, 0.001, 0.01, 0.05, 0.2, 0.5)
SAMPLE_FIELDS = ("freq", "beta", "se", "expected_se", "n", "case_fraction")

_BINS = len(FREQUENCY_EDGES)  # the last is for rows with no frequency
_CODES = 256
_SAMPLE_ROWS = 10_000
_STEP_BITS = 8  # of the mantissa: steps of at most 0.4%
_LOWEST, _OCTAVES = -32, 64
_STEPS = _OCTAVES << _STEP_BITS


class Histograms:
    """Positive values on a logarithmic grid, per frequency bin. The grid is a double's top bits."""

    def __init__(self) -> None:
        self._counts: np.ndarray | int = 0

    def add(self, bins: np.ndarray, values: Floats) -> None:
        steps = (values.view(np.int64) >> (52 - _STEP_BITS)) - ((1023 + _LOWEST) << _STEP_BITS)
        place = bins * np.int64(_STEPS) + steps.clip(0, _STEPS - 1)
        self._counts += np.bincount(place[(values > 0) & (values < np.inf)], minlength=_BINS * _STEPS)

    def merge(self, other: "Histograms") -> None:
        self._counts += other._counts

    def _of(self, bins: slice) -> np.ndarray:
        return (np.zeros(_BINS * _STEPS, int) + self._counts).reshape(_BINS, _STEPS)[bins].sum(axis=0)

    def count(self, bins: slice) -> int:
        return int(self._of(bins).sum())

    def median(self, bins: slice, among: int | None = None) -> float | None:
        """With `among`, of that many values, of which the ones not added are infinite."""
        cumulative = np.cumsum(self._of(bins))
        total = cumulative[-1] if among is None else among
        middle = np.searchsorted(cumulative, [(total + 1) // 2, total // 2 + 1])
        if not total or middle[1] == _STEPS:
            return None
        octave, step = np.divmod(middle, 1 << _STEP_BITS)
        return float(np.ldexp(1 + (step + 0.5) / (1 << _STEP_BITS), octave + _LOWEST).mean())


@dataclass
class Tally:
    statuses: np.ndarray = field(default_factory=lambda: np.zeros(_CODES, np.int64))
    """Rows by status code."""
    counts: Counter[Hashable] = field(default_factory=Counter)
    by_bin: Floats = field(default_factory=lambda: np.zeros((3, _BINS)))
    """Rows, rows with enough power, and summed power."""
    detectable: Histograms = field(default_factory=Histograms)
    se_ratio: Histograms = field(default_factory=Histograms)
    sample: Floats = field(default_factory=lambda: np.empty((len(SAMPLE_FIELDS), 0)))
    """Every `stride`-th computed row."""
    stride: int = 1

    @classmethod
    def of(cls, inputs: Inputs) -> "Tally":
        return cls(np.bincount(inputs.status.codes, minlength=_CODES), inputs.tallies)

    def describe(self, inputs: Inputs, columns: Mapping[str, Floats], target: float) -> None:
        """Add what only a summary needs. The columns are NaN in rows that failed."""
        assert inputs.se is not None
        assert inputs.beta is not None
        minor, computed = np.minimum(inputs.freq, 1 - inputs.freq), ~inputs.status.failed
        bins = sum((minor >= edge).view(np.int8) for edge in FREQUENCY_EDGES[1:-1])
        assert isinstance(bins, np.ndarray)
        bins[np.isnan(minor)] = _BINS - 1
        rows = bins[computed].astype(np.intp)
        self.by_bin[0] = np.bincount(rows, minlength=_BINS)
        if "power" in columns:
            power = columns["power"][computed]
            self.by_bin[1:] = [np.bincount(rows, w, _BINS) for w in (power >= target, power)]
        self.detectable.add(bins, np.abs(columns["detectable_beta"]) + 1e-300)
        if inputs.se_alone is None:  # or else the sizes were chosen to make every ratio 1
            self.se_ratio.add(bins, columns["se_ratio"] * (inputs.status.codes == OK))

        picked = np.flatnonzero(computed & (bins < _BINS - 1))
        while len(picked) > self.stride * _SAMPLE_ROWS:
            self.stride *= 2
        picked = picked[:: self.stride]
        fraction = np.nan if inputs.case_fraction is None else inputs.case_fraction
        values = inputs.freq, inputs.beta, inputs.se, columns["expected_se"], inputs.n, fraction
        self.sample = np.array([per_row(take(v, picked), len(picked)) for v in values])

    def merge(self, other: "Tally") -> None:
        self.statuses += other.statuses
        self.counts += other.counts
        self.by_bin += other.by_bin
        self.detectable.merge(other.detectable)
        self.se_ratio.merge(other.se_ratio)
        stride = max(self.stride, other.stride)
        self.sample = np.hstack([each.sample[:, :: stride // each.stride] for each in (self, other)])
        self.stride = stride
        while self.sample.shape[1] > _SAMPLE_ROWS:
            self.sample, self.stride = self.sample[:, ::2], 2 * self.stride

    def by_status(self, names: Sequence[str]) -> dict[str, int]:
        return {name: int(count) for name, count in zip(names, self.statuses, strict=False) if count}
