"""Reads who is a case from a column that has PLINK's 1 and 2, or 0 and 1, or words."""

import numpy as np

from ...arguments.messages import message
from ...array_types import Floats, Mask
from ...exceptions import InputError
from ...io.people.person_tables import PersonColumn

_PLINK_MISSING = -9

_CASE_WORDS = ("case", "cases", "true", "yes", "affected")
_CONTROL_WORDS = ("control", "controls", "ctrl", "false", "no", "unaffected")
_STATUS_OF_WORD = dict.fromkeys(_CASE_WORDS, 1.0) | dict.fromkeys(_CONTROL_WORDS, 0.0)


def is_missing_in_plink(column: PersonColumn) -> Mask:
    """Return which cells are missing, or hold PLINK's code for that."""
    return column.missing | (column.values == _PLINK_MISSING)


def read_status(column: PersonColumn, coding: str | None) -> Floats:
    """Return 1 for a case, 0 for a control and NaN for neither.

    `coding` is "1/2", in which 0 is missing, or "0/1". None means "1/2", unless that looks like a mistake.
    """
    is_known = ~is_missing_in_plink(column)
    from_words = np.array([_STATUS_OF_WORD.get(text.lower(), np.nan) for text in column.strings])
    is_status_word = ~np.isnan(from_words)
    if is_known.any() and is_status_word[is_known].all():
        return from_words

    allowed = (0, 1) if coding == "0/1" else (0, 1, 2)
    _refuse_cells(column, is_known & ~np.isin(column.values, allowed), is_status_word)
    if coding is None:
        _refuse_ambiguous_coding(column)
    status = column.values if coding == "0/1" else column.values - 1
    return np.where(is_known & (status >= 0), status, np.nan)


def _refuse_cells(column: PersonColumn, is_wrong: Mask, is_status_word: Mask) -> None:
    if not is_wrong.any():
        return
    # In a column of words, the cell to show is the misspelt one.
    is_unknown = is_wrong & ~is_status_word
    row = is_unknown.argmax() if is_unknown.any() else is_wrong.argmax()
    text = (
        "the status {name} has the value {cell}; it must be 1 for a control and 2 for "
        "a case, or control and case, or FALSE and TRUE, or 0 and 1 with {@status_coding:0/1}"
    )
    raise InputError(message(text, name=column.name, cell=column.describe_cell(int(row))))


def _refuse_ambiguous_coding(column: PersonColumn) -> None:
    codes_present = [code for code in (0, 1, 2) if (column.values == code).any()]
    if codes_present == [0, 1]:
        text = (
            "the status {name} of {file} holds 0 and 1, which is ambiguous: PLINK reads 0 as missing and "
            "1 as a control. If 1 marks the cases, give {@status_coding:0/1}"
        )
        raise InputError(message(text, name=column.name, file=column.table.name))
