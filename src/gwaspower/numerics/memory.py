"""Refuses work that cannot fit in memory, before the system kills it."""

import os
from functools import cache

from ..exceptions import InputError
from .threads import thread_count

_MOST_SHARES = 4  # each thread may need as much, but many cores should not make every large fit an error
_ASSUMED_BYTES = 8e9  # a modest laptop's, for a system that does not say


def check_memory(needed_bytes: float, what: str, remedy: str) -> None:
    """Raise an InputError, which names `what` and the `remedy`, if one thread may not take this much."""
    allowed = _total_bytes() / min(thread_count(None), _MOST_SHARES)
    if needed_bytes > allowed:
        raise InputError(
            f"{what} would need about {needed_bytes / 1e9:,.0f} GB of memory, and one fit may "
            f"take {allowed / 1e9:.0f} GB here; {remedy}"
        )


@cache
def _total_bytes() -> float:
    """Return the size of the machine's memory, or its container's allowance if that is less."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return _ASSUMED_BYTES
    try:
        with open("/sys/fs/cgroup/memory.max") as allowance:
            return min(total, int(allowance.read()))
    except (OSError, ValueError):  # there is no such file, or it says "max"
        return total
