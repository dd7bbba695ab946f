"""Where output goes: checked before the work starts, and appearing only when it is whole."""

import io
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ...exceptions import InputError

PathLike = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"/(?:dev|proc/[^/]+(?:/task/[^/]+)?)/fd/(\d+)")


def _descriptor(path: PathLike) -> int | None:
    """The open descriptor that a name such as /dev/stdout stands for."""
    name = os.path.abspath(path)
    for _ in range(8):
        if found := _DESCRIPTOR.fullmatch(name):
            return int(found[1])
        if not os.path.islink(name):
            break
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def is_stream(path: PathLike) -> bool:
    """Standard output, a descriptor, a device or a pipe, none of which can be renamed into place."""
    is_special = os.path.exists(path) and not os.path.isfile(path)
    return os.fspath(path) == "-" or is_special or _descriptor(path) is not None


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Before any work, refuse to write over an input, twice to one file, or where writing would fail."""
    taken = {_identity(path, sys.stdin): f"the input {path}" for path in inputs if path is not None}
    for path in outputs:
        if path is None:
            continue
        if (
            os.path.isdir(path)
            or not os.path.basename(path)
            or not Path(os.path.realpath(path)).parent.is_dir()
        ):
            raise InputError(f"cannot write to {os.fspath(path)!r}; name a file in a folder that exists")
        identity = _identity(path, sys.stdout)
        if identity is not None and identity in taken:
            raise InputError(f"writing to {path} would replace {taken[identity]}; choose another name")
        if not is_stream(path):
            taken[identity] = f"the output {path}"
            with _partial_file(path):
                pass
        elif os.fspath(path) != "-" and not _can_write(path):
            raise InputError(f"{path} is not open for writing; choose another name")


def _can_write(stream: PathLike) -> bool:
    descriptor = _descriptor(stream)
    try:
        return os.access(stream, os.W_OK) if descriptor is None else os.write(descriptor, b"") == 0
    except OSError:
        return False


def _identity(path: PathLike, stream: IO[str]) -> object:
    try:
        found = os.fstat(stream.fileno()) if os.fspath(path) == "-" else os.stat(path)
    except (OSError, ValueError, AttributeError):
        return None if os.fspath(path) == "-" else os.path.realpath(path)
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


@contextmanager
def _partial_file(path: PathLike) -> Iterator[tuple[IO[bytes], Path]]:
    """A hidden file ending in .part, beside the target and with its mode, which is removed at the end."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        old = target.stat() if target.exists() else None
        if old and not (old.st_mode & 0o222 and os.access(target, os.W_OK)):
            raise InputError(f"{path} is read-only; choose another name, or make it writable")
        with open(partial, "xb") as file:
            if old:
                with suppress(OSError, AttributeError):  # only some users may give a file away
                    os.chown(partial, old.st_uid, old.st_gid)
                with suppress(OSError):  # some file systems have no modes
                    partial.chmod(stat.S_IMODE(old.st_mode))
            yield file, partial
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def whole_file(path: PathLike) -> Iterator[IO[bytes]]:
    """Write under a hidden name, and rename on success. A stream is written in place."""
    if not is_stream(path):
        with _partial_file(path) as (file, partial):
            yield file
            file.close()
            os.replace(partial, os.path.realpath(path))
        return
    sys.stdout.flush()
    if os.fspath(path) == "-":
        stream: Any = sys.stdout.buffer
        if isinstance(stream, io.RawIOBase):  # as under python -u, where a write may stop short
            stream = io.BufferedWriter(io.FileIO(stream.fileno(), "w", closefd=False))
        yield stream
        stream.flush()
        return
    descriptor = _descriptor(path)  # opened again by its name, it would be emptied
    with open(path if descriptor is None else os.dup(descriptor), "wb") as device:
        yield device
