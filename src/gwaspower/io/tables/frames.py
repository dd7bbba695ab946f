"""Data frames and Parquet files as tables, and results as data frames.

Where a fork has cost Polars its thread pool, the slower plain-Python routes are taken.
"""

import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._kernels.text import printing
from ...exceptions import InputError
from ...numerics.threads import slices
from ..files.streams import Source
from .polars_pool import pool_is_lost, require_pool
from .table import Block, Table, TextBlock, plain_name
from .text_column import BREAKS_TO_SPACES, Numbers, TextColumn

_BLOCK_ROWS = 65_536

# Each type rounds the next whole number down to this one.
_WHOLE_NUMBER_LIMITS = {"float32": 2.0**24, "float16": 2.0**11}


def _is_pandas(frame: Any) -> bool:
    return hasattr(frame, "iloc")


def _named_index_levels(frame: Any) -> dict[int, Any]:
    """Return the names of the levels of a pandas index that count as columns, by the levels' numbers.

    A level that has a column's name, as after `set_index(drop=False)`, gives way to that column.
    """
    if not _is_pandas(frame):
        return {}
    columns = {plain_name(str(name)) for name in frame.columns}
    return {
        level: name
        for level, name in enumerate(frame.index.names)
        if name is not None and plain_name(str(name)) not in columns
    }


class FrameBlock(Block):
    def __init__(self, frame: Any, index_levels: Sequence[int] = ()) -> None:
        self.frame, self.size = frame, len(frame)
        self._index_levels = index_levels
        self.malformed = np.zeros(self.size, bool)

    def _series(self, column: int) -> Any:
        if not _is_pandas(self.frame):
            return self.frame.to_series(column)
        if column >= len(self._index_levels):
            return self.frame.iloc[:, column - len(self._index_levels)]
        # Without names, a level's number cannot be mistaken for another level's name.
        index = self.frame.index.set_names([None] * self.frame.index.nlevels)
        return index.get_level_values(self._index_levels[column]).to_series()

    def cells(self, column: int) -> TextColumn:
        series = self._series(column)
        if _is_pandas(series):
            # Not by way of astype(object), which changes the warning filters that all threads share.
            pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
            values = [None if is_missing else value for value, is_missing in pairs]
        elif pool_is_lost() or not (series.dtype.is_numeric() or series.dtype == str):
            values = series.to_list()
        else:
            text = series.cast(str).fill_null("NA").str.replace_all(r"[\t\r\n]", " ")
            lines = text.to_frame().write_csv(include_header=False, quote_style="never")
            return TextColumn.from_lines(lines.encode())
        return TextColumn.of(
            "NA" if value is None else str(value).translate(BREAKS_TO_SPACES) for value in values
        )

    def numbers(self, column: int) -> Numbers:
        series = self._series(column)
        if _is_pandas(series) and series.dtype.kind in "iuf":
            return Numbers.of(series.to_numpy(np.float64, na_value=np.nan, copy=True))
        if not _is_pandas(series) and (series.dtype.is_integer() or series.dtype.is_float()):
            return Numbers.of(series.to_numpy().astype(np.float64))
        return self.cells(column).numbers()

    def whole_number_limit(self, column: int) -> float:
        series = self._series(column)
        # An empty array shows the type behind a categorical, nullable or sparse column.
        dtype = series.iloc[:0].to_numpy().dtype if _is_pandas(series) else series.dtype
        return _WHOLE_NUMBER_LIMITS.get(str(dtype).lower(), np.inf)

    def head(self, rows: int) -> Block:
        return FrameBlock(self.frame.head(rows), self._index_levels)

    def whole_rows(self) -> list[TextColumn]:
        return [self.cells(column) for column in range(len(self._index_levels) + len(self.frame.columns))]


class FrameTable(Table):
    def __init__(self, frame: Any) -> None:
        kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(frame).__mro__}
        if not kinds & {("pandas", "DataFrame"), ("polars", "DataFrame"), ("polars", "LazyFrame")}:
            kind = f"{type(frame).__module__.partition('.')[0]}.{type(frame).__name__}".removeprefix(
                "builtins."
            )
            raise InputError(f"source is a {kind}; give a path, or a pandas or Polars data frame")
        if type(frame).__name__ == "LazyFrame":
            require_pool("a lazy frame")
            frame = frame.collect()
        self.frame, self.name, self._done = frame, "the data frame", 0
        self._index_levels = _named_index_levels(frame)
        names = [*self._index_levels.values(), *frame.columns]
        self.names, self.comments, self.remarks = [str(name) for name in names], [], []

    def blocks(self) -> Iterator[Callable[[], Block]]:
        rows = self.frame.iloc if _is_pandas(self.frame) else self.frame
        for part in slices(max(len(self.frame), 1), _BLOCK_ROWS):
            self._done, self.blocks_read = part.stop, part.stop / _BLOCK_ROWS
            yield partial(FrameBlock, rows[part], list(self._index_levels))

    def progress(self) -> tuple[int, int | None]:
        return self._done, len(self.frame)


class ParquetTable(Table):
    def __init__(self, source: Source) -> None:
        require_pool("Parquet")
        import polars as pl

        self.name, self._done = source.name, 0
        self.comments, self.remarks = [], []
        # Parquet's index is at its end, so a pipe has to be read whole.
        data: Any = (
            io.BytesIO(b"".join(source.raw())) if source.size is None else os.path.abspath(source.name)
        )
        self._lazy = self._guarded(lambda: pl.scan_parquet(data, glob=False, hive_partitioning=False))
        self.names = self._guarded(self._lazy.collect_schema).names()
        self._rows = self._guarded(self._lazy.select(pl.len()).collect).item()

    def _guarded(self, read: Callable[[], Any]) -> Any:
        import polars as pl

        try:
            return read()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"{self.name} is not whole Parquet ({cause}); fetch it again") from None

    def blocks(self) -> Iterator[Callable[[], Block]]:
        if not self._rows:
            yield partial(FrameBlock, self._lazy.collect())
            return
        batches = iter(self._lazy.collect_batches(chunk_size=_BLOCK_ROWS))
        while (frame := self._guarded(lambda: next(batches, None))) is not None:
            self._done += len(frame)
            self.blocks_read = self._done / _BLOCK_ROWS
            yield partial(FrameBlock, frame)

    def progress(self) -> tuple[int, int | None]:
        return self._done, self._rows


def distinct_names(names: Sequence[str]) -> list[str]:
    """Names that a data frame can hold."""
    result: dict[str, None] = {}
    for i, name in enumerate(names):
        name = name or f"column_{i + 1}"
        while name in result:
            name += f"_{i + 1}"
        result[name] = None
    return list(result)


def with_columns(frame: Any, added: Mapping[str, Any]) -> Any:
    """A frame of the same kind with arrays added; in Polars, NaN becomes null."""
    if _is_pandas(frame):
        return frame.assign(**added)
    import polars as pl

    return frame.hstack([_series(pl, name, values) for name, values in added.items()])


def _series(pl: Any, name: str, values: Any) -> Any:
    if values.dtype == object:
        return pl.Series(name, values.tolist(), pl.String)
    return pl.Series(name, values, nan_to_null=True)


def as_polars(block: Block, names: Sequence[str]) -> Any:
    """A Polars block as it is; any other with its cells as strings, so that they stay unchanged."""
    import polars as pl

    if isinstance(block, FrameBlock) and not _is_pandas(block.frame):
        frame = block.frame  # a later file may spell its names in another letter case
        return (
            frame
            if frame.columns == list(names)
            else frame.rename(dict(zip(frame.columns, names, strict=True)))
        )
    schema = dict.fromkeys(distinct_names(names), pl.String)
    if isinstance(block, TextBlock) and block.size and not pool_is_lost():
        # The header keeps Polars from taking a first cell for a byte-order mark or for compression.
        lines = (
            b"\t".join([b"x"] * len(schema)) + b"\n" + printing.join(block.whole_rows(), block.size).tobytes()
        )
        return pl.read_csv(
            lines, separator="\t", quote_char=None, has_header=False, skip_rows=1, schema=schema
        ).fill_null("")
    return pl.DataFrame(
        [pl.Series(name, block.cells(j).strings(), pl.String) for j, name in enumerate(schema)]
    )


def stacked(frames: Sequence[Any]) -> Any:
    """Polars frames as one. A column whose type differs between them takes one that holds all."""
    if any(frame.schema != frames[0].schema for frame in frames):
        import polars as pl

        return pl.concat(frames, how="vertical_relaxed")
    whole = frames[0]
    for frame in frames[1:]:
        whole = whole.vstack(frame)
    return whole
