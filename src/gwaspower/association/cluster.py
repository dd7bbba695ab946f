"""Runs blocks on a Dask cluster, in order and with a bounded number in flight."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from ..arguments.messages import message
from ..exceptions import InputError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300


def _same(value: Any) -> Any:
    return value


def _apply(function: Callable[[Any], Any], item: Any) -> Any:
    return function(item)


def cluster_map(function: Callable[[Any], Any], items: Iterable[Any], address: str) -> Iterator[Any]:
    import logging

    try:
        import distributed
    except ImportError:
        raise InputError(
            message('{@scheduler} needs Dask; install the extra with pip install ".[dask]"')
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); check the address") from None

    def result(future: Any) -> Any:
        """Wait for as long as there are workers, or have lately been."""
        idle = 0
        while idle < _WORKER_SECONDS:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                idle = 0 if client.nthreads() else idle + 1
        raise InputError(f"the scheduler at {address} has had no workers for {idle} seconds; start some")

    # A client that loses its scheduler logs tracebacks, until well after it is closed.
    for part in ("client", "batched", "comm"):
        logging.getLogger(f"distributed.{part}").setLevel(logging.CRITICAL + 1)
    try:
        # As a task rather than scattered data, it is made again if the worker that holds it dies.
        shared = client.submit(_same, function, pure=False)
        pending: deque[Any] = deque()
        window = 4
        for index, item in enumerate(items):
            if index % 32 == 0:
                window = max(4, 3 * sum(client.nthreads().values()))
            pending.append(client.submit(_apply, shared, item, pure=False, priority=-index))
            while len(pending) > window:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    except InputError:
        raise
    except distributed.KilledWorker as error:
        raise InputError(f"the cluster at {address} lost the work ({error}); see its logs") from None
    except Exception as error:  # Dask reports a broken connection in many ways
        if client.status == "running" and not isinstance(error, distributed.CancelledError | OSError):
            raise
        raise InputError(f"the scheduler at {address} was lost, or dropped the work; see its logs") from None
    finally:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)
