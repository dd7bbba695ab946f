"""Genetic models and covariates, in the words of a methods section."""

from collections.abc import Sequence

from .covariates import BinaryCovariate, Covariate, ObservedCovariates


def model_words(model: str, coding: str) -> str:
    """Return a phrase such as "a dominant genetic model, tested with additive coding"."""
    article = "an" if model.startswith("additive") else "a"
    tested = "" if coding == model else f", tested with {coding} coding"
    return f"{article} {model} genetic model{tested}"


def covariate_words(covariate: Covariate, scale: str) -> str:
    """Return a phrase that describes one covariate. `scale` names what its effect is."""
    if isinstance(covariate, ObservedCovariates):
        return f"{len(covariate.effects)} observed covariates of {len(covariate.matrix):,} people"
    if isinstance(covariate, BinaryCovariate):
        kind = "binary"
        facts = f"frequency {covariate.frequency:g}, {scale} {covariate.effect:.3g}"
    else:
        kind = "normal"
        facts = f"standard deviation {covariate.sd:g}, {scale} {covariate.effect:.3g} per unit"
    if covariate.gamma:
        facts += f", slope on the genotype {covariate.gamma:g}"
    return f"a {kind} covariate ({facts})"


def covariate_sentence(covariates: Sequence[Covariate], scale: str) -> str:
    """Return a sentence that lists the covariates. `scale` names what a covariate's effect is."""
    if not covariates:
        return "No covariate effects were modelled."
    *others, last = (covariate_words(covariate, scale) for covariate in covariates)
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"The model included {listed}."
