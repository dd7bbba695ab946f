"""What a design tells the code that broadcasts its rows and searches for a sample size or an effect."""

from collections.abc import Callable
from typing import NamedTuple

from ...array_types import Floats, Mask, Values
from ...numerics.rows import CHUNK_ROWS, Rows
from .effects import LOG_RATIO_SEARCH, EffectSearch


def _usual_chunk_rows(total: int, fraction_varies: bool) -> int:
    return CHUNK_ROWS


class SolverHints(NamedTuple):
    """The range over which a design's power can be searched, and the short cuts that it allows."""

    minimum_n: int = 1
    """The smallest study in which the test can be run."""
    effect_search: EffectSearch = LOG_RATIO_SEARCH
    first_effects: Callable[[Rows, float], Values] | None = None
    """Given rows and the effect's sign, returns the size at which each search starts, short of power's peak.

    Without it, every search starts at `effect_search.first`.
    """
    scales_with_n: bool = True
    """Whether power depends on n and r2 only through their product."""
    power_is_coarse: bool = False
    """Whether power on long inputs is good to about 0.001 only, so that effects need be no finer."""
    is_large_sample: Callable[[Rows, Floats], Mask] | None = None
    """Given rows and effects, returns where the design and its `large_sample` have the same power.

    It is None for a design that uses large-sample theory throughout. Others have the field `finite_sample`.
    """
    chunk_rows: Callable[[int, bool], int] = _usual_chunk_rows
    """Given the number of rows and whether their case fractions differ, returns how many to take at a time.

    They should be few enough for Ctrl-C to be prompt.
    """
    check_alpha: Callable[[Floats], None] | None = None
    """Raises an error for significance levels at which the design cannot test."""
