"""Checks and writes the files that a user asks to have made from a scan's summary."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...arguments.messages import message
from ...exceptions import GwaspowerWarning, InputError
from ...io.files.destinations import PathLike, is_stream
from ...io.tables.output import warn_if_misnamed
from .summary import ScanSummary


class SummaryFiles(NamedTuple):
    """The path of each file, or None if it is not wanted, and what the study is called in them."""

    summary: PathLike | None
    report: PathLike | None
    multiqc: PathLike | None
    study_name: str | None

    @property
    def paths(self) -> list[PathLike]:
        return [path for path in (self.summary, self.report, self.multiqc) if path is not None]

    def check_names(self) -> None:
        """Warn of names that belie their contents, and refuse a study's name that no file would use."""
        warn_if_misnamed(self.summary, is_json=True)
        if self.study_name is not None and self.report is None and self.multiqc is None:
            raise InputError(message("{@study_name} does nothing without {@report} or {@multiqc}; drop it"))
        if Path(self.report or "").suffix.lower() not in ("", ".html", ".htm"):
            warnings.warn(
                f"{self.report} will hold HTML; end its name in .html", GwaspowerWarning, stacklevel=4
            )
        if self.multiqc is not None and not str(self.multiqc).endswith("_mqc.json"):
            warnings.warn(
                f"MultiQC will not find {self.multiqc}; end its name in _mqc.json",
                GwaspowerWarning,
                stacklevel=4,
            )

    def writers(self, summary: ScanSummary) -> list[Callable[[], None]]:
        """Return a function to write each wanted file."""
        writers: list[Callable[[], None]] = []
        if self.summary is not None:
            writers.append(partial(summary.write, self.summary))
        if self.report is not None:
            writers.append(partial(summary.write_report, self.report, study_name=self.study_name))
        if self.multiqc is not None:
            writers.append(partial(summary.write_multiqc, self.multiqc, study_name=self.study_name))
        return writers


@contextmanager
def noting_stale_files(paths: Iterable[PathLike]) -> Iterator[None]:
    """If the work fails or is interrupted, add a note to its exception for each older file that it left.

    Such a file is not removed, as it may be a user's only copy, and the failure a slip of the hand.
    """
    older = {path: version for path in paths if (version := _version(path))}
    try:
        yield
    except BaseException as error:
        for path, version in older.items():
            if _version(path) == version:
                error.add_note(f"{path} was not written; the file of that name is from an earlier run")
        raise


def _version(path: PathLike) -> tuple[int, int] | None:
    """Return what changes when a file is replaced, or None if there is no such regular file."""
    if is_stream(path) or not os.path.isfile(path):
        return None
    status = os.stat(path)
    return status.st_ino, status.st_mtime_ns
