"""Sends a scan's answered blocks to a text file, a Parquet file or a data frame."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from .._kernels.text import printing
from ..io.files.destinations import PathLike
from ..io.tables import frames
from ..io.tables.output import compressor, is_parquet, quoted, write_parquet, write_text
from ..io.tables.polars_pool import require_pool
from ..io.tables.table import Block
from ..io.tables.text_column import TextColumn
from .blocks.step import Columns
from .plan.scan_plan import ScanPlan

Encoder = Callable[[Block, Columns], Any]
"""Turns a block and its added columns into a piece of the output. It is called on a worker thread."""

Scanner = Callable[[Encoder], Generator[Any, None, None]]
"""Scans the whole table, and yields each block's piece in order."""


class ClosedPipe(Enum):
    """What a scan does when the reader of its output leaves before the end, as `head` does."""

    RAISE = auto()
    STOP = auto()
    """Read no more rows."""
    FINISH = auto()
    """Scan the other rows without writing them, as the verdict on all of them is wanted."""


class Delivery(NamedTuple):
    """What became of a scan's rows."""

    frame: Any = None
    """The rows, if they were kept."""
    is_cut_short: bool = False
    """Whether the output's reader left before the last row was written."""


def deliver(
    scanner: Scanner, plan: ScanPlan, output: PathLike | None, keep_frame: bool, closed_pipe: ClosedPipe
) -> Delivery:
    """Run the scan into `output`. Without one, the rows are kept as a data frame if `keep_frame`."""
    if output is not None:
        return _write(scanner, plan, output, closed_pipe)
    if keep_frame:
        return Delivery(_whole_frame(scanner, plan))
    _collect(scanner, lambda block, added: None)
    return Delivery()


def _write(scanner: Scanner, plan: ScanPlan, output: PathLike, closed_pipe: ClosedPipe) -> Delivery:
    if is_parquet(output):
        require_pool("Parquet")
    compress = compressor(output)
    has_reader = True

    def encode(block: Block, added: Columns) -> Any:
        if not has_reader:
            return None
        if is_parquet(output):
            return _as_frame(plan, block, added)
        return compress(rows_as_text(block, added, plan.statuses))

    with closing(scanner(encode)) as pieces:
        try:
            if is_parquet(output):
                write_parquet(output, pieces)
            else:
                write_text(output, [*plan.variants.table.names, *plan.output_names.values()], pieces)
        except BrokenPipeError as error:
            if closed_pipe is ClosedPipe.RAISE:
                raise
            if error.__context__ and not isinstance(error.__context__, BrokenPipeError):
                raise error.__context__ from None  # the scan had failed, and the pipe broke as it was closed
            has_reader = False
        if closed_pipe is ClosedPipe.FINISH:
            for _ in pieces:
                pass
    return Delivery(is_cut_short=not has_reader)


def _whole_frame(scanner: Scanner, plan: ScanPlan) -> Any:
    table = plan.variants.table
    if not isinstance(table, frames.FrameTable):
        return frames.stacked(_collect(scanner, lambda block, added: _as_frame(plan, block, added)))
    parts = _collect(scanner, lambda block, added: added)  # the user's own columns keep their types
    whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return frames.with_columns(table.frame, _labelled(whole, plan.statuses))


def _collect(scanner: Scanner, encode: Encoder) -> list[Any]:
    with closing(scanner(encode)) as pieces:
        return list(pieces)


def _is_status(values: np.ndarray) -> bool:
    return values.dtype == np.uint8


def _labelled(added: Columns, statuses: Sequence[str]) -> Columns:
    """Return the columns with each status as its name, in place of its code."""
    labels = np.array(statuses, dtype=object)
    return {name: labels[values] if _is_status(values) else values for name, values in added.items()}


def _as_frame(plan: ScanPlan, block: Block, added: Columns) -> Any:
    rows = frames.as_polars(block, plan.variants.table.names)
    return frames.with_columns(rows, _labelled(added, plan.statuses))


def rows_as_text(block: Block, added: Columns, statuses: Sequence[str] = ()) -> Any:
    """Return the bytes of the block's rows as they were read, each followed by its added cells."""
    columns: list[Any] = block.whole_rows()
    for name, values in added.items():
        if _is_status(values):
            columns.append(TextColumn.labelled(statuses, values))
        elif values.dtype == object:
            columns.append(TextColumn.of(values))
        else:
            columns.append(("whole" if name.startswith("required_n") else "decimal", values))
    rows = printing.join(columns, block.size)
    return rows if block.is_plain else quoted(rows)
