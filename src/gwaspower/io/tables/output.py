"""Tables written as text or as Parquet."""

import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from ...arguments.messages import printable
from ...array_types import Bytes
from ...exceptions import GwaspowerWarning
from ..files.archives import BGZF_END
from ..files.destinations import PathLike, is_stream, whole_file
from .polars_pool import require_pool

_BGZF_BLOCK = 0xFF00
_WITH_QUOTE = re.compile(rb'(?<![^\t\n])[^\t\n"]*+"[^\t\n]*')
_OTHER_FORMATS = re.compile(
    "csv|xlsx?|ods|json|ya?ml|html|[vb]cf|zip|bz2|xz|7z|tar|tgz|lz4|rds|rdata|feather|arrow|h5|parquet|pq"
)


def warn_if_misnamed(path: PathLike | None, is_json: bool = False) -> None:
    """A table is text, perhaps compressed, or Parquet. A summary is plain JSON."""
    suffixes = [suffix.lower() for suffix in Path(path or "").suffixes]
    if not is_json and suffixes and suffixes[-1] in _COMPRESSORS:
        suffixes.pop()
    elif not is_json and is_parquet(path or ""):
        return
    suffix = suffixes[-1] if suffixes else ""
    is_other = bool(_OTHER_FORMATS.fullmatch(suffix[1:]))
    if is_json and suffix != ".json" and (is_other or suffix in (".tsv", *_COMPRESSORS)):
        warnings.warn(
            f"{path} will hold JSON, not {suffix}; end its name in .json", GwaspowerWarning, stacklevel=4
        )
    elif not is_json and is_other:
        remedy = "end its name in .tsv, .tsv.gz, .tsv.zst or .parquet"
        warnings.warn(
            f"{path} will hold tab-separated text, not {suffix}; {remedy}", GwaspowerWarning, stacklevel=4
        )


def quoted(rows: bytes | Bytes) -> bytes:
    """Tab-separated rows that other readers divide as we do: R takes any quote to open a string."""
    text = bytes(rows).replace(b"\r", b" ")
    if b'"' not in text:
        return text
    return _WITH_QUOTE.sub(lambda cell: b'"%b"' % cell[0].replace(b'"', b'""'), text)


def is_parquet(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".parquet", ".pq")


def _bgzf(text: bytes | Bytes) -> bytes:
    """Blocked gzip: any gzip reader takes it, tabix can index it, and threads can share the work."""
    from isal import isal_zlib

    view, members = memoryview(text), []  # type: ignore[arg-type]
    for start in range(0, len(view), _BGZF_BLOCK):
        block = view[start : start + _BGZF_BLOCK]
        packed = isal_zlib.compress(block, 2, -15)
        sizes = struct.pack("<II", isal_zlib.crc32(block), len(block))
        members += [BGZF_END[:16], struct.pack("<H", len(packed) + 25), packed, sizes]
    return b"".join(members)


def _zstd(text: bytes | Bytes) -> bytes:
    import zstandard

    return zstandard.ZstdCompressor(write_checksum=True).compress(text)  # type: ignore[arg-type]


_COMPRESSORS = {".gz": _bgzf, ".bgz": _bgzf, ".zst": _zstd}


def compressor(path: PathLike) -> Callable[[bytes | Bytes], Any]:
    """Encodes whole rows for the file of this name; workers call it."""
    return _COMPRESSORS.get(Path(path).suffix.lower(), lambda text: text)


def write_text(path: PathLike, names: Sequence[str], pieces: Iterable[Any]) -> None:
    """Write a header, then pieces that came from `compressor(path)`."""
    compress = compressor(path)
    header = compress(quoted(("\t".join(names) + "\n").encode()))
    with whole_file(path) as file:
        if file.isatty():
            header, pieces = _for_terminal(header), map(_for_terminal, pieces)
        for piece in pieces:
            file.write(header)  # only now, so that an early error leaves a pipe empty
            file.write(piece)
            header = b""
        file.write(header + (BGZF_END if compress is _bgzf else b""))


def _for_terminal(rows: Any) -> bytes:
    return printable(bytes(rows).decode(errors="replace")).encode()


def write_parquet(path: PathLike, frames: Iterable[Any]) -> None:
    """Stream Polars frames into one file, by way of temporary parts beside it."""
    require_pool("Parquet")
    import polars as pl

    with (
        whole_file(path) as file,
        tempfile.TemporaryDirectory(".part", ".", None if is_stream(path) else Path(path).parent) as folder,
    ):
        try:
            runs = []
            for _, run in groupby(enumerate(frames), lambda each: each[1].schema):  # types may differ by file
                parts = []
                for number, frame in run:
                    parts.append(Path(folder, f"{number}"))
                    frame.write_parquet(parts[-1], compression="lz4", statistics=False)
                runs.append(pl.scan_parquet(parts, glob=False, hive_partitioning=False))
            pl.concat(runs, how="vertical_relaxed").sink_parquet(file)
        except pl.exceptions.PolarsError as error:
            raise OSError(f"{path} could not be written: {error}") from None
