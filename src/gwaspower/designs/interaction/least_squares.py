"""The limit of a linear regression's test, on cells."""

import numpy as np

from ...array_types import Floats, Values


def linear_test(weight: Floats, adjusted: Floats, tested: Floats, mean: Floats, noise: Values) -> Floats:
    """As `LargeSampleModel.statistics`, with the standard deviation over the one that the F distribution has.

    `adjusted` and `tested` are (variants, columns, cells). The response is each cell's `mean`, plus a normal
    error of variance `noise`.
    """

    def average(values: Floats) -> Floats:
        return np.einsum("vc,vc->v", weight, values)[:, None]

    basis = [np.ones_like(weight)]
    for column in np.concatenate([adjusted, tested], axis=1).swapaxes(0, 1):
        for earlier in basis:
            column = column - average(column * earlier) * earlier
        length = np.sqrt(average(column * column))
        basis.append(column / np.maximum(length, 1e-150))
    misfit, slopes = mean, []
    for column in basis:
        slopes.append(average(misfit * column))
        misfit = misfit - slopes[-1] * column

    size, contrast = slopes[-1], basis[-1]
    if tested.shape[1] == 2:
        size = np.hypot(*slopes[-2:])
        contrast = (slopes[-2] * basis[-2] + slopes[-1] * basis[-1]) / np.maximum(size, 1e-300)
    error = np.reshape(noise, (-1, 1))
    residual = average(misfit * misfit) + error
    m, misfit, error = size / np.sqrt(residual), misfit / np.sqrt(residual), error / residual
    # A person's influence is a quadratic in their error, whose three terms are uncorrelated.
    level = contrast * misfit + m / 2 * (contrast * contrast - misfit * misfit - error)
    variance = average(level * level) + error * average((contrast - m * misfit) ** 2) + (m * error) ** 2 / 2
    sd = np.where(size == 0, 1, np.sqrt(variance / (1 + m * m / 2)))
    return np.array([m, sd, length / np.sqrt(residual)])[..., 0]
