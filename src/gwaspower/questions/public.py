"""The three questions, for any design.

Numeric arguments and a design's `case_fraction` broadcast as a ufunc's do. Scalars give a float,
and NaN gives NaN. An impossible value raises `InputError`, which is a `ValueError`,
and a fit that fails raises `ConvergenceError`.
"""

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
from .broadcast import Broadcast
from .solving import nearest_effect, smallest_n

DIRECTIONS = {"risk": 1.0, "protective": -1.0}


def power(
    design: Design,
    freq: ArrayLike,
    beta: ArrayLike | Effect,
    n: ArrayLike,
    *,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    threads: int | None = None,
) -> Any:
    """The chance that the design's two-sided test rejects. At no effect, that is the test's true size.

    Parameters
    ----------
    design : a design, such as BinaryTrait
        How the study samples people, how the variant acts, and which test is run.
    freq : array_like
        The frequency of the allele that `beta` refers to, in (0, 1).
    beta : array_like
        A log odds ratio, log hazard ratio or log relative risk, or trait units, as the design says. A
        quantitative effect may be a `PopulationVarianceShare`, `ExpectedSampleRSquared` or `Noncentrality`.
    n : array_like
        People, or trios.
    alpha : array_like
        The significance level.
    r2 : array_like
        The squared correlation of the tested genotype with the causal one, in (0, 1].
    threads : int, optional
        By default, one per core that the process may use. The result does not depend on it.

    Returns
    -------
    float or ndarray of the broadcast shape

    Examples
    --------
    >>> import gwaspower as gp
    >>> design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)
    >>> gp.power(design, [0.05, 0.3], 0.2, 25_000).round(3)
    array([0.108, 0.998])
    """
    broadcast = Broadcast(design, freq, beta=beta, n=n, r2=r2, alpha=alpha)
    warn_of_cautions(design)
    return broadcast.answer(lambda rows, b: broadcast.design.distribution(rows, b).power(rows.n), threads)[0]


def sample_size(
    design: Design,
    freq: ArrayLike,
    beta: ArrayLike | Effect,
    *,
    power: ArrayLike = 0.8,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    threads: int | None = None,
) -> Any:
    """A whole n whose power is at least `power` while that of n − 1 is not; `inf` if there is none.

    It is the smallest such n unless power is a sawtooth in n, as it can be for a rare variant. It
    comes as a float. The other arguments are those of `gwaspower.power`.
    """
    if isinstance(beta, Effect) and beta.depends_on_n:
        raise InputError(
            message(
                "{form} itself changes with n; for a sample size give {@beta} or "
                "{@population_variance_share}",
                form=Field(beta.name),
            )
        )
    broadcast = Broadcast(design, freq, beta=beta, r2=r2, alpha=alpha, power=power)
    design = broadcast.design
    warn_of_cautions(design)
    return broadcast.answer(
        lambda rows, b: smallest_n(design, rows, b, design.distribution(rows, b)), threads
    )[0]


def detectable_effect(
    design: Design,
    freq: ArrayLike,
    n: ArrayLike,
    *,
    power: ArrayLike = 0.8,
    alpha: ArrayLike = 5e-8,
    r2: ArrayLike = 1.0,
    direction: str = "risk",
    threads: int | None = None,
) -> Any:
    """The beta nearest 0 that gives `power`; NaN if there is none.

    `direction` is "risk" for a positive beta and "protective" for a negative one. Power need not
    grow with the effect: a Wald test of a rare allele may never reach the target. The other
    arguments are those of `gwaspower.power`.
    """
    check_choice("direction", direction, DIRECTIONS)
    broadcast = Broadcast(design, freq, n=n, r2=r2, alpha=alpha, power=power)
    warn_of_cautions(design)
    effect, failed_at = broadcast.answer(
        lambda rows, _: nearest_effect(design, rows, DIRECTIONS[direction]),
        threads,
        outputs=2,
        nan_is_an_answer=True,
    )
    for index in np.flatnonzero(~np.isnan(failed_at))[:1]:
        raise broadcast.failed_fit(index, np.ravel(failed_at)[index])
    return effect


def effect_forms(design: Design, freq: ArrayLike, effect: ArrayLike | Effect, n: ArrayLike) -> dict[str, Any]:
    """One effect as beta and in each of the design's other forms, by name."""
    forms = design.outcome.effect_scale.forms

    def convert(rows: Rows, beta: Floats) -> Floats:
        values = [form.from_beta(design, rows, beta) for form in forms]
        return np.array([np.where(np.isnan(values).all(axis=0), np.nan, beta), *values])

    found = Broadcast(design, freq, beta=effect, n=n, alpha=0.5).answer(convert, None, outputs=1 + len(forms))
    return dict(zip(["beta", *(form.name for form in forms)], found, strict=True))
