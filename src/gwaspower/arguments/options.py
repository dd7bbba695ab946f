"""Named values, as a command's options or a scan's keywords give them."""

from collections.abc import Callable, Hashable, Mapping
from enum import StrEnum
from math import isfinite
from typing import Any, NamedTuple, TypeVar

from .checks import invalid
from .messages import Field, Message, all_of
from .missing import MissingFacts, Placeholder

Result = TypeVar("Result")

_SUFFIXES = {"%": -2, "k": 3, "m": 6}


class Group(StrEnum):
    """The headings of a command's help, in their order."""

    MAIN = "Main options"
    EFFECT = "The effect"
    SAMPLE = "The sample"
    THRESHOLDS = "The significance level and the target power"
    DESIGN = "The design and its test"
    COVARIATES = "Covariates"
    CHROMOSOMES = "X, Y and the mitochondria"
    METHOD = "How the work is done"
    OUTPUT = "Further output"
    CONTENTS = "What the file holds"
    TEXT = "How text files were saved"
    COLUMNS = "Naming the file's columns"


class Option(NamedTuple):
    """How a value is written at the command line, where its name has dashes for underscores."""

    kind: type
    """float, int and str options take comma lists in a planning table; bool is a flag; list repeats."""
    help: str
    is_one_value: bool = False
    """Whether its commas are its own, so that it takes no list."""
    is_on_by_default: bool = False
    """Whether a flag has an opposite, which starts with "no"."""
    needs: Field | None = None
    """Another option, or a setting of it, without which this one does nothing."""
    is_for_prediction: bool = False
    """Whether it only says how power is computed, so that a simulation has no use for it."""
    is_count: bool = False
    """Whether it counts something, so that "2,3" cannot mean 2.3 and "5%" means nothing."""
    group: str = Group.DESIGN
    example: Any = Placeholder("VALUE")
    """A value for the message that asks for it."""

    @property
    def counts(self) -> bool:
        return self.is_count or self.kind is int


def in_group(group: Group, options: Mapping[str, Option]) -> dict[str, Option]:
    return {name: option._replace(group=group) for name, option in options.items()}


class NamedValues(dict[str, Any]):
    """The values that were given, by name. The rows of one table share a `memory`."""

    def __init__(self, values: Mapping[str, Any], memory: dict[Hashable, Any] | None = None) -> None:
        super().__init__({name: value for name, value in values.items() if value is not None})
        self._memory = {} if memory is None else memory

    def require(self, **examples: Any) -> None:
        """Each with a value that a message can offer."""
        if missing := {name: value for name, value in examples.items() if name not in self}:
            raise MissingFacts(Message("the study needs ", all_of(missing)), **missing)

    def among(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names if name in self}

    def without(self, *names: str) -> "NamedValues":
        return NamedValues({name: value for name, value in self.items() if name not in names}, self._memory)

    def filled(self, others: Mapping[str, Any]) -> "NamedValues":
        """With these values where it has none."""
        return NamedValues({**others, **self}, self._memory)

    def once(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        """Call a function that reads a file or picks a seed, once for the whole table."""
        if (function, arguments) not in self._memory:
            self._memory[function, arguments] = function(*arguments)
        return self._memory[function, arguments]


def parse_number(name: str, text: str, kind: type = float) -> Any:
    """A number as people type it, which includes 5%, 50k and 1.2M."""
    written = text.strip()
    if power := _SUFFIXES.get(written[-1:].lower()):
        written = f"{written[:-1].rstrip()}e{power}"
    try:
        value = int(written) if kind is int and written.isdigit() else float(written)
        if isfinite(value) and (kind is float or value == int(value)):
            return kind(value)
    except (ValueError, OverflowError):
        pass
    raise invalid(name, f"is {text!r}; it must be a {'whole ' * (kind is int)}number")


def parse_pairs(name: str, text: str) -> dict[str, str]:
    """NAME=VALUE,NAME=VALUE"""
    items = [item.partition("=") for item in text.split(",")]
    found = {key.strip(): value for key, _, value in items}
    if len(found) < len(items) or not all(key and value for key, value in found.items()):
        raise invalid(name, f"has {text!r}; write NAME=VALUE,NAME=VALUE with each name once")
    return found
