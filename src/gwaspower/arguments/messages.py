"""Sentences that name a study's fields, kept as data so that the command can word those as flags.

`message("give {@case_fraction}")` reads "give case_fraction" in Python. The command passes the same
message through `worded`, and prints "give --case-fraction".
"""

import re
from collections.abc import Callable, Iterable
from string import Formatter
from typing import Any, NamedTuple

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # all but the tab and the newline


class Field(NamedTuple):
    """An argument or option that a sentence names, perhaps with a value to give it."""

    name: str
    setting: str = ""
    """The value to give it, if the sentence suggests one."""
    in_python: str = ""
    """What a Python caller would write instead, where that is not an argument of this name."""

    def __str__(self) -> str:
        if self.in_python:
            return self.in_python
        return f'{self.name}="{self.setting}"' if self.setting else self.name


class Message(str):
    """A string, worded for Python callers, that remembers which of its parts are fields.

    Joining messages with `+` or in an f-string loses the fields. Make them the parts of a new one instead.
    """

    parts: tuple[str | Field, ...]

    def __new__(cls, *parts: "str | Field") -> "Message":
        flat = tuple(each for part in parts for each in getattr(part, "parts", (part,)))
        self = super().__new__(cls, "".join(map(str, flat)))
        self.parts = flat
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # so that no pickle names this module


def message(template: str, /, **values: Any) -> Message:
    """Fill a template as `str.format` does. `{@name}` is a field, and `{@name:setting}` one with a value."""
    parts: list[str | Field] = []
    formatter = Formatter()
    for text, key, spec, conversion in formatter.parse(template):
        parts.append(text)
        if key is None:
            continue
        if key.startswith("@"):
            parts.append(Field(key[1:], spec or ""))
        elif isinstance(values[key], Message | Field):
            parts.append(values[key])
        else:
            parts.append(format(formatter.convert_field(values[key], conversion), spec or ""))
    return Message(*parts)


def listing(items: Iterable[str | Field], separator: str = ", ") -> Message:
    """Join the items as `str.join` does, but keep their fields."""
    parts: list[str | Field] = []
    for item in items:
        if parts:
            parts.append(separator)
        parts.append(item)
    return Message(*parts)


def all_of(fields: Iterable[str]) -> Message:
    """Return the named fields as a sentence lists them: a, b and c."""
    *others, last = map(Field, fields)
    return Message(listing(others), " and " if others else "", last)


def worded(value: Any, spell: Callable[[Field], str]) -> Any:
    """Return a message, or a JSON document that holds some, with each field as `spell` writes it."""
    if isinstance(value, Message):
        return "".join(spell(part) if isinstance(part, Field) else part for part in value.parts)
    if isinstance(value, dict):
        return {key: worded(each, spell) for key, each in value.items()}
    if isinstance(value, list):
        return [worded(each, spell) for each in value]
    return value


def printable(text: str) -> str:
    """Return the text with its control characters written out, so that a file cannot steer a terminal."""
    return _CONTROL_CHARACTER.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
