"""Checks of choices, counts and flags, which many modules share."""

from collections.abc import Collection

import numpy as np

from ..exceptions import InputError
from .messages import Field, Message


def invalid(name: str, complaint: str) -> InputError:
    """Return an error that opens with the field `name`, or with `name` itself if that is a `Message`."""
    subject = name if isinstance(name, Message) else Field(name)
    return InputError(Message(subject, " ", complaint))


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise an error that lists the choices, unless `value` is one of them."""
    if not isinstance(value, str) or value not in choices:
        raise invalid(name, f"is {value!r}; choose one of {', '.join(choices)}")


def check_count(name: str, value: object, minimum: int) -> int:
    """Return `value` as an int, if it is a whole number of at least `minimum`."""
    count = _as_whole_number(value)
    if count is None or count < minimum:
        raise invalid(name, f"is {value!r}; it must be a whole number, {minimum} or more")
    return count


def _as_whole_number(value: object) -> int | None:
    """Return the int that equals `value`, or None if there is none. True and False are not numbers here."""
    if isinstance(value, bool):
        return None
    try:
        whole = int(value)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        return None
    return None if whole != value else whole


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False. Text is refused, because Python takes "no" to be true."""
    if not isinstance(value, bool | np.bool_):
        raise invalid(name, f"is {value!r}; it must be True or False")
    return bool(value)
