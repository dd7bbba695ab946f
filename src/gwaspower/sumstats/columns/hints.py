"""Points to a column that may hold the standard error or the imputation quality, when none was found.

The column is only mentioned to the user and is not read, so its name may be vaguer than a guess's. The
evidence is the same: a name that hints at the role will do unless the table contradicts it, and a name that
says nothing needs the table's support.
"""

from collections.abc import Collection, Mapping

import numpy as np

from ...array_types import Floats
from ..layouts.records import FREQUENCY_ROLES
from .evidence import Testimony, open_trial
from .proportionality import fit_slope, log_sums
from .role_columns import RoleColumn
from .search import ColumnSearch
from .values import LARGEST_QUALITY
from .words import words_of

_HINTING_MEANINGS = {"se": {"se", "error", "sd", "standard"}, "info": {"info", "imputed", "r2", "score"}}
_OTHER_MEANINGS = {"freq", "position", "p", "z", "statistic"}  # as in Score.pval
_MISLEADING_STARTS = ("z", "errc")  # a z score is not a quality score, nor PLINK's ERRCODE a standard error

_MOST_COLUMNS = 200  # bounds the time that a hint can take in a very wide table
_LARGEST_MEDIAN_SE = 2  # with larger ones, most variants' effects would be all but unknown
_LEAST_MEDIAN_QUALITY = 0.3  # the most lenient of the usual filters on imputation quality


def likeliest_column(
    search: ColumnSearch, role: str, by_role: Mapping[str, RoleColumn], excluded: Collection[int]
) -> str | None:
    """Return the name of the column, not `excluded`, that is most like the role, which is "se" or "info"."""
    free = [column for column in search.columns()[:_MOST_COLUMNS] if column.column not in excluded]
    free = search.without_foreign(role, free)
    hinted = [column for column in free if _name_hints_at(column.label, role)]
    unknown = [column for column in free if words_of(column.label).meanings <= {"neutral"}]
    for column in hinted + unknown:
        if _values_look_like(role, column.numbers(search.sample).values):
            finding = _finding(search, role, column, by_role)
            if finding is Testimony.SUPPORTED or (finding is Testimony.UNKNOWN and column in hinted):
                return column.label
    return None


def _name_hints_at(name: str, role: str) -> bool:
    meanings = words_of(name).meanings
    if meanings & _OTHER_MEANINGS or name.lower().startswith(_MISLEADING_STARTS):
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


@np.errstate(all="ignore")
def _finding(
    search: ColumnSearch, role: str, column: RoleColumn, by_role: Mapping[str, RoleColumn]
) -> Testimony:
    """Return what the first rows show of a quality, or of a standard error, which follows the frequency."""
    if role == "info":
        trial = open_trial(role, column, by_role, search.sample, is_ambiguous=True)
        return trial.find(trial.hear(search.sample))
    frequency = next((by_role[each] for each in FREQUENCY_ROLES if each in by_role), None)
    if frequency is None:
        return Testimony.UNKNOWN
    freq = frequency.numbers(search.sample).values
    slope = fit_slope(log_sums(column.numbers(search.sample).values ** -2.0, freq * (1 - freq)))
    if slope.is_not_proportional:
        return Testimony.IGNORED_BY_ERRORS
    return Testimony.SUPPORTED if slope.is_proportional else Testimony.UNKNOWN
