"""Recognises a survival analysis, whose columns then take the roles of a binary trait's."""

import numpy as np

from ..row_tests import COX_MODEL
from .draft import DraftChoice
from .role_columns import RoleColumn
from .search import ColumnSearch
from .values import LEAST_FIT_TO_GUESS

# For each role, the rule in `vocabulary.NAME_RULES` of the column that takes it in a survival analysis.
_SURVIVAL_RULES = {
    "odds_ratio": "hazard_ratio",
    "beta": "log_hazard_ratio",
    "se": "log_hazard_se",
    "cases": "events",
    "controls": "censored",
    "control_freq": "censored_freq",
}
# Hazards or censored people show a survival analysis. Events do not, as case-control studies count them too.
_TELLING_ROLES = ("odds_ratio", "beta", "controls")


def take_survival_columns(draft: DraftChoice) -> bool:
    """Return whether the table is of a survival analysis, and if so fill open roles with its columns."""
    search = draft.search
    odds_ratio = draft.by_role.get("odds_ratio")
    if odds_ratio and search.fit("odds_ratio", odds_ratio) > 0:
        return search.has(COX_MODEL)  # REGENIE --htp has one column for either kind of ratio

    found = _survival_columns(search)
    if found.keys().isdisjoint(_TELLING_ROLES) and not search.has(COX_MODEL):
        return False
    for role, column in found.items():
        is_open = role not in draft.by_role or np.isnan(search.fit(role, draft.by_role[role]))
        if is_open:
            draft.by_role[role] = column
    return True


def _survival_columns(search: ColumnSearch) -> dict[str, RoleColumn]:
    """Return, by role, each survival column that is clearly the only or the preferred one of its kind."""
    found = {}
    for role, rule in _SURVIVAL_RULES.items():
        is_guess = role == "odds_ratio"  # so that an HR with negative values is not taken as a ratio
        fitting = [
            column
            for column in search.suggested_columns(rule)
            if search.fit(role, column, is_guess=is_guess) >= LEAST_FIT_TO_GUESS
        ]
        preferred = search.preferred(fitting)
        if len(preferred) == 1:
            found[role] = preferred[0]
    return found
