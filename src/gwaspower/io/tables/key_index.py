"""Finds rows by a 64-bit key, in 12 bytes a row."""

import numpy as np

from ...array_types import Hashes, Indices, Mask

_LOW_HALF = np.uint64(0xFFFFFFFF)
_HIGH_HALF = ~_LOW_HALF
_MAX_ROWS_PER_KEY = 256  # a name that more rows share is a placeholder, and matches nothing


class GrowingArray:
    """A one-dimensional array that grows in place, where joining pieces would need the memory twice."""

    def __init__(self, dtype: type) -> None:
        self._bytes = bytearray()
        self._dtype = dtype

    def extend(self, values: np.ndarray) -> None:
        self._bytes += np.ascontiguousarray(values, self._dtype).data.cast("B")

    def finish(self) -> np.ndarray:
        """Return the values, without a copy. No more can be added."""
        return np.frombuffer(self._bytes, self._dtype)


class KeyIndex:
    """An index that is filled by `add`, and can be searched after `finish`. A key of 0 means none.

    Each entry is 64 bits: the high half of a key, and then the number of its row. Sorting the entries
    in place therefore keeps each row with its key. The low halves of the keys are kept by row.
    """

    def __init__(self) -> None:
        self._growing_entries = GrowingArray(np.uint64)
        self._growing_low_halves = GrowingArray(np.uint32)
        self._row_count = 0

    def add(self, keys: Hashes) -> None:
        """Add the keys of the next rows."""
        rows = np.arange(self._row_count, self._row_count + len(keys), dtype=np.uint64)
        entries = (keys & _HIGH_HALF) | rows
        self._growing_entries.extend(entries[keys != 0])
        self._growing_low_halves.extend(keys & _LOW_HALF)
        self._row_count += len(keys)

    def finish(self) -> None:
        """Sort the index, after which no rows can be added."""
        self._entries = self._growing_entries.finish()
        self._entries.sort()
        self._low_halves = self._growing_low_halves.finish()

    def holds(self, rows: Indices, keys: Hashes) -> Mask:
        """Return whether each row has the key beside it, as far as their low halves tell."""
        return self._low_halves[rows] == (keys & _LOW_HALF)

    def find(self, keys: Hashes) -> tuple[Indices, Indices]:
        """Return every match as two arrays: the place among `keys`, and the row that has that key."""
        order = np.argsort(keys)  # sorted look-ups stay in cache
        order = order[keys[order] != 0]
        sorted_keys = keys[order]
        starts = np.searchsorted(self._entries, sorted_keys & _HIGH_HALF)
        stops = np.searchsorted(self._entries, sorted_keys | _LOW_HALF, "right")
        counts = stops - starts
        counts[counts > _MAX_ROWS_PER_KEY] = 0

        places = np.repeat(order, counts)
        entries = self._entries[_joined_ranges(starts, counts)]
        rows = (entries & _LOW_HALF).astype(np.intp)
        is_match = self.holds(rows, keys[places])
        return places[is_match], rows[is_match]


def _joined_ranges(starts: Indices, counts: Indices) -> Indices:
    """Return the ranges that have these starts and lengths, one after another."""
    counts_before = np.cumsum(counts) - counts
    shifts = np.repeat(starts - counts_before, counts)
    return shifts + np.arange(len(shifts))
