"""Named values, as a command's options or a scan's keywords give them."""

from collections.abc import Callable, Hashable, Mapping
from enum import StrEnum
from math import isfinite
from typing import Any, NamedTuple, TypeVar

from .checks import invalid
from .messages import Field, Message, all_of
from .missing import MissingFacts, Placeholder

Result = TypeVar("Result")

_EXPONENT_OF_SUFFIX = {"%": -2, "k": 3, "m": 6}


class Group(StrEnum):
    """The headings of a command's help, in their order."""

    MAIN = "Main options"
    EFFECT = "The effect"
    SAMPLE = "The sample"
    THRESHOLDS = "The significance level and the target power"
    DESIGN = "The design and its test"
    COVARIATES = "Covariates"
    META_ANALYSIS = "A meta-analysis"
    CHROMOSOMES = "X, Y and the mitochondria"
    METHOD = "How the work is done"
    OUTPUT = "Further output"
    CONTENTS = "What the file holds"
    TEXT = "How text files were saved"
    COLUMNS = "Naming the file's columns"


class Option(NamedTuple):
    """How a value is written at the command line, where its name has dashes for underscores."""

    kind: type
    """A float, int or str option takes a list in a planning table. A bool is a flag, and a list repeats."""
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
    is_by_population: bool = False
    """Whether it may also be given for each population, as EUR=0.2,AFR=0.05."""
    group: str = Group.DESIGN
    """The heading under which the help lists it."""
    example: Any = Placeholder("VALUE")
    """A value for the message that asks for it."""

    @property
    def counts(self) -> bool:
        """Whether the option is a count, either by declaration or because it takes whole numbers."""
        return self.is_count or self.kind is int


def in_group(group: Group, options: Mapping[str, Option]) -> dict[str, Option]:
    """Return the options, each placed under this heading of the help."""
    return {name: option._replace(group=group) for name, option in options.items()}


class NamedValues(dict[str, Any]):
    """The values that the user gave, by name. A value of None counts as not given, and is dropped.

    The rows of one planning table share a `memory`, in which `once` keeps its results.
    """

    def __init__(self, values: Mapping[str, Any], memory: dict[Hashable, Any] | None = None) -> None:
        super().__init__({name: value for name, value in values.items() if value is not None})
        self._memory = {} if memory is None else memory

    def require(self, **examples: Any) -> None:
        """Raise `MissingFacts` unless all these names were given. Each comes with an example to offer."""
        missing = {name: value for name, value in examples.items() if name not in self}
        if missing:
            raise MissingFacts(Message("the study needs ", all_of(missing)), **missing)

    def among(self, *names: str) -> dict[str, Any]:
        """Return those of the named values that were given."""
        return {name: self[name] for name in names if name in self}

    def without(self, *names: str) -> "NamedValues":
        """Return a copy that lacks the named values."""
        return NamedValues({name: value for name, value in self.items() if name not in names}, self._memory)

    def with_defaults(self, others: Mapping[str, Any]) -> "NamedValues":
        """Return a copy that takes from `others` each value that was not given."""
        return NamedValues({**others, **self}, self._memory)

    def once(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        """Call a function that reads a file or picks a seed, once for the whole table."""
        if (function, arguments) not in self._memory:
            self._memory[function, arguments] = function(*arguments)
        return self._memory[function, arguments]


def parse_number(name: str, text: str, kind: type = float) -> Any:
    """Return a float or an int, as `kind` says, from a number as people type it: 0.05, 5%, 50k or 1.2M."""
    written = text.strip()
    exponent = _EXPONENT_OF_SUFFIX.get(written[-1:].lower())
    if exponent:
        written = f"{written[:-1].rstrip()}e{exponent}"
    try:
        # Plain digits do not pass through a float, which would round a long seed.
        value = int(written) if kind is int and written.isdigit() else float(written)
        if isfinite(value) and (kind is float or value == int(value)):
            return kind(value)
    except (ValueError, OverflowError):
        pass
    wanted = "a whole number" if kind is int else "a number"
    raise invalid(name, f"is {text!r}; it must be {wanted}")


def parse_pairs(name: str, text: str) -> dict[str, str]:
    """Return the values, by name, from the option `name`, whose text is NAME=VALUE,NAME=VALUE."""
    items = [item.partition("=") for item in text.split(",")]
    pairs = {key.strip(): value for key, _, value in items}
    repeats_a_name = len(pairs) < len(items)
    has_a_blank = not all(key and value for key, value in pairs.items())
    if repeats_a_name or has_a_blank:
        raise invalid(name, f"has {text!r}; write NAME=VALUE,NAME=VALUE with each name once")
    return pairs
