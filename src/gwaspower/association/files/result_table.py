"""Writes the results of association tests with the names of GWAS-SSF, as text or as Parquet."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from ..._kernels.text import printing
from ...array_types import Floats
from ...io.files.destinations import PathLike
from ...io.tables.output import compressor, is_parquet, quoted, write_parquet, write_text
from ...io.tables.text_column import TextColumn
from ..pvalues import positive_p

ResultColumns = Mapping[str, TextColumn | Floats]
"""A block of results by name. The columns of p-values hold their base-10 logs."""

# GWAS-SSF fixes the order of the first eight. Any others follow in the order in which they are given.
_LEADING_COLUMNS = (
    "chromosome",
    "base_pair_location",
    "effect_allele",
    "other_allele",
    "beta",
    "standard_error",
    "effect_allele_frequency",
    "p_value",
    "variant_id",
)
_P_VALUE_COLUMNS = ("p_value", "dependence_p_value")
_COUNT_COLUMNS = ("n", "n_cases", "n_controls", "transmitted", "untransmitted", "mendel_errors")


def write_results(output: PathLike, blocks: Iterator[ResultColumns]) -> None:
    """Write one or more blocks, which all have the same columns, in the format that `output` names."""
    ordered = map(_in_standard_order, blocks)
    first = next(ordered)
    every_block = chain([first], ordered)
    if is_parquet(output):
        write_parquet(output, map(_as_frame, every_block))
    else:
        compress = compressor(output)
        write_text(output, list(first), (compress(_as_text(columns)) for columns in every_block))


def _in_standard_order(columns: ResultColumns) -> ResultColumns:
    others = [name for name in columns if name not in _LEADING_COLUMNS]
    return {name: columns[name] for name in (*_LEADING_COLUMNS, *others)}


def _as_text(columns: ResultColumns) -> bytes:
    styled: list[Any] = [
        values if isinstance(values, TextColumn) else (_printing_style(name), values)
        for name, values in columns.items()
    ]
    return quoted(printing.join(styled, len(columns["beta"])))


def _printing_style(name: str) -> str:
    if name in _P_VALUE_COLUMNS:
        return "log10"  # printed from its log, so that it never underflows
    return "whole" if name in _COUNT_COLUMNS else "decimal"


def _as_frame(columns: ResultColumns) -> Any:
    import polars as pl

    def as_series(name: str, values: TextColumn | Floats) -> Any:
        if isinstance(values, TextColumn):
            return pl.Series(name, values.strings(), pl.String)
        if name in _P_VALUE_COLUMNS:
            values = positive_p(values)
        series = pl.Series(name, values, nan_to_null=True)
        return series.cast(pl.Int64) if name in _COUNT_COLUMNS else series

    return pl.DataFrame([as_series(name, values) for name, values in columns.items()])
