"""Counts a scan's rows by their |z| in the file, and by how much more precise the new study is.

A row's gain is the new study's expected z over the file's, at the same true effect. In large samples that is
the file's standard error over the new study's. `results/discoveries.py` turns the counts into a forecast.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Mask
from ...numerics.arrays import normal_quantile
from ..status import LOW_COUNT
from .inputs import Inputs

Z_EDGES = np.append(np.arange(200) / 20, 10 * 1.02 ** np.arange(234))
"""The edges of the bins of |z|: 0.05 apart up to 10, and then 2% apart. The last bin takes all beyond it."""

_Z_BINS = len(Z_EDGES) - 1

# A cell's gains are summed, so that its mean stands for them, and the bins can be coarse. They are summed as
# whole numbers of a small unit, so that the order of the rows cannot change the last digit.
_GAIN_UNIT = 2.0**-12
_GAIN_OCTAVES = 20  # from that unit to a gain of 256
_BINS_IN_OCTAVE = 8
_POWERLESS = _GAIN_OCTAVES * _BINS_IN_OCTAVE + 1  # a further bin, for rows whose test can find nothing
_SHAPE = (2, _POWERLESS + 1, _Z_BINS)

# A power says little of the gain if the expected z is below the first, or the power itself above the second.
_LEAST_TELLING_Z = 1.0
_HIGHEST_TELLING_POWER = 1 - 1e-4


class GainCells(NamedTuple):
    """The occupied cells of one kind of row."""

    rows: np.ndarray
    z_bin: np.ndarray
    gain: Floats


class ZCounts:
    """The counts, kept apart for the ok rows (kind 0) and the low_count rows (kind 1)."""

    def __init__(self) -> None:
        self._totals: np.ndarray | int = 0  # rows and summed gains; no array is made until one is needed

    def add(self, inputs: Inputs, answers: Mapping[str, Floats], alpha: float) -> None:
        """Count a block's computed rows that have a z."""
        assert inputs.beta is not None
        assert inputs.rough_or_exact_se is not None
        se = inputs.rough_or_exact_se
        kept = ~inputs.status.failed & (se > 0) & (se < np.inf)
        z = np.abs(inputs.beta[kept]) / se[kept]
        se_ratio = se[kept] / answers["expected_se"][kept]
        power = answers["power"][kept]
        is_low_count = inputs.status.codes[kept] == LOW_COUNT

        gain = _gains(z, se_ratio, power, is_low_count, alpha)
        units = np.rint(np.nan_to_num(gain) / _GAIN_UNIT).clip(1, 2**_GAIN_OCTAVES)
        gain_bin = (np.log2(units) * _BINS_IN_OCTAVE).astype(np.intp)
        gain_bin[is_low_count & (power < alpha / 2)] = _POWERLESS  # nearer to 0 than to alpha
        z_bin = np.searchsorted(Z_EDGES[1:-1], z, side="right")
        cells = np.ravel_multi_index((is_low_count.astype(np.intp), gain_bin, z_bin), _SHAPE)
        totals = [np.bincount(cells, weights, np.prod(_SHAPE)) for weights in (None, units)]
        self._totals += np.array(totals, np.int64).reshape(2, *_SHAPE)

    def merge(self, other: "ZCounts") -> None:
        self._totals += other._totals

    def histograms(self) -> np.ndarray:
        """Return the rows in each bin of |z|, as (kinds, bins)."""
        if isinstance(self._totals, int):
            return np.zeros((_SHAPE[0], _Z_BINS), np.int64)
        return self._totals[0].sum(axis=1)

    def cells(self, kind: int) -> GainCells:
        """Return the cells of a kind that has rows, without those whose test can find nothing."""
        assert not isinstance(self._totals, int)
        rows, units = self._totals[:, kind, :_POWERLESS]
        occupied = np.nonzero(rows)
        return GainCells(rows[occupied], occupied[1], _GAIN_UNIT * units[occupied] / rows[occupied])


def _gains(z: Floats, se_ratio: Floats, power: Floats, is_low_count: Mask, alpha: float) -> Floats:
    """Return the gains at which a normal statistic has the power of the design's own test, at the estimate.

    That allows for few carriers, for two stages and for other codings. Where the power does not tell, the
    ratio of standard errors stands, unless a low_count row's test falls short of it.
    """
    critical = -normal_quantile(alpha / 2)
    expected_z = critical + normal_quantile(power.clip(alpha / 2, _HIGHEST_TELLING_POWER))
    by_test = np.where(z > 0, expected_z / z, se_ratio)
    is_certain = power >= _HIGHEST_TELLING_POWER
    is_faint = z * se_ratio < _LEAST_TELLING_Z
    return np.select(
        [is_certain, is_faint & is_low_count, is_faint],
        [np.maximum(by_test, se_ratio), np.minimum(by_test, se_ratio), se_ratio],
        default=by_test,
    )
