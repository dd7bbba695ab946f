"""Takes off a file's layers of compression and archiving, which are known by their first bytes.

Each layer turns one iterator of pieces of bytes into another, so a file is never held whole.
The library for a format is imported only when a file has that format.
"""

import io
import re
from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import PurePosixPath
from typing import IO, Any

from ...arguments.messages import message
from ...exceptions import InputError
from .compressors import BGZF_SIGNATURE_BYTES, is_bgzf
from .pieces import Pieces, take_bytes

PIECE_BYTES = 1 << 20
"""How much is read or unpacked at a time."""

_MAX_LAYERS = 4  # more than people use, and a stop for an archive that holds itself
_MAX_LISTED_FILES = 5

# These two decompressors return all that a piece expands to, so small pieces bound the memory.
# zstd can expand far more than gzip.
_GZIP_INPUT_BYTES = 1 << 16
_ZSTD_INPUT_BYTES = 1 << 13
_ZIP_INPUT_BYTES = 1 << 12  # likewise for LZMA in a zip; `zipfile` reads no less
_ZSTD_MAX_WINDOW = 1 << 31  # the largest that `zstd --long` writes
_WITH_GZIP_HEADER = 31  # the `wbits` that expects a gzip header and trailer

_SIGNATURE_BYTES = 512  # a tar's header, whose signature comes later than any other format's
_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # the container of .xls files, and of .xlsx files with a password
_ZIP_SIGNATURE = b"PK\x03\x04"
_GZIP_SIGNATURE = b"\x1f\x8b"
_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
_ZSTD_SKIPPABLE_SIGNATURE = b"\x2a\x4d\x18"  # follows a first byte that varies
_BZIP2_SIGNATURE = rb"BZh[1-9](1AY&SY|\x17rE8P)"  # then the mark of a block, or of the end
_XZ_SIGNATURE = b"\xfd7zXZ\0"
_TAR_SIGNATURES = (b"ustar\0", b"ustar ")
_TAR_SIGNATURE_AT = 257


class Unpacker:
    """Unpacks one file, which messages call `name`.

    If it holds a workbook, `sheet` is the sheet to read, and `remarks` gains a note of any that are not.
    """

    def __init__(self, name: str, sheet: str | None, remarks: list[str]) -> None:
        self._name = name
        self._sheet = sheet
        self._remarks = remarks
        self.is_spreadsheet = False
        """Whether the file held a workbook, which is known once `unpack` has returned."""

    def unpack(self, pieces: Pieces, seekable: IO[bytes] | None) -> Pieces:
        """Return the pieces of the innermost file. `seekable` is the outermost, if it allows seeking."""
        for _ in range(_MAX_LAYERS + 1):
            head = take_bytes(pieces, _SIGNATURE_BYTES)
            pieces = chain([head], pieces)
            unpack_layer = self._recognise_layer(head, seekable)
            if unpack_layer is None:
                return pieces
            pieces = unpack_layer(pieces)
            seekable = None
        raise InputError(f"{self._name} is packed more than {_MAX_LAYERS} times over; unpack it")

    def _recognise_layer(self, head: bytes, seekable: IO[bytes] | None) -> Callable[[Pieces], Pieces] | None:
        """Return the method that unpacks a file with these first bytes, or None if it is not packed."""
        if head.startswith(_OLE_SIGNATURE):
            raise InputError(f"{self._name} is an old or a locked spreadsheet; save it as text or as .xlsx")
        if head.startswith(_ZIP_SIGNATURE):
            return partial(self._unzip, seekable=seekable)
        if head.startswith(_GZIP_SIGNATURE):
            return self._gunzip
        if head.startswith(_ZSTD_SIGNATURE) or head.startswith(_ZSTD_SKIPPABLE_SIGNATURE, 1):
            return self._unzstd
        if re.match(_BZIP2_SIGNATURE, head):
            return self._bunzip2
        if head.startswith(_XZ_SIGNATURE):
            return self._unxz
        # Text could have the same letters there, but not the zero bytes that pad a tar's fields.
        if head.startswith(_TAR_SIGNATURES, _TAR_SIGNATURE_AT) and b"\0" in head[:_TAR_SIGNATURE_AT]:
            return self._untar
        return None

    def _gunzip(self, pieces: Pieces) -> Pieces:
        from isal import isal_zlib

        new_decompressor = partial(isal_zlib.decompressobj, _WITH_GZIP_HEADER)
        return self._decompress(_cut(pieces, _GZIP_INPUT_BYTES), new_decompressor, isal_zlib.error)

    def _unzstd(self, pieces: Pieces) -> Pieces:
        import zstandard

        context = zstandard.ZstdDecompressor(max_window_size=_ZSTD_MAX_WINDOW)
        return self._decompress(_cut(pieces, _ZSTD_INPUT_BYTES), context.decompressobj, zstandard.ZstdError)

    def _bunzip2(self, pieces: Pieces) -> Pieces:
        import bz2

        return self._decompress(pieces, bz2.BZ2Decompressor, OSError)

    def _unxz(self, pieces: Pieces) -> Pieces:
        import lzma

        return self._decompress(pieces, lzma.LZMADecompressor, lzma.LZMAError)

    def _decompress(self, pieces: Pieces, new_decompressor: Callable[[], Any], error_type: Any) -> Pieces:
        """Yield the contents of compressed members that follow one another, each with a new decompressor."""
        decompressor = None
        member_header = b""
        member_size = 0
        for piece in pieces:
            while piece:
                if decompressor is None:
                    piece = piece.lstrip(b"\0")  # members may be padded with zeros
                    if not piece:
                        break
                    decompressor = new_decompressor()
                    member_header = b""
                    member_size = 0
                member_header += piece[: BGZF_SIGNATURE_BYTES - len(member_header)]
                try:
                    for text in _cut(_expand(decompressor, piece), PIECE_BYTES):
                        member_size += len(text)
                        yield text
                except error_type as error:
                    raise self._damaged_error(error) from None
                if not decompressor.eof:
                    break
                piece = decompressor.unused_data
                decompressor = None

        ends_inside_member = decompressor is not None
        # Cut between two blocks, a bgzip file is still valid gzip; only its empty last block tells.
        lacks_last_block = member_size > 0 and is_bgzf(member_header)
        if ends_inside_member or lacks_last_block:
            raise InputError(f"{self._name} is truncated: its compressed data end early; fetch it again")

    def _untar(self, pieces: Pieces) -> Pieces:
        import tarfile

        names: list[str] = []
        try:
            with tarfile.open(fileobj=_PiecesAsFile(pieces), mode="r|", bufsize=PIECE_BYTES) as archive:
                for entry in archive:
                    if not entry.isfile() or _is_macos_metadata(entry.name):
                        continue
                    names.append(entry.name)
                    if len(names) > 1:
                        break
                    yield from _read_pieces(archive.extractfile(entry))
        except tarfile.TarError as error:
            raise self._damaged_error(error) from None
        if len(names) != 1:
            raise self._not_one_file_error(names)
        for _ in pieces:  # so that the layers around it check their ends
            pass

    def _unzip(self, pieces: Pieces, seekable: IO[bytes] | None) -> Pieces:
        import tempfile

        if seekable is not None:
            yield from self._read_zip(seekable)
            return
        with tempfile.TemporaryFile() as copy:  # a zip's index is at its end
            copy.writelines(pieces)
            yield from self._read_zip(copy)

    def _read_zip(self, seekable: IO[bytes]) -> Pieces:
        """Yield the one file in a zip; or, if the zip is a workbook, one of its sheets as text."""
        import lzma
        import zipfile
        import zlib

        try:
            with zipfile.ZipFile(seekable) as archive:
                names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
                names = [name for name in names if not _is_macos_metadata(name)]
                if "xl/workbook.xml" in names:
                    from .spreadsheets import sheet_as_text  # openpyxl is slow to import

                    self.is_spreadsheet = True
                    yield from sheet_as_text(seekable, self._name, self._sheet, self._remarks)
                    return
                if len(names) != 1:
                    raise self._not_one_file_error(names)
                yield from self._read_zip_member(archive, names[0])
        except InputError:  # it is a ValueError too
            raise
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError) as error:
            raise self._damaged_error(error) from None
        except (RuntimeError, NotImplementedError) as error:  # a password, or a rare method
            raise InputError(
                message("{name} cannot be read ({why}); unpack it", name=self._name, why=error)
            ) from None

    def _read_zip_member(self, archive: Any, name: str) -> Pieces:
        """Yield a file of a zip. Unless it is deflated, `zipfile` unpacks all that it reads at once."""
        import copy
        import zipfile

        member = archive.getinfo(name)
        if member.compress_type == zipfile.ZIP_BZIP2:  # even its smallest read can stand for gigabytes
            packed = copy.copy(member)
            packed.compress_type = zipfile.ZIP_STORED
            packed.file_size = member.compress_size
            packed.CRC = None  # it is of the unpacked bytes, which bzip2 checks for itself
            with archive.open(packed) as file:
                yield from self._bunzip2(_read_pieces(file))
            return
        is_bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        with archive.open(name) as file:
            yield from _read_pieces(file, PIECE_BYTES if is_bounded else _ZIP_INPUT_BYTES)

    def _damaged_error(self, error: Exception) -> InputError:
        return InputError(f"{self._name} is damaged or truncated ({error}); fetch it again")

    def _not_one_file_error(self, names: list[str]) -> InputError:
        held = f"several files ({', '.join(names[:_MAX_LISTED_FILES])})" if names else "no file"
        return InputError(f"{self._name} holds {held}; unpack it and name one")


class _PiecesAsFile(io.RawIOBase):
    """A file that can only be read, once, from pieces of bytes."""

    def __init__(self, pieces: Pieces) -> None:
        self._pieces = pieces
        self._unread = memoryview(b"")

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = memoryview(take_bytes(self._pieces, 1))
        size = min(len(buffer), len(self._unread))
        buffer[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        return size


def _read_pieces(file: Any, size: int = PIECE_BYTES) -> Pieces:
    return iter(lambda: file.read(size), b"")


def _cut(pieces: Pieces, size: int) -> Pieces:
    """Return the same bytes in pieces of at most `size`."""
    return (piece[start : start + size] for piece in pieces for start in range(0, len(piece), size))


def _expand(decompressor: Any, piece: bytes) -> Pieces:
    """Yield what one compressed piece holds, a little at a time if the decompressor allows that."""
    if not hasattr(decompressor, "needs_input"):
        yield decompressor.decompress(piece)
        return
    yield decompressor.decompress(piece, PIECE_BYTES)  # a few bytes of bzip2 or xz can stand for gigabytes
    while not (decompressor.eof or decompressor.needs_input):
        yield decompressor.decompress(b"", PIECE_BYTES)


def _is_macos_metadata(name: str) -> bool:
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or path.name.startswith("._") or path.name == ".DS_Store"
