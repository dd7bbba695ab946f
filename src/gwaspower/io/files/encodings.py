"""Converts text in any encoding to UTF-8."""

import codecs
from collections.abc import Iterator
from itertools import chain

from ...arguments.messages import message
from ...exceptions import InputError
from .pieces import take_bytes

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_HEAD_BYTES = 64  # ample for a mark, or for two characters of UTF-16
_WINDOWS_1252_FALLBACK = "gwaspower.cp1252"


def transcode(pieces: Iterator[bytes], encoding: str | None, name: str) -> Iterator[bytes]:
    """Yield the file `name` as UTF-8, without a byte-order mark.

    Bytes that claim no other encoding are passed on unchecked, for `repair_utf8` to see later.
    """
    head = take_bytes(pieces, _HEAD_BYTES)
    encoding = _detect_encoding(head, encoding)
    try:
        "a".encode(encoding or "utf-8")  # unlike codecs.lookup, this refuses codecs such as hex
    except LookupError:
        raise InputError(f"encoding {encoding!r} is unknown; try cp1252 or utf-16") from None
    if encoding is None or codecs.lookup(encoding).name == "utf-8":
        yield head.removeprefix(codecs.BOM_UTF8)
        yield from pieces
        return
    try:
        for text in codecs.iterdecode(chain([head], pieces), encoding):
            yield text.encode()
    except UnicodeError as error:
        complaint = "{name} is not whole {encoding} text ({error}); name its encoding with {@encoding}"
        raise InputError(message(complaint, name=name, encoding=encoding, error=error)) from None


def _detect_encoding(head: bytes, stated: str | None) -> str | None:
    """Return the encoding of a byte-order mark, or else the stated one, or else UTF-16 if that shows."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if stated is not None:
        return stated
    # In UTF-16, every other byte of ASCII text is zero.
    is_zero = [byte == 0 for byte in head[:4]]
    if is_zero == [False, True, False, True]:
        return "utf-16-le"
    if is_zero == [True, False, True, False]:
        return "utf-16-be"
    return None


def repair_utf8(lines: bytes) -> bytes:
    """Return whole lines as UTF-8, with any bytes that are not UTF-8 read as Windows-1252."""
    if lines.isascii():
        return lines
    return lines.decode("utf-8", _WINDOWS_1252_FALLBACK).encode()


def _decode_byte_as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    # Windows-1252 leaves five bytes undefined; Latin-1 has them all.
    character = byte.decode("cp1252", "ignore") or byte.decode("latin-1")
    return character, error.start + 1


codecs.register_error(_WINDOWS_1252_FALLBACK, _decode_byte_as_windows_1252)
