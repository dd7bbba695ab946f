"""Several files with the same columns, read one after another as one table."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from itertools import zip_longest
from typing import Any

from ...exceptions import InputError
from .dialect import HeaderRules, TextOptions
from .opening import open_table
from .table import Block, Origin, Table, is_path, listed, plain_name


@contextmanager
def open_tables(sources: Sequence[Any], rules: HeaderRules, options: TextOptions) -> Iterator[Table]:
    if not sources:
        raise InputError("source is an empty list; give at least one file")
    with open_table(sources[0], rules, options) as first:
        if len(sources) == 1:
            yield first
            return
        open_one = partial(open_table, rules=rules, options=options)
        with closing(ChainedTable(first, sources, open_one)) as table:
            yield table


def _is_file(source: Any) -> bool:
    """Unlike a pipe, a file can be opened twice."""
    return (
        is_path(source)
        and os.fspath(source) != "-"
        and (os.path.isfile(source) or not os.path.exists(source))
    )


def _from(origin: Origin, parse: Callable[[], Block]) -> Block:
    block = parse()
    block.origin = origin
    return block


class ChainedTable(Table):
    """It has the first file's name, header and comments. One further file is open at a time."""

    def __init__(self, first: Table, sources: Sequence[Any], open_one: Callable[..., Any]) -> None:
        self.name, self.names, self.comments, self.remarks = first.name, first.names, first.comments, []
        self._first, self._sources, self._open = first, sources, open_one
        self._source_names = [first.name]
        self._closers: list[Callable[[], list[str]]] = [first.closing_remarks]
        self._blocks = self._every_block()
        if sum(is_path(source) and os.fspath(source) == "-" for source in sources) > 1:
            raise InputError("standard input can be read only once; give - once")
        if not first.names:
            raise InputError(f"{first.name} has no header that could be recognised; scan it alone to see why")
        for source in filter(_is_file, sources[1:]):  # now, rather than after an hour's work
            with open_one(source) as table:
                self._check(table)
        are_files = all(map(_is_file, sources))
        self._sizes = [os.path.getsize(source) if are_files else 0 for source in sources]
        self._done = 0

    @property
    def source_names(self) -> list[str]:
        return self._source_names

    def _check(self, table: Table) -> None:
        ours, theirs = ([plain_name(name) for name in each.names] for each in (self, table))
        if ours == theirs:
            return
        lacks = [name for name in self.names if plain_name(name) not in theirs]
        adds = [name for name in table.names if plain_name(name) not in ours]
        differences = [f"it lacks {listed(lacks)}"] * bool(lacks) + [f"it also has {listed(adds)}"] * bool(
            adds
        )
        place = next(i for i, (a, b) in enumerate(zip_longest(ours, theirs), 1) if a != b)
        how = ", and ".join(differences) or f"their order differs from column {place} on"
        how = how if theirs else "it has no header"
        raise InputError(
            f"{table.name} does not have the columns of {self.name}: {how}; "
            "give the files the same columns in the same order, or scan them one by one"
        )

    def _blocks_of(self, table: Table, number: int) -> Iterator[Callable[[], Block]]:
        before, origin = self.blocks_read, Origin(table.name, tuple(table.comments))
        for parse in table.blocks():
            done, total = table.progress()
            self._done = sum(self._sizes[:number]) + self._sizes[number] * done // (total or 1)
            self.blocks_read = before + table.blocks_read
            yield partial(_from, origin, parse) if number else parse

    def _every_block(self) -> Generator[Callable[[], Block], None, None]:
        yield from self._blocks_of(self._first, 0)
        for number, source in enumerate(self._sources[1:], 1):
            with self._open(source) as table:
                self._check(table)
                self._source_names.append(table.name)
                self._closers.append(table.closing_remarks)
                yield from self._blocks_of(table, number)

    def blocks(self) -> Iterator[Callable[[], Block]]:
        return self._blocks

    def close(self) -> None:
        self._blocks.close()

    def closing_remarks(self) -> list[str]:
        return list(dict.fromkeys(remark for remarks in self._closers for remark in remarks()))

    def progress(self) -> tuple[int, int | None]:
        return self._done, sum(self._sizes) or None
