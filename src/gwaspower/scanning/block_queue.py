"""Hands out a table's blocks in order, after the first few have been read for planning."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from ..io.tables.table import Block, Table
from ..sumstats.variants import FIRST_ROWS

Parser = Callable[[], Block]
"""Cuts one block's text into cells. It is called on a worker thread."""

# Short files are read together until they fill half a block, so that they are planned as their
# concatenation would be.
_PLANNING_BLOCKS = 0.5
# A table's length is unknown until it ends. One with a second block is taken to be long enough for every
# interpolation table to repay its building.
_ASSUMED_BLOCKS = 100
# A study of up to this many blocks is read ahead, so that only its own variants of a panel need be kept.
_SMALL_STUDY_BLOCKS = 16


class BlockQueue:
    """The blocks of one table. Those that have been read ahead wait in memory."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._unread = table.blocks()
        self._waiting: deque[Parser] = deque()
        self.is_one_block = False
        """Whether the whole table is a single block. It is known once `look_at_start` has been called."""

    def look_at_start(self) -> tuple[Block, int]:
        """Return the block to plan from, which is the first well-filled one, and an estimate of all rows."""
        self._read_ahead(_PLANNING_BLOCKS)
        parsed = [parse() for parse in self._waiting]
        following = list(islice(self._unread, 1))
        self._waiting = deque([*map(_parser_of, parsed), *following])
        self.is_one_block = len(self._waiting) == 1
        rows = sum(block.size for block in parsed)
        fullest = max(parsed, key=lambda block: min(block.size, FIRST_ROWS))
        return fullest, rows * _ASSUMED_BLOCKS if following else rows

    def every_block_if_few(self) -> Iterator[Block] | None:
        """Return all blocks of a small study without using them up, or None if the study is large."""
        done, total = self._table.progress()
        if total and total * self._table.blocks_read > done * _SMALL_STUDY_BLOCKS:
            return None
        # The two blocks to spare allow for the estimate above being a little low.
        if not self._read_ahead(_SMALL_STUDY_BLOCKS + 2):
            return None
        return (parse() for parse in self._waiting)

    def __iter__(self) -> Iterator[Parser]:
        while self._waiting:
            yield self._waiting.popleft()  # so that its memory is freed once it is answered
        yield from self._unread

    def _read_ahead(self, full_blocks: float) -> bool:
        """Read on to beyond this many blocks' worth in all. Return whether the table ended first."""
        for parse in self._unread:
            self._waiting.append(parse)
            if self._table.blocks_read > full_blocks:
                return False
        return True


def _parser_of(block: Block) -> Parser:
    return lambda: block
