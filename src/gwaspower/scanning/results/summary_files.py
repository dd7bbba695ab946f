"""Checks and writes the files that a user asks to have made from a scan's summary."""

import warnings
from pathlib import Path
from typing import NamedTuple

from ...arguments.messages import message
from ...exceptions import GwaspowerWarning, InputError
from ...io.files.destinations import PathLike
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

    def write(self, summary: ScanSummary) -> None:
        if self.summary is not None:
            summary.write(self.summary)
        if self.report is not None:
            summary.write_report(self.report, study_name=self.study_name)
        if self.multiqc is not None:
            summary.write_multiqc(self.multiqc, study_name=self.study_name)
