"""Opens a path or a data frame as a table."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..files.streams import Source
from .dialect import HeaderRules, TextOptions
from .frames import FrameTable, ParquetTable
from .table import Table, TextTable, is_path


@contextmanager
def open_table(source: Any, rules: HeaderRules, options: TextOptions) -> Iterator[Table]:
    if not is_path(source):
        yield FrameTable(source)
        return
    with closing(Source(source)) as file:
        is_parquet = file.head.startswith(b"PAR1") and not file.head[4:5].isalnum()
        with closing(ParquetTable(file) if is_parquet else TextTable(file, rules, options)) as table:
            yield table
