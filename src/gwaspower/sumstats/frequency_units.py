"""Frequencies that may be written in percent."""

import numpy as np

from .._kernels.text.parsing import PERCENT
from ..arguments.messages import message
from ..array_types import Floats
from ..exceptions import InputError
from ..io.tables.text_column import Numbers


def as_fractions(column: Numbers, unit: str | None) -> Floats:
    if unit != "percent":
        return column.values
    return np.where(column.kinds == PERCENT, column.values, column.values / 100)


def look_like_percent(above_one: int, above_zero: int) -> bool:
    """Return whether so many of the positive frequencies are above 1 that they cannot be stray errors.

    That is over half of a few values, over 20 of some tens, and over a tenth of many.
    """
    return above_one > max(1, min(above_zero / 2, max(above_zero / 10, 20)))


def check_not_percent(first: Numbers, label: str) -> None:
    """Where the user did not say."""
    above, readable = ((first.values > 1) & (first.values <= 100)).sum(), (first.values > 0).sum()
    if look_like_percent(above, readable):
        raise InputError(
            message(
                "{above} of the first {readable} values of {label} are above 1; if they are in "
                "percent give {@freq_unit:percent}, or else {@freq_unit:fraction}",
                above=above,
                readable=readable,
                label=label,
            )
        )
