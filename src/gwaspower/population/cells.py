"""A population as a contingency table with fractional counts.

A cell is one combination of a genotype class and covariate values. Continuous covariates take the
nodes of a quadrature rule. A regression on the cells is the limit of one on a large sample.

In a cell, the log odds of disease are the intercept, plus the effect of its genotype class, plus its
*offset*, which is the summed effect of its covariates. See "The model" and "Power in large samples" in
docs/binary.md.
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
"""The most cells that one variant may have. Each step of each fit passes over all of them."""

_VALUES_PER_BATCH = 1_000_000  # 8 MB of cells, over all the variants of a batch
_ARRAYS_BESIDE_COLUMNS = 3  # the weight, the offset and a tested column
_MAX_BATCH_ROWS = 1024  # so that a batch of even the smallest fits ends soon after Ctrl-C

# Up to this steepness a Gauss-Hermite rule is used, with nodes in proportion to the steepness. These numbers
# and the next are sized for the accuracy that `normal_nodes` states.
_STEEPEST_FOR_HERMITE = 0.8
_HERMITE_NODES_PER_STEEPNESS = 20
_MIN_HERMITE_NODES = 10

# An even grid must resolve both the normal density and the logistic curve.
_MAX_STEP_IN_Z = 0.8
_MAX_STEP_IN_LOG_ODDS = 0.65
# It reaches this many standard deviations beyond the mean of the cases, where the density is 1e-11.
_GRID_REACH = 7
# That mean is at most the steepness. Beyond this many standard deviations lie only 3e-7 of the people.
_MAX_SHIFT_OF_CASES = 5


class Cells(NamedTuple):
    """The cells of some variants, in one run for each genotype class.

    The first axis of each array but `bounds` has one entry per variant, or one for all.
    """

    bounds: Indices
    """Where each genotype class's run of cells starts and ends."""
    weight: Floats
    """(variants, cells): each cell's probability within its class."""
    offset: Floats
    """(variants, cells): the part of the true log odds that is not the same throughout a class."""
    columns: Floats
    """(variants, columns, cells): covariates that span what a fit would adjust for."""

    @classmethod
    def by_genotype(cls, weight: Floats, offset: Floats, columns: Floats) -> "Cells":
        """Return the cells of arrays whose last two axes are the class, and the cell within it."""
        variants, classes, size = weight.shape
        return cls(
            bounds=np.arange(classes + 1) * size,
            weight=np.ascontiguousarray(weight).reshape(variants, classes * size),
            offset=np.ascontiguousarray(offset).reshape(variants, classes * size),
            columns=np.ascontiguousarray(columns).reshape(variants, columns.shape[1], classes * size),
        )

    @property
    def genotype(self) -> Indices:
        """Each cell's class."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @property
    def batch_rows(self) -> int:
        """How many variants with cells like these to fit at a time, to bound memory and time."""
        values_per_variant = self.bounds[-1] * (self.columns.shape[1] + _ARRAYS_BESIDE_COLUMNS)
        return int(np.clip(_VALUES_PER_BATCH // values_per_variant, 1, _MAX_BATCH_ROWS))

    def per_cell(self, by_class: Floats) -> Floats:
        """Return values whose last axis is the class, repeated so that it is the cell."""
        return np.repeat(by_class, np.diff(self.bounds), axis=-1)

    def with_sexes(self, genotypes: GenotypeClasses) -> "Cells":
        """Return the cells with the effect of sex and a last column for it, if the classes differ in sex."""
        if not genotypes.has_sexes:
            return self
        sex = np.tile(self.per_cell(genotypes.sex), (len(self.columns), 1, 1))
        return self._replace(
            offset=self.offset + self.per_cell(genotypes.of_strata("effect")),
            columns=np.concatenate([self.columns, sex], axis=1),
        )

    def unadjusted(self, genotypes: GenotypeClasses) -> "Cells":
        """Return the cells with no column but that of sex, which a test on X always has."""
        kept = self.columns[:1, -1:] if genotypes.has_sexes else self.columns[:1, :0]
        return self._replace(columns=np.ascontiguousarray(kept))

    def intercepts(
        self, genotypes: GenotypeClasses, effect: Floats, prevalence: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the intercept that gives the prevalence, and each class's affected and unaffected mass.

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
        """Return the large-sample distribution of a logistic regression's test of one or two columns.

        Parameters
        ----------
        genotypes : GenotypeClasses
            The frequencies of the classes.
        effect : ndarray, shape (variants, classes)
            Each class's true log odds ratio.
        tested : ndarray, shape (variants or 1, df, cells)
            The tested columns. The fit also has an intercept and `columns`.
        prevalence : ndarray, shape (variants,)
            The proportion of the population that is affected.
        case_fraction : ndarray or None
            The proportion of cases in the sample, or None for a cohort.
        test : {"wald", "lrt", "score"}
            The statistic.
        true_coefficient : ndarray, optional
            That of the last tested column. Give it where the fitted model is the true one, to save the fit.
        labels : Labels
            The proportions of wrong labels.

        Returns
        -------
        ndarray, shape (3, variants)
            The statistic's mean per √n, its standard deviation, and one over the last tested column's
            standard error, per √n. All three are NaN where a fit fails.
        """
        has_fixed_counts = case_fraction is not None
        is_true_model = true_coefficient is not None
        return logistic.statistics(
            self.bounds,
            self.weight,
            self.offset,
            self.columns,
            genotypes.frequency,
            effect,
            tested,
            prevalence,
            labels.labelled(prevalence) if case_fraction is None else case_fraction,
            np.zeros(len(prevalence)) if true_coefficient is None else true_coefficient,
            test,
            has_fixed_counts,
            is_true_model,
            labels.false_cases,
            labels.false_controls,
        )


@cache
def hermite_nodes(count: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of the Gauss rule for a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def normal_nodes(steepness: float) -> tuple[Floats, Floats]:
    """Return nodes and weights for a standard normal z, good to 1e-10 on logistic curves of steepness·z.

    An even grid converges faster than Gauss-Hermite once the curve is steep. It reaches further
    as the steepness grows, because the cases of a rare disease then come from the tail.
    """
    if steepness <= _STEEPEST_FOR_HERMITE:
        count = int(np.ceil(_HERMITE_NODES_PER_STEEPNESS * steepness))
        return hermite_nodes(max(count, _MIN_HERMITE_NODES))
    step = min(_MAX_STEP_IN_Z, _MAX_STEP_IN_LOG_ODDS / steepness)
    reach = _GRID_REACH + min(steepness, _MAX_SHIFT_OF_CASES)
    steps_each_way = np.ceil(reach / step)
    check_cell_count(2 * steps_each_way + 1)
    nodes = step * np.arange(-steps_each_way, steps_each_way + 1)
    weights = np.exp(-0.5 * nodes * nodes)
    return nodes, weights / weights.sum()


def check_cell_count(count: float) -> None:
    """Refuse more cells than `MAX_CELLS`. Call this before they are allocated."""
    if count > MAX_CELLS:
        raise InputError(
            Message(
                f"the covariates have more than {MAX_CELLS:,} cells, or combinations of values; give "
                "fewer of them a `gamma` or `on`, check the size of their effects, or use ",
                Field("method", "semi-simulation", in_python="method=SemiSimulation()"),
            )
        )
