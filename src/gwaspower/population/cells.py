"""A population as a contingency table with fractional counts.

A cell is one combination of a genotype class and covariate values. Continuous covariates take the
nodes of a quadrature rule. A regression on the cells is the limit of one on a large sample.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._kernels.power import logistic
from ..arguments.messages import Field, Message
from ..array_types import Floats, Indices
from ..exceptions import InputError
from .genotypes import GenotypeClasses
from .labels import TRUE_LABELS, Labels

MAX_CELLS = 1_000_000
_VALUES_AT_ONCE = 1_000_000


class Cells(NamedTuple):
    """The first axis of each array has one entry per variant, or one for all."""

    bounds: Indices
    """Where each genotype class's run of cells starts and ends."""
    weight: Floats
    """(variants, cells), adding up to 1 within each class."""
    offset: Floats
    """(variants, cells): the part of the true log odds that is not the same throughout a class."""
    columns: Floats
    """(variants, columns, cells): covariates that span what a fit would adjust for."""

    @classmethod
    def by_genotype(cls, weight: Floats, offset: Floats, columns: Floats) -> "Cells":
        """From arrays whose last two axes are class and cell."""
        variants, classes, size = weight.shape
        return cls(
            np.arange(classes + 1) * size,
            np.ascontiguousarray(weight).reshape(variants, classes * size),
            np.ascontiguousarray(offset).reshape(variants, classes * size),
            np.ascontiguousarray(columns).reshape(variants, columns.shape[1], classes * size),
        )

    @property
    def genotype(self) -> Indices:
        """Each cell's class."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @property
    def batch_rows(self) -> int:
        """How many variants with cells like these to fit at a time, to bound memory and time."""
        return int(np.clip(_VALUES_AT_ONCE // (self.bounds[-1] * (self.columns.shape[1] + 3)), 1, 1024))

    def per_cell(self, by_class: Floats) -> Floats:
        """Values whose last axis is the class, as columns over the cells."""
        return np.repeat(by_class, np.diff(self.bounds), axis=-1)

    def with_sexes(self, genotypes: GenotypeClasses) -> "Cells":
        """Where the classes differ in sex, add its effect, and its column as the last."""
        if not genotypes.has_sexes:
            return self
        sex = np.tile(self.per_cell(genotypes.sex), (len(self.columns), 1, 1))
        return self._replace(
            offset=self.offset + self.per_cell(genotypes.of_strata("effect")),
            columns=np.concatenate([self.columns, sex], axis=1),
        )

    def unadjusted(self, genotypes: GenotypeClasses) -> "Cells":
        """With no column but that of sex, which a test on X always has."""
        kept = self.columns[:1, -1:] if genotypes.has_sexes else self.columns[:1, :0]
        return self._replace(columns=np.ascontiguousarray(kept))

    def intercepts(
        self, genotypes: GenotypeClasses, effect: Floats, prevalence: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The intercept that gives the prevalence, and each class's affected and unaffected mass.

        `effect` is each class's log odds ratio, as (variants, classes).
        """
        return logistic.intercepts(
            self.bounds, self.weight, self.offset, genotypes.frequency, effect, prevalence
        )

    def test_statistics(
        self,
        genotypes: GenotypeClasses,
        effect: Floats,
        tested: Floats,
        *,
        prevalence: Floats,
        case_fraction: Floats | None,
        test: str,
        true_coefficient: Floats | None = None,
        labels: Labels = TRUE_LABELS,
    ) -> Floats:
        """A logistic regression's test of any one or two columns, as (variants, df, cells).

        Returns, as (3, variants) and per √n: the statistic's mean, its standard deviation, and one
        over the last column's standard error. No `case_fraction` means a cohort. Where the fitted
        model is the true one, that column's `true_coefficient` saves the fit.
        """
        return logistic.statistics(
            *self,
            genotypes.frequency,
            effect,
            tested,
            prevalence,
            labels.labelled(prevalence) if case_fraction is None else case_fraction,
            np.zeros(len(prevalence)) if true_coefficient is None else true_coefficient,
            test,
            case_fraction is not None,
            true_coefficient is not None,
            *labels,
        )


@cache
def hermite_nodes(count: int) -> tuple[Floats, Floats]:
    """The Gauss rule for a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def normal_nodes(steepness: float) -> tuple[Floats, Floats]:
    """Nodes and weights for a standard normal z, good to 1e-10 on logistic curves of steepness·z.

    An even grid converges faster than Gauss-Hermite once the curve is steep. It reaches further
    as the steepness grows, because the cases of a rare disease then come from the tail.
    """
    if steepness <= 0.8:
        return hermite_nodes(max(int(np.ceil(20 * steepness)), 10))
    step = min(0.8, 0.65 / steepness)
    count = np.ceil((7 + min(steepness, 5)) / step)
    check_cell_count(2 * count + 1)
    nodes = step * np.arange(-count, count + 1)
    weights = np.exp(-0.5 * nodes * nodes)
    return nodes, weights / weights.sum()


def check_cell_count(count: float) -> None:
    if count > MAX_CELLS:
        raise InputError(
            Message(
                f"the covariates have more than {MAX_CELLS:,} cells, or combinations of values; give "
                "fewer of them a `gamma` or "
                "`on`, check the size of their effects, or use ",
                Field("method", "semi-simulation", in_python="method=SemiSimulation()"),
            )
        )
