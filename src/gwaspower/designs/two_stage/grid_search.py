"""Minimises a function on the unit cube by ever finer grids. Each grid is one call on an array of points."""

from collections.abc import Callable
from itertools import product

import numpy as np

from ...array_types import Floats

_OFFSETS = (0, -1, 1, -2, 2)  # of a fine grid's points, in steps; the centre is first, so that it wins ties
_SHRINKAGE = 3  # two of the new steps then reach more than half way to the old neighbours
_FINEST_STEP = 1.5e-3  # a smooth function is flat at its minimum, so its error is about the square of this
_MOST_GRIDS = 60  # only a guard: shrinking from the coarsest step to the finest takes six


def minimise_on_unit_cube(objective: Callable[[Floats], Floats], coarse_counts: tuple[int, ...]) -> Floats:
    """Return the best point found by a coarse grid, and then by finer ones around the best point so far.

    `objective` takes points as (axes, points). `coarse_counts` gives the first grid's points along each
    axis, and an axis that has only one stays at 1.
    """
    points = np.array(list(product(*(np.linspace(1, 0, count) for count in coarse_counts)))).T
    step = np.array([1 / (count - 1) if count > 1 else 0 for count in coarse_counts])[:, None]
    offsets = np.array(list(product(*(_OFFSETS if count > 1 else (0,) for count in coarse_counts)))).T
    best_point = points[:, :1]
    best_value = np.inf
    for grid in range(_MOST_GRIDS):
        values = objective(points)
        index = int(values.argmin())
        has_improved = values[index] < best_value
        if has_improved:
            best_point = points[:, index : index + 1]
            best_value = values[index]
        if step.max() < _FINEST_STEP:
            break
        # If the best point is on a fine grid's edge, the minimum may lie beyond it.
        is_on_edge = grid > 0 and has_improved and np.abs(offsets[:, index]).max() == max(_OFFSETS)
        if not is_on_edge:
            step = step / _SHRINKAGE
        points = (best_point + step * offsets).clip(0, 1)
    return best_point[:, 0]
