"""Turns columns of covariates and strata into numbers and levels, and names the cells that look wrong."""

import re
import unicodedata
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from ...arguments.messages import message
from ...array_types import Floats, Mask
from ...exceptions import GwaspowerWarning, InputError
from ...io.people.missing_codes import missing_codes_in
from ...io.people.person_tables import PersonColumn

_MAX_LEVELS = 200  # a column with more is likelier to be IDs, or numbers that were misread
# Only between letters, since 1-2 is not 12, nor is A- the same as A.
_WORD_BREAK = re.compile(r"(?<=[^\W\d_])[\s_.-]+(?=[^\W\d_])")


def stratum_label(text: str) -> Any:
    """Return a label as a number if it is one, so that 1 and 1.0 are one stratum and 10 comes after 9."""
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number


def level_of_each(column: PersonColumn) -> np.ndarray:
    """Return each person's level of a category: as numbers if all are numbers, and else as strings."""
    _refuse_infinite(column)
    if np.isnan(column.values).any():
        labels = np.array([str(stratum_label(text)) for text in column.strings])
        _warn_of_two_spellings(column, labels)
        return labels
    are_whole = (column.values % 1 == 0).all()
    return column.values.astype(np.int64) if are_whole else column.values


def has_levels(column: PersonColumn) -> bool:
    """Return whether a covariate is all words. A mixture of words and numbers is refused."""
    is_word = np.isnan(column.values)
    if is_word.all() or not is_word.any():
        return bool(is_word.all())
    if is_word.mean() <= 0.5:
        usual, odd_row = "numbers", int(is_word.argmax())
    else:
        usual, odd_row = "words", int(is_word.argmin())
    text = (
        "the covariate {name} mixes {usual} with {cell}; correct that cell, write NA, or "
        "list the column in {@categorical}"
    )
    raise InputError(message(text, name=column.name, usual=usual, cell=column.describe_cell(odd_row)))


def checked_numbers(column: PersonColumn) -> Floats:
    """Return a covariate's numbers, with a warning if some look like a code for a missing value."""
    _refuse_infinite(column)
    for code, is_plausible in missing_codes_in(column.values):
        if not is_plausible:
            warnings.warn(
                f"the covariate {column.name} of {column.table.name} is {code:g} for "
                f"{column.describe_people(column.values == code)}, which was taken as a real value; "
                "write NA if it is missing",
                GwaspowerWarning,
                stacklevel=2,
            )
    return column.values


def indicators(column: PersonColumn, labels: np.ndarray) -> dict[str, Floats]:
    """Return an indicator for each level of a category but the first, by names such as site=east."""
    levels = np.unique(labels)
    if len(levels) > _MAX_LEVELS:
        text = (
            "the covariate {name} has {count:,} levels, such as {first}; leave it out with "
            "{@covar_name}, or check {@decimal}"
        )
        raise InputError(message(text, name=column.name, count=len(levels), first=levels[0]))
    if len(levels) > 1:  # a lone level stays, to be refused as a constant
        levels = levels[1:]
    return {f"{column.name}={level}": (labels == level).astype(np.float64) for level in levels}


def one_sided_levels(column: PersonColumn, labels: np.ndarray, is_case: Mask) -> list[str]:
    """Return a phrase for each level that lacks cases or controls, such as "west has no cases, only ..."."""
    phrases = []
    for lacking, is_in_group in (("cases", is_case), ("controls", ~is_case)):
        for level in np.setdiff1d(labels, labels[is_in_group])[:_MAX_LEVELS]:
            phrases.append(f"{level} has no {lacking}, only {column.describe_people(labels == level)}")
    return phrases


def _refuse_infinite(column: PersonColumn) -> None:
    is_infinite = np.isinf(column.values)
    if is_infinite.any():
        cell = column.describe_cell(int(is_infinite.argmax()))
        raise InputError(f"{column.name} is {cell}; it must be finite, so correct that cell or write NA")


def _warn_of_two_spellings(column: PersonColumn, labels: np.ndarray) -> None:
    """Warn of levels that differ only in capitals, in word breaks, or in how their letters are encoded."""
    levels = np.unique(labels).tolist()
    if len(levels) > _MAX_LEVELS:
        return
    spellings = defaultdict(list)
    for level in levels:
        letters = unicodedata.normalize("NFKC", level).casefold()
        spellings[_WORD_BREAK.sub("", letters)].append(level)
    for alike in spellings.values():
        if len(alike) > 1:
            listing = " and ".join(f"{each!r} for {column.describe_people(labels == each)}" for each in alike)
            warnings.warn(
                f"{column.name} in {column.table.name} is {listing}, which were taken as different levels; "
                "if they are one, spell them alike",
                GwaspowerWarning,
                stacklevel=2,
            )
