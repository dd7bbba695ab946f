"""Checks a command's output options before its work starts."""

import sys
from collections.abc import Iterable
from pathlib import Path

from ..exceptions import InputError
from ..io.files.destinations import PathLike, check_outputs
from ..io.tables.output import warn_if_misnamed

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_destinations(
    inputs: Iterable[PathLike | None], table: str | None, plot: str | None = None, *others: PathLike
) -> None:
    """Raise an error if the table, the picture or another output cannot be written or is also an input.

    A `table` of None goes to standard output.
    """
    if plot is not None and Path(plot).suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"--plot is {plot}; its name must end in .png, .svg or .pdf")
    if table in (None, "-") and sys.__stdout__ is None:
        raise InputError("standard output is closed; name a file for the table with --output")
    check_outputs(["-" if table is None else table, *others, plot], inputs)
    warn_if_misnamed(table)
