"""Genetic models and covariates, in the words of a methods section."""

from collections.abc import Sequence

from .covariates import BinaryCovariate, Covariate, ObservedCovariates

_MODELS = {"additive": "an additive", "additive-risk": "an additive-risk"}


def model_words(model: str, coding: str) -> str:
    tested = "" if coding == model else f", tested with {coding} coding"
    return f"{_MODELS.get(model, f'a {model}')} genetic model{tested}"


def covariate_words(covariate: Covariate, scale: str) -> str:
    if isinstance(covariate, ObservedCovariates):
        return f"{len(covariate.effects)} observed covariates of {len(covariate.matrix):,} people"
    if isinstance(covariate, BinaryCovariate):
        kind, facts = "binary", f"frequency {covariate.frequency:g}, {scale} {covariate.effect:.3g}"
    else:
        kind = "normal"
        facts = f"standard deviation {covariate.sd:g}, {scale} {covariate.effect:.3g} per unit"
    facts += f", slope on the genotype {covariate.gamma:g}" * bool(covariate.gamma)
    return f"a {kind} covariate ({facts})"


def covariate_sentence(covariates: Sequence[Covariate], scale: str) -> str:
    """`scale` names what a covariate's effect is."""
    if not covariates:
        return "No covariate effects were modelled."
    *others, last = (covariate_words(each, scale) for each in covariates)
    return f"The model included {', '.join(others)}{' and ' * bool(others)}{last}."
