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
    """One quantitative effect in all four forms; each is a float or an array."""

    beta: Any
    population_variance_share: Any
    expected_sample_r_squared: Any
    noncentrality: Any


def effect_sizes(
    design: QuantitativeTrait, freq: ArrayLike, effect: ArrayLike | Effect, n: ArrayLike
) -> EffectSizes:
    """Convert an effect on a quantitative trait, given as beta or in any other form, to all four.

    The expected R² is NaN with fewer than three residual degrees of freedom.
    """
    if not isinstance(design, QuantitativeTrait):
        raise InputError(f"design is {design!r}; effect_sizes needs a QuantitativeTrait")
    return EffectSizes(**effect_forms(design, freq, effect, n))
