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
    """Where the search for a detectable effect starts, how it steps, and where it gives up."""
    first_effects: Callable[[Rows, float], Values] | None = None
    """A function of rows and the effect's sign that returns the size at which each row's search starts.

    That must be short of power's peak. Without it, every search starts at `effect_search.first`.
    """
    scales_with_n: bool = True
    """Whether power depends on n and r2 only through their product."""
    power_is_coarse: bool = False
    """Whether power on long inputs is good to about 0.001 only, so that effects need be no finer."""
    is_large_sample: Callable[[Rows, Floats], Mask] | None = None
    """A function of rows and effects that returns where the design has the power of its `large_sample`.

    It is None for a design that uses large-sample theory throughout. Others have the field `finite_sample`.
    """
    chunk_rows: Callable[[int, bool], int] = _usual_chunk_rows
    """A function that returns how many rows to take at a time: few enough for Ctrl-C to be prompt.

    Its arguments are the number of rows in the job, and whether their case fractions differ.
    """
    check_alpha: Callable[[Floats], None] | None = None
    """A function that raises an error for significance levels at which the design cannot test."""
    power_is_slow: bool = False
    """Whether each power takes milliseconds, so that a picture must make do with a few hundred."""
