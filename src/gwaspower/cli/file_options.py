"""What the commands that read summary statistics share: the file's options, and a setting for speed."""

from collections.abc import Collection
from dataclasses import Field, fields
from typing import Any

import numpy as np

from ..arguments.options import NamedValues, Option
from ..io.tables.dialect import TEXT_OPTIONS
from ..population.inheritance import SEX_OPTIONS
from ..scanning.options.file_options import FileOptions
from .comma_lists import read_single_values

_LARGE_BLOCK_BYTES = 30 << 20  # just under 32 MiB, the most to which glibc raises its threshold

_KINDS = {"freq_file": list} | {name: option.kind for name, option in SEX_OPTIONS.items()}
"""The kinds of the file's options that are neither flags nor plain text."""


def _as_option(field: Field[Any]) -> Option:
    """Return the command's option for a field of `FileOptions`."""
    is_flag = field.type == bool | None
    kind = bool if is_flag else _KINDS.get(field.name, str)
    text = field.metadata["help"]
    if choices := field.metadata["choices"]:
        text += f" One of {', '.join(choices)}."
    return Option(kind, text, group=field.metadata["group"])


ABOUT_FILE = {field.name: _as_option(field) for field in fields(FileOptions)} | TEXT_OPTIONS
"""Every such option, by name."""


def split_options(options: dict[str, Any], names: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return those of the file's options `names` that were given, and all the options about the study."""
    of_file = {name: options[name] for name in names if options[name] not in (None, [])}
    of_study = {name: value for name, value in options.items() if name not in names}
    if of_study["covariate_file"] or of_study["cohorts"]:  # each is read with the same text options
        of_study |= {name: of_file.get(name) for name in TEXT_OPTIONS}
    return of_file, of_study


def read_study_options(typed: dict[str, Any], design: str | None) -> NamedValues:
    """Return the study's options. They are read as those of `design`, if the file has yet to choose one."""
    if design is None:
        return read_single_values(typed)
    return read_single_values(typed | {"design": design}).without("design")


def keep_freed_memory() -> None:
    """Stop glibc from handing each block of text back to the system, only to fault it in again.

    It raises its threshold for that when a large block is freed; this one is never touched. That
    changes the whole process, so the library does not do it.
    """
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)
