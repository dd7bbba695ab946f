"""Messages and progress, all on standard error."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from ..arguments.messages import Field, Message, printable, worded
from ..array_types import Progress


def flag(name: str) -> str:
    """Return an option as it is typed: --odds-ratio for odds_ratio."""
    return "--" + name.replace("_", "-")


def as_flag(field: Field) -> str:
    """Return a message's field as it is typed, with its value if it has one: --test spa."""
    return f"{flag(field.name)} {shlex.quote(field.setting)}" if field.setting else flag(field.name)


def say(*parts: str) -> None:
    """Print one line. Pass a `Message` as a part of its own, so that its fields come out as flags."""
    try:
        print(printable(worded(Message(*parts), as_flag)), file=sys.stderr, flush=True)
    except OSError:  # that nobody can hear must change neither the work nor the exit code
        discard_writes(sys.stderr)


def discard_writes(stream: IO[str]) -> None:
    """Point a stream that has failed at the null device, or Python's flush at exit would fail on it too."""
    with open(os.devnull, "wb") as null_device:
        os.dup2(null_device.fileno(), stream.fileno())


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """Yield a callback that draws a bar, or None where standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return

    from rich import console, progress

    with progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
