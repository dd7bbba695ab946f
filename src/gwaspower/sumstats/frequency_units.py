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


def check_not_percent(first: Numbers, label: str) -> None:
    """Where the user did not say."""
    above, readable = ((first.values > 1) & (first.values <= 100)).sum(), (first.values > 0).sum()
    if above > max(1, min(readable / 2, max(readable / 10, 20))):
        raise InputError(
            message(
                "{above} of the first {readable} values of {label} are above 1; if they are in "
                "percent give {@freq_unit:percent}, or else {@freq_unit:fraction}",
                above=above,
                readable=readable,
                label=label,
            )
        )
