"""The scan command."""

from dataclasses import fields, replace
from typing import Annotated, Any

import numpy as np
import typer

from ..core.messages import worded
from ..core.options import Option
from ..io.dialect import READING_OPTIONS
from ..population.inheritance import SEX_OPTIONS
from ..scanning.file_options import COLUMNS, FileOptions
from ..scanning.request import request_from
from ..scanning.single_pass import run
from ..scanning.summary_files import SummaryFiles
from .console import as_flag, progress_bar, say
from .options import Output, Plot, Threads, single, study_options, takes
from .outputs import check_destinations
from .pictures import save_scan

FAILED_CHECK = 3

_KINDS = {"freq_file": list} | {name: option.kind for name, option in SEX_OPTIONS.items()}
_FILE_OPTIONS = {
    option.name: Option(
        bool if option.type == bool | None else _KINDS.get(option.name, str),
        option.metadata["help"] + (f" One of {', '.join(c)}." if (c := option.metadata["choices"]) else ""),
    )
    for option in fields(FileOptions)
}


def _keep_freed_memory() -> None:
    """Stop glibc from handing each block of text back to the system, only to fault it in again.

    It raises its threshold for that when a large block is freed; this one is never touched. That
    changes the whole process, so the library does not do it.
    """
    np.empty(30 << 20, np.uint8)


@takes(lambda: study_options("freq", *_FILE_OPTIONS) | _FILE_OPTIONS)
def scan(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="A study's variant tables, in order, or - for standard input."
        ),
    ],
    output: Output = None,
    effect_from_file: Annotated[
        bool,
        typer.Option("--effect-from-file", help="Use each row's own effect, to plan a replication."),
    ] = False,
    columns: Annotated[str | None, typer.Option(help=f"Which to add, among {', '.join(COLUMNS)}.")] = None,
    summary: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the summary and verdict as JSON.")
    ] = None,
    report: Annotated[
        str | None,
        typer.Option(metavar="FILE.html", help="Write one self-contained page for people to read."),
    ] = None,
    multiqc: Annotated[
        str | None, typer.Option(metavar="FILE_mqc.json", help="Write the study as a row for MultiQC.")
    ] = None,
    study_name: Annotated[
        str | None,
        typer.Option(help="The study's name in the report and in MultiQC; by default, its file's."),
    ] = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help=f"Exit with {FAILED_CHECK} if a check of the verdict fails."),
    ] = False,
    plot: Plot = None,
    threads: Threads = None,
    **raw: Any,
) -> None:
    """Add power to every row of a study's summary-statistics files.

    A given effect is the minor allele's. Sample sizes come from options, else rows, else the header.
    """
    file_options = {name: value for name in _FILE_OPTIONS if (value := raw.pop(name)) not in (None, [])}
    if raw["covariate_file"]:
        raw |= {name: file_options.get(name) for name in READING_OPTIONS}
    given = single(raw)
    written = SummaryFiles(summary, report, multiqc, study_name)
    check_destinations(
        [*files, *file_options.get("freq_file", ()), given.get("covariate_file")],
        output,
        plot,
        *written.paths,
    )
    written.check_names()
    request = request_from(given, effect_from_file=effect_from_file, columns=columns, **file_options)

    _keep_freed_memory()
    with progress_bar("Scanning") as progress:
        outcome = run(
            files,
            request,
            output=output or "-",
            keep_frame=False,
            summary=strict or bool(written.paths) or plot is not None,
            threads=threads,
            progress=progress,
        )
    for note in outcome.notes:
        say(note)
    for warning in outcome.warnings:
        say("warning: ", warning)
    if outcome.summary is None:
        return
    written.write(replace(outcome.summary, data=worded(outcome.summary.data, as_flag)))
    for check in outcome.summary.data["verdict"]["checks"]:
        say(f"check {check['name']}: {check['result']}; ", check["message"])
    for warning in outcome.summary.data["verdict"]["warnings"]:
        say("warning: ", warning)
    if plot is not None:
        save_scan(plot, outcome.summary)
    if strict and not outcome.summary.passed:
        raise typer.Exit(FAILED_CHECK)
