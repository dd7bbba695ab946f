import numpy as np
from numpy.typing import NDArray

from .._types import Bytes, Floats, Hashes, Offsets

NUMBER: int
MISSING: int
UNREADABLE: int
LIST: int
PERCENT: int
MISSING_WORDS: tuple[str, ...]

def count_lines(data: bytes) -> int: ...
def split(data: bytes, separator: int, columns: int) -> tuple[Bytes, Offsets, Offsets]: ...
def numbers(text: Bytes, start: Offsets, stop: Offsets, point: int) -> tuple[Floats, NDArray[np.uint8]]: ...
def hashes(text: Bytes, start: Offsets, stop: Offsets, prefix: bytes = b"") -> Hashes: ...
def parts(text: Bytes, start: Offsets, stop: Offsets, separator: int, index: Offsets) -> Offsets: ...
