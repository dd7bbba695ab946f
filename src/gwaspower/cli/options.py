"""Declares the commands' options to Typer.

Typer reads a command's options from its signature, but most options here come from the designs. A command
therefore names those with `takes` and receives them in its ** argument, and `signature_of` lists them all.
Their values arrive as text, which `comma_lists` reads.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from ..arguments.options import Group, Option, parse_number
from ..designs.interface.combination import COMBINATIONS
from ..designs.interface.design import DESIGNS
from ..exceptions import InputError
from ..questions.study import option_groups
from .console import flag

Command = Callable[..., None]
Options = Mapping[str, Option]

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
    """Return the options of every registered design, with help that says which designs each is for.

    Those named in `without` are left out. So are those that only say how power is computed, unless the
    command `predicts` power.
    """
    by_name: dict[str, dict[str, Option]] = {}
    # Going group by group keeps like options together, whichever designs they belong to.
    for groups in zip(*map(option_groups, DESIGNS.values()), strict=True):
        for design, group in zip(DESIGNS, groups, strict=True):
            for name, option in group.items():
                if name not in without and (predicts or not option.is_for_prediction):
                    by_name.setdefault(name, {})[design] = option
    options = {name: _merged(by_design) for name, by_design in by_name.items()}
    for asked_by, combination in COMBINATIONS.items():
        for name, option in combination.options.items():
            if name in options:
                both = f"{options[name].help} {option.help} (with {flag(asked_by)})"
                options[name] = options[name]._replace(help=both)
            elif name not in without:
                options[name] = option
    return options


def _merged(by_design: Options) -> Option:
    """Return one option that stands for several designs' options of the same name."""
    designs_by_help: dict[str, list[str]] = {}
    for design, option in by_design.items():
        designs_by_help.setdefault(option.help, []).append(design)
    sentences = [
        text if len(designs) == len(DESIGNS) else f"{text} ({', '.join(designs)})"
        for text, designs in designs_by_help.items()
    ]

    *_, option = by_design.values()
    first_design = next(iter(by_design))
    default_design = next(iter(DESIGNS))
    group = option.group
    if group == Group.DESIGN and first_design != default_design:
        group = f"For --design {first_design}"
    return option._replace(help=" ".join(sentences), group=group)


def takes(options: Callable[[], Options], main: str) -> Callable[[Command], Command]:
    """Mark a command as receiving these options in its ** argument.

    `options` is called only when the command is run, so it sees designs that were registered after import.
    `main` names, with spaces, the few options that the help shows first.
    """

    def mark(command: Command) -> Command:
        command.further_options = options  # type: ignore[attr-defined]
        command.main_options = main.split()  # type: ignore[attr-defined]
        return command

    return mark


def signature_of(command: Command) -> inspect.Signature:
    """Return a signature with the command's own parameters, followed by the options that it `takes`."""
    parameters = inspect.signature(command).parameters.values()
    own = [parameter for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
    further: Options = command.further_options() if hasattr(command, "further_options") else {}
    return inspect.Signature(own + [_as_parameter(name, option) for name, option in further.items()])


def _as_parameter(name: str, option: Option) -> inspect.Parameter:
    """Return the parameter from which Typer makes this option. Numbers stay text, as they may be lists."""
    kind: Any = {bool: bool, list: list[str]}.get(option.kind, str)
    flags = flag(name)
    if option.is_on_by_default:
        flags += "/" + flag(f"no_{name}")
    declaration = typer.Option(
        flags,
        help=option.help,
        metavar=_metavar(name, option),
        rich_help_panel=option.group,
        show_default=False,
    )
    annotation = Annotated[kind | None, declaration]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _metavar(name: str, option: Option) -> str | None:
    """Return the word that stands for the option's value in the help, or None for a flag."""
    by_kind = {float: "NUMBER", int: "INTEGER", bool: None}
    if option.kind in by_kind:
        return by_kind[option.kind]
    last_word = name.rpartition("_")[2]
    return {"file": "FILE", "cohorts": "FILE", "column": "NAME"}.get(last_word, "TEXT")


def number_option(name: str, text: str, kind: type = float, group: str = Group.DESIGN) -> Any:
    """Declare a command's own option that takes one number, which may be typed as 5% or 50k."""

    def parse(value: Any) -> Any:
        try:
            return parse_number(flag(name), value, kind) if isinstance(value, str) else value
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(
        help=text, parser=parse, metavar="INTEGER" if kind is int else "NUMBER", rich_help_panel=group
    )


def choice_option(text: str) -> Any:
    """Declare a command's own option that takes one of some words, in any letter case."""
    return typer.Option(help=text, parser=str.lower, metavar="TEXT")


Threads = Annotated[
    int | None,
    number_option("threads", "The number of threads; by default, one for each core.", int, Group.METHOD),
]
