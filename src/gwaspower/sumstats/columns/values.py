"""Measures how well a column's values suit a role.

A column's *fit* is the proportion of its filled cells that suit the role. It is NaN if no cell is filled.
"""

import re

import numpy as np

from ...array_types import Floats, Mask
from ...io.tables.text_column import Numbers, TextColumn, is_missing
from ..layouts.records import ALLELE_ROLES, COUNT_ROLES, FREQUENCY_ROLES

LEAST_FIT_TO_KEEP = 0.2
"""A column that the layout names keeps its role unless nearly all of its values speak against it."""
LEAST_FIT_TO_GUESS = 0.8
"""A column is taken on a guess only if its values, but for some stray ones, speak for it."""

LARGEST_QUALITY = 2
"""An imputation quality is an estimate that can exceed 1, but not by this much."""

_ALLELE = re.compile(r"[ACGTNDIR,*-]+|[0-4]|<.*>", re.IGNORECASE)
_TEXT_PATTERNS = {
    **dict.fromkeys(ALLELE_ROLES, _ALLELE),
    "chromosome": re.compile(
        r"(chr)?(\d{1,2}[A-Z]?|[IVXYZWM]+|MT|PAR\d)|(NC_|scaffold|contig).*", re.IGNORECASE
    ),
    "cohorts": re.compile(r"""['"=]*[-+0?!−]+['"]*"""),
    "id": re.compile(r"(?![\d.]+$)\S+"),  # any word but a number
    "test": re.compile(
        r"(ADD|DOM|REC|GENO|TREND|ALLELIC|HOM|HET|INTERCEPT|USER_\d).*|\w+:\d+", re.IGNORECASE
    ),
}
"""What a cell looks like, for each role that holds text."""

# Of frequencies in percent, only the rare variants' are below 1. Stray errors are far fewer than this.
_LEAST_SHARE_ABOVE_ONE_IN_PERCENT = 0.3

# A guessed count of people must not be a number of studies, which is small, nor a number of carriers, which
# varies with the frequency and so is typically far below its largest value.
_FEWEST_PEOPLE = 10
_LEAST_MEDIAN_N = 50
_LEAST_MEDIAN_OVER_LARGEST = 0.1


def is_numeric(role: str) -> bool:
    """Return whether the role holds numbers, and not text."""
    return role not in _TEXT_PATTERNS


def texts_fit(role: str, cells: TextColumn) -> float:
    """Return the fit of a column to a role that holds text."""
    filled = cells.take(~is_missing(cells.hashes())).strings()
    if not filled:
        return np.nan
    suits = [bool(_TEXT_PATTERNS[role].fullmatch(text.strip())) for text in filled]
    if role == "test":  # most of the rows may be covariates', which can have any name
        return float(any(suits))
    return float(np.mean(suits))


@np.errstate(all="ignore")
def numbers_fit(role: str, column: Numbers, *, is_guess: bool) -> float:
    """Return the fit of a column to a role that holds numbers.

    A guess is held to more: its values must also look unlike what else such a name could mean.
    """
    values = column.values[~column.missing]
    if not len(values):
        return np.nan
    return float(_suit_role(role, values, is_guess).mean())


def _suit_role(role: str, values: Floats, is_guess: bool) -> Mask:
    """Return which values suit the role. A cell that is not a number is NaN, and suits none."""
    if role in FREQUENCY_ROLES:
        largest = 1 if is_guess and not _could_be_percent(values) else 100
        return (values >= 0) & (values <= largest)
    if role == "info":
        return (values >= 0) & (values <= LARGEST_QUALITY)
    if role == "position":
        return values % 1 == 0
    if not is_guess or role == "beta":
        return ~np.isnan(values)
    if role in COUNT_ROLES:
        return (values >= _FEWEST_PEOPLE) & _could_count_people(role, values)
    return values >= 0


def _could_be_percent(values: Floats) -> bool:
    """Return whether many values are above 1, and they are not all whole as counts would be."""
    return bool((values > 1).mean() > _LEAST_SHARE_ABOVE_ONE_IN_PERCENT and (values % 1 != 0).any())


def _could_count_people(role: str, values: Floats) -> bool:
    if np.isnan(values).all():
        return False
    median = np.nanmedian(values)
    least_median = _LEAST_MEDIAN_N if role == "n" else _FEWEST_PEOPLE
    known = np.sort(values[~np.isnan(values)])
    largest = known[-2] if len(known) > 1 / _LEAST_MEDIAN_OVER_LARGEST else known[-1]  # one may be a total
    return bool(median >= least_median and median >= _LEAST_MEDIAN_OVER_LARGEST * largest)
