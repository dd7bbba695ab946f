"""Types for cohort_symbols.pyx: cells with a symbol for each cohort of a meta-analysis."""

from ...array_types import Bytes, Mask, Offsets

def read(text: Bytes, start: Offsets, stop: Offsets, cohorts: int) -> tuple[Mask, Offsets]: ...
