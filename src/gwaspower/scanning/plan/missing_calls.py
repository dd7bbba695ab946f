"""Takes the people whose genotype is missing out of each row's sample size.

A size from the options or the file's header is the whole study's, so it counts them. A row's own size mostly
does not, and is reduced only if its program is known to count them, or if it stays the same while they vary.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arguments.messages import message
from ...array_types import Floats, Mask, Values
from ...exceptions import InputError
from ...io.tables.table import Block
from ...numerics.arrays import first_known
from ...sumstats.columns.implied_counts import MISSING_COUNT, MISSING_RATE
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status


@dataclass(frozen=True, kw_only=True)
class MissingCalls:
    """The column of missing calls, and the sizes from which they are subtracted."""

    variants: VariantTable
    key: str
    """Which of `MISSING_COUNT` and `MISSING_RATE` the table has."""
    reduces_every_size: bool
    """If not, only the rows that have no size of their own are reduced."""
    rests_on_first_rows: bool

    @property
    def label(self) -> str:
        """The column's name."""
        return self.variants.by_role[self.key].name

    def subtract(self, block: Block, n: Values, is_on_y: Mask, status: Status, counts: Counts) -> Floats:
        """Return the people who have a call. Rows on Y are left alone, as their females may be missing."""
        applies = ~is_on_y
        if not self.reduces_every_size:
            applies &= np.isnan(self._own_sizes(block))
        column = self.variants.by_role[self.key].numbers_as("n", block)
        missing = np.where(applies & ~column.missing, self._as_people(column.values, n), 0)
        status.mark("unreadable_n", applies & column.unreadable)
        status.mark("impossible_n", (missing < 0) | (missing >= n))
        counts["less_missing_calls"] = int(((missing > 0) & ~status.failed).sum())
        return n - missing

    def count_steps(self, block: Block, counts: Counts) -> None:
        """Count the neighbouring rows whose missing calls differ, by whether their own sizes do too."""
        n = self._own_sizes(block)
        values = self.variants.by_role[self.key].numbers_as("n", block).values
        calls_differ = np.abs(self._as_people(np.diff(values), n[1:])) >= 1
        size_steps = np.abs(np.diff(n))
        counts["missing_calls", "same_size"] = int((calls_differ & (size_steps == 0)).sum())
        counts["missing_calls", "other_size"] = int((calls_differ & (size_steps > 0)).sum())

    def notes(self, counts: Counts) -> list[str]:
        if rows := counts["less_missing_calls"]:
            text = (
                "the missing calls in {label} were taken out of the sizes of {rows:,} rows; "
                "{@missing_calls:ignore} leaves them in"
            )
            return [message(text, label=self.label, rows=rows)]
        if self.reduces_every_size:
            return []
        text = (
            "the rows' own sizes were taken to leave out the missing calls in {label}; if they count them, "
            "give {@missing_calls:subtract}"
        )
        return [message(text, label=self.label)]

    def _as_people(self, values: Floats, n: Values) -> Floats:
        return values if self.key == MISSING_COUNT else values * n

    def _own_sizes(self, block: Block) -> Floats:
        total, cases, controls = (
            self.variants.numbers(block, role).values for role in ("n", "cases", "controls")
        )
        return np.asarray(first_known(cases + controls, total))


def sizes_count_missing_calls(counts: Counts) -> bool:
    """Return whether the steps that `count_steps` counted show sizes that ignore the missing calls."""
    return counts["missing_calls", "same_size"] > counts["missing_calls", "other_size"]


def choose_missing_calls(
    request: Request, variants: VariantTable, n_roles: tuple[str, ...]
) -> MissingCalls | None:
    """Return how missing calls reduce the sizes, which come from columns of `n_roles`, or None for never."""
    stated = request.file.missing_calls
    key = next((key for key in (MISSING_COUNT, MISSING_RATE) if key in variants.by_role), None)
    is_effective = request.file.n_from_se or "effective_n" in n_roles  # such a size allows for them already
    if stated == "subtract" and (key is None or is_effective):
        text = (
            "{@missing_calls:subtract} needs a count of people, and a column of missing calls with a name "
            "such as N_MISS, F_MISS or CALL_RATE"
        )
        raise InputError(message(text))
    if key is None or is_effective or stated == "ignore":
        return None
    if stated == "subtract" or not n_roles or variants.layout.sizes_count_missing_calls:
        return MissingCalls(variants=variants, key=key, reduces_every_size=True, rests_on_first_rows=False)
    calls = MissingCalls(variants=variants, key=key, reduces_every_size=False, rests_on_first_rows=True)
    counts = Counts()
    calls.count_steps(variants.first_rows, counts)
    return replace(calls, reduces_every_size=sizes_count_missing_calls(counts))
