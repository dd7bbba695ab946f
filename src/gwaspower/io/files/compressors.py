"""Compresses pieces of output separately, so that threads can share the work and the results be joined."""

import struct
from collections.abc import Callable

from ...array_types import Bytes

# Blocked gzip (BGZF) is a series of gzip members, each of which records its own compressed size.
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
"""The empty block that ends every BGZF file."""
_BGZF_HEADER = BGZF_END[:16]  # all of a block's header but its last two bytes, which hold its size
_BGZF_OVERHEAD = 26  # the bytes of a block's header and trailer
_BGZF_TEXT_BYTES = 0xFF00  # a block may take 64 KiB, even if its text does not compress
_DEFLATE_LEVEL = 2  # ISA-L's default; its levels run from 0 to 3
_RAW_DEFLATE = -15  # the `wbits` that leaves out the header and trailer

BGZF_SIGNATURE_BYTES = 14
"""How many of a gzip member's first bytes `is_bgzf` needs."""


def is_bgzf(header: bytes) -> bool:
    """Return whether a gzip member that starts with these bytes is a BGZF block."""
    return header[:4] == _BGZF_HEADER[:4] and header[12:BGZF_SIGNATURE_BYTES] == b"BC"


def compress_bgzf(text: bytes | Bytes) -> bytes:
    """Return text as BGZF blocks, which any gzip reader takes and tabix can index."""
    from isal import isal_zlib

    view = memoryview(text)  # type: ignore[arg-type]
    parts = []
    for start in range(0, len(view), _BGZF_TEXT_BYTES):
        block = view[start : start + _BGZF_TEXT_BYTES]
        packed = isal_zlib.compress(block, _DEFLATE_LEVEL, _RAW_DEFLATE)
        size_less_one = struct.pack("<H", len(packed) + _BGZF_OVERHEAD - 1)
        trailer = struct.pack("<II", isal_zlib.crc32(block), len(block))
        parts += [_BGZF_HEADER, size_less_one, packed, trailer]
    return b"".join(parts)


def compress_zstd(text: bytes | Bytes) -> bytes:
    """Return text as one zstd frame, with a checksum."""
    import zstandard

    return zstandard.ZstdCompressor(write_checksum=True).compress(text)  # type: ignore[arg-type]


COMPRESSORS: dict[str, Callable[[bytes | Bytes], bytes]] = {
    ".gz": compress_bgzf,
    ".bgz": compress_bgzf,
    ".zst": compress_zstd,
}
"""The compressor that each ending of a file's name asks for."""
