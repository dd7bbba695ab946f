"""Reads data frames and Parquet files as tables, and turns blocks of results into data frames.

pandas is optional and Polars is slow to import, so a frame's kind is told without importing either.
Where a fork has cost Polars its thread pool, slower routes in plain Python are taken.
"""

import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..._kernels.text import printing
from ...exceptions import InputError
from ...numerics.threads import slices
from ..files.streams import Source
from .frame_blocks import PandasBlock, PolarsBlock
from .polars_pool import pool_is_lost, require_pool
from .table import Block, Table, TextBlock, plain_name

_BLOCK_ROWS = 65_536  # about as many as a block of text has

_FRAME_CLASSES = {("pandas", "DataFrame"), ("polars", "DataFrame"), ("polars", "LazyFrame")}


class FrameTable(Table):
    """A pandas or a Polars frame in memory. The named levels of a pandas index are its first columns."""

    def __init__(self, frame: Any, index_levels: Mapping[int, Any]) -> None:
        self.frame = frame
        """The frame as it was given, with its index."""
        self.name = "the data frame"
        self.names = [str(name) for name in (*index_levels.values(), *frame.columns)]
        self.comments = []
        self.remarks = []
        self._index_levels = list(index_levels)
        self._rows_read = 0

    @classmethod
    def of(cls, frame: Any) -> "FrameTable":
        """Return a frame as a table, or raise an error if it is not a frame. A lazy one is collected."""
        if _FRAME_CLASSES.isdisjoint(map(_package_and_name, type(frame).__mro__)):
            kind = ".".join(_package_and_name(type(frame))).removeprefix("builtins.")
            raise InputError(f"source is a {kind}; give a path, or a pandas or Polars data frame")
        if type(frame).__name__ == "LazyFrame":
            require_pool("a lazy frame")
            frame = frame.collect()
        return cls(frame, _named_index_levels(frame))

    def blocks(self) -> Iterator[Callable[[], Block]]:
        for rows in slices(max(len(self.frame), 1), _BLOCK_ROWS):
            self._rows_read = rows.stop
            self.blocks_read = rows.stop / _BLOCK_ROWS
            if _is_pandas(self.frame):
                yield partial(PandasBlock, self.frame.iloc[rows], self._index_levels)
            else:
                yield partial(PolarsBlock, self.frame[rows])

    def progress(self) -> tuple[int, int | None]:
        return self._rows_read, len(self.frame)


class ParquetTable(Table):
    """A Parquet file, which Polars reads in batches. Make one with `open`."""

    def __init__(self, name: str, lazy_frame: Any, names: list[str], row_count: int) -> None:
        self.name = name
        self.names = names
        self.comments = []
        self.remarks = []
        self._lazy_frame = lazy_frame
        self._row_count = row_count
        self._rows_read = 0

    @classmethod
    def open(cls, source: Source) -> "ParquetTable":
        """Read a file's names of columns and its number of rows."""
        require_pool("Parquet")
        import polars as pl

        # Parquet's index is at its end, so a pipe has to be read whole.
        is_pipe = source.size is None
        file: Any = io.BytesIO(b"".join(source.raw())) if is_pipe else os.path.abspath(source.name)
        with _reporting_damage(source.name):
            lazy_frame = pl.scan_parquet(file, glob=False, hive_partitioning=False)
            names = lazy_frame.collect_schema().names()
            row_count = lazy_frame.select(pl.len()).collect().item()
        return cls(source.name, lazy_frame, names, row_count)

    def blocks(self) -> Iterator[Callable[[], Block]]:
        if not self._row_count:
            yield partial(PolarsBlock, self._lazy_frame.collect())
            return
        batches = iter(self._lazy_frame.collect_batches(chunk_size=_BLOCK_ROWS))
        while True:
            with _reporting_damage(self.name):
                frame = next(batches, None)
            if frame is None:
                return
            self._rows_read += len(frame)
            self.blocks_read = self._rows_read / _BLOCK_ROWS
            yield partial(PolarsBlock, frame)

    def progress(self) -> tuple[int, int | None]:
        return self._rows_read, self._row_count


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    """Turn Polars' failure to read the Parquet file `name` into an error for the user."""
    import polars as pl

    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{name} is not whole Parquet ({cause}); fetch it again") from None


def _is_pandas(frame: Any) -> bool:
    return hasattr(frame, "iloc")


def _package_and_name(kind: type) -> tuple[str, str]:
    return kind.__module__.partition(".")[0], kind.__name__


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


def with_columns(frame: Any, added: Mapping[str, Any]) -> Any:
    """Return a frame of the same kind with these arrays added. In Polars, NaN becomes null."""
    if _is_pandas(frame):
        return frame.assign(**added)
    return frame.hstack([_polars_series(name, values) for name, values in added.items()])


def _polars_series(name: str, values: Any) -> Any:
    import polars as pl

    if values.dtype == object:
        return pl.Series(name, values.tolist(), pl.String)
    return pl.Series(name, values, nan_to_null=True)


def as_polars(block: Block, names: Sequence[str]) -> Any:
    """Return a block as a Polars frame with these names of columns.

    A block from Polars keeps its types. Any other has its cells as strings, so that they stay unchanged.
    """
    import polars as pl

    if isinstance(block, PolarsBlock):
        if block.frame.columns == list(names):
            return block.frame
        # A later file may spell its names in another letter case.
        return block.frame.rename(dict(zip(block.frame.columns, names, strict=True)))

    names = _distinct_names(names)
    if isinstance(block, TextBlock) and block.size and not pool_is_lost():
        return _read_with_polars(block, names)
    return pl.DataFrame(
        [pl.Series(name, block.cells(column).strings(), pl.String) for column, name in enumerate(names)]
    )


def _read_with_polars(block: TextBlock, names: Sequence[str]) -> Any:
    """Return a block's cells as a frame of strings, without making a Python string of each."""
    import polars as pl

    # A first line keeps Polars from taking the first cell for a byte-order mark or for compression.
    skipped_line = b"\t".join([b"x"] * len(names)) + b"\n"
    frame = pl.read_csv(
        skipped_line + printing.join(block.whole_rows(), block.size).tobytes(),
        separator="\t",
        quote_char=None,
        has_header=False,
        skip_rows=1,
        schema=dict.fromkeys(names, pl.String),
    )
    return frame.fill_null("")


def _distinct_names(names: Sequence[str]) -> list[str]:
    """Return names that a data frame can hold: an empty or a repeated one gains its column's number."""
    distinct: dict[str, None] = {}  # a set that keeps its order
    for number, name in enumerate(names, 1):
        name = name or f"column_{number}"
        while name in distinct:
            name += f"_{number}"
        distinct[name] = None
    return list(distinct)


def stacked(frames: Sequence[Any]) -> Any:
    """Return Polars frames as one. A column whose type differs between them takes one that holds all."""
    if any(frame.schema != frames[0].schema for frame in frames):
        import polars as pl

        return pl.concat(frames, how="vertical_relaxed")
    whole = frames[0]
    for frame in frames[1:]:
        whole = whole.vstack(frame)  # unlike concat, it does not need the thread pool
    return whole
