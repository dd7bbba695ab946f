"""Keeps the choice of columns within one analysis, and tells the user where it may not be."""

from ...arguments.messages import message
from ...io.tables.table import listed
from ..layouts.records import COUNT_ROLES, EFFECT_ROLES, FREQUENCY_ROLES, ROLES
from .analyses import RESULT_ROLES, UNMARKED
from .draft import DraftChoice
from .search import ColumnSearch
from .values import LEAST_FIT_TO_GUESS

# A scan chooses among the roles of one family, so all of them must be of one analysis.
_FAMILIES = (FREQUENCY_ROLES, EFFECT_ROLES, COUNT_ROLES, ("se",), ("info",))


def make_way_for_own_columns(draft: DraftChoice) -> None:
    """Take their roles from unmarked columns, where the chosen analysis has columns of its own for them."""
    search = draft.search
    analyses = search.analyses
    for family in _FAMILIES:
        own_roles = {role for role in family if _has_own_column(draft, role)}
        # Where no analysis is unmarked, an unmarked column is shared, and can stand beside marked ones.
        superseded = family if own_roles and UNMARKED in analyses.marks else own_roles
        for role in superseded:
            if role not in search.named:
                draft.by_role.pop(role, None)
            unmarked = [each for each in search.suggested_columns(role) if not analyses.mark_of(each.label)]
            draft.excluded.update(column.column for column in unmarked)


def _has_own_column(draft: DraftChoice, role: str) -> bool:
    search = draft.search
    own = [
        column
        for column in draft.candidates(role)
        if search.analyses.is_own(column.label)
        and search.fit(role, column, is_guess=True) >= LEAST_FIT_TO_GUESS
    ]
    return len(search.preferred(own)) == 1


def explain_analyses(draft: DraftChoice) -> None:
    """Say which analysis is read, why the others' columns are not, and which columns may not be its own."""
    analyses = draft.search.analyses
    chosen = next((label for mark, label in analyses.marks.items() if mark == analyses.chosen), None)
    if analyses.shown_by in RESULT_ROLES and chosen:
        note = message(
            "the table holds several analyses ({labels}); that of {label} was read, and {option} chooses",
            labels=listed(list(analyses.marks.values())),
            label=chosen,
            option=draft.search.option(analyses.shown_by),
        )
        draft.notes.append(note)
    for family in _FAMILIES:
        if draft.by_role.keys().isdisjoint(family):
            _explain_foreign_columns(draft, family)
    _warn_of_other_marks(draft)


def _explain_foreign_columns(draft: DraftChoice, family: tuple[str, ...]) -> None:
    search = draft.search
    for role in family:
        labels = [each.label for each in draft.free_columns(role) if search.analyses.is_foreign(each.label)]
        if not labels:
            continue
        if len(labels) > 1:
            text = "{labels} could each be {what}; choose one with {option}"
        elif search.analyses.chosen is None:
            text = "{labels} is of only one of the table's analyses; give {option} to take it as {what}"
        else:
            text = "{labels} is of another analysis than the one that is read; {option} names {what}"
        doubt = message(text, labels=listed(labels), what=ROLES[role], option=search.option(role))
        draft.doubts.setdefault(role, doubt)
        return


def _warn_of_other_marks(draft: DraftChoice) -> None:
    """Warn of each column that is not marked as the results are, and so may not be of their analysis."""
    results = [draft.by_role[role] for role in RESULT_ROLES if role in draft.by_role]
    if not results or not results[0].is_whole:
        return
    for role in (*FREQUENCY_ROLES, *COUNT_ROLES, "se"):
        column = draft.by_role.get(role)
        if column and column.is_whole and _is_doubtful(draft.search, role, column.label, results[0].label):
            text = (
                "{label} was taken as {what} for {result}, but it is not marked as that column is, so it may "
                "be of another analysis or of all of them; {option} names another column"
            )
            if role in COUNT_ROLES:
                text += ", and {@n} or {@n_from_se} gives the size without one"
            option = draft.search.option(role)
            doubt = message(
                text, label=column.label, what=ROLES[role], result=results[0].label, option=option
            )
            draft.doubts.setdefault(role, doubt)


def _is_doubtful(search: ColumnSearch, role: str, name: str, result: str) -> bool:
    """Return whether the column in this role may be of another analysis than the column `result`."""
    analyses = search.analyses
    if role in FREQUENCY_ROLES:  # it differs little between analyses, and so is often shared
        return role not in search.named and analyses.is_foreign(name)
    if role in search.named:
        return analyses.is_foreign(name) and not analyses.is_foreign(result)
    affixes = analyses.affixes(name)
    if not affixes:
        return analyses.is_own(result) and not analyses.is_main
    result_affixes = analyses.affixes(result)
    has_marks = bool(result_affixes or analyses.marks)
    return role in COUNT_ROLES and has_marks and affixes.isdisjoint(result_affixes)
