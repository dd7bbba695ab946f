"""One pass over a variant table: blocks are parsed, computed and encoded on threads, in order."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from .._kernels.text import printing
from ..array_types import Progress
from ..io.files.destinations import PathLike
from ..io.tables import frames
from ..io.tables.chained import open_tables
from ..io.tables.output import compressor, is_parquet, quoted, write_parquet, write_text
from ..io.tables.polars_pool import require_pool
from ..io.tables.table import Block, Table, plain_name
from ..io.tables.text_column import TextColumn
from ..numerics.threads import ordered_map, thread_count
from ..sumstats.panel import Panel
from ..sumstats.variants import SAMPLE_ROWS, Variants, variant_header_rules
from .blocks.answers import answer
from .blocks.tally import Tally
from .options.request import Request
from .plan.planning import Reading
from .results.notes import notes_of, warnings_of
from .results.summary import ScanSummary, summarise

Columns = dict[str, Any]
"""The added columns by their names in the output; the status as its codes."""

_DEFAULT_THREADS = 4  # each holds blocks in memory, and more would wait for the reader
_SMALL_STUDY_BLOCKS = 16  # a study this short is read ahead, so that a panel need not be held whole


class ScanResult(NamedTuple):
    frame: Any
    summary: ScanSummary | None
    notes: list[str]
    warnings: list[str]


def _free_names(ours: Sequence[str], theirs: Sequence[str]) -> dict[str, str]:
    taken = {plain_name(name) for name in theirs}
    tries = ["", "_gwaspower", *(f"_gwaspower{k}" for k in range(2, len(theirs) + 2))]
    return {name: next(name + end for end in tries if name + end not in taken) for name in ours}


def _as_text(block: Block, added: Columns, statuses: Sequence[str]) -> Any:
    columns: list[Any] = block.whole_rows()
    for name, values in added.items():
        style = "whole" if name.startswith("required_n") else "decimal"
        columns.append(TextColumn.labelled(statuses, values) if values.dtype == np.uint8 else (style, values))
    rows = printing.join(columns, block.size)
    return rows if block.is_plain else quoted(rows)


def _as_arrays(added: Columns, statuses: Sequence[str]) -> Columns:
    labels = np.array(statuses, dtype=object)
    return {name: labels[v] if v.dtype == np.uint8 else v for name, v in added.items()}


def _read_ahead(table: Table, head: list[Any], blocks: Iterator[Any], most: float) -> bool:
    """Add unparsed blocks to `head`, until they come to `most` full ones. Returns whether that is all."""
    for parse in blocks:
        head.append(parse)
        if table.blocks_read > most:
            return False
    return True


def _is_small(table: Table, head: list[Any], blocks: Iterator[Any]) -> bool:
    """If so, all of it is then in `head`."""
    done, total = table.progress()
    may_be = not total or total * table.blocks_read <= done * _SMALL_STUDY_BLOCKS
    return may_be and _read_ahead(table, head, blocks, 2 + _SMALL_STUDY_BLOCKS)


def _start(table: Table, blocks: Iterator[Any]) -> tuple[list[Any], Block, int]:
    """The first blocks, the one to learn from, and an estimate of all the rows.

    Short files are read together, so that they get the answers that their concatenation would.
    """
    head: list[Any] = []
    _read_ahead(table, head, blocks, 0.5)
    parsed, more = [parse() for parse in head], list(islice(blocks, 1))
    total = sum(block.size for block in parsed) * (100 if more else 1)
    fullest = max(parsed, key=lambda block: min(block.size, SAMPLE_ROWS))
    return [*(lambda block=block: block for block in parsed), *more], fullest, total


def _opened(sources: Sequence[Any], request: Request) -> AbstractContextManager[Table]:
    named = list(request.file.named.values())
    return open_tables(sources, variant_header_rules(named), request.file.text)


def _reading(table: Table, first: Block, total: int, request: Request, summary: bool) -> Reading:
    variants = Variants(table, first, request.file.named, request.file.population)
    if alternative := request.alternatives.get(variants.first_facts.trait or ""):
        request = alternative()
    with np.errstate(all="ignore"):
        return Reading(request, variants, first, summary, total)


def require_file_facts(sources: Sequence[Any], request: Request) -> None:
    """Raise what a scan would find missing in its file, from the first rows alone."""
    with _opened(sources, request) as table:
        _, first, total = _start(table, table.blocks())
        _reading(table, first, total, request, summary=False)


class _Pass:
    def __init__(self, table: Table, request: Request, summary: bool) -> None:
        self._table, self._summary = table, summary
        blocks = table.blocks()
        head, first, self._total = _start(table, blocks)
        self._is_one_block = len(head) == 1
        self.reading = _reading(table, first, self._total, request, summary)
        request = self.reading.request  # the file may have called for another design
        with np.errstate(all="ignore"):
            files, variants = request.file.freq_files, self.reading.variants
            every = (parse() for parse in head) if files and _is_small(table, head, blocks) else None
            self.reading.begin(Panel(files, variants, request.file.panel, every) if files else None)
        self._blocks = chain((head.pop(0) for _ in range(len(head))), blocks)
        self.names, self.tally = _free_names(request.columns, table.names), Tally()
        self._wanted = {*request.columns} - {"power_status"}
        if summary:
            self._wanted |= {"detectable_beta", "se_ratio", *["power"] * request.has_effect}

    def results(
        self,
        encode: Callable[[Block, Columns], Any],
        threads: int | None,
        progress: Progress | None,
    ) -> Iterator[Any]:
        request = self.reading.request

        def work(parse: Callable[[], Block]) -> tuple[Any, Tally]:
            block = parse()
            with np.errstate(all="ignore"):
                inputs = self.reading.read(block)
                columns: Columns = answer(request, inputs, self._wanted, self._total, within_block)
                tally = Tally.of(inputs)
                if self._summary:
                    tally.describe(inputs, columns, request)
            columns["power_status"] = inputs.status.codes
            return encode(block, {new: columns[old] for old, new in self.names.items()}), tally

        workers = min(thread_count(None), _DEFAULT_THREADS) if threads is None else threads
        within_block = workers if self._is_one_block else 1
        for encoded, tally in ordered_map(work, self._blocks, workers):
            self.tally.merge(tally)
            if progress:
                progress(*self._table.progress())
            yield encoded


def run(
    sources: Sequence[Any],
    request: Request,
    *,
    output: PathLike | None,
    keep_frame: bool,
    summary: bool,
    threads: int | None,
    progress: Progress | None,
) -> ScanResult:
    with _opened(sources, request) as table:
        scan, frame = _Pass(table, request, summary), None
        statuses = scan.reading.statuses

        def results(encode: Callable[[Block, Columns], Any]) -> Any:
            return closing(scan.results(encode, threads, progress))

        def as_frame(block: Block, added: Columns) -> Any:
            return frames.with_columns(frames.as_polars(block, table.names), _as_arrays(added, statuses))

        if output is not None and is_parquet(output):
            require_pool("Parquet")
            with results(as_frame) as each:
                write_parquet(output, each)
        elif output is not None:
            compress = compressor(output)
            with results(lambda block, added: compress(_as_text(block, added, statuses))) as pieces:
                write_text(output, [*table.names, *scan.names.values()], pieces)
        elif keep_frame and isinstance(table, frames.FrameTable):
            with results(lambda _, added: added) as each:
                parts = list(each)
            whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            frame = frames.with_columns(table.frame, _as_arrays(whole, statuses))
        else:
            with results(as_frame if keep_frame else lambda *_: None) as each:
                parts = list(each)
            frame = frames.stacked(parts) if keep_frame else None

    notes = notes_of(scan.reading, scan.tally, scan.names)
    warnings = warnings_of(scan.reading, scan.tally)
    found = summarise(scan.reading, scan.tally, notes, warnings) if summary else None
    return ScanResult(frame, found, notes, warnings)
