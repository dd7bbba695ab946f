"""Gives what one cohort adds to a meta-analysis, by its counts or in large samples.

A cohort reports a z and has a weight v, which is 1 / standard error or the root of its effective size, and is
0 if it reports nothing. What it adds are the moments of U = v·z and W = v²; see docs/meta-analysis.md.
"""

import numpy as np

from ..._kernels.power import meta_moments
from ...array_types import Floats
from ...numerics.arrays import per_row, take
from ...numerics.threads import checkpoint, slices
from ...population.cells import hermite_nodes
from ..interface.cohort_design import LikelyResults
from .cohort import Cohort, Place, copies_per_informative_person, effective_n, informative_people, rows_of
from .groups import CohortGroup

_NODES_FOR_MOMENTS = 5  # of the true effects; against fifteen, power moves by under 0.001
_STUDIES_AT_ONCE = 256  # each has a few hundred results, which should stay in the cache

# A larger cohort is computed at this size, and its moments are scaled up. Such a cohort only ever matters
# through large-sample theory, but a table's tile may hold it, and rounding would swamp its fits.
_MOST_COPIES = 1e6


def results_with_heterogeneity(
    cohort: Cohort, place: Place, heterogeneity: float, node_count: int
) -> LikelyResults:
    """Return the cohort's likely results, mixed over true effects that are normal about each beta."""
    se_at_null = cohort.standard_errors == "at-null"
    rows = rows_of(cohort, place)
    if not heterogeneity:
        return cohort.design.likely_results(rows, place.betas, se_at_null=se_at_null)
    nodes, weights = hermite_nodes(node_count)
    repeated = rows.take(np.repeat(np.arange(len(rows)), node_count))
    effects = np.add.outer(place.betas, heterogeneity * nodes).ravel()
    sizes, table = cohort.design.likely_results(repeated, effects, se_at_null=se_at_null)
    table[:, 0] *= np.repeat(np.tile(weights, len(rows)), sizes)
    return LikelyResults(sizes.reshape(-1, node_count).sum(axis=1), table)


def moments_by_counts(group: CohortGroup, cohort: Cohort, place: Place) -> Floats:
    """Return the nine moments of `meta_moments`, as (9, rows), per unit of the place's scale."""
    size = len(place.freq)
    copies = informative_people(cohort) * copies_per_informative_person(cohort, place.freq)
    scale = per_row(np.minimum(place.scale, _MOST_COPIES / copies), size)
    r2 = per_row(place.r2, size)
    moments = np.empty((meta_moments.MOMENTS, size))
    for part in slices(size, _STUDIES_AT_ONCE // (_NODES_FOR_MOMENTS if group.heterogeneity else 1)):
        checkpoint()
        some = Place(place.freq[part], take(place.beta, part), scale[part], r2[part])
        sizes, table = results_with_heterogeneity(cohort, some, group.heterogeneity, _NODES_FOR_MOMENTS)
        if group.by_sample_size:
            weight = np.sqrt(effective_n(cohort) * scale[part])
            table[:, 3] = np.sign(table[:, 3]) * np.repeat(weight, sizes)
        moments[:, part] = meta_moments.moments(sizes, table)
    return moments / scale


def large_sample_moments(group: CohortGroup, cohort: Cohort, place: Place) -> Floats:
    """Return the mean of U, W, and U's variances from sampling and per unit of heterogeneity², as (4, rows).

    They are per unit of the scale on the cohort's size, but the last is per its square.
    """
    mean, sd, precision = cohort.design.large_sample_result(rows_of(cohort, place), place.betas)
    squared_precision = cohort.n * precision**2
    w = np.full(len(mean), effective_n(cohort)) if group.by_sample_size else squared_precision
    return np.array([np.sqrt(w * cohort.n) * mean, w, w * sd**2, w * squared_precision])
