"""Reads the files of frequencies that a scan joins: one panel for all, or one for each population."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ...arguments.messages import message
from ...exceptions import InputError
from ...io.files.destinations import is_stream
from ...io.tables.opening import open_table
from ...io.tables.table import Block, is_path
from ...sumstats.columns.populations import frequency_columns_of
from ...sumstats.layouts.records import FREQUENCY_ROLES
from ...sumstats.panel import Panel, PanelOptions
from ...sumstats.panel_reading import read_panel
from ...sumstats.variants import variant_header_rules
from ..options.request import Request
from .frequencies import FrequencySource
from .population_frequencies import in_order_of_populations, populations_of, with_panels
from .scan_plan import ScanPlan

StudyBlocks = Callable[[], Iterable[Block] | None]
"""Gives the blocks whose variants are wanted from a panel, or None if they are too many to hold."""


def with_joined_frequencies(plan: ScanPlan, study_blocks: StudyBlocks) -> ScanPlan:
    """Return the plan with any panels read."""
    frequencies, panel = join_frequencies(plan.frequencies, study_blocks)
    return replace(plan, frequencies=frequencies, panel=panel)


def join_frequencies(
    frequencies: FrequencySource, study_blocks: StudyBlocks
) -> tuple[FrequencySource, Panel | None]:
    """Return the source with any populations' own panels, and any one panel that serves them all."""
    request = frequencies.request
    files = request.file.freq_files
    if not files:
        return frequencies, None
    options, named_columns = request.file.panel(request.design.sample.populations)

    def read(own_files: Sequence[Any], column: str | None) -> Panel:
        named = {**options.named, "freq": column} if column else options.named
        return read_panel(own_files, frequencies.variants, options._replace(named=named), study_blocks())

    columns = {}
    if named_columns:
        names = in_order_of_populations(request, "freq_file_columns", named_columns)
        columns = {population: named_columns[name] for population, name in names.items()}
    if own_files := request.file.freq_files_by_population:
        names = in_order_of_populations(request, "freq_file", own_files)
        panels = {each: read(own_files[name], columns.get(each)) for each, name in names.items()}
    elif columns := columns or _marked_columns(request, options):
        if len(columns) > 1 and any(map(_can_be_read_only_once, files)):
            text = "{@freq_file} is read once for each population, which a pipe does not allow; give a file"
            raise InputError(message(text))
        panels = {population: read(files, column) for population, column in columns.items()}
    else:
        return frequencies, read(files, None)
    return with_panels(frequencies, panels), None


def _marked_columns(request: Request, options: PanelOptions) -> dict[str, str]:
    """Return each population's column in the first file of frequencies, or none unless all have one."""
    populations = populations_of(request)
    first = request.file.freq_files[0]
    is_named = not options.named.keys().isdisjoint((*FREQUENCY_ROLES, "population"))
    if not populations or is_named or _can_be_read_only_once(first):
        return {}
    with open_table(first, variant_header_rules(list(options.named.values())), options.text) as table:
        columns = frequency_columns_of(populations, table.names)
    return columns if len(columns) == len(populations) else {}


def _can_be_read_only_once(source: Any) -> bool:
    return is_path(source) and is_stream(source)
