"""Tells the rows of a table of cohorts that only sum up the others, by their labels and their counts."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .table_columns import COUNTS

Facts = Mapping[str, Any]
"""A row's filled cells, by their roles."""

TOTAL = re.compile(r"\W*((grand |sub-? ?)?totals?|sum|overall|all (cohorts|studies))\W*", re.IGNORECASE)
"""A whole cell that labels a total."""
STATISTIC = re.compile(r"(mean|average|median|min(imum)?|max(imum)?|range)\W*", re.IGNORECASE)
"""A whole name that labels another summary."""
SAYS_TOTAL = re.compile(r"\b(sub)?totals?\b", re.IGNORECASE)
"""A word that a cohort's name is unlikely to have."""

_MAY_BE_TOTAL = re.compile(r"\b((sub)?totals?|all|combined|pooled|meta|overall|sum)\b", re.IGNORECASE)
_ROUND = 100  # planned sizes are multiples of this, so one is often the sum of others by chance


def may_be_total(facts: Facts, cells: Iterable[str], has_names: bool) -> bool:
    """Return whether a row has no name, or one that a total could have, though "All of Us" is a cohort."""
    return (has_names and "name" not in facts) or any(map(_MAY_BE_TOTAL.search, cells))


def counts_of(facts: Facts) -> dict[str, float]:
    """Return a row's numbers of people, cases, controls and events, as far as it has them."""
    return {role: facts[role] for role in COUNTS if role in facts}


def is_sum(total: Facts, above: Sequence[Facts], fewest: int = 1) -> bool:
    """Return whether a row adds up `fewest` or more rows: those just above it, or those of one population."""
    last_rows = (above[start:] for start in range(len(above)))
    populations = {row.get("population") for row in above}
    by_population = ([row for row in above if row.get("population") == each] for each in populations)
    return any(len(rows) >= fewest and _adds_up(total, rows) for rows in (*last_rows, *by_population))


def is_unlabelled_total(rows: Sequence[Facts]) -> bool:
    """Return whether the last row is the sum of the others, in numbers that make chance unlikely."""
    *others, last = rows
    is_round = all(count % _ROUND == 0 for count in counts_of(last).values())
    return len(others) > 1 and not is_round and _adds_up(last, others)


def _adds_up(total: Facts, rows: Sequence[Facts]) -> bool:
    counts = counts_of(total)
    return bool(counts) and all(
        count == sum(row.get(role, 0) for row in rows) for role, count in counts.items()
    )
