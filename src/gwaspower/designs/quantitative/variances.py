"""Variances and covariances of the genotype and the covariates in a linear model.

G is the true code of the genotype, which is how the `model` counts it. The tested code is how the `coding`
does. On an autosome, with no covariate that depends on G, their moments have closed forms in the allele
frequency. Otherwise they are sums over genotype classes and covariates, which are tabulated for long inputs.
docs/quantitative.md has the model.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Values
from ...numerics.arrays import logit
from ...numerics.interpolation.chebyshev import Axis, ChebyshevTable
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.matrices import sweep
from ...numerics.rows import LONG_INPUT
from ...numerics.threads import checkpoint, slices
from ...population.covariates import BinaryCovariate, Covariate, NormalCovariate
from ...population.genotypes import NO_VARIANT, GenotypeClasses, coded_variance
from ...population.inheritance import Inheritance
from ...population.regressions import Mixture, Regressions, depends_on_genotype, linked_indices

Covariates = tuple[Covariate, ...]

_Moments = Callable[..., Floats]
"""Takes genotype classes, a `Genetics` and perhaps a coding. Returns two moments, as (2, variants)."""

# The tables are so accurate that it does not matter which rows use them.
_RELATIVE_ERROR = 1e-9
_ROUNDING = 1e-15  # is allowed too, for a moment that is 0
_FREQUENCY_AXIS = Axis.centred("logit", width=0.5, half_range=17)  # down to a frequency of 4e-8

# These bound the memory of a batch. With covariates, each row has many cells.
_ROWS_AT_ONCE = 4096
_ROWS_AT_ONCE_WITH_COVARIATES = 32


class Genetics(NamedTuple):
    """How a variant is inherited and acts, and what else the regression holds."""

    inheritance: Inheritance
    model: str
    covariates: Covariates = ()


def true_variance(genetics: Genetics, freq: Floats) -> Floats:
    """Return the variance of G, within and between the sexes."""
    if genetics.inheritance.is_diploid:
        return coded_variance(freq, genetics.model)
    return _at_frequencies(_code_moments, freq, genetics._replace(covariates=()))[0]


def explained_variance(genetics: Genetics, coding: str, freq: Floats) -> tuple[Floats, Floats]:
    """Return the variance of G that the tested code explains, and that code's own variance.

    Both are after adjustment for the covariates and for sex.
    """
    if not depends_on_genotype(genetics.covariates):
        if genetics.inheritance.is_diploid:
            return _explained_on_autosome(genetics.model, coding, freq)
        genetics = genetics._replace(covariates=())  # they explain none of the genotype
    explained, coding_variance = _at_frequencies(_adjusted_moments, freq, genetics, coding)
    return explained, coding_variance


def _explained_on_autosome(model: str, coding: str, freq: Floats) -> tuple[Floats, Floats]:
    """Return `explained_variance` under Hardy-Weinberg proportions, with nothing to adjust for."""
    if coding in (model, "genotypic"):
        variance = coded_variance(freq, model)
        return variance, variance
    other = 1 - freq
    if {model, coding} == {"additive", "dominant"}:
        covariance = 2 * freq * other * other
    elif {model, coding} == {"additive", "recessive"}:
        covariance = 2 * freq * other * freq
    else:
        covariance = (freq * other) ** 2
    coding_variance = coded_variance(freq, coding)
    return covariance * (covariance / np.maximum(coding_variance, 1e-300)), coding_variance


def covariate_variance(genetics: Genetics, freq: Floats) -> tuple[Values, Values]:
    """Return the variance of the summed effect of the covariates and sex, and its covariance with G.

    They are single numbers if they do not depend on the frequency.
    """
    inheritance = genetics.inheritance
    sex_has_effect = any(stratum.effect for stratum in inheritance.strata)
    if depends_on_genotype(genetics.covariates) or sex_has_effect:
        variance, covariance = _at_frequencies(_summed_effect_moments, freq, genetics)
        return variance + inheritance.variance_outside_test, covariance
    return _variance_at_any_frequency(genetics) + inheritance.variance_outside_test, 0.0


@lru_cache(maxsize=16)
def _variance_at_any_frequency(genetics: Genetics) -> float:
    return float(_summed_effect_moments(NO_VARIANT, genetics)[0, 0])


@lru_cache(maxsize=16)
def _unlinked_variance(covariates: Covariates) -> float:
    """Return the variance that comes from the covariates that are independent of G and of each other."""
    linked = linked_indices(covariates)
    total = 0.0
    for position, covariate in enumerate(covariates):
        if position in linked:
            continue
        if isinstance(covariate, NormalCovariate):
            total += (covariate.effect * covariate.sd) ** 2
        elif isinstance(covariate, BinaryCovariate):
            total += covariate.effect**2 * covariate.frequency * (1 - covariate.frequency)
        else:
            total += np.var(covariate.matrix @ covariate.effects)
    return total


def _code_moments(genotypes: GenotypeClasses, genetics: Genetics) -> Floats:
    """Return the variance of G, and zeros to fill a table's second output."""
    codes = genotypes.codes_about_commonest(genetics.model)
    mean = (genotypes.frequency * codes).sum(axis=1)
    mean_square = (genotypes.frequency * codes**2).sum(axis=1)
    return np.array([mean_square - mean * mean, np.zeros(len(mean))])


def _summed_effect_moments(genotypes: GenotypeClasses, genetics: Genetics) -> Floats:
    """Return `covariate_variance` among the people who are tested."""
    regressions = Regressions(genetics.covariates, genetics.model, genotypes)
    linked = linked_indices(genetics.covariates)
    mixture = Mixture(regressions, linked)
    mean, loading = mixture.linear({position: regressions.modelled[position].effect for position in linked})
    mean += genotypes.of_strata("effect")[:, None]
    variance = mixture.average(mean * mean) + (loading * loading).sum(axis=1)
    covariance = mixture.average(mean * regressions.true_code[:, :, None])
    return np.array([variance + _unlinked_variance(genetics.covariates), covariance])


def _adjusted_moments(genotypes: GenotypeClasses, genetics: Genetics, coding: str) -> Floats:
    """Return `explained_variance`, by sweeping out the covariates and then the tested columns."""
    covariance, covariate_count = _covariance_within_sexes(genotypes, genetics, coding)
    for column in range(covariate_count):
        covariance = sweep(covariance, column)
    explained = np.zeros(len(covariance))
    for column in range(covariate_count, covariance.shape[1] - 1):
        coding_variance = covariance[:, column, column]
        with_true_code = covariance[:, column, -1]
        explained += with_true_code * (with_true_code / coding_variance)
        covariance = sweep(covariance, column)
    return np.array([explained, coding_variance])


def _covariance_within_sexes(
    genotypes: GenotypeClasses, genetics: Genetics, coding: str
) -> tuple[Floats, int]:
    """Return each variant's covariance matrix of the covariates, the tested columns and G, in that order.

    Also return the number of the covariates' columns.
    """
    regressions = Regressions(genetics.covariates, genetics.model, genotypes)
    mixture = Mixture(regressions, linked_indices(genetics.covariates))
    covariates = mixture.columns()
    # The axes are v for variants, i and j for columns, g for genotype classes and c for a class's cells.
    mass = genotypes.frequency[:, :, None] * mixture.weight
    codes = np.concatenate(
        [genotypes.tested_columns(coding), genotypes.tested_columns(genetics.model)], axis=1
    )
    codes_by_cell = np.broadcast_to(codes[..., None], (*codes.shape, mass.shape[2]))
    columns = np.concatenate([covariates, codes_by_cell], axis=1)
    for sex in np.unique(genotypes.sex):
        classes = genotypes.sex == sex
        totals = np.einsum("vigc,vgc->vi", columns[:, :, classes], mass[:, classes])
        means = totals / mass[:, classes].sum(axis=(1, 2))[:, None]
        columns[:, :, classes] -= means[:, :, None, None]
    return np.einsum("vigc,vjgc,vgc->vij", columns, columns, mass), covariates.shape[1]


def _at_frequencies(moments: _Moments, freq: Floats, genetics: Genetics, *coding: str) -> Floats:
    """Return the moments at each frequency, from a table if there are many."""
    table, direct = _table_and_direct(moments, genetics, *coding)
    return table(freq) if len(freq) >= LONG_INPUT else direct(freq)


@cached_table
def _table_and_direct(
    moments: _Moments, genetics: Genetics, *coding: str
) -> tuple[ChebyshevTable, Callable[[Floats], Floats]]:
    """Return a table of the moments by frequency, and the function that it stands in for."""
    rows_at_once = _ROWS_AT_ONCE_WITH_COVARIATES if genetics.covariates else _ROWS_AT_ONCE

    def direct(freq: Floats) -> Floats:
        result = np.empty((2, len(freq)))
        for part in slices(len(freq), rows_at_once):
            checkpoint()
            genotypes = genetics.inheritance.genotypes(logit(freq[part]))
            result[:, part] = moments(genotypes, genetics, *coding)
        return result

    return ChebyshevTable(direct, [_FREQUENCY_AXIS], _least_trusted), direct


def _least_trusted(checks: Floats, values: Floats, errors: Floats) -> float:
    """Return the least first moment for which a tile is accurate, or infinity if its second moment is not."""
    is_second_accurate = errors[1].max() <= _RELATIVE_ERROR * np.abs(values[1]).max() + _ROUNDING
    return errors[0].max() / _RELATIVE_ERROR if is_second_accurate else np.inf
