"""Turns a file or standard input into pieces of UTF-8 text, whatever its compression or encoding."""

import codecs
import os
import stat
import sys
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ...arguments.messages import message
from ...exceptions import InputError
from .archives import PIECE, Unpacker, peek

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


class Source:
    """An open file, or standard input for "-"."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.is_stdin = os.fspath(path) == "-"
        self.name = "standard input" if self.is_stdin else os.fspath(path)
        self.file: Any = sys.stdin.buffer if self.is_stdin else open(path, "rb")  # noqa: SIM115
        self.head = self.file.read(4096)
        self.is_spreadsheet = False
        self._position = 0
        self.size: int | None = None
        if not self.is_stdin and stat.S_ISREG((found := os.fstat(self.file.fileno())).st_mode):
            self.size = found.st_size

    @property
    def position(self) -> int:
        """How many of its bytes have been read."""
        return self._position if self.size is None else self.file.tell()

    def close(self) -> None:
        if not self.is_stdin:
            self.file.close()

    def raw(self, size: int = PIECE) -> Iterator[bytes]:
        # read1 comes back after each system call, so a stalled pipe cannot hold up Ctrl-C.
        for piece in chain([self.head], iter(lambda: self.file.read1(size), b"")):
            self._position += len(piece)
            yield piece

    def text(self, encoding: str | None, sheet: str | None, remarks: list[str]) -> Iterator[bytes]:
        """Unpacked pieces. Bytes that claim no other encoding are passed on unchecked."""
        unpacker = Unpacker(self.name, sheet, remarks)
        pieces = unpacker.unpack(self.raw(), None if self.size is None else self.file)
        self.is_spreadsheet = unpacker.is_spreadsheet
        return pieces if self.is_spreadsheet else self._transcode(pieces, encoding)

    def _transcode(self, pieces: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
        first = peek(pieces, 64)
        encoding = next((name for mark, name in _MARKS if first.startswith(mark)), encoding)
        if encoding is None and len(first) >= 4:
            if first[1:4:2] == b"\0\0" and all(first[0:4:2]):
                encoding = "utf-16-le"
            elif first[0:4:2] == b"\0\0" and all(first[1:4:2]):
                encoding = "utf-16-be"
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"encoding {encoding!r} is unknown; try cp1252 or utf-16") from None
        if encoding is None or codecs.lookup(encoding).name == "utf-8":
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from pieces
            return
        try:
            yield from (text.encode() for text in codecs.iterdecode(chain([first], pieces), encoding))
        except UnicodeError as error:
            raise InputError(
                message(
                    "{name} is not whole {encoding} text ({error}); name its encoding with {@encoding}",
                    name=self.name,
                    encoding=encoding,
                    error=error,
                )
            ) from None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("gwaspower.cp1252", _as_windows_1252)


def as_utf8(lines: bytes) -> bytes:
    """Whole lines, with any bytes that are not UTF-8 read as Windows-1252."""
    return lines if lines.isascii() else lines.decode("utf-8", "gwaspower.cp1252").encode()
