"""Reads a file or standard input in pieces, as it is or as UTF-8 text whatever its packing and encoding."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

from .archives import PIECE_BYTES, Unpacker
from .destinations import PathLike, is_standard_stream
from .encodings import transcode

_HEAD_BYTES = 4096  # enough to tell a file's format


class Source:
    """An open file or standard input, which can be read once."""

    def __init__(self, name: str, file: Any, head: bytes, size: int | None) -> None:
        self.name = name
        """What messages call it."""
        self.head = head
        """Its first bytes, which have already been taken from `file`."""
        self.size = size
        """Its length in bytes, or None if it is not a regular file."""
        self.is_spreadsheet = False
        """Whether it holds a workbook, which is known once `text` has returned."""
        self._file = file
        self._bytes_read = 0

    @property
    def position(self) -> int:
        """The number of its bytes that have been read."""
        # A zip is read from the file itself, and so passes by the count.
        return self._bytes_read if self.size is None else self._file.tell()

    def raw(self, size: int = PIECE_BYTES) -> Iterator[bytes]:
        """Yield its bytes as they are: the head, and then pieces of at most `size`."""
        # read1 comes back after each system call, so a stalled pipe cannot hold up Ctrl-C.
        for piece in chain([self.head], iter(lambda: self._file.read1(size), b"")):
            self._bytes_read += len(piece)
            yield piece

    def text(self, encoding: str | None, sheet: str | None, remarks: list[str]) -> Iterator[bytes]:
        """Return its pieces unpacked and as UTF-8. `remarks` gains what was assumed."""
        unpacker = Unpacker(self.name, sheet, remarks)
        seekable = None if self.size is None else self._file
        pieces = unpacker.unpack(self.raw(), seekable)
        self.is_spreadsheet = unpacker.is_spreadsheet
        return pieces if self.is_spreadsheet else transcode(pieces, encoding, self.name)


@contextmanager
def open_source(path: PathLike) -> Iterator[Source]:
    """Open a file, or standard input for "-", which is left open at the end."""
    if is_standard_stream(path):
        stdin = sys.stdin.buffer
        yield Source("standard input", stdin, head=stdin.read(_HEAD_BYTES), size=None)
        return
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
        status = os.fstat(file.fileno())
        size = status.st_size if stat.S_ISREG(status.st_mode) else None
        yield Source(os.fspath(path), file, head=head, size=size)
