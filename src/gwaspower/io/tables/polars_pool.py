"""Tells whether Polars can be used in this process.

A forked child inherits Polars' thread pool without its threads, so any work given to the pool hangs.
"""

import os
import sys
import threading
from contextlib import suppress

from ...exceptions import InputError

_FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among a Linux process's flags
_FLAGS_FIELD = 6  # where the flags are in /proc/self/stat, counting from after the command's name
_TRIAL_SECONDS = 2  # a pool that works answers in milliseconds, unless the machine is very busy

# None is not yet known: Polars was imported first, perhaps by a parent that never imported gwaspower.
_is_lost: bool | None = None if "polars" in sys.modules else False


def _after_fork() -> None:
    global _is_lost
    _is_lost = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def pool_is_lost() -> bool:
    """Return whether this process was forked from one that may have started Polars' threads."""
    global _is_lost
    if _is_lost is None:
        _is_lost = _may_be_forked() and not _pool_answers()
    return _is_lost


def require_pool(what: str) -> None:
    """Raise an error, which says that `what` needs Polars, if using Polars could hang."""
    if pool_is_lost():
        raise InputError(
            f"{what} needs Polars, which can hang in a forked process; use text files, or start "
            'workers with multiprocessing.get_context("spawn")'
        )


def _may_be_forked() -> bool:
    """Return whether this process was forked. Only Linux can tell; elsewhere, whether it could have been."""
    with suppress(OSError), open("/proc/self/stat", "rb") as status:
        fields = status.read().rpartition(b")")[2].split()
        return bool(int(fields[_FLAGS_FIELD]) & _FORKED_WITHOUT_EXEC)
    return hasattr(os, "fork")


def _pool_answers() -> bool:
    """Return whether Polars finishes a tiny task, on a thread that can be abandoned if it hangs."""
    import polars as pl

    def use_pool() -> None:
        pl.read_csv(b"x\n1\n").lazy().sort("x").collect().write_csv()

    trial = threading.Thread(target=use_pool, daemon=True)
    trial.start()
    trial.join(_TRIAL_SECONDS)
    return not trial.is_alive()
