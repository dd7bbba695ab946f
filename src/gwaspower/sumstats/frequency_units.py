"""Reads frequencies that may be written in percent, and notices when the user has not said that they are."""

import numpy as np

from .._kernels.text.parsing import NUMBER, PERCENT
from ..arguments.messages import message
from ..array_types import Floats
from ..exceptions import InputError
from ..io.tables.text_column import Numbers

# Frequencies above 1 pass for stray errors up to this share of a long column, or this number in a short one.
_STRAY_SHARE = 0.1
_STRAY_COUNT = 20

_PERCENT_BY_NAME = PERCENT + 1  # a kind of cell beyond the kernel's: a bare number under a name like EAF (%)


def read_as_percent(column: Numbers) -> Numbers:
    """Return the frequencies of a column whose name says that they are in percent, as fractions."""
    is_bare = column.kinds == NUMBER
    column.values[is_bare] /= 100
    column.kinds[is_bare] = _PERCENT_BY_NAME
    return column


def as_fractions(column: Numbers, unit: str | None) -> Floats:
    """Return frequencies as fractions. The user's `unit` overrules a column's name, but not a cell's sign."""
    if unit == "percent":
        return np.where(column.kinds == NUMBER, column.values / 100, column.values)
    if unit == "fraction":
        return np.where(column.kinds == _PERCENT_BY_NAME, column.values * 100, column.values)
    return column.values


def unit_warnings(first: Numbers, label: str) -> list[str]:
    """Return a warning if only its name says that a column is in percent, as its first values are small."""
    if not (first.kinds == _PERCENT_BY_NAME).any() or (first.values > 1 / 100).any():
        return []
    text = (
        "{label} was read in percent, as its name says, although none of its first values is above 1; "
        "{@freq_unit:percent} confirms that, and {@freq_unit:fraction} says otherwise"
    )
    return [message(text, label=label)]


def look_like_percent(above_one: int, above_zero: int) -> bool:
    """Return whether so many of the positive frequencies are above 1 that they cannot be stray errors.

    One such value can always be a stray error, and over half of several never are.
    """
    most_strays = max(_STRAY_SHARE * above_zero, _STRAY_COUNT)
    return above_one > 1 and above_one > min(above_zero / 2, most_strays)


def check_not_percent(first: Numbers, label: str) -> None:
    """Raise an error if the first frequencies of a column, whose unit was not stated, look like percent."""
    above_one = ((first.values > 1) & (first.values <= 100)).sum()
    above_zero = (first.values > 0).sum()
    if look_like_percent(above_one, above_zero):
        text = message(
            "{above_one} of the first {above_zero} values of {label} are above 1; if they are in "
            "percent give {@freq_unit:percent}, or else {@freq_unit:fraction}",
            above_one=above_one,
            above_zero=above_zero,
            label=label,
        )
        raise InputError(text)
