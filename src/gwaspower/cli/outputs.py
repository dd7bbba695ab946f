"""Checks a command's output options before its work starts."""

from collections.abc import Iterable
from pathlib import Path

from ..exceptions import InputError
from ..io.files.destinations import PathLike, check_outputs
from ..io.tables.output import warn_if_misnamed


def check_destinations(
    inputs: Iterable[PathLike | None], table: str | None, plot: str | None = None, *others: PathLike
) -> None:
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot is {plot}; its name must end in .png, .svg or .pdf")
    check_outputs(["-" if table is None else table, *others, plot], inputs)
    warn_if_misnamed(table)
