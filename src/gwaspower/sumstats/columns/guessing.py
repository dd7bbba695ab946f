"""Judges columns by their first values: drops those that belie their names, and guesses the open roles.

The words that make a column a candidate are in `vocabulary.py`, and the values that suit a role are in
`values.py`.
"""

from collections.abc import Sequence

import numpy as np

from ...arguments.messages import message
from ...io.tables.table import listed
from ..layouts.records import COUNT_ROLES, EFFECT_ROLES, FREQUENCY_ROLES, ROLES, interchangeable_roles
from .draft import DraftChoice
from .from_user import displaced_roles
from .role_columns import RoleColumn
from .search import SHARED_ROLES, ColumnSearch
from .unused import RejectedColumn
from .values import LEAST_FIT_TO_GUESS, LEAST_FIT_TO_KEEP, is_numeric
from .words import is_ambiguous

# A column that suits two roles goes to the earlier one.
_GUESSING_ORDER = (
    *("effect_allele", "other_allele", "ref", "alt", "id", "chromosome", "position", "test"),
    *FREQUENCY_ROLES,
    *("effective_n", "cases", "controls", "n"),
    *EFFECT_ROLES,
    *("se", "info"),
)
# Roles whose usual names can mean something else: INFO may hold annotations, and B an allele.
_ROLES_TO_CHECK = ("info", "se", *EFFECT_ROLES, *FREQUENCY_ROLES)
# Roles that a row's answer rests on, so that the user should hear of a column that was passed over.
_ROLES_WORTH_A_NOTE = (*FREQUENCY_ROLES, *EFFECT_ROLES, *COUNT_ROLES, "se", "info", "test")

_FEWEST_ROWS_TO_DROP = 3  # one or two bad values say more about their rows than about the column
_EXAMPLES_SHOWN = 3


def drop_misfits(draft: DraftChoice) -> None:
    """Take its role from each of the layout's columns whose values show that it means something else."""
    search = draft.search
    if search.sample.size < _FEWEST_ROWS_TO_DROP:
        return
    for role in _ROLES_TO_CHECK:
        column = draft.by_role.get(role)
        if column is None or not column.is_whole or role in search.named:
            continue
        # A scan cannot do without a frequency, so its rows had better say what is wrong with the only one.
        is_irreplaceable = role in FREQUENCY_ROLES and not any(map(draft.candidates, FREQUENCY_ROLES))
        if search.fit(role, column) < LEAST_FIT_TO_KEEP and not is_irreplaceable:
            del draft.by_role[role]
            draft.leave_unused(RejectedColumn(role, column, LEAST_FIT_TO_KEEP))
            draft.doubts[role] = _misfit_message(search, role, column)


def guess_open_roles(draft: DraftChoice) -> None:
    """Fill each open role with a column whose name and values suit it, and note any other that could."""
    search = draft.search
    displaced = displaced_roles(search.named)
    for role in _GUESSING_ORDER:
        is_open = role not in displaced and draft.by_role.keys().isdisjoint(interchangeable_roles(role))
        has_usual_name = search.is_generic and role in draft.by_role and role not in search.named
        if is_open:
            _guess(draft, role)
        elif has_usual_name and role in _ROLES_WORTH_A_NOTE:
            _note_alternatives(draft, role, _fitting(search, role, draft.candidates(role)))


def _guess(draft: DraftChoice, role: str) -> None:
    search = draft.search
    candidates = draft.candidates(role)
    fitting = _fitting(search, role, candidates)
    for column in candidates:
        # Later rows are checked for numbers that fit, but for text only as to whether there is any.
        if column not in fitting and (is_numeric(role) or _is_empty(search, role, column)):
            draft.leave_unused(RejectedColumn(role, column, LEAST_FIT_TO_GUESS, is_guess=True))

    if not fitting:
        # An ambiguous name over values that do not fit plainly means something else.
        plainly_named = (column for column in candidates if not is_ambiguous(column.label, role))
        misfits = [column for column in plainly_named if not _is_empty(search, role, column)]
        if misfits and role in _ROLES_WORTH_A_NOTE:
            draft.doubts.setdefault(role, _misfit_message(search, role, misfits[0]))
        return

    unambiguous = [column for column in fitting if not is_ambiguous(column.label, role)]
    preferred = search.preferred(unambiguous or fitting)
    if len(preferred) > 1 and role not in SHARED_ROLES:
        draft.doubts[role] = message(
            "{labels} could each be {what}; choose one with {option}",
            labels=_labels(preferred),
            what=ROLES[role],
            option=search.option(role),
        )
        return
    draft.by_role[role] = preferred[0]
    draft.guessed.add(role)
    if role in _ROLES_WORTH_A_NOTE:
        _note_alternatives(draft, role, fitting)


def _fitting(search: ColumnSearch, role: str, candidates: Sequence[RoleColumn]) -> list[RoleColumn]:
    """Return the candidates whose values suit the role well enough for a guess."""
    return [column for column in candidates if search.fit(role, column, is_guess=True) >= LEAST_FIT_TO_GUESS]


def _is_empty(search: ColumnSearch, role: str, column: RoleColumn) -> bool:
    return bool(np.isnan(search.fit(role, column)))


def _note_alternatives(draft: DraftChoice, role: str, fitting: Sequence[RoleColumn]) -> None:
    """Tell the user of the fitting columns that were passed over for this role."""
    chosen = draft.by_role[role]
    others = [column for column in fitting if column != chosen]
    if others:
        note = message(
            "{chosen} was taken as {what}, but {labels} could serve too; {option} chooses",
            chosen=chosen.label,
            what=ROLES[role],
            labels=_labels(others),
            option=draft.search.option(role),
        )
        draft.notes.append(note)


def _misfit_message(search: ColumnSearch, role: str, column: RoleColumn) -> str:
    distinct_cells = dict.fromkeys(text.strip() for text in column.cells(search.sample).strings())
    return message(
        "{label} was not taken as {what}, because its values (such as {examples}) do not fit; "
        "{option} names the column to use",
        label=column.label,
        what=ROLES[role],
        examples=listed(list(distinct_cells)[:_EXAMPLES_SHOWN]),
        option=search.option(role),
    )


def _labels(columns: Sequence[RoleColumn]) -> str:
    return listed([column.label for column in columns])
