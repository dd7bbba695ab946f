"""Cells that sum over genotypes and binary covariates, and integrate over normal ones."""

from functools import lru_cache

import numpy as np

from ..array_types import Floats
from .cells import Cells, check_cell_count
from .covariates import Covariate
from .genotypes import Genotype, GenotypeClasses
from .independent import CovariatePoints, independent_points
from .regressions import Mixture, Regressions, depends_on_genotype, linked_indices


def exact_cells(covariates: tuple[Covariate, ...], model: str, genotypes: GenotypeClasses) -> Cells:
    if depends_on_genotype(covariates):
        return _cells(covariates, model, genotypes)
    return _shared_cells(covariates, genotypes.kinds)


@lru_cache(maxsize=16)
def _shared_cells(covariates: tuple[Covariate, ...], kinds: tuple[Genotype, ...]) -> Cells:
    return _cells(covariates, "additive", GenotypeClasses.first_only(kinds))


@lru_cache(maxsize=16)
def _unlinked(covariates: tuple[Covariate, ...], linked: tuple[int, ...]) -> CovariatePoints:
    return independent_points([c for j, c in enumerate(covariates) if j not in linked])


def _cells(covariates: tuple[Covariate, ...], model: str, genotypes: GenotypeClasses) -> Cells:
    return cells_and_values(Regressions(covariates, model, genotypes), ())[0]


def cells_and_values(regressions: Regressions, wanted: tuple[int, ...]) -> tuple[Cells, list[Floats]]:
    """Cells in which each `wanted` covariate has one value, and those values less its mean."""
    covariates = tuple(regressions.covariates)
    linked = tuple(sorted({*linked_indices(covariates), *wanted}))
    mixture = Mixture(regressions, linked)
    effects = {j: regressions.modelled[j].effect for j in linked}
    for slopes in (*({j: 1.0} for j in wanted), effects):
        mixture.resolve(slopes)
    of_linked = mixture.columns()
    offset = mixture.linear(effects)[0]

    points = _unlinked(covariates, linked)
    count, classes, size = offset.shape
    check_cell_count(classes * size * len(points.weight))
    columns = [
        np.repeat(of_linked, len(points.weight), axis=3),
        np.tile(points.columns[None, :, None, :], (count, 1, classes, size)),
    ]
    cells = Cells.by_genotype(
        (mixture.weight[..., None] * points.weight).reshape(count, classes, -1),
        (offset[..., None] + points.offset).reshape(count, classes, -1),
        np.concatenate(columns, axis=1),
    ).with_sexes(regressions.genotypes)
    return cells, [np.repeat(mixture.value[j].reshape(count, -1), len(points.weight), axis=1) for j in wanted]
