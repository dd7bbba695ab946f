"""Whether Polars can be used here. A forked child inherits its thread pool without the threads, and hangs."""

import os
import sys
import threading
from contextlib import suppress

from ...exceptions import InputError

_FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among a Linux process's flags
_PATIENCE_SECONDS = 2

# None if Polars came first, and so may have come from a parent that never imported gwaspower.
_is_lost: bool | None = None if "polars" in sys.modules else False


def _after_fork() -> None:
    global _is_lost
    _is_lost = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def pool_is_lost() -> bool:
    global _is_lost
    if _is_lost is None:
        _is_lost = _may_be_forked() and not _pool_answers()
    return _is_lost


def require_pool(what: str) -> None:
    if pool_is_lost():
        raise InputError(
            f"{what} needs Polars, which can hang in a forked process; use text files, or start "
            'workers with multiprocessing.get_context("spawn")'
        )


def _may_be_forked() -> bool:
    with suppress(OSError), open("/proc/self/stat", "rb") as status:
        return bool(int(status.read().rpartition(b")")[2].split()[6]) & _FORKED_WITHOUT_EXEC)
    return hasattr(os, "fork")


def _pool_answers() -> bool:
    import polars as pl

    def use_pool() -> None:
        pl.read_csv(b"x\n1\n").lazy().sort("x").collect().write_csv()

    trial = threading.Thread(target=use_pool, daemon=True)
    trial.start()
    trial.join(_PATIENCE_SECONDS)
    return not trial.is_alive()
