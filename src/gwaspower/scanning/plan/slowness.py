"""Tells, before any row is answered, whether a scan will take far longer than its user could expect."""

from ...arguments.messages import Field, listing, message
from ...numerics.rows import LONG_INPUT
from .scan_plan import ScanPlan

_MANY_ROWS = 200  # the usual columns take some tens of powers a row, so these take about a minute


def slow_scan_warning(plan: ScanPlan) -> str | None:
    """Return a warning if a scan has many rows, and they differ in a way that leaves it without a table."""
    cohorts = plan.cohorts
    if cohorts is None or not cohorts.facts.is_slow_by_row or plan.estimated_rows < _MANY_ROWS:
        return None
    ways_to_a_table: list[str | Field] = []
    if cohorts.column:
        ways_to_a_table.append(Field("ignore_cohorts_column"))
    if plan.population_frequencies:
        ways_to_a_table.append("one frequency for all populations")
    if not ways_to_a_table:
        return None
    text = (
        "this scan will be slow: where rows have their own cohorts or frequencies, {@analysis:random} takes "
        "milliseconds for each power of each row, and detectable_beta and required_n need many powers. Use "
        "{@analysis:fixed}, or {@columns:power,power_status} with no summary or report, or scan fewer rows"
    )
    if plan.estimated_rows >= LONG_INPUT:
        text += "; or let all rows share one table, with {ways}"
    return message(text, ways=listing(ways_to_a_table, " and "))
