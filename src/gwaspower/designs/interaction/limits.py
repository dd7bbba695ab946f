"""Gives the range of effects for which an interaction has a power, and the faults of rows that have none."""

import numpy as np

from ...arguments.messages import message
from ...array_types import Floats
from ...numerics.rows import Fault
from ...numerics.threads import slices
from ..interface.effects import LOG_RATIO_SEARCH, EffectSearch
from .linear_study import LinearInteraction
from .logistic_study import LogisticInteraction

# Beyond these log odds ratios, which a homozygote has twice, fits lose their digits or need many nodes.
_MOST_LOG_RATIO = 10.0  # per typical size of the exposure
_MOST_LOG_RATIO_PER_SD = 4.0  # per standard deviation of a normal exposure

# A quantitative trait's effects are in its standard deviations per typical size of the exposure.
_FIRST_TRAIT_SDS = 0.01  # a small effect, which only a large study can detect
_MOST_TRAIT_SDS = 1e3  # far beyond any real effect


def effect_search(study: LogisticInteraction | LinearInteraction) -> EffectSearch:
    """Return the sizes of beta, per unit of the exposure, that a search tries and a row may have."""
    if isinstance(study, LinearInteraction):
        unit = study.effect_unit
        return EffectSearch(first=_FIRST_TRAIT_SDS * unit, step=np.inf, limit=_MOST_TRAIT_SDS * unit)
    size = study.exposure.typical_size
    limit = _MOST_LOG_RATIO / size
    if not study.exposure.is_binary:
        limit = min(limit, _MOST_LOG_RATIO_PER_SD / study.exposure.sd)
    return EffectSearch(first=LOG_RATIO_SEARCH.first / size, step=LOG_RATIO_SEARCH.step / size, limit=limit)


def extreme_effect_fault(beta: Floats, limit: float) -> Fault:
    return Fault(
        "extreme_effect",
        np.abs(beta) > limit,
        lambda i: f"beta is {beta[i]:g}; it is per unit of this exposure, and must be within ±{limit:.3g}",
    )


def too_few_people_fault(people: Floats, terms: int) -> Fault:
    """Return the fault of rows whose linear regression has no residual degree of freedom."""
    text = "the regression has {terms} terms and only {people:g} people; raise {@n}"
    return Fault("too_few_people", people < terms + 1, lambda i: message(text, terms=terms, people=people[i]))


def excess_variance_fault(study: LinearInteraction, freq: Floats, beta: Floats) -> Fault:
    """Return the fault of rows whose effects leave a quantitative trait no residual variance."""
    residual_variance = np.empty(len(freq))
    for batch in slices(len(freq), study.batch_rows):
        residual_variance[batch] = study.residual_variance(freq[batch], beta[batch])
    text = (
        "beta is {beta:g} at a frequency of {freq:g}, which with the other effects explains more "
        "than the trait's whole variance; lower the effects, or raise {@trait_sd}"
    )
    return Fault(
        "effect_exceeds_variance",
        np.isnan(residual_variance),
        lambda i: message(text, beta=beta[i], freq=freq[i]),
    )
