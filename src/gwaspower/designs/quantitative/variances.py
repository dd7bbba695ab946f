"""Variances and covariances of the genotype and the covariates in a linear model."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Values
from ...numerics.arrays import logit
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable
from ...numerics.interpolation.tile_store import kept_tables
from ...numerics.matrices import sweep
from ...numerics.rows import LONG_INPUT
from ...numerics.threads import checkpoint, slices
from ...population.covariates import BinaryCovariate, Covariate, NormalCovariate
from ...population.genotypes import NO_VARIANT, GenotypeClasses, coded_variance
from ...population.inheritance import Inheritance
from ...population.regressions import Mixture, Regressions, depends_on_genotype, linked_indices

Covariates = tuple[Covariate, ...]


class Genetics(NamedTuple):
    """How a variant is inherited and acts, and what else the regression holds."""

    inheritance: Inheritance
    model: str
    covariates: Covariates = ()

    @property
    def has_closed_form(self) -> bool:
        return self.inheritance.is_diploid and not depends_on_genotype(self.covariates)


def true_variance(genetics: Genetics, freq: Floats) -> Floats:
    """Of the true code, within and between the sexes."""
    if genetics.inheritance.is_diploid:
        return coded_variance(freq, genetics.model)
    return _over_frequencies(_whole_variance, freq, genetics._replace(covariates=()))[0]


def explained_variance(genetics: Genetics, coding: str, freq: Floats) -> tuple[Floats, Floats]:
    """After adjustment: the true code's variance that the coding explains, and the coding's own."""
    model = genetics.model
    if not genetics.has_closed_form:
        matter = genetics if depends_on_genotype(genetics.covariates) else genetics._replace(covariates=())
        explained, coding_variance = _over_frequencies(_adjusted, freq, matter, coding)
        return explained, coding_variance
    if coding in (model, "genotypic"):
        variance = coded_variance(freq, model)
        return variance, variance
    coding_variance, other = coded_variance(freq, coding), 1 - freq
    pair = {model, coding}
    covariance = (freq * other) ** 2
    if "additive" in pair:
        covariance = 2 * freq * other * (other if "dominant" in pair else freq)
    return covariance * (covariance / np.maximum(coding_variance, 1e-300)), coding_variance


def covariate_variance(genetics: Genetics, freq: Floats) -> tuple[Values, Values]:
    """The variance of the summed effect of the covariates and sex, and its covariance with the true code."""
    if depends_on_genotype(genetics.covariates) or any(each.effect for each in genetics.inheritance.strata):
        variance, covariance = _over_frequencies(_summed_effect, freq, genetics)
        return variance + genetics.inheritance.variance_outside_test, covariance
    return _fixed_variance(genetics) + genetics.inheritance.variance_outside_test, 0.0


@lru_cache(maxsize=16)
def _fixed_variance(genetics: Genetics) -> float:
    return float(_summed_effect(NO_VARIANT, genetics)[0, 0])


@lru_cache(maxsize=16)
def _unlinked_variance(covariates: Covariates) -> float:
    total, linked = 0.0, linked_indices(covariates)
    for c in (c for j, c in enumerate(covariates) if j not in linked):
        if isinstance(c, NormalCovariate):
            total += (c.effect * c.sd) ** 2
        elif isinstance(c, BinaryCovariate):
            total += c.effect**2 * c.frequency * (1 - c.frequency)
        else:
            total += np.var(c.matrix @ c.effects)
    return total


def _whole_variance(genotypes: GenotypeClasses, genetics: Genetics) -> Floats:
    codes = genotypes.codes_about_commonest(genetics.model)
    mean, square = ((genotypes.frequency * codes**power).sum(axis=1) for power in (1, 2))
    return np.array([square - mean * mean, np.zeros(len(mean))])


def _summed_effect(genotypes: GenotypeClasses, genetics: Genetics) -> Floats:
    _, model, covariates = genetics
    regressions, linked = Regressions(covariates, model, genotypes), linked_indices(covariates)
    mixture = Mixture(regressions, linked)
    mean, loading = mixture.linear({j: regressions.modelled[j].effect for j in linked})
    mean += genotypes.of_strata("effect")[:, None]
    variance = mixture.average(mean * mean) + (loading * loading).sum(axis=1)
    covariance = mixture.average(mean * regressions.true_code[:, :, None])
    return np.array([variance + _unlinked_variance(covariates), covariance])


def _adjusted(genotypes: GenotypeClasses, genetics: Genetics, coding: str) -> Floats:
    _, model, covariates = genetics
    regressions = Regressions(covariates, model, genotypes)
    mixture = Mixture(regressions, linked_indices(covariates))
    columns = mixture.columns()
    weight = genotypes.frequency[:, :, None] * mixture.weight
    codes = np.concatenate([genotypes.centred_codes(coding), genotypes.centred_codes(model)], axis=1)
    x = np.concatenate([columns, codes[..., None] + 0 * weight[:, None]], axis=1)
    for sex in np.unique(genotypes.sex):
        own = genotypes.sex == sex
        total = np.einsum("vigc,vgc->vi", x[:, :, own], weight[:, own])
        x[:, :, own] -= (total / weight[:, own].sum(axis=(1, 2))[:, None])[:, :, None, None]
    covariance = np.einsum("vigc,vjgc,vgc->vij", x, x, weight)
    # Sweep out the covariates, then the tested columns; the true code is last.
    for j in range(columns.shape[1]):
        covariance = sweep(covariance, j)
    explained = coding_variance = np.zeros(len(genotypes.frequency))
    for j in range(columns.shape[1], x.shape[1] - 1):
        coding_variance = covariance[:, j, j]
        explained = explained + covariance[:, j, -1] * (covariance[:, j, -1] / coding_variance)
        covariance = sweep(covariance, j)
    return np.array([explained, coding_variance])


def _over_frequencies(
    function: Callable[..., Floats], freq: Floats, genetics: Genetics, *facts: object
) -> Floats:
    # These tables are accurate enough that it does not matter which rows use them.
    table, direct = _evaluators(function, genetics, *facts)
    return table(freq) if len(freq) >= LONG_INPUT else direct(freq)


@kept_tables
def _evaluators(
    function: Callable[..., Floats], genetics: Genetics, *facts: object
) -> tuple[ChebyshevTable, Callable[[Floats], Floats]]:
    def direct(freq: Floats) -> Floats:
        result = np.empty((2, len(freq)))
        for part in slices(len(freq), 32 if genetics.covariates else 4096):
            checkpoint()
            result[:, part] = function(genetics.inheritance.genotypes(logit(freq[part])), genetics, *facts)
        return result

    def tolerance(points: object, values: Floats, error: Floats) -> float:
        return error[0].max() * 1e9 if error[1].max() <= 1e-9 * np.abs(values[1]).max() + 1e-15 else np.inf

    return ChebyshevTable(direct, [Axis.centred("logit", 0.5, 17)], tolerance), direct
