"""The replicate command, which forecasts how many of a study's lead variants a new study will confirm."""

import re
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Annotated, Any

import typer

from ..arguments.checks import invalid
from ..arguments.messages import worded
from ..arguments.options import Group, NamedValues, Option
from ..arguments.ranges import POSITIVE
from ..designs.interface.design import DESIGNS
from ..io.tables.output import warn_if_misnamed
from ..replication.answer import answer_replication, trait_shown_by
from ..replication.discovery import read_discovery
from ..replication.discovery_options import FILE_OPTIONS, DiscoveryOptions
from ..replication.observed import compare_with_observed
from ..replication.observed_reading import named_columns
from ..replication.observed_wording import (
    observed_findings,
    observed_notes,
    observed_summary,
    observed_warnings,
)
from ..replication.planned import designs_left_open, plan_study
from ..replication.results import summary_of, write_leads
from ..replication.wording import findings_of, notes_of, warnings_of
from ..scanning.options.file_options import FileOptions, freq_files_in
from ..scanning.results.summary import write_json
from ..scanning.results.summary_files import noting_stale_files
from .console import as_flag, progress_bar, say
from .file_options import ABOUT_FILE, keep_freed_memory, read_study_options, split_options
from .options import Output, Plot, number_option, study_options, takes
from .outputs import check_destinations
from .pictures import save_replication

_DISCOVERY = "The discovery study"
_HELP = {each.name: each.metadata["help"] for each in fields(DiscoveryOptions) if each.metadata}

_REWORDED = {
    "n": "The new study's size, in people or in trios.",
    "cases": "The new study's number of cases.",
    "controls": "The new study's number of controls.",
    "alpha": "The new study's two-sided significance level; by default, 0.05 over the number of leads.",
    "power": "Find the size that is expected to replicate this share of the leads; by default, 0.8.",
    "freq_file": (
        "Take the new study's allele frequencies from this file; by default, they are the discovery's. It "
        "may be repeated, and EUR=FILE gives one population's."
    ),
}
"""The help of the shared options that mean something more particular here."""

_DISTANCE = re.compile(r"([\d.]+(?:e[+-]?\d+)?) *(bp?|kb?|mb?)?")
_KB_IN_UNIT = {"b": 1e-3, "k": 1.0, "m": 1e3}


def _further_options() -> dict[str, Option]:
    """Return the options of the new study and of the file. The leads give the frequencies and the effects."""
    effects = {name for design in DESIGNS.values() for name in design.outcome.effect_scale.names}
    options = study_options("freq", "direction", *effects, *FILE_OPTIONS)
    options |= {name: ABOUT_FILE[name] for name in FILE_OPTIONS}
    return options | {name: options[name]._replace(help=text) for name, text in _REWORDED.items()}


def _in_kb(distance: str | None) -> float | None:
    """Return a distance such as 500kb, 1Mb or 250000bp in kb, which is also the unit of a bare number."""
    if distance is None:
        return None
    if found := _DISTANCE.fullmatch(distance.strip().lower()):
        with suppress(ValueError):
            return float(found[1]) * _KB_IN_UNIT[(found[2] or "k")[0]]
    raise invalid("window", f"is {distance!r}; write a distance such as 500kb or 1Mb")


def _read_new_study(typed: dict[str, Any]) -> NamedValues:
    """Return the new study's options, which may be those of a design that the file has yet to choose."""
    open_designs = designs_left_open(NamedValues({name: each for name, each in typed.items() if each != []}))
    return read_study_options(typed, open_designs[0].name if open_designs else None)


def _of_discovery(name: str, more_help: str = "", **settings: Any) -> Any:
    return typer.Option(help=_HELP[name] + more_help, rich_help_panel=_DISCOVERY, **settings)


@takes(
    _further_options, main="output design n cases controls prevalence discovery_alpha leads observed summary"
)
def replicate(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="The discovery study's summary statistics, or its table of hits; - is standard input.",
        ),
    ],
    output: Output = None,
    discovery_alpha: Annotated[
        float | None, number_option("discovery_alpha", f"{_HELP['discovery_alpha']} By default it is 5e-8.")
    ] = None,
    leads: Annotated[bool, typer.Option("--leads", help=_HELP["leads"])] = False,
    window: Annotated[
        str | None, _of_discovery("window", " It may be 500kb or 1Mb; by default, 250.", metavar="DISTANCE")
    ] = None,
    regional_best: Annotated[
        bool | None,
        typer.Option(
            "--regional-best/--no-regional-best",
            help="Whether each lead was picked as the best of its region in this study, which adds to its "
            "curse. By default it was.",
            rich_help_panel=_DISCOVERY,
            show_default=False,
        ),
    ] = None,
    intercept: Annotated[
        float | None,
        number_option(
            "intercept",
            "The LD score intercept, if the standard errors have not been corrected for it.",
            group=_DISCOVERY,
        ),
    ] = None,
    input_kind: Annotated[
        str | None, _of_discovery("input_kind", parser=str.lower, metavar="whole|hits")
    ] = None,
    z_from: Annotated[str | None, _of_discovery("z_from", parser=str.lower, metavar="p|se")] = None,
    discovery_case_fraction: Annotated[
        float | None,
        number_option("discovery_case_fraction", _HELP["discovery_case_fraction"], group=_DISCOVERY),
    ] = None,
    observed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="Compare the forecast with the new study's results in this file. It may be repeated.",
        ),
    ] = None,
    observed_columns: Annotated[
        str | None,
        typer.Option(
            metavar="ROLE=NAME,...",
            help="The columns of --observed, as beta=B,se=SE,effect_allele=A1.",
            rich_help_panel=Group.CONTENTS,
        ),
    ] = None,
    summary: Annotated[str | None, typer.Option(metavar="FILE", help="Write the forecast as JSON.")] = None,
    plot: Plot = None,
    threads: Annotated[
        int | None,
        number_option("threads", "The number of threads; by default, up to four to read.", int, Group.METHOD),
    ] = None,
    **options: Any,
) -> None:
    """Forecast how many of a study's lead variants will replicate in a new study.

    Each lead gets its effect corrected for the winner's curse, and its chance of being significant in the
    same direction. The design and the sizes that you give are the new study's. For example:

    \b
      gwaspower replicate examples/discovery.tsv --design quantitative --n 40000 -o leads.tsv
    """
    file_options, study = split_options(options, FILE_OPTIONS)
    freq_files = [path for _, path in freq_files_in(file_options.get("freq_file"))]
    inputs = [*files, *(observed or []), *freq_files, study["covariate_file"], study["cohorts"]]
    further_outputs = [path for path in (summary, plot) if path is not None]
    check_destinations(inputs, output, plot, *([summary] if summary is not None else []))
    warn_if_misnamed(summary, is_json=True)

    with noting_stale_files([output or "-", *further_outputs]):
        if observed_columns is not None and not observed:
            raise invalid("observed_columns", "needs --observed")
        if "-" in files and "-" in (observed or []):
            raise invalid("observed", "cannot be standard input, as the discovery study is")
        named = named_columns(observed_columns)
        given = NamedValues(
            {
                "discovery_alpha": discovery_alpha,
                "window": _in_kb(window),
                "input_kind": input_kind,
                "z_from": z_from,
                "discovery_case_fraction": discovery_case_fraction,
            }
        )
        reading = DiscoveryOptions(leads=leads, file=FileOptions(**file_options), **given)
        intercept = 1.0 if intercept is None else POSITIVE.number("intercept", intercept)
        values = _read_new_study(study)
        planned = plan_study(
            values, trait_shown_by(files, reading.file) if designs_left_open(values) else None
        )

        keep_freed_memory()
        with progress_bar("Reading") as progress:
            discovery = read_discovery(files, planned.design, reading, threads=threads, progress=progress)
        answer = answer_replication(
            discovery, planned, intercept=intercept, regional_best=regional_best, threads=threads
        )
        columns = answer.columns
        notes = notes_of(answer)
        warnings = warnings_of(answer, reading.discovery_alpha)
        findings = findings_of(answer, reading.discovery_alpha)
        comparison = compare_with_observed(answer, observed, named, reading, threads) if observed else None
        if comparison and answer.status:
            notes += observed_notes(comparison)
            warnings += observed_warnings(comparison)
            findings += observed_findings(comparison)
        document = summary_of(answer, reading, notes, warnings)
        if comparison:
            columns |= comparison.columns
            document["observed"] = observed_summary(comparison)

        writers = [partial(write_leads, output or "-", discovery, columns)]
        if summary is not None:
            writers.append(partial(write_json, summary, worded(document, as_flag)))
        if plot is not None:
            writers.append(partial(save_replication, plot, answer.outlook, comparison))
        for write in writers:
            with suppress(BrokenPipeError):  # one reader's leaving must not cost the other outputs
                write()
    for note in notes:
        say(note)
    for warning in warnings:
        say("warning: ", warning)
    for finding in findings:
        say(finding)
