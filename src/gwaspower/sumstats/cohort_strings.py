"""Reads the cells in which a meta-analysis says which cohorts a variant has, as METAL's `Direction` does.

Such a cell has one symbol for each cohort, in the order of the input files. METAL and GWAMA write the sign of
the cohort's effect, + or - or 0, and ? for a cohort that gave none. Neither writes a !, which is read as a ?.
A spreadsheet takes a leading sign for a formula, so people guard such a cell with ' or ="...".
"""

from typing import NamedTuple

import numpy as np

from .._kernels.text import cohort_symbols
from ..array_types import Mask, Offsets
from ..io.tables.text_column import TextColumn, is_missing


class CohortStrings(NamedTuple):
    """A column of such cells. The cohorts of a row that is missing, unreadable or a misfit mean nothing."""

    has_cohorts: Mask
    """Which cohorts each row has, as (rows, cohorts)."""
    missing: Mask
    """True where a cell is empty, or has a word such as NA."""
    unreadable: Mask
    """True where a cell holds other text, such as a spreadsheet's #NAME?."""
    misfit: Mask
    """True where a cell has another number of symbols than there are cohorts."""


def read_cohort_strings(cells: TextColumn, cohort_count: int) -> CohortStrings:
    """Return the cohorts of each cell, in a meta-analysis of this many."""
    has_cohorts, lengths = cohort_symbols.read(*cells, cohort_count)
    is_odd = lengths != cohort_count
    missing = np.zeros(len(lengths), bool)
    missing[is_odd] = is_missing(cells.take(is_odd).hashes()) | (lengths[is_odd] == 0)
    is_odd &= ~missing
    return CohortStrings(
        has_cohorts, missing, unreadable=is_odd & (lengths < 0), misfit=is_odd & (lengths > 0)
    )


def symbol_counts(cells: TextColumn) -> Offsets:
    """Return each cell's number of symbols, which is -1 for a cell of other text."""
    _, lengths = cohort_symbols.read(*cells, 1)
    return lengths
