"""Takes off a file's layers of compression and archiving, which are known by their first bytes."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import PurePosixPath
from typing import IO, Any

from ...arguments.messages import message
from ...exceptions import InputError
from .spreadsheets import sheet_as_text

PIECE = 1 << 20
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")

_MOST_LAYERS = 4

Pieces = Iterator[bytes]


def peek(pieces: Pieces, size: int) -> bytes:
    """Take at least this many bytes, if there are as many."""
    first = b""
    while len(first) < size and (piece := next(pieces, None)) is not None:
        first += piece
    return first


def _cut(pieces: Pieces, size: int) -> Pieces:
    return (piece[start : start + size] for piece in pieces for start in range(0, len(piece), size))


def _is_clutter(name: str) -> bool:
    """What macOS adds to an archive."""
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or path.name.startswith("._") or path.name == ".DS_Store"


class _Reader(io.RawIOBase):
    def __init__(self, pieces: Pieces) -> None:
        self._pieces, self._held = pieces, memoryview(b"")

    def readinto(self, buffer: Any) -> int:
        self._held = self._held or memoryview(peek(self._pieces, 1))
        size = min(len(buffer), len(self._held))
        buffer[:size], self._held = self._held[:size], self._held[size:]
        return size


class Unpacker:
    """`remarks` gains what was assumed."""

    def __init__(self, name: str, sheet: str | None, remarks: list[str]) -> None:
        self._name, self._sheet, self._remarks = name, sheet, remarks
        self.is_spreadsheet = False

    def unpack(self, pieces: Pieces, seekable: IO[bytes] | None) -> Pieces:
        """`seekable` is the file itself, where it allows that."""
        for _ in range(_MOST_LAYERS + 1):
            head = peek(pieces, 512)
            pieces = chain([head], pieces)
            if head.startswith(b"\xd0\xcf\x11\xe0"):
                raise InputError(
                    f"{self._name} is an old or a locked spreadsheet; save it as text or as .xlsx"
                )
            if head.startswith(b"PK\x03\x04"):
                pieces = self._unzip(pieces, seekable)
            elif layer := self._layer(head):
                pieces = layer(pieces)
            else:
                return pieces
            seekable = None
        raise InputError(f"{self._name} is packed more than {_MOST_LAYERS} times over; unpack it")

    def _layer(self, head: bytes) -> Callable[[Pieces], Pieces] | None:
        if head.startswith(b"\x1f\x8b"):
            return self._gunzip
        if head.startswith(b"\x28\xb5\x2f\xfd") or head[1:4] == b"\x2a\x4d\x18":
            return self._unzstd
        if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", head):
            return self._bunzip2
        if head.startswith(b"\xfd7zXZ\0"):
            return self._unxz
        return self._untar if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257] else None

    def _gunzip(self, pieces: Pieces) -> Pieces:
        from isal import isal_zlib

        return self._decompress(_cut(pieces, 1 << 16), lambda: isal_zlib.decompressobj(31), isal_zlib.error)

    def _unzstd(self, pieces: Pieces) -> Pieces:
        import zstandard

        context = zstandard.ZstdDecompressor(max_window_size=1 << 31)
        # zstd can expand far more than gzip.
        return self._decompress(_cut(pieces, 1 << 13), context.decompressobj, zstandard.ZstdError)

    def _bunzip2(self, pieces: Pieces) -> Pieces:
        import bz2

        return self._decompress(pieces, bz2.BZ2Decompressor, OSError)

    def _unxz(self, pieces: Pieces) -> Pieces:
        import lzma

        return self._decompress(pieces, lzma.LZMADecompressor, lzma.LZMAError)

    def _decompress(self, pieces: Pieces, new_member: Callable[[], Any], damage: Any) -> Pieces:
        member, start, size = None, b"", 0
        for piece in pieces:
            while piece := piece if member else piece.lstrip(b"\0"):  # archives may pad with zeros
                if not member:
                    member, start, size = new_member(), b"", 0
                start += piece[: 14 - len(start)]
                try:
                    for text in _cut(self._expand(member, piece), PIECE):
                        size += len(text)
                        yield text
                except damage as error:
                    raise self._damaged(error) from None
                piece, member = (member.unused_data, None) if member.eof else (b"", member)
        # Cut between two blocks, a bgzip file is still valid gzip; only its empty last block tells.
        if member or (size and start[:4] == BGZF_END[:4] and start[12:] == b"BC"):
            raise InputError(f"{self._name} is truncated: its compressed data end early; fetch it again")

    @staticmethod
    def _expand(member: Any, piece: bytes) -> Pieces:
        if not hasattr(member, "needs_input"):
            yield member.decompress(piece)
            return
        yield member.decompress(piece, PIECE)  # a few bytes of bzip2 or xz can stand for gigabytes
        while not (member.eof or member.needs_input):
            yield member.decompress(b"", PIECE)

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self._name} is damaged or truncated ({error}); fetch it again")

    def _not_one_file(self, names: list[str]) -> InputError:
        held = f"several files ({', '.join(names[:5])})" if names else "no file"
        return InputError(f"{self._name} holds {held}; unpack it and name one")

    def _untar(self, pieces: Pieces) -> Pieces:
        import tarfile

        names: list[str] = []
        try:
            with tarfile.open(fileobj=_Reader(pieces), mode="r|", bufsize=PIECE) as archive:
                for entry in (each for each in archive if each.isfile() and not _is_clutter(each.name)):
                    names.append(entry.name)
                    if len(names) > 1:
                        break
                    file: Any = archive.extractfile(entry)
                    yield from iter(lambda file=file: file.read(PIECE), b"")  # type: ignore[misc]
        except tarfile.TarError as error:
            raise self._damaged(error) from None
        if len(names) != 1:
            raise self._not_one_file(names)
        for _ in pieces:  # so that the layers around it check their ends
            pass

    def _unzip(self, pieces: Pieces, seekable: IO[bytes] | None) -> Pieces:
        import lzma
        import tempfile
        import zipfile
        import zlib

        if seekable is None:  # a zip's index is at its end
            with tempfile.TemporaryFile() as copy:
                copy.writelines(pieces)
                yield from self._unzip(iter(()), copy)
            return
        try:
            with zipfile.ZipFile(seekable) as archive:
                names = [each.filename for each in archive.infolist() if not each.is_dir()]
                names = [name for name in names if not _is_clutter(name)]
                if "xl/workbook.xml" in names:
                    self.is_spreadsheet = True
                    yield from sheet_as_text(seekable, self._name, self._sheet, self._remarks)
                    return
                if len(names) != 1:
                    raise self._not_one_file(names)
                with archive.open(names[0]) as file:
                    yield from iter(lambda: file.read(PIECE), b"")
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError) as error:
            raise self._damaged(error) from None
        except (RuntimeError, NotImplementedError) as error:  # a password, or a rare method
            raise InputError(
                message("{name} cannot be read ({why}); unpack it", name=self._name, why=error)
            ) from None
