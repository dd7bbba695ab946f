"""Finds the covariate that makes a fit fail."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ..array_types import Floats, Mask
from ..numerics.threads import checkpoint


def why_null_fails(
    matrix: Floats, names: Sequence[str], is_case: Mask, fits: Callable[[Floats], bool]
) -> str:
    """`fits` says whether the fit without genotypes converges on some of the columns."""
    cases, controls, slack = matrix[is_case], matrix[~is_case], 1e-9 * np.ptp(matrix, axis=0)
    separates = (cases.min(axis=0) > controls.max(axis=0) - slack) | (
        controls.min(axis=0) > cases.max(axis=0) - slack
    )
    blamed = [name for name, does in zip(names, separates, strict=True) if does]
    covariates = np.array([name.partition("=")[0] for name in names])  # a category's indicators go together
    for covariate in () if blamed else dict.fromkeys(covariates.tolist()):
        checkpoint()
        if fits(matrix[:, covariates != covariate]):
            blamed.append(covariate)
    cause = f"the covariate {' or '.join(blamed[:8])} seems to" if blamed else "the covariates together may"
    return (
        f"the fit without genotypes does not converge: {cause} separate the cases from the controls, "
        "wholly or in one level; leave it out or merge its rare levels"
    )


def repeated_by(genotypes: np.ndarray, matrix: Floats, names: Sequence[str]) -> list[str]:
    """For each variant that has one, the covariate that is all but a copy of it."""
    found = []
    for genotype in genotypes if names else ():
        x, g = matrix[genotype >= 0], genotype[genotype >= 0]
        x, g = x - x.mean(axis=0), g - g.mean()
        r2 = (g @ x) ** 2 / (g @ g * (x * x).sum(axis=0) + 1e-300)
        if r2.max() > 0.99:
            found.append(names[r2.argmax()])
    return found


def blame_warnings(culprits: Counter[str]) -> list[str]:
    return [
        f"the fit fails for {count:,} variants because the covariate {name} repeats their genotypes"
        for name, count in culprits.items()
    ]
