"""Checks where output goes before the work starts, and makes a file appear only when it is whole.

The name "-" stands for standard input among inputs, and for standard output among outputs.
"""

import io
import os
import re
import stat
import sys
from collections.abc import Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ...exceptions import InputError

PathLike = str | os.PathLike[str]

_DESCRIPTOR_PATH = re.compile(r"/(?:dev|proc/[^/]+(?:/task/[^/]+)?)/fd/(\d+)")
_MAX_LINKS = 8  # /dev/stdout takes one; a limit stops links that form a loop
_MAX_NAME_CHARACTERS = 50  # at up to 4 bytes each, a partial file's name stays within the usual 255
_ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def is_standard_stream(path: PathLike) -> bool:
    return os.fspath(path) == "-"


def is_stream(path: PathLike) -> bool:
    """Return whether this is standard output, a descriptor, a device or a pipe.

    None of these can be written under another name and then renamed into place.
    """
    is_special = os.path.exists(path) and not os.path.isfile(path)
    return is_standard_stream(path) or is_special or _descriptor(path) is not None


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Refuse to write over an input, twice to one file, or where writing would fail. None is skipped."""
    taken = {_file_identity(path, sys.stdin): f"the input {path}" for path in inputs if path is not None}
    for path in outputs:
        if path is None:
            continue
        if not _is_file_name_in_a_folder(path):
            raise InputError(f"cannot write to {os.fspath(path)!r}; name a file in a folder that exists")
        identity = _file_identity(path, sys.stdout)
        if identity is not None and identity in taken:
            raise InputError(f"writing to {path} would replace {taken[identity]}; choose another name")
        if not is_stream(path):
            taken[identity] = f"the output {path}"
            with _partial_file(path):  # the only sure test is to make a file
                pass
        elif not is_standard_stream(path) and not _can_write(path):
            raise InputError(f"{path} is not open for writing; choose another name")


def whole_file(path: PathLike) -> AbstractContextManager[IO[bytes]]:
    """Return a context in which to write a file, which takes its name only if the context succeeds.

    A stream is written in place.
    """
    if is_standard_stream(path):
        return _open_standard_output()
    if is_stream(path):
        return _open_device(path)
    return _open_and_rename(path)


@contextmanager
def _open_standard_output() -> Iterator[IO[bytes]]:
    sys.stdout.flush()
    stream: Any = sys.stdout.buffer
    if isinstance(stream, io.RawIOBase):  # as under python -u, where a write may stop short
        stream = io.BufferedWriter(io.FileIO(stream.fileno(), "w", closefd=False))
    yield stream
    stream.flush()


@contextmanager
def _open_device(path: PathLike) -> Iterator[IO[bytes]]:
    sys.stdout.flush()  # the device may be standard output by another name
    descriptor = _descriptor(path)
    # Opened again by its name, the file behind a descriptor would be emptied.
    with open(path if descriptor is None else os.dup(descriptor), "wb") as device:
        yield device


@contextmanager
def _open_and_rename(path: PathLike) -> Iterator[IO[bytes]]:
    with _partial_file(path) as (file, partial):
        yield file
        file.close()
        os.replace(partial, os.path.realpath(path))


@contextmanager
def _partial_file(path: PathLike) -> Iterator[tuple[IO[bytes], Path]]:
    """Yield a new hidden file beside `path`, and its name, which ends in .part. It is removed at the end."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:_MAX_NAME_CHARACTERS]}.{os.urandom(4).hex()}.part")
    try:
        existing = target.stat() if target.exists() else None
        # The mode is checked too because the superuser has access to every file.
        if existing and not (existing.st_mode & _ANY_WRITE_PERMISSION and os.access(target, os.W_OK)):
            raise InputError(f"{path} is read-only; choose another name, or make it writable")
        with open(partial, "xb") as file:
            if existing:
                _copy_owner_and_mode(existing, partial)
            yield file, partial
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):  # name the file that the user knows
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def _copy_owner_and_mode(original: os.stat_result, path: Path) -> None:
    with suppress(OSError, AttributeError):  # only some users may give a file away, and none on Windows
        os.chown(path, original.st_uid, original.st_gid)
    with suppress(OSError):  # some file systems have no modes
        path.chmod(stat.S_IMODE(original.st_mode))


def _is_file_name_in_a_folder(path: PathLike) -> bool:
    if os.path.isdir(path) or not os.path.basename(path):
        return False
    return Path(os.path.realpath(path)).parent.is_dir()


def _descriptor(path: PathLike) -> int | None:
    """Return the file descriptor that a name such as /dev/stdout stands for, or None."""
    name = os.path.abspath(path)
    for _ in range(_MAX_LINKS):
        if found := _DESCRIPTOR_PATH.fullmatch(name):
            return int(found[1])
        if not os.path.islink(name):
            break
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def _can_write(stream: PathLike) -> bool:
    descriptor = _descriptor(stream)
    try:
        if descriptor is None:
            return os.access(stream, os.W_OK)
        return os.write(descriptor, b"") == 0
    except OSError:
        return False


def _file_identity(path: PathLike, standard_stream: IO[str]) -> Hashable:
    """Return a value that is equal for all names of one regular file, or None for a pipe or a device."""
    try:
        status = os.fstat(standard_stream.fileno()) if is_standard_stream(path) else os.stat(path)
    except (OSError, ValueError, AttributeError):  # the file does not exist yet, or the stream is closed
        return None if is_standard_stream(path) else os.path.realpath(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
