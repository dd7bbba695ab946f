"""Checks of choices, counts and flags, which many modules share."""

from collections.abc import Collection

import numpy as np

from ..exceptions import InputError
from .messages import Field, Message


def invalid(name: str, complaint: str) -> InputError:
    """An error that opens with the field `name`."""
    return InputError(Message(name if isinstance(name, Message) else Field(name), " ", complaint))


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise invalid(name, f"is {value!r}; choose one of {', '.join(choices)}")


def check_count(name: str, value: object, minimum: int) -> int:
    """Return `value` as an int, if it is a whole number of at least `minimum`."""
    try:
        count = int(value)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        count = None
    if count is None or count != value or isinstance(value, bool) or count < minimum:
        raise invalid(name, f"is {value!r}; it must be a whole number, {minimum} or more")
    return int(count)


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise invalid(name, f"is {value!r}; it must be True or False")
    return bool(value)
