"""Converts between the forms of a quantitative effect."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ...exceptions import InputError
from ...questions.public import effect_forms
from ..interface.effects import Effect
from .design import QuantitativeTrait


@dataclass(frozen=True)
class EffectSizes:
    """One quantitative effect in all four forms, as `effect_sizes` returns it.

    Attributes
    ----------
    beta : float or ndarray
        The effect of one coded allele, in the trait's units.
    population_variance_share : float or ndarray
        The proportion of the population's variance, after any covariates, that the variant explains.
    expected_sample_r_squared : float or ndarray
        The R² that the sample is expected to show. It is NaN with fewer than three residual degrees of
        freedom.
    noncentrality : float or ndarray
        The noncentrality of the F statistic.
    """

    beta: Any
    population_variance_share: Any
    expected_sample_r_squared: Any
    noncentrality: Any


def effect_sizes(
    design: QuantitativeTrait, freq: ArrayLike, effect: ArrayLike | Effect, n: ArrayLike
) -> EffectSizes:
    """Convert an effect on a quantitative trait, given as beta or in any other form, to all four.

    Parameters
    ----------
    design : QuantitativeTrait
        The study.
    freq : float or array_like
        The frequency of the effect allele.
    effect : float, array_like, PopulationVarianceShare, ExpectedSampleRSquared or Noncentrality
        The effect. Plain numbers are beta.
    n : float or array_like
        The number of people.

    Returns
    -------
    EffectSizes
        The four forms, each in the shape that the arguments broadcast to.
    """
    if not isinstance(design, QuantitativeTrait):
        raise InputError(f"design is {design!r}; effect_sizes needs a QuantitativeTrait")
    return EffectSizes(**effect_forms(design, freq, effect, n))
