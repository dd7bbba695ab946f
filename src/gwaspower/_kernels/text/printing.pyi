"""Types for printing.pyx: the writing of rows as text."""

from collections.abc import Sequence

from ...array_types import Bytes, Floats, Offsets

def join(columns: Sequence[tuple[Bytes, Offsets, Offsets] | tuple[str, Floats]], rows: int) -> Bytes: ...
