"""Repeats a design's study and counts the rejections."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.checks import check_count
from ..array_types import Floats, Progress
from ..designs.interface.design import Design, warn_of_cautions
from ..designs.interface.effects import Effect
from ..designs.interface.simulator import Scenario, Simulator
from ..exceptions import InputError
from ..numerics.threads import interruptibly, ordered_map, slices
from .broadcast import Broadcast


@dataclass(frozen=True)
class Simulation:
    """The result of `simulate`; numbers, or arrays of the broadcast shape.

    Attributes
    ----------
    power : The proportion of all replicates that rejected.
    interval : Its 95% Wilson interval, as (low, high).
    replicates : The number of studies drawn.
    failed : Replicates whose fit did not converge. They count as not rejecting.
    """

    power: Any
    interval: tuple[Any, Any]
    replicates: int
    failed: Any


def simulate(
    design: Design,
    freq: ArrayLike,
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

    The arguments are those of `gwaspower.power`; `n` and the number of cases are rounded. One
    `seed` gives one result at any thread count. `progress(done, total)` is called as replicates end.

    Examples
    --------
    >>> import gwaspower as gp
    >>> low, high = gp.simulate(gp.Trios(), 0.2, 0.4, 1200, seed=1).interval
    >>> low < gp.power(gp.Trios(), 0.2, 0.4, 1200) < high
    True
    """
    replicates = check_count("replicates", replicates, 1)
    entropy = np.random.SeedSequence(seed if seed is None else check_count("seed", seed, 0)).entropy
    broadcast = Broadcast(design, freq, beta=beta, n=n, alpha=alpha)
    warn_of_cautions(design)
    broadcast.answer(lambda rows, b: _possible(design, rows, b), 1)

    rejected, failed = np.full(broadcast.size, np.nan), np.zeros(broadcast.size, np.int64)
    for index in range(broadcast.size):
        chunk = broadcast.chunk(slice(index, index + 1))
        if not chunk.known()[0]:
            continue
        scenario = Scenario.of(chunk.rows, chunk.beta)
        simulator = design.simulator(scenario)

        def run(
            part: slice, simulator: Simulator = simulator, index: int = index, people: int = scenario.n
        ) -> Floats:
            key = np.random.SeedSequence(entropy, spawn_key=(index, part.start))
            with np.errstate(all="ignore"):
                work = partial(
                    simulator.run, np.random.Generator(np.random.SFC64(key)), part.stop - part.start
                )
                return interruptibly(work, people)

        run(slice(0, 0))  # compiles now, where Ctrl-C can stop it
        rejected[index] = done = 0
        for outcomes in ordered_map(run, slices(replicates, simulator.batch), threads):
            rejected[index] += (outcomes == 1).sum()
            failed[index] += np.isnan(outcomes).sum()
            done += len(outcomes)
            if progress:
                progress(index * replicates + done, broadcast.size * replicates)

    rate = rejected / replicates
    low, high = _wilson(rate, replicates)
    return Simulation(
        broadcast.shaped(rate),
        (broadcast.shaped(low), broadcast.shaped(high)),
        replicates,
        broadcast.shaped(failed),
    )


def _possible(design: Design, rows: Any, beta: Floats) -> Floats:
    """NaN where the design knows a reason to refuse the row."""
    if np.any(rows.n > 2**53):
        raise InputError(f"n is {np.nanmax(rows.n):g}, too many to simulate; use gwaspower.power")
    refused = np.any([fault.rows for fault in design.faults(rows, beta)], axis=0)
    return np.where(refused, np.nan, beta)


def _wilson(rate: Floats, count: int) -> tuple[Floats, Floats]:
    z2 = 1.959963984540054**2 / count
    middle, half = rate + z2 / 2, np.sqrt(z2 * (rate * (1 - rate) + z2 / 4))
    return np.clip((middle - half) / (1 + z2), 0, rate), np.clip((middle + half) / (1 + z2), rate, 1)
