"""Writes tables as tab-separated text, perhaps compressed, or as Parquet, as the file's name asks."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from ...arguments.messages import printable
from ...array_types import Bytes
from ...exceptions import GwaspowerWarning
from ..files.compressors import BGZF_END, COMPRESSORS, compress_bgzf
from ..files.destinations import PathLike, is_stream, whole_file
from .polars_pool import require_pool

_CELL_WITH_QUOTE = re.compile(rb'(?<![^\t\n])[^\t\n"]*+"[^\t\n]*')
_NOT_TAB_SEPARATED = re.compile(
    r"\.(csv|xlsx?|ods|json|ya?ml|html|[vb]cf|zip|bz2|xz|7z|tar|tgz|lz4|rds|rdata|feather|arrow|h5|parquet|pq)"
)


def is_parquet(path: PathLike) -> bool:
    """Return whether the name of an output asks for Parquet."""
    return Path(path).suffix.lower() in (".parquet", ".pq")


def warn_if_misnamed(path: PathLike | None, is_json: bool = False) -> None:
    """Warn if the name of a table, or of a summary in JSON, promises a format that it will not have."""
    if path is None:
        return
    warning = _misnamed_json(path) if is_json else _misnamed_table(path)
    if warning is not None:
        warnings.warn(warning, GwaspowerWarning, stacklevel=4)  # the line that called for a scan


def _misnamed_json(path: PathLike) -> str | None:
    suffix = _last_suffix(Path(path).suffixes)
    names_a_format = suffix == ".tsv" or suffix in COMPRESSORS or _NOT_TAB_SEPARATED.fullmatch(suffix)
    if suffix != ".json" and names_a_format:
        return f"{path} will hold JSON, not {suffix}; end its name in .json"
    return None


def _misnamed_table(path: PathLike) -> str | None:
    if is_parquet(path):
        return None
    suffixes = Path(path).suffixes
    if _last_suffix(suffixes) in COMPRESSORS:
        suffixes.pop()
    suffix = _last_suffix(suffixes)
    if _NOT_TAB_SEPARATED.fullmatch(suffix):
        remedy = "end its name in .tsv, .tsv.gz, .tsv.zst or .parquet"
        return f"{path} will hold tab-separated text, not {suffix}; {remedy}"
    return None


def _last_suffix(suffixes: Sequence[str]) -> str:
    return suffixes[-1].lower() if suffixes else ""


def quoted(rows: bytes | Bytes) -> bytes:
    """Return tab-separated rows that other programs will divide into the same cells.

    R takes any quote to open a string, so a cell that holds one is quoted. Carriage returns become spaces.
    """
    text = bytes(rows).replace(b"\r", b" ")
    if b'"' not in text:
        return text
    return _CELL_WITH_QUOTE.sub(lambda cell: b'"%b"' % cell[0].replace(b'"', b'""'), text)


def compressor(path: PathLike) -> Callable[[bytes | Bytes], Any]:
    """Return the function that encodes whole rows for a file of this name. Any thread may call it."""
    return COMPRESSORS.get(Path(path).suffix.lower(), lambda text: text)


def write_text(path: PathLike, names: Sequence[str], pieces: Iterable[Any]) -> None:
    """Write a header of these names, and then pieces that came from `compressor(path)`."""
    compress = compressor(path)
    header = compress(quoted(("\t".join(names) + "\n").encode()))
    ending = BGZF_END if compress is compress_bgzf else b""
    with whole_file(path) as file:
        if file.isatty():
            header = _safe_for_terminal(header)
            pieces = map(_safe_for_terminal, pieces)
        for piece in pieces:
            file.write(header)  # only now, so that an early error leaves a pipe empty
            file.write(piece)
            header = b""
        file.write(header + ending)


def _safe_for_terminal(rows: Any) -> bytes:
    """Return rows without the control characters that a terminal would obey."""
    return printable(bytes(rows).decode(errors="replace")).encode()


def write_parquet(path: PathLike, frames: Iterable[Any]) -> None:
    """Stream Polars frames into one file, by way of temporary parts beside it."""
    require_pool("Parquet")
    import tempfile  # only now, to keep it off the start-up path

    import polars as pl

    parent = None if is_stream(path) else Path(path).parent
    with (
        whole_file(path) as file,
        tempfile.TemporaryDirectory(suffix=".part", prefix=".", dir=parent) as folder,
    ):
        try:
            pl.concat(_write_parts(frames, folder), how="vertical_relaxed").sink_parquet(file)
        except pl.exceptions.PolarsError as error:
            raise OSError(f"{path} could not be written: {error}") from None


def _write_parts(frames: Iterable[Any], folder: str) -> list[Any]:
    """Write each frame to a file, and return a lazy frame for each run of files that have the same types."""
    import polars as pl

    lazy_frames = []
    for _, run in groupby(enumerate(frames), key=lambda numbered: numbered[1].schema):
        parts = []
        for number, frame in run:
            part = Path(folder, str(number))
            frame.write_parquet(part, compression="lz4", statistics=False)
            parts.append(part)
        lazy_frames.append(pl.scan_parquet(parts, glob=False, hive_partitioning=False))
    return lazy_frames
