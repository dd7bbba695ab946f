"""Finds rows by a 64-bit key, in 12 bytes a row."""

import numpy as np

from ...array_types import Hashes, Indices

_LOW = np.uint64(0xFFFFFFFF)
_MOST_ALIKE = 256  # a name that more rows share is a placeholder


class GrowingArray:
    """Grows in place, where joining pieces would need the memory twice."""

    def __init__(self, dtype: type) -> None:
        self._bytes, self._dtype = bytearray(), dtype

    def extend(self, values: np.ndarray) -> None:
        self._bytes += np.ascontiguousarray(values, self._dtype).data.cast("B")

    def finish(self) -> np.ndarray:
        return np.frombuffer(self._bytes, self._dtype)


class KeyIndex:
    """A key's high half is sorted together with its row's number, and its low half is kept by row."""

    def __init__(self) -> None:
        self._words, self._checks, self._rows = GrowingArray(np.uint64), GrowingArray(np.uint32), 0

    def add(self, keys: Hashes) -> None:
        """The next rows' keys; 0 for a row that has none."""
        rows = np.arange(self._rows, self._rows + len(keys), dtype=np.uint64)
        self._words.extend((keys & ~_LOW | rows)[keys != 0])
        self._checks.extend(keys & _LOW)
        self._rows += len(keys)

    def finish(self) -> None:
        self._sorted, self._low = self._words.finish(), self._checks.finish()
        self._sorted.sort()

    def holds(self, rows: Indices, keys: Hashes) -> np.ndarray:
        """Whether these rows have these keys, as far as their low halves tell."""
        return self._low[rows] == (keys & _LOW)

    def find(self, keys: Hashes) -> tuple[Indices, Indices]:
        """Every match, as the places of the keys and the rows that have them."""
        order = np.argsort(keys)  # sorted look-ups stay in cache
        order = order[keys[order] != 0]
        first = np.searchsorted(self._sorted, keys[order] & ~_LOW)
        counts = np.searchsorted(self._sorted, keys[order] | _LOW, "right") - first
        counts[counts > _MOST_ALIKE] = 0
        places = np.repeat(order, counts)
        words = self._sorted[np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(len(places))]
        rows = (words & _LOW).astype(np.intp)
        is_same = self.holds(rows, keys[places])
        return places[is_same], rows[is_same]
