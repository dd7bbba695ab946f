"""Rows of people: drawn at random, or laid out in proportion."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Indices
from ...numerics.arrays import expit, normal_quantile
from ...numerics.threads import checkpoint
from ...population.cells import Cells
from ...population.covariates import BinaryCovariate, Covariate, NormalCovariate, ObservedCovariates
from ...population.genotypes import Genotype, GenotypeClasses
from ...population.independent import observed_points
from ...population.regressions import Regressions, depends_on_genotype, parents

Covariates = tuple[Covariate, ...]

_LEAST_GROUP = 50
"""A group is split by a binary covariate only if each part keeps this many rows for quantiles."""


class SyntheticPeople(NamedTuple):
    cells: Cells
    genotypes: GenotypeClasses
    """With their frequencies among these rows."""
    effects: Floats
    """Of the cells' columns."""

    def with_sexes(self) -> "SyntheticPeople":
        by_class = self.genotypes.of_strata("effect")
        effects = np.append(self.effects, [by_class[-1] - by_class[0]] * self.genotypes.has_sexes)
        return SyntheticPeople(self.cells.with_sexes(self.genotypes), self.genotypes, effects)


def _fill(
    regressions: Regressions,
    genotype: Indices,
    normal: Callable[[], Floats],
    binary: Callable[[BinaryCovariate, Floats], Floats],
    observed: Callable[[int], Indices],
) -> tuple[Floats, Floats, Floats]:
    """Offsets, columns and the columns' effects, given a source for each kind of covariate."""
    shape = (len(regressions.genotypes.frequency), len(genotype))
    values: dict[int, Floats] = {}
    offset, columns, effects = np.zeros(shape), [], []
    for j, covariate in enumerate(regressions.covariates):
        checkpoint()
        if isinstance(covariate, ObservedCovariates):
            block = observed_points(covariate)
            picked = observed(len(block.weight))
            offset += block.offset[picked]
            columns += [np.broadcast_to(column[picked], shape) for column in block.columns]
            effects += list(block.columns @ (block.offset * block.weight))
            continue
        mean = covariate.gamma * regressions.true_code[:, genotype]
        for k, slope in parents(covariate).items():
            mean += slope * values[k]
        intercept_or_sd = regressions.intercept_or_sd[j][:, None]
        if isinstance(covariate, NormalCovariate):
            values[j], scale = mean + intercept_or_sd * normal(), covariate.sd
        else:
            values[j], scale = binary(covariate, intercept_or_sd + mean) - covariate.frequency + 0 * mean, 1.0
        offset += covariate.effect * values[j]
        columns.append(values[j] / scale)
        effects.append(covariate.effect * scale)
    stacked = np.stack(columns, axis=1) if columns else np.empty((shape[0], 0, shape[1]))
    return offset, stacked, np.array(effects)


def drawn_people(
    covariates: Covariates, model: str, genotypes: GenotypeClasses, draws: int, seed: int | None
) -> SyntheticPeople:
    if depends_on_genotype(covariates):
        return _draw(covariates, model, genotypes, draws, seed)
    return _shared_draw(covariates, genotypes.kinds, draws, seed)._replace(genotypes=genotypes)


@lru_cache(maxsize=1)
def _shared_draw(
    covariates: Covariates, kinds: tuple[Genotype, ...], draws: int, seed: int | None
) -> SyntheticPeople:
    return _draw(covariates, "additive", GenotypeClasses.first_only(kinds), draws, seed)


def _draw(
    covariates: Covariates, model: str, genotypes: GenotypeClasses, draws: int, seed: int | None
) -> SyntheticPeople:
    rng = np.random.default_rng(seed)
    count, classes = genotypes.frequency.shape
    weight = np.ones((count, classes * draws))

    def binary(covariate: BinaryCovariate, log_odds: Floats) -> Floats:
        # Values are drawn at the marginal frequency and then weighted, so they never jump.
        ones = np.tile(rng.random(draws) < covariate.frequency, classes)
        if covariate.gamma or parents(covariate):
            drawn_at = np.where(ones, covariate.frequency, 1 - covariate.frequency)
            np.multiply(weight, expit(np.where(ones, log_odds, -log_odds)) / drawn_at, out=weight)
        return ones.astype(np.float64)

    offset, columns, effects = _fill(
        Regressions(covariates, model, genotypes),
        np.repeat(np.arange(classes), draws),
        lambda: np.tile(rng.standard_normal(draws), classes),
        binary,
        lambda rows: np.tile(rng.integers(rows, size=draws), classes),
    )
    weight /= weight.reshape(count, classes, draws).sum(axis=2).repeat(draws, axis=1)
    cells = Cells(np.arange(classes + 1) * draws, weight, offset, columns)
    return SyntheticPeople(cells, genotypes, effects).with_sexes()


def representative_people(
    covariates: Covariates, model: str, genotypes: GenotypeClasses, n: int
) -> SyntheticPeople:
    counts = np.diff(np.round(np.concatenate([[0], n * np.cumsum(genotypes.frequency)]))).astype(np.intp)
    # A genotype too rare for a whole person gets one row with its own small weight.
    shares = np.where(counts > 0, counts / n, genotypes.frequency)
    counts = np.maximum(counts, 1)
    genotype = np.repeat(np.arange(len(counts)), counts)
    groups = _Groups(genotype)
    offset, columns, effects = _fill(
        Regressions(covariates, model, genotypes),
        genotype,
        lambda: np.asarray(normal_quantile(groups.quantiles(0.375))),
        lambda _, log_odds: groups.split(expit(log_odds[0])),
        lambda rows: (groups.quantiles(0.5) * rows).astype(np.intp),
    )
    bounds = np.concatenate([[0], np.cumsum(counts)])
    cells = Cells(bounds, (1 / counts)[None, genotype], offset, columns)
    return SyntheticPeople(cells, genotypes._replace(frequency=shares / shares.sum()), effects).with_sexes()


class _Groups:
    """Rows grouped by genotype and binary covariates, dealt out evenly within each group."""

    def __init__(self, genotype: Indices) -> None:
        self._label = genotype
        self._steps = (np.sqrt(k) for k in range(2, 10**6) if all(k % (d * d) for d in range(2, k)))

    def _order(self) -> Indices:
        """Rows by group; within one, by multiples of a new irrational, which spread evenly."""
        shuffle = np.arange(1, len(self._label) + 1) * next(self._steps)
        return np.argsort(self._label + (shuffle - np.floor(shuffle)))

    def quantiles(self, inset: float) -> Floats:
        order, sizes = self._order(), np.bincount(self._label)
        rank = np.empty(len(order))
        rank[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes).repeat(sizes)
        return (rank + 1 - inset) / (sizes[self._label] + 1 - 2 * inset)

    def split(self, chance: Floats) -> Floats:
        order, ones = self._order(), np.empty(len(chance))
        ones[order] = np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0)
        if np.isnan(ones).any():
            return ones
        sizes, marked = np.bincount(self._label), np.bincount(self._label, ones)
        divisible = np.minimum(marked, sizes - marked) >= _LEAST_GROUP
        label = 2 * self._label + (divisible[self._label] & (ones > 0))
        self._label = (np.cumsum(np.bincount(label) > 0) - 1)[label]
        return ones
