"""Power over a grid of frequencies and effects, for a picture."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..array_types import Floats
from ..designs.interface.design import Design
from ..numerics.arrays import normal_quantile
from .broadcast import Broadcast

Frequencies = ArrayLike | Mapping[str, ArrayLike]
"""A grid's frequencies, or those of each population."""

# A slow power is computed at only so many points. With these, a random-effects analysis of
# examples/cohorts.tsv is off by under 0.01 on average between its outer contours, and by 0.05 at worst.
_FREQ_NODES = 10
_EFFECT_NODES = 16  # of each sign
_FIRST_NODE = 0.3  # as a proportion of the critical value; there is almost no power below it
_LEAST_RESOLVED = 5e-4  # a slow power is from draws, so it may be exactly 0 or 1


def power_surface(design: Design, freq: Frequencies, beta: Floats, **study: float) -> tuple[Floats, Floats]:
    """Return the frequencies among all the people, and the power with a column for each and a row per effect.

    `study` is n, alpha and r2. Power is NaN where the design rules out the pair, for which `gwaspower.power`
    would raise an error.
    """
    columns = Broadcast(design, freq, **study)  # type: ignore[arg-type]
    rows = columns.chunk(slice(0, columns.size)).rows
    is_large = len(rows) > _FREQ_NODES and len(rows) * len(beta) > _FREQ_NODES * 2 * _EFFECT_NODES
    if not (design.solver_hints.power_is_slow and is_large):
        return rows.freq, _power(design, freq, beta[:, None], study)
    standard_errors = 1 / (design.null_precision(rows) * np.sqrt(rows.n * rows.r2))
    return rows.freq, _interpolated(design, freq, beta, standard_errors, study)


def _power(design: Design, freq: Frequencies, beta: Floats, study: Mapping[str, Any]) -> Floats:
    broadcast = Broadcast(design, freq, beta=beta, **study)
    parts = broadcast.map(lambda chunk: design.distribution(chunk.rows, chunk.beta).power(chunk.rows.n), None)
    return np.concatenate(list(parts)).reshape(broadcast.shape)


def _interpolated(
    design: Design, freq: Frequencies, beta: Floats, standard_errors: Floats, study: Mapping[str, Any]
) -> Floats:
    """Return the surface from a few of its columns, at a few effects each.

    The probit of power is nearly linear in the effect over its standard error, and at a fixed such ratio it
    changes slowly with the frequency. So it is interpolated in those terms.
    """
    from scipy.special import ndtr

    count = len(standard_errors)
    ratios = beta[:, None] / standard_errors
    smallest = _FIRST_NODE * -float(normal_quantile(study["alpha"] / 2))
    sizes = np.geomspace(smallest, max(np.nanmax(np.abs(ratios)), 2 * smallest), _EFFECT_NODES)
    node_ratios = np.concatenate([-sizes[::-1], [0], sizes])
    node_columns = np.linspace(0, count - 1, _FREQ_NODES).round().astype(int)

    probits = np.zeros(ratios.shape)
    for place, column in enumerate(node_columns):
        weights = np.interp(np.arange(count), node_columns, np.arange(_FREQ_NODES) == place)
        near = np.flatnonzero(weights)
        # The columns that lean on this one need no ratio beyond their own.
        needed = np.unique(node_ratios.clip(ratios[:, near].min(), ratios[:, near].max()))
        power = _power(design, _column_of(freq, column, count), needed * standard_errors[column], study)
        own = normal_quantile(power.clip(_LEAST_RESOLVED, 1 - _LEAST_RESOLVED))
        probits[:, near] += weights[near] * np.interp(ratios[:, near], needed, own)
    return ndtr(probits)


def _column_of(freq: Frequencies, column: int, count: int) -> Any:
    if isinstance(freq, Mapping):
        return {name: _column_of(each, column, count) for name, each in freq.items()}
    return np.broadcast_to(freq, count)[column]
