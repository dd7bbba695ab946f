"""Keeps what the notes, the verdict and the summary need of the rows, in memory that does not grow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...array_types import Floats
from ...io.tables.table import Block
from ...numerics.arrays import per_row, take
from ...sumstats.chromosomes import NAMES
from ..plan.scan_plan import ScanPlan
from ..status import LOW_COUNT, OK, Counts
from .checked_errors import CheckedErrors
from .histograms import Histograms
from .inputs import Inputs, read_inputs
from .z_counts import ZCounts

FREQUENCY_EDGES = (0.0, 0.001, 0.01, 0.05, 0.2, 0.5)
"""The edges of the summary's bins of minor allele frequency."""

SAMPLE_FIELDS = (
    *("freq", "beta", "n", "case_fraction", "detectable_beta"),
    *("se", "expected_se", "is_low_count", "file_n", "file_case_fraction"),
)
"""What is kept of each row that is sampled for the checks and the pictures.

The last five are of the study that made the file, which need not be the one whose power is wanted.
"""

ENOUGH_RATIOS = 20
"""A study with fewer ratios of standard errors than this is judged on its rarer variants too."""

_BINS = len(FREQUENCY_EDGES)  # one more than the edges make
_BIN_WITHOUT_FREQ = _BINS - 1
_STATUS_CODES = 256  # a status is one byte
_SAMPLE_ROWS = 10_000  # about as many points as a picture can show
_NO_SE = 1e3  # some programs give a monomorphic site a huge standard error rather than none

# A ratio's standard error is taken at the estimate, which a few carriers can put anywhere. A low_count row's
# is compared only if the expected one, or the estimate, is below these.
_COMPARABLE_RARE_SE = 1.0
_COMPARABLE_RARE_BETA = 0.5


@dataclass
class Tally:
    """Totals over a scan. Those of power and of detectable effects stay empty unless it is summarised."""

    statuses: np.ndarray = field(default_factory=lambda: np.zeros(_STATUS_CODES, np.int64))
    """The number of rows with each status code."""
    counts: Counts = field(default_factory=Counts)
    by_bin: Floats = field(default_factory=lambda: np.zeros((3, _BINS)))
    """For each frequency bin: its computed rows, those with enough power, and the sum of their power."""
    by_chromosome: Floats = field(default_factory=lambda: np.zeros((3, len(NAMES))))
    """The same three totals for each chromosome."""
    detectable: Histograms = field(default_factory=lambda: Histograms(_BINS))
    """The sizes of the detectable effects, by frequency bin."""
    se_ratio: Histograms = field(default_factory=lambda: Histograms(_BINS))
    """Reported over expected standard errors of the ok rows, by frequency bin."""
    rare_se_ratio: Histograms = field(default_factory=lambda: Histograms(_BINS))
    """The same for the low_count rows whose standard errors can be compared.

    It leaves out the blocks that have `ENOUGH_RATIOS` in their ok rows, as it is then never looked at.
    """
    chromosome_se_ratio: Histograms = field(default_factory=lambda: Histograms(len(NAMES), octaves=8, bits=7))
    """The ratios of the ok rows by chromosome, in coarser histograms."""
    z_counts: ZCounts = field(default_factory=ZCounts)
    """The rows by their z, if the scan is summarised and uses the file's effects."""
    sample: Floats = field(default_factory=lambda: np.empty((len(SAMPLE_FIELDS), 0)))
    """Every `stride`-th computed row that has a frequency, as (fields, rows).

    If the rows have their own cohorts, further fields hold the file's own size, and 0 or 1 for each cohort.
    """
    stride: int = 1

    def merge(self, other: "Tally") -> None:
        """Add the rows of another tally, which come after this one's."""
        self.statuses += other.statuses
        self.counts.update(other.counts)
        self.by_bin += other.by_bin
        self.by_chromosome += other.by_chromosome
        self.detectable.merge(other.detectable)
        self.se_ratio.merge(other.se_ratio)
        self.rare_se_ratio.merge(other.rare_se_ratio)
        self.chromosome_se_ratio.merge(other.chromosome_se_ratio)
        self.z_counts.merge(other.z_counts)
        stride = max(self.stride, other.stride)
        sampled = (self, other) if self.sample.size else (other,)  # an empty one may have fewer fields
        self.sample = np.hstack([each.sample[:, :: stride // each.stride] for each in sampled])
        self.stride = stride
        while self.sample.shape[1] > _SAMPLE_ROWS:
            self.sample = self.sample[:, ::2]
            self.stride *= 2

    def sampled_cohorts(self) -> tuple[Floats, Floats]:
        """Return the sampled rows' own sizes and their (rows, cohorts), in a scan whose rows have those."""
        further = self.sample[len(SAMPLE_FIELDS) :]
        return further[0], further[1:].T

    @property
    def computed_rows(self) -> int:
        """The number of rows that got an answer."""
        return int(self.statuses[OK] + self.statuses[LOW_COUNT])

    def by_status(self, names: Sequence[str]) -> dict[str, int]:
        """Return the number of rows with each status that occurs, given the statuses' names."""
        return {name: int(count) for name, count in zip(names, self.statuses, strict=False) if count}


def tally_of(
    plan: ScanPlan, block: Block, inputs: Inputs, answers: Mapping[str, Floats], checked: CheckedErrors
) -> Tally:
    """Return the tally of one block. Its answers are NaN in the rows that failed."""
    codes = inputs.status.codes
    tally = Tally(np.bincount(codes, minlength=_STATUS_CODES), inputs.counts)
    bins = _frequency_bins(inputs.freq)
    is_computed = ~inputs.status.failed
    plan.limits.count_rows(inputs.freq, inputs.n, is_computed, tally.counts)

    if not plan.implied_sizes:  # or else the sizes were chosen to make every ratio 1
        ok_ratios = checked.ratio * (checked.inputs.status.codes == OK)
        tally.se_ratio.add(bins, ok_ratios)
        tally.chromosome_se_ratio.add(inputs.chromosome, ok_ratios)
        has_few_ratios = np.count_nonzero(ok_ratios > 0) < ENOUGH_RATIOS
        if has_few_ratios and LOW_COUNT in checked.inputs.status.codes:
            tally.rare_se_ratio.add(bins, _comparable_rare_ratios(plan, block, checked))
    assert inputs.se is not None
    monomorphic_se = inputs.se[codes == plan.statuses.index("monomorphic")]
    tally.counts["untested"] = int((~((monomorphic_se > 0) & (monomorphic_se < _NO_SE))).sum())

    candidates = np.flatnonzero(is_computed & (bins != _BIN_WITHOUT_FREQ))
    while len(candidates) > tally.stride * _SAMPLE_ROWS:
        tally.stride *= 2
    sampled = candidates[:: tally.stride]
    tally.sample = _sample(inputs, answers, checked, sampled)
    if plan.cohorts and inputs.has_cohorts is not None:
        sizes_in_file = plan.cohorts.sizes_in_file(block.take(sampled))
        tally.sample = np.vstack([tally.sample, sizes_in_file, inputs.has_cohorts[sampled].T])

    if plan.is_summarised:
        power = answers["power"][is_computed] if "power" in answers else None
        target = plan.request.question.power
        tally.by_bin = _power_totals(bins[is_computed], _BINS, power, target)
        tally.by_chromosome = _power_totals(inputs.chromosome[is_computed], len(NAMES), power, target)
        tally.detectable.add(bins, np.abs(answers["detectable_beta"]) + 1e-300)  # a histogram leaves out 0
        if plan.request.effect_from_file:
            tally.z_counts.add(inputs, answers, plan.request.question.alpha)
    return tally


def _frequency_bins(freq: Floats) -> np.ndarray:
    minor = np.minimum(freq, 1 - freq)
    bins = np.zeros(len(freq), np.int8)
    for edge in FREQUENCY_EDGES[1:-1]:
        bins += minor >= edge
    bins[np.isnan(minor)] = _BIN_WITHOUT_FREQ
    return bins


def _power_totals(groups: np.ndarray, group_count: int, power: Floats | None, target: float) -> Floats:
    """Return each group's rows, its rows with enough power and its summed power, as (3, groups)."""
    groups = groups.astype(np.intp)
    totals = np.zeros((3, group_count))
    totals[0] = np.bincount(groups, minlength=group_count)
    if power is not None:
        totals[1] = np.bincount(groups, power >= target, group_count)
        totals[2] = np.bincount(groups, power, group_count)
    return totals


def _comparable_rare_ratios(plan: ScanPlan, block: Block, checked: CheckedErrors) -> Floats:
    """Return the ratios of the low_count rows whose standard errors can be compared, and 0 for other rows."""
    is_comparable = checked.inputs.status.codes == LOW_COUNT
    if plan.design.outcome.effect_scale.ratios:
        beta = checked.inputs.beta
        if beta is None:  # so few blocks come here that a plain scan does not read the effects beforehand
            beta = read_inputs(plan, block, wants_se=False, wants_effects=True).beta
        assert beta is not None
        is_small = np.abs(beta) < _COMPARABLE_RARE_BETA
        is_comparable &= is_small | (checked.expected_se < _COMPARABLE_RARE_SE)
    return checked.ratio * is_comparable


def _sample(
    inputs: Inputs, answers: Mapping[str, Floats], checked: CheckedErrors, rows: np.ndarray
) -> Floats:
    """Return the `SAMPLE_FIELDS` of these rows. Those that a plain scan does without are NaN."""
    in_file = checked.inputs
    columns: dict[str, Any] = {
        "freq": inputs.freq,
        "beta": np.nan if inputs.beta is None else inputs.beta,
        "n": inputs.n,
        "case_fraction": np.nan if inputs.case_fraction is None else inputs.case_fraction,
        "detectable_beta": answers.get("detectable_beta", np.nan),
        "se": in_file.se,
        "expected_se": checked.expected_se,
        "is_low_count": (in_file.status.codes == LOW_COUNT).astype(float),
        "file_n": in_file.n,
        "file_case_fraction": np.nan if in_file.case_fraction is None else in_file.case_fraction,
    }
    return np.array([per_row(take(columns[name], rows), len(rows)) for name in SAMPLE_FIELDS])
