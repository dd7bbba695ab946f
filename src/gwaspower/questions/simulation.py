"""Estimates power by drawing a design's study many times and counting the rejections."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.checks import check_count
from ..array_types import Floats, Progress
from ..designs.interface.design import Design, warn_of_cautions
from ..designs.interface.effects import Effect
from ..designs.interface.simulator import Scenario
from ..exceptions import InputError
from ..numerics.rows import Rows
from ..numerics.threads import interruptibly, ordered_map, slices
from .broadcast import Broadcast

_MAX_PEOPLE = 2**53  # beyond this, a double cannot hold every whole number
_Z_95 = 1.959963984540054  # the standard normal quantile at 0.975


@dataclass(frozen=True)
class Simulation:
    """The result of `simulate`. Its values are numbers, or arrays of the broadcast shape.

    Attributes
    ----------
    power : float or ndarray
        The proportion of all replicates that rejected.
    interval : tuple
        The 95% Wilson interval of that proportion, as (low, high).
    replicates : int
        The number of studies that were drawn for each value.
    failed : int or ndarray
        The number of replicates whose fit did not converge. They count as not rejecting.
    """

    power: Any
    interval: tuple[Any, Any]
    replicates: int
    failed: Any


def simulate(
    design: Design,
    freq: ArrayLike | Mapping[str, ArrayLike],
    beta: ArrayLike | Effect,
    n: ArrayLike,
    *,
    alpha: ArrayLike = 5e-8,
    replicates: int = 10_000,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Draw studies from the design, test each, and return the rejection rate.

    `freq`, `beta`, `n`, `alpha` and the design's `case_fraction` broadcast together.

    Parameters
    ----------
    design : a design, such as BinaryTrait
        How the study samples people, how the variant acts, and which test is run.
    freq : array_like
        The frequency of the allele that `beta` refers to, in (0, 1). For a `MetaAnalysis` it may be a
        mapping from each population to its frequency.
    beta : array_like
        A log odds ratio, log hazard ratio or log relative risk, or trait units, as the design says. A
        quantitative effect may be a `PopulationVarianceShare`, `ExpectedSampleRSquared` or `Noncentrality`.
    n : array_like
        The number of people, or of trios. It is rounded, and so is the number of cases.
    alpha : array_like
        The two-sided significance level.
    replicates : int
        The number of studies to draw for each broadcast value.
    seed : int, optional
        One seed gives one result at any thread count. By default, each call draws other studies.
    threads : int, optional
        By default, one per core that the process may use.
    progress : callable, optional
        A function that is called as `progress(done, total)` whenever a batch of replicates ends.

    Returns
    -------
    Simulation
        The rejection rate, its 95% interval, and the number of failed fits. The rate and the interval are
        NaN where an argument is.

    Raises
    ------
    InputError
        If a value is impossible, or a study is too large to draw.

    Examples
    --------
    >>> import gwaspower as gp
    >>> low, high = gp.simulate(gp.Trios(), 0.2, 0.4, 1200, seed=1).interval
    >>> low < gp.power(gp.Trios(), 0.2, 0.4, 1200) < high
    True
    """
    replicates = check_count("replicates", replicates, 1)
    if seed is not None:
        seed = check_count("seed", seed, 0)
    entropy = np.random.SeedSequence(seed).entropy
    broadcast = Broadcast(design, freq, beta=beta, n=n, alpha=alpha)
    warn_of_cautions(design)
    # This raises the error for any impossible row before time is spent on the others.
    broadcast.answer(partial(_nan_where_refused, design), threads=1)

    rejected = np.full(broadcast.size, np.nan)
    failed = np.zeros(broadcast.size, np.int64)
    for row in range(broadcast.size):
        chunk = broadcast.chunk(slice(row, row + 1))
        if not chunk.known()[0]:
            continue
        scenario = Scenario.of(chunk.rows, chunk.beta)
        rejected[row] = 0
        done = row * replicates
        for outcomes in _batches_of_outcomes(design, scenario, replicates, entropy, row, threads):
            rejected[row] += (outcomes == 1).sum()
            failed[row] += np.isnan(outcomes).sum()
            done += len(outcomes)
            if progress:
                progress(done, broadcast.size * replicates)

    rate = rejected / replicates
    low, high = _wilson_interval(rate, replicates)
    return Simulation(
        power=broadcast.shaped(rate),
        interval=(broadcast.shaped(low), broadcast.shaped(high)),
        replicates=replicates,
        failed=broadcast.shaped(failed),
    )


def _batches_of_outcomes(
    design: Design, scenario: Scenario, replicates: int, entropy: Any, row: int, threads: int | None
) -> Iterator[Floats]:
    """Return the outcomes of one row's replicates, batch by batch, as `Simulator.run` codes them.

    A batch's random stream is set by the entropy, the row and the batch's first replicate, so it does not
    matter which thread draws it.
    """
    simulator = design.simulator(scenario)

    def run_batch(batch: slice) -> Floats:
        seed = np.random.SeedSequence(entropy, spawn_key=(row, batch.start))
        rng = np.random.Generator(np.random.SFC64(seed))
        with np.errstate(all="ignore"):
            return interruptibly(partial(simulator.run, rng, batch.stop - batch.start), scenario.n)

    run_batch(slice(0, 0))  # compiles now, where Ctrl-C can stop it
    return ordered_map(run_batch, slices(replicates, simulator.batch), threads)


def _nan_where_refused(design: Design, rows: Rows, beta: Floats) -> Floats:
    """Return beta, with NaN where the design knows a reason to refuse the row."""
    if np.any(rows.n > _MAX_PEOPLE):
        raise InputError(f"n is {np.nanmax(rows.n):g}, too many to simulate; use gwaspower.power")
    refused = np.any([fault.rows for fault in design.faults(rows, beta)], axis=0)
    return np.where(refused, np.nan, beta)


def _wilson_interval(rate: Floats, trials: int) -> tuple[Floats, Floats]:
    """Return the lower and upper ends of the 95% Wilson score interval for a proportion."""
    z2_per_trial = _Z_95**2 / trials
    middle = rate + z2_per_trial / 2
    half_width = np.sqrt(z2_per_trial * (rate * (1 - rate) + z2_per_trial / 4))
    low = (middle - half_width) / (1 + z2_per_trial)
    high = (middle + half_width) / (1 + z2_per_trial)
    # At a rate of 0 or 1, rounding could leave the rate outside its own interval.
    return np.clip(low, 0, rate), np.clip(high, rate, 1)
