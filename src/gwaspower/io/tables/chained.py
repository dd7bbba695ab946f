"""Reads several files that have the same columns one after another, as one table."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from itertools import zip_longest
from typing import Any

from ...exceptions import InputError
from ..files.destinations import is_standard_stream
from .dialect import HeaderRules, TextOptions
from .opening import open_table
from .table import Block, Origin, Table, is_path, listed, plain_name

OpenTable = Callable[[Any], AbstractContextManager[Table]]


@contextmanager
def open_tables(sources: Sequence[Any], rules: HeaderRules, options: TextOptions) -> Iterator[Table]:
    """Open one or more paths or data frames as one table."""
    if not sources:
        raise InputError("source is an empty list; give at least one file")
    open_one = partial(open_table, rules=rules, options=options)
    with open_one(sources[0]) as first:
        if len(sources) == 1:
            yield first
            return
        _check_sources(first, sources, open_one)
        with closing(ChainedTable(first, sources, _file_sizes(sources), open_one)) as table:
            yield table


class ChainedTable(Table):
    """Several sources as one table, which has the name, the header and the comments of the first.

    `first` is the first of `sources`, already open. The others are opened one at a time.
    """

    def __init__(
        self, first: Table, sources: Sequence[Any], file_sizes: Sequence[int], open_one: OpenTable
    ) -> None:
        self.name = first.name
        self.names = first.names
        self.comments = first.comments
        self.remarks = []
        self._sources = sources
        self._file_sizes = file_sizes
        self._open_one = open_one
        self._tables = [first]  # those that have been opened so far
        self._bytes_read = 0
        self._blocks = self._every_block()

    @property
    def source_names(self) -> list[str]:
        return [table.name for table in self._tables]

    @property
    def paths(self) -> list[str]:
        return [os.fspath(source) for source in self._sources if is_path(source)]

    def final_remarks(self) -> list[str]:
        remarks = (remark for table in self._tables for remark in table.final_remarks())
        return list(dict.fromkeys(remarks))

    def close(self) -> None:
        self._blocks.close()

    def blocks(self) -> Iterator[Callable[[], Block]]:
        return self._blocks

    def progress(self) -> tuple[int, int | None]:
        return self._bytes_read, sum(self._file_sizes) or None

    def _every_block(self) -> Generator[Callable[[], Block], None, None]:
        first = self._tables[0]
        yield from self._blocks_of(first, 0)
        for index, source in enumerate(self._sources[1:], 1):
            with self._open_one(source) as table:
                _check_same_columns(first, table)
                self._tables.append(table)
                origin = Origin(table.name, tuple(table.comments))
                for parse in self._blocks_of(table, index):
                    yield partial(_parse_with_origin, parse, origin)

    def _blocks_of(self, table: Table, index: int) -> Iterator[Callable[[], Block]]:
        """Yield the blocks of the source at this index, and keep count of the progress through all."""
        blocks_before = self.blocks_read
        bytes_before = sum(self._file_sizes[:index])
        for parse in table.blocks():
            done, total = table.progress()  # Parquet counts these in rows
            self._bytes_read = bytes_before + self._file_sizes[index] * done // (total or 1)
            self.blocks_read = blocks_before + table.blocks_read
            yield parse


def _parse_with_origin(parse: Callable[[], Block], origin: Origin) -> Block:
    block = parse()
    block.origin = origin
    return block


def _is_standard_input(source: Any) -> bool:
    return is_path(source) and is_standard_stream(source)


def _is_file(source: Any) -> bool:
    """Return whether a source can be opened twice, as a pipe cannot.

    A path that does not exist counts, so that opening it fails early.
    """
    if not is_path(source) or is_standard_stream(source):
        return False
    return os.path.isfile(source) or not os.path.exists(source)


def _file_sizes(sources: Sequence[Any]) -> list[int]:
    """Return each source's size in bytes, or zeros if any is not a file."""
    if all(map(_is_file, sources)):
        return [os.path.getsize(source) for source in sources]
    return [0] * len(sources)


def _check_sources(first: Table, sources: Sequence[Any], open_one: OpenTable) -> None:
    """Refuse now, rather than after an hour's work, whatever can be seen not to chain."""
    if sum(map(_is_standard_input, sources)) > 1:
        raise InputError("standard input can be read only once; give - once")
    if not first.names:
        raise InputError(f"{first.name} has no header that could be recognised; scan it alone to see why")
    for source in filter(_is_file, sources[1:]):
        with open_one(source) as table:
            _check_same_columns(first, table)


def _check_same_columns(first: Table, later: Table) -> None:
    difference = _describe_difference(first.names, later.names)
    if difference is not None:
        raise InputError(
            f"{later.name} does not have the columns of {first.name}: {difference}; "
            "give the files the same columns in the same order, or scan them one by one"
        )


def _describe_difference(first_names: Sequence[str], later_names: Sequence[str]) -> str | None:
    """Return words for how a later header differs from the first, or None if it does not."""
    expected = [plain_name(name) for name in first_names]
    found = [plain_name(name) for name in later_names]
    if found == expected:
        return None
    if not found:
        return "it has no header"

    differences = []
    if lacking := [name for name in first_names if plain_name(name) not in found]:
        differences.append(f"it lacks {listed(lacking)}")
    if extra := [name for name in later_names if plain_name(name) not in expected]:
        differences.append(f"it also has {listed(extra)}")
    if differences:
        return ", and ".join(differences)

    is_same = [first == later for first, later in zip_longest(expected, found)]
    return f"their order differs from column {is_same.index(False) + 1} on"
