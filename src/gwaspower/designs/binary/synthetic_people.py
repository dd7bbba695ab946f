"""Makes the rows of people for `row_methods.py`: drawn at random, or laid out in proportion.

Both kinds get their covariates in order, each from its regression on the genotype and the earlier ones. They
differ only in the source of those regressions' random parts. docs/binary.md describes them under "Methods".
"""

from __future__ import annotations  # so that naming np.random in a type does not import it

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple, Protocol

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

_SMALLEST_GROUP = 50
"""A group is split by a binary covariate only if each part keeps this many rows for quantiles."""

# The i-th of k rows takes the quantile (i − a)/(k + 1 − 2a). These are the values of a.
_BLOM_OFFSET = 0.375  # for which a normal quantile is near the expected order statistic
_MIDPOINT_OFFSET = 0.5


class SyntheticPeople(NamedTuple):
    """Rows of people, each of which is a cell."""

    cells: Cells
    genotypes: GenotypeClasses
    """The genotype classes, with their frequencies among these rows."""
    effects: Floats
    """The log odds ratio of each of the cells' columns."""

    def with_sexes(self) -> SyntheticPeople:
        """Return these people with a last column for sex, if the genotype classes differ in it."""
        if not self.genotypes.has_sexes:
            return self
        by_class = self.genotypes.of_strata("effect")
        effects = np.append(self.effects, by_class[-1] - by_class[0])
        return SyntheticPeople(self.cells.with_sexes(self.genotypes), self.genotypes, effects)


def drawn_people(
    covariates: Covariates, model: str, genotypes: GenotypeClasses, draws: int, seed: int | None
) -> SyntheticPeople:
    """Return a row for each genotype class with each draw of the covariates."""
    if depends_on_genotype(covariates):
        return _draw(covariates, model, genotypes, draws, seed)
    return _shared_draw(covariates, genotypes.kinds, draws, seed)._replace(genotypes=genotypes)


@lru_cache(maxsize=1)
def _shared_draw(
    covariates: Covariates, kinds: tuple[Genotype, ...], draws: int, seed: int | None
) -> SyntheticPeople:
    """Return the rows that serve every variant, when no covariate depends on the genotype."""
    return _draw(covariates, "additive", GenotypeClasses.without_frequencies(kinds), draws, seed)


def _draw(
    covariates: Covariates, model: str, genotypes: GenotypeClasses, draws: int, seed: int | None
) -> SyntheticPeople:
    variants, classes = genotypes.frequency.shape
    source = _RandomDraws(np.random.default_rng(seed), variants, classes, draws)
    row_class = np.repeat(np.arange(classes), draws)
    offset, columns, effects = _covariates_of(Regressions(covariates, model, genotypes), row_class, source)
    weight = source.weight
    weight /= weight.reshape(variants, classes, draws).sum(axis=2).repeat(draws, axis=1)
    cells = Cells(bounds=np.arange(classes + 1) * draws, weight=weight, offset=offset, columns=columns)
    return SyntheticPeople(cells, genotypes, effects).with_sexes()


def representative_people(
    covariates: Covariates, model: str, genotypes: GenotypeClasses, n: int
) -> SyntheticPeople:
    """Return about n rows for one variant, with genotypes and covariates as near their shares as can be."""
    # Rounding the running totals makes the classes add up to n.
    totals = np.round(np.concatenate([[0], n * np.cumsum(genotypes.frequency)]))
    counts = np.diff(totals).astype(np.intp)
    # A genotype too rare for a whole person gets one row with its own small weight.
    shares = np.where(counts > 0, counts / n, genotypes.frequency)
    counts = np.maximum(counts, 1)
    row_class = np.repeat(np.arange(len(counts)), counts)
    regressions = Regressions(covariates, model, genotypes)
    offset, columns, effects = _covariates_of(regressions, row_class, _EvenSpread(row_class))
    bounds = np.concatenate([[0], np.cumsum(counts)])
    cells = Cells(bounds=bounds, weight=(1 / counts)[None, row_class], offset=offset, columns=columns)
    return SyntheticPeople(cells, genotypes._replace(frequency=shares / shares.sum()), effects).with_sexes()


class _CovariateSource(Protocol):
    """Gives every row the random part of one more covariate at each call."""

    def normal(self) -> Floats:
        """Return standard normal residuals."""

    def binary(self, covariate: BinaryCovariate, log_odds: Floats) -> Floats:
        """Return 0 or 1 for each row, given its log odds as (variants, rows)."""

    def observed(self, people: int) -> Indices:
        """Return which of so many real people each row takes its covariates from."""


def _covariates_of(
    regressions: Regressions, row_class: Indices, source: _CovariateSource
) -> tuple[Floats, Floats, Floats]:
    """Return the rows' offsets and columns, as `Cells` holds them, and each column's log odds ratio."""
    shape = (len(regressions.genotypes.frequency), len(row_class))
    centred: dict[int, Floats] = {}  # each modelled covariate less its mean, by its position
    offset = np.zeros(shape)
    columns: list[Floats] = []
    effects: list[float] = []
    for position, covariate in enumerate(regressions.covariates):
        checkpoint()
        if isinstance(covariate, ObservedCovariates):
            points = observed_points(covariate)
            picked = source.observed(len(points.weight))
            offset += points.offset[picked]
            columns += [np.broadcast_to(column[picked], shape) for column in points.columns]
            effects += list(points.columns @ (points.offset * points.weight))
            continue
        predicted = covariate.gamma * regressions.true_code[:, row_class]
        for parent, slope in parents(covariate).items():
            predicted += slope * centred[parent]
        intercept_or_sd = regressions.intercept_or_sd[position][:, None]
        if isinstance(covariate, NormalCovariate):
            centred[position] = predicted + intercept_or_sd * source.normal()
            scale = covariate.sd
        else:
            values = source.binary(covariate, intercept_or_sd + predicted)
            # The last term gives every variant its own copy, and passes on a NaN from an earlier covariate.
            centred[position] = values - covariate.frequency + 0 * predicted
            scale = 1.0
        offset += covariate.effect * centred[position]
        columns.append(centred[position] / scale)
        effects.append(covariate.effect * scale)
    stacked = np.stack(columns, axis=1) if columns else np.empty((shape[0], 0, shape[1]))
    return offset, stacked, np.array(effects)


class _RandomDraws:
    """A `_CovariateSource` that gives every genotype class the same draws."""

    def __init__(self, rng: np.random.Generator, variants: int, classes: int, draws: int) -> None:
        self._rng = rng
        self._classes = classes
        self._draws = draws
        self.weight = np.ones((variants, classes * draws))
        """Each row's importance weight, which `binary` updates."""

    def normal(self) -> Floats:
        return np.tile(self._rng.standard_normal(self._draws), self._classes)

    def binary(self, covariate: BinaryCovariate, log_odds: Floats) -> Floats:
        # Values are drawn at the marginal frequency and then weighted, so they never jump.
        is_one = np.tile(self._rng.random(self._draws) < covariate.frequency, self._classes)
        if covariate.gamma or parents(covariate):
            chance_as_drawn = np.where(is_one, covariate.frequency, 1 - covariate.frequency)
            self.weight *= expit(np.where(is_one, log_odds, -log_odds)) / chance_as_drawn
        return is_one.astype(np.float64)

    def observed(self, people: int) -> Indices:
        return np.tile(self._rng.integers(people, size=self._draws), self._classes)


class _EvenSpread:
    """A `_CovariateSource` that deals values out evenly within groups of rows.

    The groups start as the genotype classes, and each binary covariate splits them further.
    """

    def __init__(self, row_class: Indices) -> None:
        self._group = row_class
        self._irrationals = _independent_irrationals()

    def normal(self) -> Floats:
        return np.asarray(normal_quantile(self._quantiles(_BLOM_OFFSET)))

    def binary(self, covariate: BinaryCovariate, log_odds: Floats) -> Floats:
        chance = expit(log_odds[0])
        order = self._new_order()
        values = np.empty(len(chance))
        # A row gets a 1 where the rounded running total of the chances goes up.
        values[order] = np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0)
        if not np.isnan(values).any():
            self._split_groups(values)
        return values

    def observed(self, people: int) -> Indices:
        return (self._quantiles(_MIDPOINT_OFFSET) * people).astype(np.intp)

    def _new_order(self) -> Indices:
        """Return the rows by group, and within each in an order that is unrelated to the earlier ones.

        The fractional parts of an irrational's multiples spread more evenly than a random shuffle does.
        """
        multiples = np.arange(1, len(self._group) + 1) * next(self._irrationals)
        return np.argsort(self._group + (multiples - np.floor(multiples)))

    def _quantiles(self, offset: float) -> Floats:
        """Return each row's place between 0 and 1, evenly spaced within its group."""
        order = self._new_order()
        sizes = np.bincount(self._group)
        starts = np.cumsum(sizes) - sizes
        rank = np.empty(len(order))
        rank[order] = np.arange(len(order)) - starts.repeat(sizes)
        return (rank + 1 - offset) / (sizes[self._group] + 1 - 2 * offset)

    def _split_groups(self, values: Floats) -> None:
        """Split each group that is large enough by these values of 0 and 1, and number the groups again."""
        sizes = np.bincount(self._group)
        ones = np.bincount(self._group, values)
        is_divisible = np.minimum(ones, sizes - ones) >= _SMALLEST_GROUP
        with_gaps = 2 * self._group + (is_divisible[self._group] & (values > 0))
        self._group = (np.cumsum(np.bincount(with_gaps) > 0) - 1)[with_gaps]


def _independent_irrationals() -> Iterator[float]:
    """Yield the roots of the square-free numbers, none of which is a rational multiple of another."""
    for number in count(2):
        if all(number % (divisor * divisor) for divisor in range(2, number)):
            yield np.sqrt(number)
