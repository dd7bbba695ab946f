"""The public functions that scan a table of summary statistics: `scan` and `scan_summary`.

The rest of a scan is imported when one is run, so that a program that only asks for power starts sooner.
"""

import warnings
from typing import TYPE_CHECKING, Any

from ..arguments.messages import printable
from ..array_types import Progress
from ..designs.interface.design import Design
from ..exceptions import GwaspowerWarning
from ..io.files.destinations import PathLike, check_outputs
from ..io.tables.output import warn_if_misnamed
from ..io.tables.table import is_path
from .results.summary import ScanSummary
from .results.summary_files import SummaryFiles, noting_stale_files

if TYPE_CHECKING:
    from .options.request import Request
    from .pipeline import ScanResult


def scan(
    source: Any,
    design: Design,
    *,
    output: PathLike | None = None,
    summary: PathLike | None = None,
    report: PathLike | None = None,
    multiqc: PathLike | None = None,
    study_name: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Any:
    """Add power columns to every row of a variant table, as `gwaspower scan` does.

    The format and assumptions go to the "gwaspower" logger. Every scan runs the checks of the verdict, and
    issues each doubt and each failed check as a `GwaspowerWarning`.

    Parameters
    ----------
    source : path, or a pandas or Polars frame, or a list of them
        A list is one study: its tables need the same columns, and are read in the order given.
    design : a design, such as BinaryTrait
        A `case_fraction` of None is taken from the file, where that has counts of cases.
    output : path, optional
        Stream the result to this TSV, .gz, .zst or .parquet file instead of returning it.
    summary : path, optional
        Write the JSON summary here.
    report, multiqc : path, optional
        Write the HTML report, or MultiQC's custom content, here.
    study_name : str, optional
        What those two call the study. By default it is named after its files.
    threads : int, optional
        How many threads to use; by default, up to four. The result does not depend on it.
    progress : callable, optional
        Called with the work done and the total, or None if that is unknown.
    beta, odds_ratio : float, optional
        The assumed effect of the minor allele.
    effect_from_file : bool
        Use each row's own effect and effect allele.
    n, cases, controls, r2 : float, optional
        The study's size and imputation quality, in place of those in the file.
    n_from_se : bool
        Take each row's size from its standard error. A row then needs no frequency.
    cohort : bool
        Take the proportion of cases as the prevalence, in place of the design's.
    alpha, power, direction
        As in `detectable_effect`.
    freq_of : {"population", "sample", "controls"}, optional
        Whose allele frequencies the file holds.
    columns : sequence of str, optional
        The columns to add. The default is power, detectable_beta, required_n, expected_se and
        power_status; se_ratio may be named too.
    **options
        The command's file options, with underscores: `freq_file`, `freq_column`, `ignore_info`, ...
        `freq_file` may be a list, and `freq_file_columns` a dictionary. For a meta-analysis, `freq_file` and
        `freq_column` may be dictionaries by population.

    Returns
    -------
    A frame of the source's kind, or None with `output`. A path or a list gives a Polars frame, in
    which the cells of a text file stay strings.

    Examples
    --------
    >>> import gwaspower as gp, polars as pl
    >>> table = pl.DataFrame({"EAF": [0.3, 0.0], "N": [40_000, 40_000]})
    >>> gp.scan(table, gp.QuantitativeTrait(), beta=0.05)["power_status"].to_list()
    ['ok', 'monomorphic']
    """
    request = _request("scan", design, options)
    files = SummaryFiles(summary, report, multiqc, study_name)
    return _scan(source, request, output, files, threads, progress, returns_summary=False).frame


def scan_summary(
    source: Any,
    design: Design,
    *,
    output: PathLike | None = None,
    summary: PathLike | None = None,
    report: PathLike | None = None,
    multiqc: PathLike | None = None,
    study_name: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> ScanSummary:
    """Scan a table and return its summary and verdict.

    Parameters
    ----------
    source, design
        The table and the study's design, as in `scan`.
    output : path, optional
        Write the answered rows here in the same pass. Without it they are not kept.
    summary, report, multiqc, study_name, threads, progress, **options
        As in `scan`.

    Returns
    -------
    ScanSummary
    """
    request = _request("scan_summary", design, options)
    files = SummaryFiles(summary, report, multiqc, study_name)
    found = _scan(source, request, output, files, threads, progress, returns_summary=True).summary
    assert found is not None
    return found


def _request(function: str, design: Design, options: dict[str, Any]) -> "Request":
    """Return the checked request. An unknown keyword is refused in the name of the user's own call."""
    from .options.request import keyword_names, request_for

    known = keyword_names()
    for name in sorted(options.keys() - known):
        from difflib import get_close_matches

        hint = "".join(f"; did you mean {match!r}?" for match in get_close_matches(name, sorted(known), n=1))
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
    return request_for(design, **options)


def _scan(
    source: Any,
    request: "Request",
    output: PathLike | None,
    files: SummaryFiles,
    threads: int | None,
    progress: Progress | None,
    *,
    returns_summary: bool,
) -> "ScanResult":
    """Run the scan and write its files. Notes go to the logger, and doubts and failures to warnings."""
    import logging

    from .pipeline import run
    from .qc.verdict import failures_in

    sources = list(source) if isinstance(source, list | tuple) else [source]
    check_outputs([output, *files.paths], filter(is_path, (*sources, *request.file.freq_files)))
    warn_if_misnamed(output)
    files.check_names()
    with noting_stale_files(files.paths):
        result = run(
            sources,
            request,
            output=output,
            keep_frame=output is None and not returns_summary,
            summary=returns_summary or bool(files.paths),
            threads=threads,
            progress=progress,
        )
        if result.summary:
            for write in files.writers(result.summary):
                write()
    for note in result.notes:
        logging.getLogger("gwaspower").info(printable(note))
    for warning in (*result.warnings, *failures_in(result.verdict)):
        warnings.warn(printable(str(warning)), GwaspowerWarning, stacklevel=3)
    return result
