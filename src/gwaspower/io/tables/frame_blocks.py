"""Reads the columns of some rows of a pandas or a Polars frame, as a block of a table."""

import os
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...array_types import Indices
from .polars_pool import pool_is_lost
from .table import Block
from .text_column import BREAKS_TO_SPACES, Numbers, TextColumn

# Each type rounds the next whole number down to this one.
_WHOLE_NUMBER_LIMITS = {"float32": 2.0**24, "float16": 2.0**11}

# pandas saves, changes and restores the warning filters while it converts a nullable column.
# Two threads that overlapped in doing so would leave the change in place.
_PANDAS_LOCK = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not inherit it locked
    os.register_at_fork(
        before=_PANDAS_LOCK.acquire, after_in_parent=_PANDAS_LOCK.release, after_in_child=_PANDAS_LOCK.release
    )


class PandasBlock(Block):
    """Rows of a pandas frame. The levels of its index that have the given numbers are its first columns."""

    def __init__(self, frame: Any, index_levels: Sequence[int]) -> None:
        self.size = len(frame)
        self.malformed = np.zeros(self.size, bool)
        self._frame = frame
        self._index_levels = index_levels

    def cells(self, column: int) -> TextColumn:
        series = self._series(column)
        with _PANDAS_LOCK:
            values = series.tolist()
        pairs = zip(values, series.isna().tolist(), strict=True)
        return _as_text(None if is_missing else value for value, is_missing in pairs)

    def numbers(self, column: int) -> Numbers:
        series = self._series(column)
        if series.dtype.kind not in "iuf":
            return self.cells(column).numbers()
        with _PANDAS_LOCK:
            values = series.to_numpy(np.float64, na_value=np.nan, copy=True)
        return Numbers.of(values)

    def whole_number_limit(self, column: int) -> float:
        # An empty array shows the type behind a categorical, nullable or sparse column.
        with _PANDAS_LOCK:
            dtype = self._series(column).iloc[:0].to_numpy().dtype
        return _WHOLE_NUMBER_LIMITS.get(dtype.name, np.inf)

    def head(self, rows: int) -> Block:
        return PandasBlock(self._frame.head(rows), self._index_levels)

    def take(self, rows: Indices | slice) -> Block:
        return PandasBlock(self._frame.iloc[rows], self._index_levels)

    def whole_rows(self) -> list[TextColumn]:
        column_count = len(self._index_levels) + len(self._frame.columns)
        return [self.cells(column) for column in range(column_count)]

    def _series(self, column: int) -> Any:
        if column >= len(self._index_levels):
            return self._frame.iloc[:, column - len(self._index_levels)]
        # Without names, a level's number cannot be mistaken for another level's name.
        index = self._frame.index.set_names([None] * self._frame.index.nlevels)
        return index.get_level_values(self._index_levels[column]).to_series()


class PolarsBlock(Block):
    """Rows of a Polars frame."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame
        self.size = len(frame)
        self.malformed = np.zeros(self.size, bool)

    def cells(self, column: int) -> TextColumn:
        series = self.frame.to_series(column)
        can_cast = series.dtype.is_numeric() or series.dtype == str
        if pool_is_lost() or not can_cast:
            return _as_text(series.to_list())
        text = series.cast(str).fill_null("NA").str.replace_all(r"[\t\r\n]", " ")
        lines = text.to_frame().write_csv(include_header=False, quote_style="never")
        return TextColumn.from_lines(lines.encode())

    def numbers(self, column: int) -> Numbers:
        series = self.frame.to_series(column)
        if series.dtype.is_integer() or series.dtype.is_float():
            return Numbers.of(series.to_numpy().astype(np.float64))
        return self.cells(column).numbers()

    def whole_number_limit(self, column: int) -> float:
        dtype = self.frame.to_series(column).dtype
        return _WHOLE_NUMBER_LIMITS.get(str(dtype).lower(), np.inf)

    def head(self, rows: int) -> Block:
        return PolarsBlock(self.frame.head(rows))

    def take(self, rows: Indices | slice) -> Block:
        return super().take(rows) if pool_is_lost() else PolarsBlock(self.frame[rows])

    def whole_rows(self) -> list[TextColumn]:
        return [self.cells(column) for column in range(len(self.frame.columns))]


def _as_text(values: Iterable[Any]) -> TextColumn:
    """Return Python objects as cells, with NA for None."""
    return TextColumn.of(
        "NA" if value is None else str(value).translate(BREAKS_TO_SPACES) for value in values
    )
