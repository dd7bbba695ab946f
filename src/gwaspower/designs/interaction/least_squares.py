"""Gives the large-sample limit of a linear regression's test, on a population that is laid out as cells.

The response is each cell's mean plus a normal error. The columns are made orthonormal over the population,
with the tested ones last, and c is the unit combination of the tested ones that fits the response best.
In units of the residual standard deviation, m is the slope on c, r is the part of a cell's mean that the fit
misses, and ε is a person's error, of variance v. The statistic is about m·√n. A person's influence on it is

    c·(r + ε) + (m/2)·(c² − (r + ε)²),

whose variance is the statistic's by the delta method. See docs/interaction.md.
"""

import numpy as np

from ...array_types import Floats, Values

# These divisors stand in for 0, so that a constant column or a slope of 0 gives zeros rather than NaN.
_SHORTEST_COLUMN = 1e-150
_SMALLEST_SLOPE = 1e-300


def linear_test(
    weight: Floats, *, adjusted: Floats, tested: Floats, mean: Floats, error_variance: Values
) -> Floats:
    """Return what `LargeSampleModel.statistics` does, for the F test of one or two columns.

    `adjusted` and `tested` are (variants, columns, cells), and `weight` and `mean` are (variants, cells).
    The standard deviation is relative to that of the noncentral F distribution, which is √(1 + m²/2).
    """
    basis, last_length = _orthonormal_basis(weight, np.concatenate([adjusted, tested], axis=1))
    slopes, misfit = _regress(weight, mean, basis)
    if tested.shape[1] == 2:
        slope = np.hypot(slopes[-2], slopes[-1])
        contrast = (slopes[-2] * basis[-2] + slopes[-1] * basis[-1]) / np.maximum(slope, _SMALLEST_SLOPE)
    else:
        slope = slopes[-1]
        contrast = basis[-1]

    error_variance = np.reshape(error_variance, (-1, 1))
    residual_variance = _average(weight, misfit * misfit) + error_variance
    residual_sd = np.sqrt(residual_variance)
    m = slope / residual_sd
    variance = _variance_of_influence(
        weight, m, c=contrast, r=misfit / residual_sd, v=error_variance / residual_variance
    )
    sd = np.where(slope == 0, 1, np.sqrt(variance / (1 + m * m / 2)))
    return np.array([m, sd, last_length / residual_sd])[..., 0]


def _average(weight: Floats, values: Floats) -> Floats:
    """Return each variant's mean over the cells, as a column."""
    return np.einsum("vc,vc->v", weight, values)[:, None]


def _orthonormal_basis(weight: Floats, columns: Floats) -> tuple[list[Floats], Floats]:
    """Return the Gram-Schmidt basis of an intercept and the columns, and the last one's unscaled length."""
    basis = [np.ones_like(weight)]
    for column in columns.swapaxes(0, 1):
        for earlier in basis:
            column = column - _average(weight, column * earlier) * earlier
        length = np.sqrt(_average(weight, column * column))
        basis.append(column / np.maximum(length, _SHORTEST_COLUMN))
    return basis, length


def _regress(weight: Floats, mean: Floats, basis: list[Floats]) -> tuple[list[Floats], Floats]:
    """Return the slopes of the cells' means on an orthonormal basis, and what those slopes leave unfitted."""
    slopes = []
    misfit = mean
    for column in basis:
        slope = _average(weight, misfit * column)
        slopes.append(slope)
        misfit = misfit - slope * column
    return slopes, misfit


def _variance_of_influence(weight: Floats, m: Floats, *, c: Floats, r: Floats, v: Floats) -> Floats:
    # The influence is a quadratic in ε, whose terms in 1, ε and ε² − v are uncorrelated.
    constant = c * r + m / 2 * (c * c - r * r - v)
    linear = c - m * r
    return _average(weight, constant * constant) + v * _average(weight, linear**2) + (m * v) ** 2 / 2
