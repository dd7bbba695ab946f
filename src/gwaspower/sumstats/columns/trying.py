"""Puts each guessed size and quality on trial, and tells the user of those that fail or have no witness."""

from typing import NamedTuple

from ...arguments.messages import Message, message
from ..layouts.records import ROLES
from .draft import DraftChoice
from .evidence import TRIED_ROLES, Testimony, Trial, open_trial
from .words import is_ambiguous


class TriedColumn(NamedTuple):
    """A trial, and what the table's first rows showed."""

    trial: Trial
    finding: Testimony


def try_guesses(draft: DraftChoice) -> list[TriedColumn]:
    """Return the trial of each size and quality that was taken for its name alone."""
    sample = draft.search.sample
    tried = []
    for role in TRIED_ROLES:
        column = draft.by_role.get(role)
        if column is not None and column.is_whole and role in draft.guessed:
            trial = open_trial(
                role, column, draft.by_role, sample, is_ambiguous=is_ambiguous(column.label, role)
            )
            tried.append(TriedColumn(trial, trial.find(trial.hear(sample))))
    return tried


def explain_finding(draft: DraftChoice, tried: TriedColumn) -> None:
    """Tell the user of a column that was set aside, or that was kept on an ambiguous name alone."""
    trial, finding = tried
    label = trial.column.label
    if finding.is_against:
        may_be_hard_calls = trial.role == "info" and finding is Testimony.IGNORED_BY_ERRORS
        text = message(
            "{label} was not taken as {what}, because {reason}; {option} takes it all the same{when}",
            label=label,
            what=ROLES[trial.role],
            reason=finding.value,
            option=draft.search.option(trial.role)._replace(setting=label),
            when=", as is right for a true quality beside tests of hard calls" if may_be_hard_calls else "",
        )
        if trial.role in draft.by_role:
            draft.notes.append(text)
        else:
            earlier = draft.doubts.get(trial.role)
            draft.doubts[trial.role] = Message(earlier, ". ", text) if earlier else text
    elif finding is Testimony.UNKNOWN and trial.is_ambiguous:
        draft.doubts.setdefault(trial.role, _unconfirmed_message(draft, trial))


def _unconfirmed_message(draft: DraftChoice, trial: Trial) -> Message:
    if trial.role == "info":
        otherwise = message(
            "if it is something else, such as the variance explained or LD with another variant, give "
            "{@ignore_info}"
        )
    else:
        otherwise = message("if it is something else, such as a number of carriers, give {@n}")
    return message(
        "{label} was taken as {what} by its name alone, as the standard errors cannot confirm it; "
        "{otherwise}, or else confirm it with {option}",
        label=trial.column.label,
        what=ROLES[trial.role],
        otherwise=otherwise,
        option=draft.search.option(trial.role)._replace(setting=trial.column.label),
    )
