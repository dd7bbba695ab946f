"""The three questions that can be asked of any design: power, sample size and detectable effect.

Numeric arguments and a design's `case_fraction` broadcast as a ufunc's do. Scalars give a float,
and NaN gives NaN. An impossible value raises `InputError`, which is a `ValueError`,
and a fit that fails raises `ConvergenceError`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.checks import check_choice
from ..arguments.messages import Field, message
from ..array_types import Floats
from ..designs.interface.design import Design, warn_of_cautions
from ..designs.interface.effects import Effect
from ..exceptions import InputError
from ..numerics.rows import Rows
from .broadcast import UNUSED_PROBABILITY, Broadcast
from .solving import nearest_effect, sufficient_n

DIRECTIONS = {"risk": 1.0, "protective": -1.0}
"""The sign of beta for each value of `direction`."""


def power(
    design: Design,
    freq: ArrayLike | Mapping[str, ArrayLike],
    beta: ArrayLike | Effect,
    n: ArrayLike,
    *,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    threads: int | None = None,
) -> Any:
    """Return the chance that the design's two-sided test rejects.

    At no effect, that is the test's true type I error rate. The numeric arguments and the design's
    `case_fraction` broadcast together.

    Parameters
    ----------
    design : a design, such as BinaryTrait
        How the study samples people, how the variant acts, and which test is run.
    freq : array_like or mapping
        The frequency of the allele that `beta` refers to, in (0, 1). A `MetaAnalysis` may have one
        for each population, by its name.
    beta : array_like
        A log odds ratio, log hazard ratio or log relative risk, or trait units, as the design says. A
        quantitative effect may be a `PopulationVarianceShare`, `ExpectedSampleRSquared` or `Noncentrality`.
    n : array_like
        The number of people, or of trios. It need not be whole.
    alpha : array_like
        The two-sided significance level.
    r2 : array_like
        The squared correlation of the tested genotype with the causal one, in (0, 1].
    threads : int, optional
        By default, one per core that the process may use. The result does not depend on it.

    Returns
    -------
    float or ndarray
        The power, in the broadcast shape. It is NaN where an argument is.

    Raises
    ------
    InputError
        If a value is impossible. The message gives its position.
    ConvergenceError
        If a fit fails.

    Examples
    --------
    >>> import gwaspower as gp
    >>> design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)
    >>> gp.power(design, [0.05, 0.3], 0.2, 25_000).round(3)
    array([0.108, 0.998])
    """
    broadcast = Broadcast(design, freq, beta=beta, n=n, r2=r2, alpha=alpha)
    warn_of_cautions(design)

    def power_of(rows: Rows, betas: Floats) -> Floats:
        return broadcast.design.distribution(rows, betas).power(rows.n)

    return broadcast.answer(power_of, threads)[0]


def sample_size(
    design: Design,
    freq: ArrayLike | Mapping[str, ArrayLike],
    beta: ArrayLike | Effect,
    *,
    power: ArrayLike = 0.8,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    threads: int | None = None,
) -> Any:
    """Return a whole sample size n whose power is at least `power`, while that of n − 1 is not.

    It is the smallest such n unless power is a sawtooth in n, as it can be for a rare variant. The
    numeric arguments and the design's `case_fraction` broadcast together.

    Parameters
    ----------
    design : a design, such as BinaryTrait
        How the study samples people, how the variant acts, and which test is run.
    freq : array_like or mapping
        The frequency of the allele that `beta` refers to, in (0, 1). A `MetaAnalysis` may have one
        for each population, by its name.
    beta : array_like
        A log odds ratio, log hazard ratio or log relative risk, or trait units, as the design says. A
        quantitative effect may be a `PopulationVarianceShare`, but not a form that itself changes with n.
    power : array_like
        The target power, in (0, 1).
    alpha : array_like
        The two-sided significance level.
    r2 : array_like
        The squared correlation of the tested genotype with the causal one, in (0, 1].
    threads : int, optional
        By default, one per core that the process may use. The result does not depend on it.

    Returns
    -------
    float or ndarray
        The number of people or of trios, as floats in the broadcast shape. It is `inf` where no size is
        enough, and NaN where an argument is NaN.

    Raises
    ------
    InputError
        If a value is impossible. The message gives its position.
    ConvergenceError
        If a fit fails.
    """
    if isinstance(beta, Effect) and beta.depends_on_n:
        text = "{form} itself changes with n; for a sample size give {@beta} or {@population_variance_share}"
        raise InputError(message(text, form=Field(beta.name)))
    broadcast = Broadcast(design, freq, beta=beta, r2=r2, alpha=alpha, power=power)
    design = broadcast.design
    warn_of_cautions(design)

    def size_of(rows: Rows, betas: Floats) -> Floats:
        return sufficient_n(design, rows, betas, design.distribution(rows, betas))

    return broadcast.answer(size_of, threads)[0]


def detectable_effect(
    design: Design,
    freq: ArrayLike | Mapping[str, ArrayLike],
    n: ArrayLike,
    *,
    power: ArrayLike = 0.8,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    direction: str = "risk",
    threads: int | None = None,
) -> Any:
    """Return the beta nearest 0 that gives the target power.

    Power need not grow with the effect: a Wald test of a rare allele may never reach the target. The
    numeric arguments and the design's `case_fraction` broadcast together.

    Parameters
    ----------
    design : a design, such as BinaryTrait
        How the study samples people, how the variant acts, and which test is run.
    freq : array_like or mapping
        The frequency of the allele that the effect refers to, in (0, 1). A `MetaAnalysis` may have one
        for each population, by its name.
    n : array_like
        The number of people, or of trios. It need not be whole.
    power : array_like
        The target power, in (0, 1).
    alpha : array_like
        The two-sided significance level.
    r2 : array_like
        The squared correlation of the tested genotype with the causal one, in (0, 1].
    direction : {"risk", "protective"}
        Whether to look for a positive beta or for a negative one.
    threads : int, optional
        By default, one per core that the process may use. The result does not depend on it.

    Returns
    -------
    float or ndarray
        Beta on the design's scale, in the broadcast shape. It is NaN where no effect in this direction
        reaches the target, and where an argument is NaN.

    Raises
    ------
    InputError
        If a value is impossible. The message gives its position.
    ConvergenceError
        If the search meets a fit that fails.
    """
    check_choice("direction", direction, DIRECTIONS)
    broadcast = Broadcast(design, freq, n=n, r2=r2, alpha=alpha, power=power)
    warn_of_cautions(design)

    def effect_of(rows: Rows, _: Floats) -> Floats:
        return nearest_effect(design, rows, DIRECTIONS[direction])

    effect, effect_at_failure = broadcast.answer(effect_of, threads, outputs=2, nan_is_an_answer=True)
    failures = np.flatnonzero(~np.isnan(effect_at_failure))
    if len(failures):
        first = failures[0]
        raise broadcast.failed_fit(first, np.ravel(effect_at_failure)[first])
    return effect


def effect_forms(design: Design, freq: ArrayLike, effect: ArrayLike | Effect, n: ArrayLike) -> dict[str, Any]:
    """Return one effect as beta and in each of the design's other forms, by name."""
    forms = design.outcome.effect_scale.forms
    names = ["beta", *(form.name for form in forms)]

    def convert(rows: Rows, beta: Floats) -> Floats:
        in_forms = [form.from_beta(design, rows, beta) for form in forms]
        # `Broadcast.answer` looks only at the first output for rows that it must explain.
        has_no_form = np.isnan(in_forms).all(axis=0)
        return np.array([np.where(has_no_form, np.nan, beta), *in_forms])

    broadcast = Broadcast(design, freq, beta=effect, n=n, alpha=UNUSED_PROBABILITY)
    return dict(zip(names, broadcast.answer(convert, threads=None, outputs=len(names)), strict=True))
