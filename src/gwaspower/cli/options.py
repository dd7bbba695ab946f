"""Shows options to Typer, and reads their comma lists."""

import inspect
import re
from collections.abc import Callable, Mapping
from math import prod
from typing import Annotated, Any

import typer

from ..arguments.options import Group, NamedValues, Option, parse_number
from ..designs.interface.design import DESIGNS
from ..exceptions import InputError
from ..questions.study import check_belongs, check_needs, design_class, option_groups, options_of
from .console import flag, say
from .grid import Grid

Command = Callable[..., None]
Options = Mapping[str, Option]

_MOST_ROWS = 100_000
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d{1,2},\d+([eE][+-]?\d+|%)?")

Output = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the table here, not to standard output. It is TSV, or by its name .gz, .zst or .parquet.",
    ),
]
Plot = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Draw a picture: .png, .svg or .pdf.", rich_help_panel=Group.OUTPUT),
]


def study_options(*without: str, predicts: bool = True) -> dict[str, Option]:
    """The options of every registered design, with help that says which designs each is for."""
    owners: dict[str, dict[str, Option]] = {}
    for groups in zip(*map(option_groups, DESIGNS.values()), strict=True):
        for design, group in zip(DESIGNS, groups, strict=True):
            for name, option in group.items():
                if name not in without and (predicts or not option.is_for_prediction):
                    owners.setdefault(name, {})[design] = option
    return {name: _merged(by_design) for name, by_design in owners.items()}


def _merged(by_design: Options) -> Option:
    texts: dict[str, list[str]] = {}
    for design, option in by_design.items():
        texts.setdefault(option.help, []).append(design)
    scoped = [text + f" ({', '.join(names)})" * (len(names) < len(DESIGNS)) for text, names in texts.items()]
    owner = next(iter(by_design))
    is_special = option.group == Group.DESIGN and owner != next(iter(DESIGNS))
    return option._replace(
        help=" ".join(scoped), group=f"For --design {owner}" if is_special else option.group
    )


def takes(options: Callable[[], Options], main: str) -> Callable[[Command], Command]:
    """Mark a command as receiving these options in its ** argument. They are listed when it is run.

    `main` names, with spaces, the few that its help shows first.
    """

    def mark(command: Command) -> Command:
        command.further_options, command.main_options = options, main.split()  # type: ignore[attr-defined]
        return command

    return mark


def signature_of(command: Command) -> inspect.Signature:
    """The command's own parameters, followed by the options that it `takes`."""
    declared = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    further: Options = getattr(command, "further_options", dict)()
    return inspect.Signature(declared + [_parameter(name, option) for name, option in further.items()])


def _parameter(name: str, option: Option) -> inspect.Parameter:
    kind: Any = {bool: bool, list: list[str]}.get(option.kind, str)
    info = typer.Option(
        flag(name) + f"/{flag(f'no_{name}')}" * option.is_on_by_default,
        help=option.help,
        metavar={float: "NUMBER", int: "INTEGER", bool: None}.get(option.kind, _metavar(name)),
        rich_help_panel=option.group,
        show_default=False,
    )
    annotation = Annotated[kind | None, info]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _metavar(name: str) -> str:
    return {"file": "FILE", "column": "NAME"}.get(name.rpartition("_")[2], "TEXT")


def number_option(name: str, text: str, kind: type = float, group: str = Group.DESIGN) -> Any:
    """For a command's own option that takes one number."""

    def parse(value: Any) -> Any:
        try:
            return parse_number(flag(name), value, kind) if isinstance(value, str) else value
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(
        help=text, parser=parse, metavar="INTEGER" if kind is int else "NUMBER", rich_help_panel=group
    )


def choice_option(text: str) -> Any:
    """For a command's own option that takes one of some words, in any letter case."""
    return typer.Option(help=text, parser=str.lower, metavar="TEXT")


Threads = Annotated[
    int | None,
    number_option("threads", "The number of threads; by default, one for each core.", int, Group.METHOD),
]


def _choices(raw: Mapping[str, Any]) -> dict[str, list[Any]]:
    given = {name: value for name, value in raw.items() if value is not None and value != []}
    if "design" in given:
        given["design"] = given["design"].lower()
    design = design_class(given)
    for name in given:
        check_belongs(design, name)
    return {
        name: _listed(name, option, given[name])
        for name, option in options_of(design).items()
        if name in given
    }


def _listed(name: str, option: Option, value: Any) -> list[Any]:
    if option.kind in (bool, list) or option.is_one_value:
        return [value]
    texts = value.split(",")
    if option.kind is str:
        return [text.strip().lower() for text in texts]
    if option.counts and "%" in value:
        raise InputError(f"{flag(name)} is {value!r}; it is a count, so it cannot be in percent")
    if any(text.startswith("00") for text in texts[1:]):
        remedy = "write thousands without one" if option.counts else "write decimals with a point"
        raise InputError(f"{flag(name)} is {value!r}; a comma makes a list, so {remedy}")
    return [parse_number(name, text, option.kind) for text in texts]


def _warn_if_one_number(name: str, option: Option, value: Any) -> None:
    if option.kind not in (float, int):
        return
    readings = []
    if _IN_THOUSANDS.fullmatch(value.strip()):
        readings.append(value.replace(",", ""))
    if not option.counts and _WITH_DECIMAL_COMMA.fullmatch(value.strip()):
        readings.append(value.replace(",", "."))
    if readings:
        say(
            f"warning: {flag(name)} {value} is taken as a list of {value.count(',') + 1} numbers; "
            f"for one number write {' or '.join(readings)}"
        )


def grid(raw: Mapping[str, Any]) -> Grid:
    """Read the options' comma lists, and return the grid of all their combinations."""
    choices = _choices(raw)
    options = options_of(design_class({"design": choices.get("design", [None])[0]}))
    for name in choices:
        _warn_if_one_number(name, options[name], raw[name])
    if (count := prod(map(len, choices.values()))) > _MOST_ROWS:
        raise InputError(f"the lists make {count:,} rows; shorten them to {_MOST_ROWS:,}, or use Python")
    check_needs(choices)
    return Grid(choices)


def single(raw: Mapping[str, Any]) -> NamedValues:
    for name, values in _choices(raw).items():
        if len(values) > 1:
            raise InputError(f"{flag(name)} is {raw[name]!r}; this command takes one value, not a list")
    return grid(raw).first_row
