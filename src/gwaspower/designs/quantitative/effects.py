"""Ways to state a quantitative effect other than in trait units.

Each is a function of the variance ratio, beta²·V/σ²: the variance that the variant explains, over the
residual variance. `linear_study.py` defines V and σ², and docs/quantitative.md compares the forms.

Each describes the causal variant, so `r2` dilutes it as it does beta. On Y, the variances are the males'.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ...arguments.messages import message
from ...arguments.ranges import Range
from ...array_types import Floats
from ...numerics.arrays import per_row
from ...numerics.rows import Fault, Rows
from ..interface.effects import Effect
from .linear_study import LinearStudy
from .variances import covariate_variance, explained_variance, true_variance

_JUST_BELOW_ZERO = -5e-324  # a range excludes its lower end, and these forms may be 0
_PROPORTION_OF_VARIANCE = Range(
    _JUST_BELOW_ZERO, 1, "at least 0 and below 1, which is the trait's whole variance"
)
_ROUNDING = 1e-12  # an R² that is exactly what chance gives may come out as a noncentrality just below 0


class _HasLinearStudy(Protocol):
    @property
    def linear_study(self) -> LinearStudy: ...


class _VarianceForm(Effect):
    """A form of effect that is a function of the variance ratio."""

    trait_type = "quantitative"

    @staticmethod
    @abstractmethod
    def _to_ratio(study: LinearStudy, rows: Rows, value: Floats) -> Floats:
        """Return each row's variance ratio, or NaN where no ratio gives this value."""

    @staticmethod
    @abstractmethod
    def _from_ratio(study: LinearStudy, rows: Rows, ratio: Floats) -> Floats:
        """Return each row's value in this form. It is the inverse of `_to_ratio`."""

    @classmethod
    def _code_variance(cls, study: LinearStudy, freq: Floats) -> Floats:
        """Return V. A form that describes the variant, and not the test's result, ignores the coding."""
        coding = study.coding if cls.depends_on_n else study.genetics.model
        return explained_variance(study.genetics, coding, freq)[0]

    @classmethod
    def to_beta(cls, design: _HasLinearStudy, rows: Rows, value: Floats) -> Floats:
        study = design.linear_study
        ratio = cls._to_ratio(study, study.tested_rows(rows), value)
        code_variance = cls._code_variance(study, rows.freq)
        if not study.sd_is_total:
            return study.sd * np.sqrt(ratio / code_variance)
        # The residual variance itself shrinks with beta, which gives a·beta² + 2b·beta = ratio·available.
        of_covariates, covariance = covariate_variance(study.genetics, rows.freq)
        available = study.sd**2 - of_covariates
        a = code_variance + ratio * true_variance(study.genetics, rows.freq)
        b = ratio * covariance
        return (np.sqrt(b * b + a * ratio * available) - b) / a

    @classmethod
    def from_beta(cls, design: _HasLinearStudy, rows: Rows, beta: Floats) -> Floats:
        study = design.linear_study
        explained = beta * (beta * cls._code_variance(study, rows.freq))
        ratio = explained / study.residual_variance(rows.freq, beta)
        return cls._from_ratio(study, study.tested_rows(rows), ratio)


class PopulationVarianceShare(_VarianceForm):
    """An effect given as the variant's proportion h² of the trait's variance in the population.

    That variance is what any covariates leave. The noncentrality is n·h²/(1 − h²).

    Parameters
    ----------
    value : float or array_like
        The proportion h², at least 0 and below 1.
    """

    name = "population_variance_share"
    help = "The effect, as the proportion of the trait's variance that the variant explains."
    allowed = _PROPORTION_OF_VARIANCE
    depends_on_n = False

    @staticmethod
    def _to_ratio(study: LinearStudy, rows: Rows, value: Floats) -> Floats:
        return value / (1 - value)

    @staticmethod
    def _from_ratio(study: LinearStudy, rows: Rows, ratio: Floats) -> Floats:
        return np.where(np.isinf(ratio), 1, ratio / (1 + ratio))


class Noncentrality(_VarianceForm):
    """An effect given as the noncentrality λ of the F statistic.

    Parameters
    ----------
    value : float or array_like
        The noncentrality λ, at least 0.
    """

    name = "noncentrality"
    help = "The effect, as the noncentrality of the F test."
    allowed = Range(_JUST_BELOW_ZERO, np.inf, "at least 0 and finite")

    @staticmethod
    def _to_ratio(study: LinearStudy, rows: Rows, value: Floats) -> Floats:
        return value / rows.n

    @staticmethod
    def _from_ratio(study: LinearStudy, rows: Rows, ratio: Floats) -> Floats:
        return ratio * rows.n


class ExpectedSampleRSquared(_VarianceForm):
    """An effect given as the R², π, that the sample is expected to show, which includes what chance explains.

    The noncentrality is (ν − 2)·π/(1 − π) − d, for d and ν degrees of freedom.

    Parameters
    ----------
    value : float or array_like
        The expected R², below 1 and at least the d/(ν − 2 + d) that chance gives.
    """

    name = "expected_sample_r_squared"
    help = "The effect, as the R² that the sample is expected to show."
    allowed = _PROPORTION_OF_VARIANCE

    @staticmethod
    def _to_ratio(study: LinearStudy, rows: Rows, value: Floats) -> Floats:
        noncentrality = _residual_df_less_two(study, rows) * value / (1 - value) - study.df
        return np.where(noncentrality > -_ROUNDING, np.maximum(noncentrality, 0), np.nan) / rows.n

    @staticmethod
    def _from_ratio(study: LinearStudy, rows: Rows, ratio: Floats) -> Floats:
        explained = ratio * rows.n + study.df
        return explained / (explained + _residual_df_less_two(study, rows))

    @classmethod
    def faults(cls, design: _HasLinearStudy, rows: Rows, value: Floats) -> Iterator[Fault]:
        study = design.linear_study
        by_chance = cls._from_ratio(study, study.tested_rows(rows), np.zeros(len(rows)))
        yield Fault(
            "too_few_people",
            np.isnan(by_chance),
            lambda row: f"an expected R² needs more than {study.term_count + 2} people",
        )
        yield Fault(
            "r_squared_below_chance",
            value < by_chance,
            lambda row: message(
                "{@expected_sample_r_squared} is {value:g}, but chance alone gives {chance:g}; "
                "for a proportion of the population's variance use {@population_variance_share}",
                value=value[row],
                chance=by_chance[row],
            ),
        )


def _residual_df_less_two(study: LinearStudy, rows: Rows) -> Floats:
    """Return ν − 2, or NaN where that is not positive, as the F statistic then has no mean."""
    less_two = per_row(rows.n - study.term_count - 2, len(rows))
    return np.where(less_two > 0, less_two, np.nan)


FORMS = (PopulationVarianceShare, ExpectedSampleRSquared, Noncentrality)
