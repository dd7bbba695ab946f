"""Cells that sum over genotypes and binary covariates, and integrate over normal ones."""

from functools import lru_cache

import numpy as np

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
def _unlinked(covariates: tuple[Covariate, ...]) -> CovariatePoints:
    linked = linked_indices(covariates)
    return independent_points([c for j, c in enumerate(covariates) if j not in linked])


def _cells(covariates: tuple[Covariate, ...], model: str, genotypes: GenotypeClasses) -> Cells:
    regressions, linked = Regressions(covariates, model, genotypes), linked_indices(covariates)
    mixture = Mixture(regressions, linked)
    effects = {j: regressions.modelled[j].effect for j in linked}
    mixture.resolve(effects)
    of_linked = mixture.columns()
    offset = mixture.linear(effects)[0]

    points = _unlinked(covariates)
    count, classes, size = offset.shape
    check_cell_count(classes * size * len(points.weight))
    columns = [
        np.repeat(of_linked, len(points.weight), axis=3),
        np.tile(points.columns[None, :, None, :], (count, 1, classes, size)),
    ]
    return Cells.by_genotype(
        (mixture.weight[..., None] * points.weight).reshape(count, classes, -1),
        (offset[..., None] + points.offset).reshape(count, classes, -1),
        np.concatenate(columns, axis=1),
    ).with_sexes(genotypes)
