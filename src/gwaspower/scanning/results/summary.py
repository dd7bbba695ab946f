"""The summary that a scan returns, and the files that can be written from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...array_types import Floats, Json
from ...designs.interface.design import Design
from ...exceptions import InputError
from ...io.files.destinations import PathLike, whole_file


@dataclass(frozen=True)
class ScanSummary:
    """What a scan found.

    Attributes
    ----------
    data : dict
        The assumptions, the power by frequency and chromosome, the standard errors and the verdict. This is
        the document that `write` saves.
    """

    data: Json
    _design: Design = field(repr=False)
    """The scan's design, at the study's median proportion of cases."""
    _sample: Mapping[str, Floats] = field(repr=False, compare=False)
    """Some of the rows, for the pictures."""

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return bool(self.data["verdict"]["passed"])

    def write(self, path: PathLike) -> None:
        """Save `data` as JSON.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_json(path, self.data)

    def write_report(self, path: PathLike, *, study_name: str | None = None) -> None:
        """Save one self-contained HTML page: the verdict, the power, the assumptions and a methods paragraph.

        Parameters
        ----------
        path : path
            The file to write.
        study_name : str, optional
            What to call the study. By default it is named after its files.
        """
        from ..report.page import page

        _write_text(path, page(self.data, self._design, self._sample, self._study_name(study_name)))

    def write_multiqc(self, path: PathLike, *, study_name: str | None = None) -> None:
        """Save the study as a row of a MultiQC table.

        Parameters
        ----------
        path : path
            The file to write. MultiQC finds those whose names end in `_mqc.json`.
        study_name : str, optional
            What to call the study. By default it is named after its files.
        """
        from ..report.multiqc import custom_content

        write_json(path, custom_content(self.data, self._design, self._study_name(study_name)))

    def _study_name(self, given: str | None) -> str:
        """Return the name for a report, after checking that this summary has what a report needs."""
        from ..report.wording import study_name

        if "chromosomes" not in self.data:
            raise InputError(
                "this summary is from an earlier release and lacks what a report needs; scan again"
            )
        return study_name(self.data["assumptions"]) if given is None else str(given)


def _write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))  # a file's name need not be valid UTF-8


def write_json(path: PathLike, document: Json) -> None:
    """Write a document as indented JSON. It may hold no NaN."""
    import json

    _write_text(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def design_and_sample(summary: ScanSummary) -> tuple[Design, Mapping[str, Floats]]:
    """Return what a scan's pictures need: its typical design, and a sample of its rows."""
    return summary._design, summary._sample
