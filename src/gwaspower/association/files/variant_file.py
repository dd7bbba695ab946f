"""Reads PLINK's list of variants: a .bim file, which has no header, or a .pvar file."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...array_types import Mask
from ...exceptions import InputError
from ...io.people.person_tables import check_rows
from ...io.tables.dialect import HeaderRules, TextOptions
from ...io.tables.opening import open_table
from ...io.tables.table import Table, find_column, plain_name
from ...io.tables.text_column import TextColumn
from ...numerics.threads import slices
from ...sumstats.chromosomes import codes_as_written, is_not_diploid, numbering

_HEADER_RULES = HeaderRules(is_header=lambda names: {"chrom", "alt"} <= set(map(plain_name, names)))

# Where each field of VariantCells is. A .bim file has the chromosome, the ID, the centimorgans, which may be
# left out, the position, A1 and A2. It may have further columns.
_PVAR_NAMES = ("CHROM", "POS", "ALT", "REF", "ID")
_BIM_WIDTH = 6
_BIM_COLUMNS = (0, 3, 4, 5, 1)
_BIM_COLUMNS_WITHOUT_CENTIMORGANS = (0, 2, 3, 4, 1)

_HUMAN_AUTOSOMES = 22
_CHROMOSOME_SET = re.compile(r"##chrSet=<.*?(autosomePairCt|haploidAutosomeCt)=(\d+)")


class VariantCells(NamedTuple):
    """The columns that the output copies from the file, under their names in GWAS-SSF."""

    chromosome: TextColumn
    base_pair_location: TextColumn
    effect_allele: TextColumn
    """ALT, which is A1 in a .bim file."""
    other_allele: TextColumn
    variant_id: TextColumn


class VariantBlock(NamedTuple):
    """The file's variants from index `start` up to `stop`."""

    start: int
    stop: int
    cells: VariantCells
    not_diploid: Mask
    multiallelic: Mask
    has_negative_position: Mask
    """That is how PLINK marks a variant to be ignored."""


def count_alleles(path: str, options: TextOptions) -> tuple[int, dict[int, int]]:
    """Return the number of variants, and the number of alleles of each that has over two, by its index."""
    variant_count = 0
    multiallelic = {}
    with open_table(path, _HEADER_RULES, options) as table:
        for cells in _read_cells(table):
            alternates = cells.effect_allele.count_parts(",")
            for row in np.flatnonzero(alternates > 1).tolist():
                multiallelic[variant_count + row] = int(alternates[row]) + 1
            variant_count += len(alternates)
    return variant_count, multiallelic


def read_variant_blocks(path: str, options: TextOptions, size: int) -> Iterator[VariantBlock]:
    """Yield the file's variants in blocks of at most `size`."""
    rows_before = 0
    with open_table(path, _HEADER_RULES, options) as table:
        autosomes = _diploid_autosomes(table.comments)
        for cells in _read_cells(table):
            chromosomes = numbering(autosomes)[codes_as_written(cells.chromosome)]
            not_diploid = is_not_diploid(chromosomes) | (autosomes == 0)
            multiallelic = cells.effect_allele.count_parts(",") > 1
            has_negative_position = cells.base_pair_location.numbers().values < 0
            for rows in slices(len(chromosomes), size):
                yield VariantBlock(
                    start=rows_before + rows.start,
                    stop=rows_before + rows.stop,
                    cells=VariantCells(*(column.take(rows) for column in cells)),
                    not_diploid=not_diploid[rows],
                    multiallelic=multiallelic[rows],
                    has_negative_position=has_negative_position[rows],
                )
            rows_before += len(chromosomes)


def _diploid_autosomes(comments: Sequence[str]) -> int:
    """Return the number of pairs of autosomes, which a ##chrSet line gives for a species other than ours."""
    declared = _CHROMOSOME_SET.findall("\n".join(comments))
    if not declared:
        return _HUMAN_AUTOSOMES
    kind, count = declared[-1]
    return int(count) if kind == "autosomePairCt" else 0


def _read_cells(table: Table) -> Iterator[VariantCells]:
    """Yield the columns of each of the table's blocks."""
    columns = _find_columns(table)
    may_have_further_columns = not table.names and table.column_count >= _BIM_WIDTH
    rows_before = 0
    for parse in table.blocks():
        block = parse()
        cells = VariantCells(*(block.cells(column) for column in columns))
        if may_have_further_columns:
            # A long row's surplus ends up in its last cell, after a space. Only a row without A2 is wrong.
            other_allele = cells.other_allele.part(" ", 0)
            cells = cells._replace(other_allele=other_allele)
            block.malformed = block.malformed & (other_allele.start == other_allele.stop)
        check_rows(block, table.name, rows_before)
        rows_before += block.size
        yield cells


def _find_columns(table: Table) -> Sequence[int]:
    """Return the index of the column for each field of VariantCells."""
    if table.names:
        columns: list[Any] = [find_column(table.names, name, table.name) for name in _PVAR_NAMES]
        if None not in columns:
            return columns
    elif table.column_count >= _BIM_WIDTH:
        return _BIM_COLUMNS
    elif table.column_count == _BIM_WIDTH - 1:
        return _BIM_COLUMNS_WITHOUT_CENTIMORGANS
    raise InputError(f"{table.name} needs the six columns of a .bim file, or {', '.join(_PVAR_NAMES)}")
