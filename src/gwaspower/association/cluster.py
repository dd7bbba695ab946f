"""Maps a function over items on a Dask cluster, in order and with a bounded number of tasks in flight."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from ..arguments.messages import Message, message
from ..exceptions import InputError

_CONNECT_SECONDS = 10  # a scheduler that is running answers at once
_NO_WORKER_SECONDS = 300  # long enough for a batch system to start or replace workers

# Enough tasks are in flight that no thread waits for its next, and no more, since results wait in memory.
_TASKS_PER_THREAD = 3
_MIN_TASKS = 4
_TASKS_BETWEEN_COUNTS = 32  # workers come and go, but counting their threads is a call to the scheduler


def cluster_map(function: Callable[[Any], Any], items: Iterable[Any], address: str) -> Iterator[Any]:
    """Yield `function(item)` for each item, as computed by the workers of the scheduler at `address`."""
    distributed = _import_distributed()
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); check the address") from None

    _silence_client_logs()
    try:
        for future in _submit_ahead(client, function, items):
            yield _wait_for_result(client, future, address)
    except InputError:
        raise
    except distributed.KilledWorker as error:
        raise InputError(f"the cluster at {address} lost the work ({error}); see its logs") from None
    except Exception as error:  # Dask reports a broken connection in many ways
        is_connection_error = isinstance(error, distributed.CancelledError | OSError)
        if client.status == "running" and not is_connection_error:
            raise
        raise InputError(f"the scheduler at {address} was lost, or dropped the work; see its logs") from None
    finally:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            message('{@scheduler} needs Dask; install the extra with pip install ".[dask]"')
        ) from None
    return distributed


def _silence_client_logs() -> None:
    """Stop the tracebacks that a client logs if it loses its scheduler, until well after it is closed."""
    import logging

    for part in ("client", "batched", "comm"):
        logging.getLogger(f"distributed.{part}").setLevel(logging.CRITICAL + 1)


def _submit_ahead(client: Any, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Yield each item's future in order, once enough later items have been submitted to fill the cluster."""
    # As a task rather than scattered data, the function is made again if the worker that holds it dies.
    shared_function = client.submit(_identity, function, pure=False)
    pending: deque[Any] = deque()
    max_pending = _MIN_TASKS
    for index, item in enumerate(items):
        if index % _TASKS_BETWEEN_COUNTS == 0:
            max_pending = max(_MIN_TASKS, _TASKS_PER_THREAD * sum(client.nthreads().values()))
        pending.append(client.submit(_apply, shared_function, item, pure=False, priority=-index))
        while len(pending) > max_pending:
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def _wait_for_result(client: Any, future: Any, address: str) -> Any:
    """Return a future's result, waiting for as long as there are workers or have lately been."""
    seconds_without_workers = 0
    while seconds_without_workers < _NO_WORKER_SECONDS:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            seconds_without_workers = 0 if client.nthreads() else seconds_without_workers + 1
    raise InputError(
        f"the scheduler at {address} has had no workers for {seconds_without_workers} seconds; start some"
    )


def _identity(value: Any) -> Any:
    return value


def _apply(function: Callable[[Any], Any], item: Any) -> Any:
    """Run a task on a worker. An `OSError` would reach the client looking like a broken connection."""
    try:
        return function(item)
    except OSError as error:
        raise InputError(
            f"{_this_worker()} cannot read {error.filename or 'the genotypes'} ({error.strerror or error}); "
            "every worker needs the genotype file at the same path"
        ) from None
    except InputError as error:
        raise InputError(Message(f"on {_this_worker()}, ", error.args[0])) from None


def _this_worker() -> str:
    return f"the worker at {_import_distributed().get_worker().address}"
