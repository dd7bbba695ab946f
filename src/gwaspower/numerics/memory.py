"""Refuses work that cannot fit in memory, before the system kills it."""

import os
from functools import cache

from ..exceptions import InputError
from .threads import thread_count


def check_memory(needed_bytes: float, what: str, remedy: str) -> None:
    allowed = _total_bytes() / min(thread_count(None), 4)  # several threads may each need it
    if needed_bytes > allowed:
        raise InputError(
            f"{what} would need about {needed_bytes / 1e9:,.0f} GB of memory, and one fit may "
            f"take {allowed / 1e9:.0f} GB here; {remedy}"
        )


@cache
def _total_bytes() -> float:
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return 8e9
    try:
        with open("/sys/fs/cgroup/memory.max") as limit:
            return min(total, int(limit.read()))
    except (OSError, ValueError):
        return total
