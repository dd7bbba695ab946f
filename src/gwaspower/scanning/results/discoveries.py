"""Forecasts how many of a file's variants will be significant in an independent study, by empirical Bayes.

A variant's z is its true mean plus unit noise. The true means follow a mixture of normals about 0, whose
weights are fitted to the histogram of |z|. Within a component of variance v, with s = v/(1 + v), a variant's
mean is normal about s·z with a variance of s. In a new study with a gain of r (see `blocks/z_counts.py`), its
z is then normal about r·s·z with a variance of 1 + r²·s. See "Expected discoveries" in docs/scanning.md.

SciPy is imported inside the functions, so that no other scan waits for it.
"""

from typing import NamedTuple

import numpy as np

from ...array_types import Floats
from ...numerics.arrays import normal_quantile
from ...numerics.distributions.mixture import doubling_variances
from ..blocks.z_counts import Z_EDGES, GainCells, ZCounts

_SMALLEST_VARIANCE = 0.05  # a true mean with less is lost in the noise even of millions of rows
_LEAST_ROWS = 200  # with fewer, a table is more likely a list of candidates than a study

# Half of pure noise has a |z| below 0.7, and so has a quarter of a study that is inflated fourfold. A table
# with under a twentieth there was selected by its p-values.
_SMALL_Z = 0.7
_LEAST_PROPORTION_SMALL = 0.05

# Chance bumps in a histogram of noise would be fitted as dozens of true effects. So a mixture must gain this
# much log likelihood over pure noise, which it did in under 1% of simulated files of noise.
_LEAST_EVIDENCE = 4.0

# A standard error cannot be derived from an effect that was rounded to a digit or none. Such rows leave a
# hole near 0 that would pass for signal, so where rows were left out, the fit starts from this |z|.
_LOWEST_COMPLETE_Z = 1.0

_EM_STEPS = 20  # they come near the maximum, where Fisher scoring is fast
_MOST_SCORING_STEPS = 100
_STEP_LENGTHS = 0.9 * 0.5 ** np.arange(30)  # a full step would set weights to 0, from which none returns
_TOLERANCE = 1e-4  # in the log likelihood
_TINY = 1e-300


class Discoveries(NamedTuple):
    """The expected number of significant variants, or None, and what a reader must know of it."""

    expected: float | None
    note: str | None = None


class _Prior(NamedTuple):
    variances: Floats
    membership: Floats
    """The chance that a variant in each bin of |z| is of each component, as (bins, components)."""


_PURE_NOISE = _Prior(np.zeros(1), np.ones((len(Z_EDGES) - 1, 1)))


def forecast_discoveries(counts: ZCounts, computed_rows: int, alpha: float) -> Discoveries:
    """Return the forecast for the rows that were counted, out of `computed_rows`."""
    histograms = counts.histograms()
    pooled = histograms.sum(axis=0)
    rows = int(pooled.sum())
    if 2 * rows < computed_rows:
        return Discoveries(None, "most rows have no standard error, so their noise is unknown")
    if flaw := _why_unfit(pooled):
        return Discoveries(None, f"{flaw}; for a table of hits, use gwaspower replicate")
    left_out = computed_rows - rows
    first_bin = int(np.searchsorted(Z_EDGES, _LOWEST_COMPLETE_Z)) if left_out else 0
    expected = 0.0
    for kind, histogram in enumerate(histograms):
        if histogram.any():
            # Rare variants have less signal in z, and would dilute the prior of the common ones.
            prior = _fit_prior(pooled if _why_unfit(histogram) else histogram, first_bin)
            expected += _expected_significant(counts.cells(kind), prior, alpha)
    if left_out:
        return Discoveries(expected, f"it leaves out {left_out:,} rows that have no standard error")
    return Discoveries(expected)


def _why_unfit(histogram: np.ndarray) -> str | None:
    """Return why no prior can be fitted to this histogram, or None if one can."""
    rows = histogram.sum()
    if rows < _LEAST_ROWS:
        return f"fewer than {_LEAST_ROWS} rows are too few to tell true effects from noise"
    if histogram[: np.searchsorted(Z_EDGES, _SMALL_Z)].sum() < _LEAST_PROPORTION_SMALL * rows:
        return "the rows seem to have been chosen for their p-values, and so do not show the study's noise"
    return None


def _fit_prior(histogram: np.ndarray, first_bin: int) -> _Prior:
    """Return the prior that best fits the bins from `first_bin` on."""
    from scipy.special import ndtr

    if not histogram[first_bin:].any():
        return _PURE_NOISE
    used = np.flatnonzero(histogram)[-1] + 1
    # Two series interleave. With one, effects of a single variance were given 20% too many discoveries.
    series = [doubling_variances(_SMALLEST_VARIANCE * factor, Z_EDGES[used]) for factor in (1, np.sqrt(2))]
    variances = np.union1d(*series)
    # An empty bin takes the rest of the tail, as it is evidence that no row lies there.
    counts = np.append(histogram[first_bin:used], 0.0)
    beyond = 2 * ndtr(-np.append(Z_EDGES[: used + 1], np.inf)[:, None] / np.sqrt(1 + variances))
    chances = beyond[:-1] - beyond[1:]
    fitted = chances[first_bin:]
    weights = _fit_weights(counts, fitted)
    of_noise = counts.sum() * fitted[:, 0] / fitted[:, 0].sum()
    if _log_likelihood(counts, fitted @ weights) - _log_likelihood(counts, of_noise) < _LEAST_EVIDENCE:
        return _PURE_NOISE
    joint = chances * weights
    return _Prior(variances, joint / (joint.sum(axis=1, keepdims=True) + _TINY))


def _log_likelihood(counts: Floats, means: Floats) -> float:
    """Return the log likelihood of Poisson counts, but for a constant."""
    return float(counts @ np.log(means + _TINY) - means.sum())


def _fit_weights(counts: Floats, chances: Floats) -> Floats:
    """Return the likeliest number of variants in each component. `chances` is (bins, components)."""
    from scipy.optimize import nnls

    weights = np.ones(chances.shape[1])
    for _ in range(_EM_STEPS):
        weights *= (counts / (chances @ weights + _TINY)) @ chances / chances.sum(axis=0)
    best = _log_likelihood(counts, chances @ weights)
    for _ in range(_MOST_SCORING_STEPS):
        # A step of Fisher scoring is a least squares fit, with each count weighted by its present variance.
        sd = np.sqrt(chances @ weights + 1e-12)
        try:
            target, _ = nnls(chances / sd[:, None], counts / sd, maxiter=100 * len(weights))
        except RuntimeError:  # it cycles only among components that the counts cannot tell apart
            break
        trials = weights + np.outer(_STEP_LENGTHS, target - weights)
        fits = [_log_likelihood(counts, chances @ trial) for trial in trials]
        if max(fits) < best + _TOLERANCE:
            break
        best = max(fits)
        weights = trials[np.argmax(fits)]
    return weights


def _expected_significant(cells: GainCells, prior: _Prior, alpha: float) -> float:
    """Return the sum of the rows' chances of significance, in either direction."""
    from scipy.special import ndtr

    critical = -normal_quantile(alpha / 2)
    z = (Z_EDGES[cells.z_bin] + Z_EDGES[cells.z_bin + 1]) / 2
    shrinkage = prior.variances / (1 + prior.variances)
    mean = np.outer(cells.gain * z, shrinkage)
    sd = np.sqrt(1 + np.outer(cells.gain**2, shrinkage))
    chance = ndtr((mean - critical) / sd) + ndtr((-mean - critical) / sd)
    return float(cells.rows @ (prior.membership[cells.z_bin] * chance).sum(axis=1))
