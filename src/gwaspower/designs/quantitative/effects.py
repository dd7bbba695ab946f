"""Ways to state a quantitative effect other than in trait units.

Each describes the causal variant, so `r2` dilutes it as it does beta. On Y, the variances are the males'.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...arguments.messages import message
from ...arguments.ranges import Range
from ...array_types import Floats
from ...numerics.arrays import per_row
from ...numerics.rows import Fault, Rows
from ..interface.effects import Effect
from .variances import covariate_variance, explained_variance, true_variance

if TYPE_CHECKING:
    from .design import QuantitativeTrait

_SHARE = Range(-5e-324, 1, "at least 0 and below 1, which is the trait's whole variance")


class _VarianceForm(Effect):
    """A form that is a function of the variance that the variant explains over the residual variance."""

    trait_type = "quantitative"

    @staticmethod
    @abstractmethod
    def _to_ratio(design: QuantitativeTrait, rows: Rows, value: Floats) -> Floats:
        """That ratio of variances, per row; NaN where the value allows none."""

    @staticmethod
    @abstractmethod
    def _from_ratio(design: QuantitativeTrait, rows: Rows, ratio: Floats) -> Floats:
        """The inverse of `_to_ratio`."""

    @classmethod
    def _unit_variance(cls, design: QuantitativeTrait, freq: Floats) -> Floats:
        coding = design.tested_coding if cls.depends_on_n else design.model
        return explained_variance(design.genetics, coding, freq)[0]

    @classmethod
    def to_beta(cls, design: QuantitativeTrait, rows: Rows, value: Floats) -> Floats:
        rows = design.tested_rows(rows)[0]
        ratio, unit = cls._to_ratio(design, rows, value), cls._unit_variance(design, rows.freq)
        if design.trait_sd is None:
            return design.given_sd * np.sqrt(ratio / unit)
        # The residual variance itself shrinks with beta, which makes this a quadratic.
        of_covariates, shared = covariate_variance(design.genetics, rows.freq)
        a, b = unit + ratio * true_variance(design.genetics, rows.freq), ratio * shared
        return (np.sqrt(b * b + a * ratio * (design.given_sd**2 - of_covariates)) - b) / a

    @classmethod
    def from_beta(cls, design: QuantitativeTrait, rows: Rows, beta: Floats) -> Floats:
        residual = design.variances(rows.freq, beta).residual
        ratio = beta * (beta * cls._unit_variance(design, rows.freq)) / residual
        return cls._from_ratio(design, design.tested_rows(rows)[0], ratio)


class PopulationVarianceShare(_VarianceForm):
    """The variant's proportion h² of the trait's variance in the population, after any covariates.

    The noncentrality is n·h²/(1 − h²).
    """

    name = "population_variance_share"
    help = "The effect, as the proportion of the trait's variance that the variant explains."
    allowed = _SHARE
    depends_on_n = False

    @staticmethod
    def _to_ratio(design: QuantitativeTrait, rows: Rows, value: Floats) -> Floats:
        return value / (1 - value)

    @staticmethod
    def _from_ratio(design: QuantitativeTrait, rows: Rows, ratio: Floats) -> Floats:
        return np.where(np.isinf(ratio), 1, ratio / (1 + ratio))


class Noncentrality(_VarianceForm):
    """The noncentrality λ of the F statistic."""

    name = "noncentrality"
    help = "The effect, as the noncentrality of the F test."
    allowed = Range(-5e-324, np.inf, "at least 0 and finite")

    @staticmethod
    def _to_ratio(design: QuantitativeTrait, rows: Rows, value: Floats) -> Floats:
        return value / rows.n

    @staticmethod
    def _from_ratio(design: QuantitativeTrait, rows: Rows, ratio: Floats) -> Floats:
        return ratio * rows.n


class ExpectedSampleRSquared(_VarianceForm):
    """The R² π that the sample is expected to show, which includes what chance explains.

    The noncentrality is (ν − 2)·π/(1 − π) − d, for d and ν degrees of freedom.
    """

    name = "expected_sample_r_squared"
    help = "The effect, as the R² that the sample is expected to show."
    allowed = _SHARE

    @staticmethod
    def _to_ratio(design: QuantitativeTrait, rows: Rows, value: Floats) -> Floats:
        noncentrality = _spare_df(design, rows) * value / (1 - value) - design.df
        return np.where(noncentrality > -1e-12, np.maximum(noncentrality, 0), np.nan) / rows.n

    @staticmethod
    def _from_ratio(design: QuantitativeTrait, rows: Rows, ratio: Floats) -> Floats:
        explained = ratio * rows.n + design.df
        return explained / (explained + _spare_df(design, rows))

    @classmethod
    def faults(cls, design: QuantitativeTrait, rows: Rows, value: Floats) -> Iterator[Fault]:
        chance = cls._from_ratio(design, design.tested_rows(rows)[0], np.zeros(len(rows)))
        yield Fault(
            "too_few_people",
            np.isnan(chance),
            lambda i: f"an expected R² needs more than {design.term_count + 2} people",
        )
        yield Fault(
            "r_squared_below_chance",
            value < chance,
            lambda i: message(
                "{@expected_sample_r_squared} is {value:g}, but chance alone gives {chance:g}; "
                "for a proportion of the population's variance use {@population_variance_share}",
                value=value[i],
                chance=chance[i],
            ),
        )


def _spare_df(design: QuantitativeTrait, rows: Rows) -> Floats:
    spare = per_row(rows.n - design.term_count - 2, len(rows))
    return np.where(spare > 0, spare, np.nan)


FORMS = (PopulationVarianceShare, ExpectedSampleRSquared, Noncentrality)
