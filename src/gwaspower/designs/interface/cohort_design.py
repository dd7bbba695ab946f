"""What a design must offer so that its studies can be the cohorts of a meta-analysis."""

from abc import abstractmethod
from typing import NamedTuple, Self

import numpy as np

from ...arguments.checks import invalid
from ...array_types import Floats, Indices, Values
from ...numerics.distributions.finite_sample import large_sample_copies_at
from ...numerics.rows import Rows
from .design import Design
from .simulator import CohortSimulator, Scenario


class LikelyResults(NamedTuple):
    """The results that each of some rows' studies may report, such as one for each pair of allele counts."""

    sizes: Indices
    """How many results each row has. It is at least 1."""
    table: Floats
    """The results, row after row, as (results, 4).

    The columns are a result's chance, the mean and the variance of its signed z, which is normal, and its
    precision, which is 1 / standard error. A study that reports nothing has 0 for the last three, and a row
    that has no answer has NaN.
    """

    @classmethod
    def one_each(cls, z: Floats, variance: Floats, precision: Floats) -> Self:
        """Return the list in which each row has one result."""
        return cls(np.ones(len(z), np.intp), np.column_stack([np.ones(len(z)), z, variance, precision]))

    @classmethod
    def gathered(cls, row: Indices, table: Floats, size: int) -> Self:
        """Return the list of `size` rows from results in any order, given the row of each.

        The chance that a row's results leave over is that of reporting nothing.
        """
        nothing = np.zeros((size, 4))
        nothing[:, 0] = np.maximum(1 - np.bincount(row, table[:, 0], size), 0)
        every_row = np.concatenate([np.arange(size), row])
        order = np.argsort(every_row, kind="stable")
        return cls(np.bincount(every_row, minlength=size), np.concatenate([nothing, table])[order])


class CohortDesign(Design):
    """A design whose study reports a signed effect and its standard error."""

    @abstractmethod
    def check_as_cohort(self) -> None:
        """Raise an error if this study's results could not be combined with others'."""

    @abstractmethod
    def large_sample_result(self, rows: Rows, beta: Floats) -> Floats:
        """Return the mean of the signed z, its standard deviation and the precision, as (3, rows).

        The mean and the precision are per √n, at each row's r2.
        """

    @abstractmethod
    def cohort_simulator(self, scenario: Scenario, *, se_at_null: bool) -> CohortSimulator:
        """Return what draws studies at the scenario's r2 and runs the real test, with no power formula.

        `se_at_null` is as in `likely_results`.
        """

    def large_sample_copies(self, alpha: Values) -> Values:
        """Return the expected copies from which `large_sample_result` is enough for this study alone."""
        return large_sample_copies_at(alpha)

    def likely_results(self, rows: Rows, beta: Floats, *, se_at_null: bool) -> LikelyResults:
        """Return what each row's study may report. By default, that is one result from large-sample theory.

        A test that corrects its p-value for small counts reports the standard error that gives that p-value
        with its estimate. With `se_at_null`, it reports the standard error of no effect instead.
        """
        mean, sd, precision = self.large_sample_result(rows, beta)
        root_n = np.sqrt(rows.n)
        return LikelyResults.one_each(mean * root_n, sd * sd, precision * root_n)


def check_one_degree_of_freedom(design: Design) -> None:
    """Refuse a cohort whose test has no single effect."""
    if design.tested.coding == "genotypic":
        raise invalid("coding", "is genotypic, which gives no single effect to combine; choose another")
