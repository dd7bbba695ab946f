"""Points to a column that may hold the standard error or the imputation quality, when none was found.

The column is only mentioned to the user and is not read, so the rules are looser than those of a guess.
"""

from collections.abc import Collection

import numpy as np

from ...array_types import Floats
from .search import ColumnSearch
from .values import LARGEST_QUALITY
from .words import words_of

_HINTING_MEANINGS = {"se": {"se", "error", "sd", "standard"}, "info": {"info", "score"}}
_MISLEADING_STARTS = ("z", "errc")  # a z score is not a quality score, nor PLINK's ERRCODE a standard error

_MOST_COLUMNS = 200  # bounds the time that a hint can take in a very wide table
_LARGEST_MEDIAN_SE = 2  # with larger ones, most variants' effects would be all but unknown
_LEAST_MEDIAN_QUALITY = 0.3  # the most lenient of the usual filters on imputation quality


def likeliest_column(search: ColumnSearch, role: str, taken: Collection[int]) -> str | None:
    """Return the name of the free column that is most like the role, which is "se" or "info"."""
    free = [column for column in search.columns()[:_MOST_COLUMNS] if column.column not in taken]
    hinted = [column for column in free if _name_hints_at(column.label, role)]
    unknown = [column for column in free if words_of(column.label).meanings <= {"neutral"}]
    for column in hinted + unknown:
        if _values_look_like(role, column.numbers(search.sample).values):
            return column.label
    return None


def _name_hints_at(name: str, role: str) -> bool:
    meanings = words_of(name).meanings
    if meanings & {"freq", "position"} or name.lower().startswith(_MISLEADING_STARTS):
        return False
    return not meanings.isdisjoint(_HINTING_MEANINGS[role])


def _values_look_like(role: str, values: Floats) -> bool:
    values = values[np.isfinite(values)]
    has_fractions = (values % 1 != 0).any()
    if not has_fractions or values.min() < 0:
        return False
    if role == "se":
        return bool(np.median(values) < _LARGEST_MEDIAN_SE)
    return bool(np.median(values) > _LEAST_MEDIAN_QUALITY and values.max() < LARGEST_QUALITY)
