"""Runs a scan from start to end.

1. The request and the table's first rows give a frozen `ScanPlan` (`plan/`).
2. A pure function takes the plan and one block of rows to their answers and a `Tally` (`blocks/`). Blocks are
   parsed, answered and encoded on threads, and are written in their order.
3. The tallies are merged. The merged tally must bear out what the plan assumed. It then gives the verdict
   (`qc/`), and the notes, the warnings and any summary (`results/`).

No stage changes what an earlier one made.
"""

import warnings
from collections.abc import Generator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple

from ..array_types import Json, Progress
from ..exceptions import GwaspowerWarning
from ..io.files.destinations import PathLike
from ..io.tables.chained import open_tables
from ..io.tables.table import Table
from ..numerics.threads import ordered_map, thread_count
from ..sumstats.variants import variant_header_rules
from .block_queue import BlockQueue, Parser
from .blocks.step import answer_block
from .blocks.tally import Tally
from .destinations import ClosedPipe, Encoder, deliver
from .options.request import Request
from .plan.assumptions import check_assumptions
from .plan.joins import with_joined_frequencies
from .plan.planning import plan_scan
from .plan.scan_plan import ScanPlan
from .plan.slowness import slow_scan_warning
from .qc.evidence import gather_evidence
from .qc.verdict import verdict_on
from .results.doubts import warnings_of
from .results.notes import notes_of
from .results.summarising import summarise
from .results.summary import ScanSummary

_DEFAULT_THREADS = 4  # each holds blocks in memory, and more would wait for the reader


class ScanResult(NamedTuple):
    """What a scan leaves besides the file that it wrote."""

    frame: Any
    """The answered rows, or None if they were written or not kept."""
    summary: ScanSummary | None
    notes: list[str]
    warnings: list[str]
    """Every warning, with those of the verdict, except what a failed check says too."""
    verdict: Json
    rows: int
    """How many rows were scanned."""
    is_cut_short: bool
    """Whether the output's reader left before the last row was written."""


def run(
    sources: Sequence[Any],
    request: Request,
    *,
    output: PathLike | None,
    keep_frame: bool,
    summary: bool,
    threads: int | None,
    progress: Progress | None,
    closed_pipe: ClosedPipe = ClosedPipe.RAISE,
) -> ScanResult:
    """Scan these tables as one study. The rows go to `output`, or else are returned if `keep_frame`."""
    workers = reading_threads(threads)
    tally = Tally()
    with _open(sources, request) as table:
        blocks = BlockQueue(table)
        plan = plan_scan(request, table, *blocks.look_at_start(), is_summarised=summary)
        plan = with_joined_frequencies(plan, blocks.every_block_if_few)
        if is_slow := slow_scan_warning(plan):  # the other warnings wait for the end, but this one cannot
            warnings.warn(is_slow, GwaspowerWarning, stacklevel=4)
        scanner = partial(_answer_blocks, plan, blocks, tally, workers, progress)
        delivery = deliver(scanner, plan, output, keep_frame, closed_pipe)
    notes = notes_of(plan, tally)
    doubts = warnings_of(plan, tally)
    evidence = gather_evidence(plan, tally)
    verdict = verdict_on(evidence)
    said_by_checks = {check["message"] for check in verdict["checks"]}
    return ScanResult(
        frame=delivery.frame,
        summary=summarise(evidence, verdict, notes, doubts) if summary else None,
        notes=notes,
        warnings=[warning for warning in (*doubts, *verdict["warnings"]) if warning not in said_by_checks],
        verdict=verdict,
        rows=int(tally.statuses.sum()),
        is_cut_short=delivery.is_cut_short,
    )


def reading_threads(asked: int | None) -> int:
    """Return the number of threads that take a table's blocks."""
    return min(thread_count(None), _DEFAULT_THREADS) if asked is None else asked


def require_file_facts(sources: Sequence[Any], request: Request) -> None:
    """Raise the error for what a scan would find missing in its file, from the first rows alone."""
    with _open(sources, request) as table:
        plan_scan(request, table, *BlockQueue(table).look_at_start(), is_summarised=False)


def _open(sources: Sequence[Any], request: Request) -> AbstractContextManager[Table]:
    rules = variant_header_rules(request.file.named_columns)
    return open_tables(sources, rules, request.file.text)


def _answer_blocks(
    plan: ScanPlan, blocks: BlockQueue, total: Tally, workers: int, progress: Progress | None, encode: Encoder
) -> Generator[Any, None, None]:
    """Yield each block's piece of the output in order, and merge the block's tally into `total`."""
    threads_in_block = workers if blocks.is_one_block else 1

    def work(parse: Parser) -> tuple[Any, Tally]:
        block = parse()
        added, tally = answer_block(plan, block, threads_in_block)
        return encode(block, added), tally

    for piece, tally in ordered_map(work, iter(blocks), workers):
        total.merge(tally)
        check_assumptions(plan.assumptions, total.counts, has_every_row=False)
        if progress:
            progress(*plan.variants.table.progress())
        yield piece
    # This comes before the output is closed, so that a scan that stops here leaves no file.
    check_assumptions(plan.assumptions, total.counts, has_every_row=True)
