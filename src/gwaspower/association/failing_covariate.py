"""Finds the covariate that makes a fit fail, so that a message can name it."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ..array_types import Floats, Mask
from ..numerics.threads import checkpoint

_ROUNDING = 1e-9  # as a share of a column's range; whitening leaves tied values slightly apart
_MAX_LISTED_COVARIATES = 8
_MAX_LISTED_LEVELS = 3
_COPY_R_SQUARED = 0.99  # a covariate with more is the genotype itself, but for a few people
_TINY = 1e-300  # so that a constant column has an r² of 0


def why_null_fails(
    covariates: Floats, names: Sequence[str], is_case: Mask, converges: Callable[[Floats], bool]
) -> str:
    """Return the message for a fit without genotypes that does not converge.

    `converges` says whether that fit does converge on some of the columns of `covariates`.
    """
    suspects = _separating_columns(covariates, names, is_case)
    if not suspects:
        suspects = _covariates_whose_removal_helps(covariates, names, converges)
    if suspects:
        cause = f"the covariate {' or '.join(suspects[:_MAX_LISTED_COVARIATES])} seems to"
    else:
        cause = "the covariates together may"
    return (
        f"the fit without genotypes does not converge: {cause} separate the cases from the controls, "
        "wholly or in one level; leave it out or merge its rare levels"
    )


def why_levels_fail(one_sided_levels: Sequence[str]) -> str:
    """Return the message for the same failure, given descriptions of the levels that lack a group."""
    causes = list(one_sided_levels[:_MAX_LISTED_LEVELS])
    if len(one_sided_levels) > len(causes):
        causes.append(f"and so on for {len(one_sided_levels) - len(causes):,} more")
    return (
        f"the fit without genotypes does not converge: {'; '.join(causes)}. Such a level separates the cases "
        "from the controls; correct its spelling, merge it with another, or leave the covariate out"
    )


def _separating_columns(covariates: Floats, names: Sequence[str], is_case: Mask) -> list[str]:
    """Return the names of the columns in which the cases and the controls overlap at one value at most."""
    cases = covariates[is_case]
    controls = covariates[~is_case]
    tolerance = _ROUNDING * np.ptp(covariates, axis=0)
    cases_are_above = cases.min(axis=0) > controls.max(axis=0) - tolerance
    controls_are_above = controls.min(axis=0) > cases.max(axis=0) - tolerance
    return [names[column] for column in np.flatnonzero(cases_are_above | controls_are_above).tolist()]


def _covariates_whose_removal_helps(
    covariates: Floats, names: Sequence[str], converges: Callable[[Floats], bool]
) -> list[str]:
    # A category's indicators, such as site=east and site=west, are removed together.
    covariate_of_column = np.array([name.partition("=")[0] for name in names])
    found = []
    for covariate in dict.fromkeys(covariate_of_column.tolist()):
        checkpoint()
        if converges(covariates[:, covariate_of_column != covariate]):
            found.append(covariate)
    return found


def covariates_repeating(genotypes: np.ndarray, covariates: Floats, names: Sequence[str]) -> list[str]:
    """Return the name of the covariate that is all but a copy of a variant, for each variant that has one."""
    if not names:
        return []
    found = []
    for genotype in genotypes:
        is_called = genotype >= 0
        x = covariates[is_called]
        x = x - x.mean(axis=0)
        g = genotype[is_called]
        g = g - g.mean()
        r_squared = (g @ x) ** 2 / (g @ g * (x * x).sum(axis=0) + _TINY)
        if r_squared.max() > _COPY_R_SQUARED:
            found.append(names[r_squared.argmax()])
    return found


def failing_covariate_warnings(repeating_covariates: Counter[str]) -> list[str]:
    """Return a warning for each covariate, given how many variants' fits it made fail."""
    return [
        f"the fit fails for {count:,} variants because the covariate {name} repeats their genotypes"
        for name, count in repeating_covariates.items()
    ]
