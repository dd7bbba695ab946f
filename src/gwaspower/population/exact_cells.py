"""Cells that sum over genotypes and binary covariates, and integrate over normal ones.

The linked covariates are laid out by `regressions.Mixture`, and the others by `independent`. The two sets
are independent, so the cells are every pairing of a cell of the first with a point of the second. See
"Methods" in docs/binary.md.
"""

from functools import lru_cache

import numpy as np

from ..array_types import Floats
from .cells import Cells, check_cell_count
from .covariates import Covariate
from .genotypes import Genotype, GenotypeClasses
from .independent import CovariatePoints, independent_points
from .regressions import Mixture, Regressions, depends_on_genotype, linked_indices

_KEPT_LAYOUTS = 16  # enough for the designs that are in use at one time; each may hold a million cells


def exact_cells(covariates: tuple[Covariate, ...], model: str, genotypes: GenotypeClasses) -> Cells:
    """Return the population's cells: one set for all variants, unless a covariate depends on the genotype."""
    if depends_on_genotype(covariates):
        return _cells(covariates, model, genotypes)
    return _shared_cells(covariates, genotypes.kinds)


@lru_cache(maxsize=_KEPT_LAYOUTS)
def _shared_cells(covariates: tuple[Covariate, ...], kinds: tuple[Genotype, ...]) -> Cells:
    """Return the cells of covariates that have no `gamma`, for which any model and frequency will do."""
    return _cells(covariates, "additive", GenotypeClasses.without_frequencies(kinds))


@lru_cache(maxsize=_KEPT_LAYOUTS)
def _unlinked_points(covariates: tuple[Covariate, ...], linked: tuple[int, ...]) -> CovariatePoints:
    return independent_points([covariate for j, covariate in enumerate(covariates) if j not in linked])


def _cells(covariates: tuple[Covariate, ...], model: str, genotypes: GenotypeClasses) -> Cells:
    cells, _ = cells_and_values(Regressions(covariates, model, genotypes), wanted=())
    return cells


def cells_and_values(regressions: Regressions, wanted: tuple[int, ...]) -> tuple[Cells, list[Floats]]:
    """Return cells in which each `wanted` covariate has one value, and those values less their means.

    `wanted` holds positions in the list of covariates. Each one's values are (variants, cells).
    """
    covariates = tuple(regressions.covariates)
    linked = tuple(sorted({*linked_indices(covariates), *wanted}))
    effects = {j: regressions.modelled[j].effect for j in linked}

    mixture = Mixture(regressions, linked)
    for j in wanted:
        mixture.resolve({j: 1.0})
    mixture.resolve(effects)
    linked_columns = mixture.columns()  # this may split the cells again, so the offset is read after it
    linked_offset, _ = mixture.linear(effects)

    points = _unlinked_points(covariates, linked)
    point_count = len(points.weight)
    variants, classes, linked_cells = linked_offset.shape
    check_cell_count(classes * linked_cells * point_count)
    columns = [
        np.repeat(linked_columns, point_count, axis=3),
        np.tile(points.columns[None, :, None, :], (variants, 1, classes, linked_cells)),
    ]
    cells = Cells.by_genotype(
        weight=(mixture.weight[..., None] * points.weight).reshape(variants, classes, -1),
        offset=(linked_offset[..., None] + points.offset).reshape(variants, classes, -1),
        columns=np.concatenate(columns, axis=1),
    )
    values = [np.repeat(mixture.value[j].reshape(variants, -1), point_count, axis=1) for j in wanted]
    return cells.with_sexes(regressions.genotypes), values
