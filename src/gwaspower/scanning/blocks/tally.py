"""What a summary needs to know of the rows, in memory that does not grow with them."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...array_types import Floats
from ...numerics.arrays import per_row, take
from ...sumstats.chromosomes import NAMES
from ..options.request import Request
from ..status import LOW_COUNT, OK
from .histograms import Histograms
from .inputs import Inputs

FREQUENCY_EDGES = (0.0, 0.001, 0.01, 0.05, 0.2, 0.5)
SAMPLE_FIELDS = ("freq", "beta", "se", "expected_se", "n", "case_fraction", "detectable_beta", "is_low_count")

_BINS = len(FREQUENCY_EDGES)  # the last is for rows with no frequency
_CODES = 256
_SAMPLE_ROWS = 10_000
_NO_SE = 1e3  # some programs give a monomorphic site a huge standard error rather than none

# A binary trait's standard error is taken at the estimate, which a few carriers can put anywhere.
_RARE_SE, _RARE_BETA = 1.0, 0.5


@dataclass
class Tally:
    statuses: np.ndarray = field(default_factory=lambda: np.zeros(_CODES, np.int64))
    """Rows by status code."""
    counts: Counter[Hashable] = field(default_factory=Counter)
    by_bin: Floats = field(default_factory=lambda: np.zeros((3, _BINS)))
    """Rows, rows with enough power, and summed power."""
    by_chromosome: Floats = field(default_factory=lambda: np.zeros((3, len(NAMES))))
    detectable: Histograms = field(default_factory=lambda: Histograms(_BINS))
    se_ratio: Histograms = field(default_factory=lambda: Histograms(_BINS))
    """Of the ok rows."""
    rare_se_ratio: Histograms = field(default_factory=lambda: Histograms(_BINS))
    """Of the low_count rows whose standard errors can be compared too."""
    chromosome_se_ratio: Histograms = field(default_factory=lambda: Histograms(len(NAMES), 8, 7))
    sample: Floats = field(default_factory=lambda: np.empty((len(SAMPLE_FIELDS), 0)))
    """Every `stride`-th computed row."""
    stride: int = 1

    @classmethod
    def of(cls, inputs: Inputs) -> "Tally":
        return cls(np.bincount(inputs.status.codes, minlength=_CODES), inputs.tallies)

    def describe(self, inputs: Inputs, columns: Mapping[str, Floats], request: Request) -> None:
        """Add what only a summary needs. The columns are NaN in rows that failed."""
        assert inputs.se is not None
        assert inputs.beta is not None
        minor, computed = np.minimum(inputs.freq, 1 - inputs.freq), ~inputs.status.failed
        bins = sum((minor >= edge).view(np.int8) for edge in FREQUENCY_EDGES[1:-1])
        assert isinstance(bins, np.ndarray)
        bins[np.isnan(minor)] = _BINS - 1
        for totals, groups in ((self.by_bin, bins), (self.by_chromosome, inputs.chromosome)):
            rows, size = groups[computed].astype(np.intp), totals.shape[1]
            totals[0] = np.bincount(rows, minlength=size)
            if "power" in columns:
                power = columns["power"][computed]
                totals[1:] = [np.bincount(rows, w, size) for w in (power >= request.question.power, power)]
        self.detectable.add(bins, np.abs(columns["detectable_beta"]) + 1e-300)

        is_low_count = inputs.status.codes == LOW_COUNT
        if inputs.se_alone is None:  # or else the sizes were chosen to make every ratio 1
            ratio, is_comparable = columns["se_ratio"] * (inputs.status.codes == OK), is_low_count
            self.se_ratio.add(bins, ratio)
            self.chromosome_se_ratio.add(inputs.chromosome, ratio)
            if request.design.outcome.effect_scale.ratios:
                is_comparable = is_low_count & (
                    (columns["expected_se"] < _RARE_SE) | (np.abs(inputs.beta) < _RARE_BETA)
                )
            self.rare_se_ratio.add(bins, columns["se_ratio"] * is_comparable)
        is_monomorphic = inputs.status.codes == inputs.status.names.index("monomorphic")
        self.counts["untested"] = int((is_monomorphic & ~((inputs.se > 0) & (inputs.se < _NO_SE))).sum())

        picked = np.flatnonzero(computed & (bins < _BINS - 1))
        while len(picked) > self.stride * _SAMPLE_ROWS:
            self.stride *= 2
        picked = picked[:: self.stride]
        fraction = np.nan if inputs.case_fraction is None else inputs.case_fraction
        values = (
            inputs.freq,
            inputs.beta,
            inputs.se,
            columns["expected_se"],
            inputs.n,
            fraction,
            columns["detectable_beta"],
            is_low_count * 1.0,
        )
        self.sample = np.array([per_row(take(v, picked), len(picked)) for v in values])

    def merge(self, other: "Tally") -> None:
        self.statuses += other.statuses
        self.counts += other.counts
        self.by_bin += other.by_bin
        self.by_chromosome += other.by_chromosome
        for name in ("detectable", "se_ratio", "rare_se_ratio", "chromosome_se_ratio"):
            getattr(self, name).merge(getattr(other, name))
        stride = max(self.stride, other.stride)
        self.sample = np.hstack([each.sample[:, :: stride // each.stride] for each in (self, other)])
        self.stride = stride
        while self.sample.shape[1] > _SAMPLE_ROWS:
            self.sample, self.stride = self.sample[:, ::2], 2 * self.stride

    def by_status(self, names: Sequence[str]) -> dict[str, int]:
        return {name: int(count) for name, count in zip(names, self.statuses, strict=False) if count}
