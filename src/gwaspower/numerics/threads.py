"""Runs pieces of work on threads.

No pool outlives a call, so forking is safe. Callers cut the work without regard to the thread
count, so results do not depend on it. Pieces are short or call `checkpoint`, so Ctrl-C is prompt.
"""

import os
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from .._kernels.numerics.recycling import Recycler
from ..arguments.checks import check_count

Item = TypeVar("Item")
Result = TypeVar("Result")

_MANY_PEOPLE = 250_000  # with fewer, a kernel returns soon enough for Ctrl-C without a thread of its own
_WAIT_SECONDS = 0.05  # between looks for Ctrl-C; too short for a person to notice
_ITEMS_PER_THREAD = 2  # one being worked on and one ready, which bounds memory without idling a thread

# On a worker's thread, `_worker.abandoned` is the event that its caller sets when it stops waiting.
_worker = threading.local()


class _Abandoned(BaseException):
    """Unwinds a worker whose result nobody waits for."""


def checkpoint() -> None:
    """Stop here if this is a worker and its caller has been interrupted."""
    abandoned = getattr(_worker, "abandoned", None)
    if abandoned and abandoned.is_set():
        raise _Abandoned


def _become_worker(abandoned: threading.Event) -> None:
    """Make this thread's checkpoints stop it once the event is set."""
    _worker.abandoned = abandoned


def interruptibly(work: Callable[[], Result], people: float) -> Result:
    """Return `work()`, which may spend seconds in one kernel if it is on millions of people.

    It then runs on a thread of its own. If the caller is interrupted, that is left to stop at its next
    checkpoint.
    """
    if people < _MANY_PEOPLE:
        return work()
    from concurrent.futures import Future, wait

    outcome = Future[Result]()
    abandoned = threading.Event()

    def run() -> None:
        _become_worker(abandoned)
        try:
            with np.errstate(all="ignore"):
                outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        while not wait([outcome], _WAIT_SECONDS).done:
            checkpoint()
        return outcome.result()
    finally:
        abandoned.set()


def thread_count(threads: int | None) -> int:
    """Return the number of threads asked for, or else the number of cores that this process may use."""
    if threads is not None:
        return check_count("threads", threads, 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def slices(size: int, step: int) -> Iterator[slice]:
    """Yield the slices that cut `size` rows into pieces of `step`."""
    return (slice(start, min(start + step, size)) for start in range(0, size, step))


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int | None
) -> Iterator[Result]:
    """Yield `function(item)` in order, holding at most two items per thread at a time."""
    workers = thread_count(threads)
    remaining = iter(items)
    head = list(islice(remaining, 2))
    if len(head) < 2:  # one item needs neither threads nor recycled memory
        yield from map(function, head)
        return
    remaining = chain(iter(head), remaining)
    del head  # so that the first items can be freed once they are done
    recyclers: defaultdict[int, Recycler] = defaultdict(Recycler)  # by thread

    def work(item: Item) -> Result:
        return recyclers[threading.get_ident()].call(function, item)

    try:
        if workers == 1:
            yield from map(work, remaining)
        else:
            yield from _map_on_pool(work, remaining, workers)
    finally:
        for recycler in list(recyclers.values()):
            recycler.close()


def _map_on_pool(function: Callable[[Item], Result], items: Iterator[Item], workers: int) -> Iterator[Result]:
    from concurrent.futures import Future, ThreadPoolExecutor

    abandoned = threading.Event()
    pool = ThreadPoolExecutor(
        workers, thread_name_prefix="gwaspower", initializer=_become_worker, initargs=(abandoned,)
    )
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= _ITEMS_PER_THREAD * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
