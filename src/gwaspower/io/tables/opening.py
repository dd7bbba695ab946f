"""Opens a path or a data frame as a table."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..files.streams import open_source
from .dialect import HeaderRules, TextOptions
from .frames import FrameTable, ParquetTable
from .table import Table, TextTable, is_path


@contextmanager
def open_table(source: Any, rules: HeaderRules, options: TextOptions) -> Iterator[Table]:
    """Open a data frame, or a file of any format. `rules` and `options` matter only for text."""
    if not is_path(source):
        yield FrameTable.of(source)
        return
    with open_source(source) as file:
        table = ParquetTable.open(file) if _is_parquet(file.head) else TextTable.open(file, rules, options)
        with closing(table):
            yield table


def _is_parquet(head: bytes) -> bool:
    # A text table's first column could have a name that starts with the same four characters.
    return head.startswith(b"PAR1") and not head[4:5].isalnum()
