"""The scan command, which adds power to summary statistics and reports on their checks."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import typer

from ..arguments.messages import worded
from ..arguments.options import Group, NamedValues
from ..questions.study import with_all_facts
from ..scanning.destinations import ClosedPipe
from ..scanning.options.file_options import COLUMNS, freq_files_in
from ..scanning.options.request import design_left_to_file, request_from
from ..scanning.pipeline import ScanResult, require_file_facts, run
from ..scanning.qc.verdict import failures_in
from ..scanning.results.summary import ScanSummary
from ..scanning.results.summary_files import SummaryFiles, noting_stale_files
from .console import as_flag, progress_bar, say
from .file_options import ABOUT_FILE, keep_freed_memory, read_study_options, split_options
from .options import Output, Plot, number_option, study_options, takes
from .outputs import check_destinations
from .pictures import save_scan

FAILED_CHECK = 3
"""The exit code of --strict when a check fails."""


def _write_files(summary: ScanSummary, files: SummaryFiles, plot: str | None) -> None:
    writers = files.writers(replace(summary, data=worded(summary.data, as_flag)))
    if plot is not None:
        writers.append(partial(save_scan, plot, summary))
    for write in writers:
        with suppress(BrokenPipeError):  # one reader's leaving costs neither the other files nor the verdict
            write()


def _say_with_every_check(outcome: ScanResult) -> None:
    """Say the closing message with the whole verdict. Failed checks come last, where they will be seen."""
    for note in outcome.notes:
        say(note)
    if outcome.is_cut_short:
        say("the output was closed before its end; every row was still scanned and checked")
    for warning in outcome.warnings:
        say("warning: ", warning)
    for check in sorted(outcome.verdict["checks"], key=lambda check: check["result"] == "fail"):
        say(f"check {check['name']}: {check['result']}; ", check["message"])


def _say_with_failed_checks(outcome: ScanResult) -> None:
    """Say a plain scan's closing message. One that was cut short says nothing unless it has doubts."""
    warnings = [*outcome.warnings, *failures_in(outcome.verdict)]
    if not outcome.is_cut_short:
        for note in outcome.notes:
            say(note)
    elif warnings:
        say(f"the output was closed before its end, so what follows is of the first {outcome.rows:,} rows")
    for warning in warnings:
        say("warning: ", warning)


def _read_study_options(typed: dict[str, Any]) -> NamedValues:
    """Return the study's options, which may be those of a design that the file has yet to choose."""
    design = design_left_to_file({name for name, value in typed.items() if value not in (None, [])})
    return read_study_options(typed, design)


@takes(
    lambda: study_options("freq", *ABOUT_FILE) | ABOUT_FILE,
    main="output odds_ratio cases controls prevalence design report strict",
)
def scan(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="One study's summary statistics, in one file or several; - is standard input.",
        ),
    ],
    output: Output = None,
    effect_from_file: Annotated[
        bool,
        typer.Option(
            "--effect-from-file",
            help="Use each row's own effect at face value. For hits, see gwaspower replicate.",
            rich_help_panel=Group.EFFECT,
        ),
    ] = False,
    columns: Annotated[
        str | None,
        typer.Option(
            help=f"The columns to add, with commas, among {', '.join(COLUMNS)}.",
            metavar="TEXT",
            rich_help_panel=Group.OUTPUT,
        ),
    ] = None,
    summary: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write the summary and the verdict of the checks as JSON.",
            rich_help_panel=Group.OUTPUT,
        ),
    ] = None,
    report: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.html",
            help="Write a report: the checks, the power, and a paragraph for a methods section.",
        ),
    ] = None,
    multiqc: Annotated[
        str | None,
        typer.Option(
            metavar="FILE_mqc.json",
            help="Write the study as a row for MultiQC.",
            rich_help_panel=Group.OUTPUT,
        ),
    ] = None,
    study_name: Annotated[
        str | None,
        typer.Option(
            help="The study's name in the report and in MultiQC; by default, its file's.",
            metavar="TEXT",
            rich_help_panel=Group.OUTPUT,
        ),
    ] = None,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help=f"Exit with {FAILED_CHECK} if a check fails, such as that of the sample size.",
        ),
    ] = False,
    plot: Plot = None,
    threads: Annotated[
        int | None,
        number_option("threads", "The number of threads; by default, up to four.", int, Group.METHOD),
    ] = None,
    **options: Any,
) -> None:
    """Add power to every row of a study's summary-statistics files.

    The format is recognised from the header. An effect that you give is the minor allele's. Sample sizes come
    from the options, or else from each row, or else from the header. For example:

    \b
      gwaspower scan examples/simulated.tsv --cases 5000 --controls 20000 --prevalence 0.05 \\
          --odds-ratio 1.2 -o power.tsv.gz --report qc.html
    """
    file_options, other_options = split_options(options, ABOUT_FILE)
    summary_files = SummaryFiles(summary=summary, report=report, multiqc=multiqc, study_name=study_name)
    made_from_summary = [*summary_files.paths, plot] if plot is not None else summary_files.paths
    needs_whole_verdict = strict or bool(made_from_summary)
    freq_files = [path for _, path in freq_files_in(file_options.get("freq_file"))]
    inputs = [*files, *freq_files, other_options["covariate_file"], other_options["cohorts"]]
    check_destinations(inputs, output, plot, *summary_files.paths)
    summary_files.check_names()

    with noting_stale_files(made_from_summary):
        request = with_all_facts(
            partial(request_from, effect_from_file=effect_from_file, columns=columns, **file_options),
            _read_study_options(other_options),
            look_further=partial(require_file_facts, files),
        )
        keep_freed_memory()
        with progress_bar("Scanning") as progress:
            outcome = run(
                files,
                request,
                output=output or "-",
                keep_frame=False,
                summary=bool(made_from_summary),
                threads=threads,
                progress=progress,
                closed_pipe=ClosedPipe.FINISH if needs_whole_verdict else ClosedPipe.STOP,
            )
        try:
            if outcome.summary is not None:
                _write_files(outcome.summary, summary_files, plot)
        finally:  # the verdict may be why a picture cannot be drawn
            if needs_whole_verdict:
                _say_with_every_check(outcome)
            else:
                _say_with_failed_checks(outcome)
    if strict and not outcome.verdict["passed"]:
        raise typer.Exit(FAILED_CHECK)
