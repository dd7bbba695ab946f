"""Reads a study's options as they were typed, where commas make a list: --freq 0.05,0.2."""

import re
from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

from ..arguments.options import NamedValues, Option, parse_number
from ..exceptions import InputError
from ..questions.study import check_needs, options_for
from .console import flag, say
from .grid import Grid

_MOST_ROWS = 100_000  # lists multiply, and the whole table is held in memory
_WITH_THOUSANDS_COMMAS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")  # 12,500
_WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d{1,2},\d+([eE][+-]?\d+|%)?")  # 1,25
_BEFORE_A_NAME = re.compile(r",(?=[^,]*=)")  # the second comma of EUR=0.1,0.2,AFR=0.05


def read_grid(typed: Mapping[str, Any]) -> Grid:
    """Read the options' comma lists, and return the grid of all their combinations."""
    lists = _read_lists(typed)
    options = options_for({name: values[0] for name, values in lists.items()})
    for name in lists:
        _warn_if_one_number(name, options[name], typed[name])
    _check_row_count(lists)
    check_needs(lists)
    return Grid(lists)


def read_single_values(typed: Mapping[str, Any]) -> NamedValues:
    """Return the options of a command that takes no lists."""
    for name, values in _read_lists(typed).items():
        if len(values) > 1:
            raise InputError(f"{flag(name)} is {typed[name]!r}; this command takes one value, not a list")
    return read_grid(typed).first_row


def _read_lists(typed: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the values of each option that was given, in the order of a planning table's columns."""
    given = {name: value for name, value in typed.items() if value is not None and value != []}
    if "design" in given:
        given["design"] = given["design"].lower()
    return {
        name: _read_list(name, option, given[name])
        for name, option in options_for(given).items()
        if name in given
    }


def _read_list(name: str, option: Option, value: Any) -> list[Any]:
    """Return one option's values. A flag, or an option that is repeated, counts as one value."""
    if option.kind in (bool, list) or option.is_one_value:
        return [value]
    if option.is_by_population and "=" in value:
        return _read_by_population(name, option, value)
    texts = value.split(",")
    if option.kind is str:
        return [text.strip().lower() for text in texts]
    if option.counts and "%" in value:
        raise InputError(f"{flag(name)} is {value!r}; it is a count, so it cannot be in percent")
    if any(text.startswith("00") for text in texts[1:]):  # 10,000 or 0,005 cannot be meant as a list
        remedy = "write thousands without one" if option.counts else "write decimals with a point"
        raise InputError(f"{flag(name)} is {value!r}; a comma makes a list, so {remedy}")
    return [parse_number(name, text, option.kind) for text in texts]


def _read_by_population(name: str, option: Option, value: str) -> list[dict[str, Any]]:
    """Return every combination of the populations' values. Each may have a list: EUR=0.1,0.2,AFR=0.05."""
    lists: dict[str, list[Any]] = {}
    for item in _BEFORE_A_NAME.split(value):
        population, _, numbers = (part.strip() for part in item.partition("="))
        is_repeated = population.casefold() in map(str.casefold, lists)
        if is_repeated or not (population and numbers) or "=" in numbers:
            raise InputError(
                f"{flag(name)} is {value!r}; write it as EUR=0.2,AFR=0.05, with each population once"
            )
        lists[population] = _read_list(name, option, numbers)
    _check_row_count(lists)
    return [dict(zip(lists, each, strict=True)) for each in product(*lists.values())]


def _check_row_count(lists: Mapping[str, list[Any]]) -> None:
    rows = prod(map(len, lists.values()))
    if rows > _MOST_ROWS:
        raise InputError(f"the lists make {rows:,} rows; shorten them to {_MOST_ROWS:,}, or use Python")


def _warn_if_one_number(name: str, option: Option, value: Any) -> None:
    """Point out a list that may have been meant as one number, such as 12,500 or 1,25."""
    if option.kind not in (float, int):
        return
    meanings = []
    if _WITH_THOUSANDS_COMMAS.fullmatch(value.strip()):
        meanings.append(value.replace(",", ""))
    if not option.counts and _WITH_DECIMAL_COMMA.fullmatch(value.strip()):
        meanings.append(value.replace(",", "."))
    if meanings:
        say(
            f"warning: {flag(name)} {value} is taken as a list of {value.count(',') + 1} numbers; "
            f"for one number write {' or '.join(meanings)}"
        )
