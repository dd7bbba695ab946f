"""Sends a scan's answered blocks to a text file, a Parquet file or a data frame."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any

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


def deliver(scanner: Scanner, plan: ScanPlan, output: PathLike | None, keep_frame: bool) -> Any:
    """Run the scan into `output`. Without one, return a data frame if `keep_frame`, and otherwise None."""
    table = plan.variants.table
    if output is not None and is_parquet(output):
        require_pool("Parquet")
        with closing(scanner(lambda block, added: _as_frame(plan, block, added))) as pieces:
            write_parquet(output, pieces)
    elif output is not None:
        compress = compressor(output)
        with closing(scanner(lambda block, added: compress(_as_text(plan, block, added)))) as pieces:
            write_text(output, [*table.names, *plan.output_names.values()], pieces)
    elif not keep_frame:
        _collect(scanner, lambda block, added: None)
    elif isinstance(table, frames.FrameTable):  # the user's own columns keep their types
        parts = _collect(scanner, lambda block, added: added)
        whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return frames.with_columns(table.frame, _labelled(whole, plan.statuses))
    else:
        return frames.stacked(_collect(scanner, lambda block, added: _as_frame(plan, block, added)))
    return None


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


def _as_text(plan: ScanPlan, block: Block, added: Columns) -> Any:
    """Return the bytes of the block's rows as they were read, each followed by its added cells."""
    columns: list[Any] = block.whole_rows()
    for name, values in added.items():
        if _is_status(values):
            columns.append(TextColumn.labelled(plan.statuses, values))
        else:
            columns.append(("whole" if name.startswith("required_n") else "decimal", values))
    rows = printing.join(columns, block.size)
    return rows if block.is_plain else quoted(rows)
