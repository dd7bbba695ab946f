"""A command's help: its main options first, and the rest in groups."""

from collections.abc import Collection
from typing import Any

from typer.core import TyperCommand

from ..arguments.options import Group


def grouped_command(main_options: Collection[str]) -> type[TyperCommand]:
    class GroupedCommand(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            groups: dict[str, list[Any]] = {}
            for parameter in sorted(self.get_params(ctx), key=lambda each: _rank(each.name, main_options)):
                groups.setdefault(_group_of(parameter, main_options), []).append(
                    parameter.get_help_record(ctx)
                )
            for heading in sorted(groups, key=_place):
                with formatter.section(heading):
                    formatter.write_dl(groups[heading], col_max=26)

    return GroupedCommand


def _place(heading: str) -> float:
    """The groups of single designs follow that of all designs."""
    order = ["Arguments", *Group]
    return order.index(heading) if heading in order else order.index(Group.DESIGN) + 0.5


def _rank(name: str | None, main_options: Collection[str]) -> int:
    return [*main_options, name].index(name)


def _group_of(parameter: Any, main_options: Collection[str]) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    if parameter.name in main_options or "--help" in parameter.opts:  # Click's name for it varies by version
        return Group.MAIN
    return parameter.rich_help_panel or Group.DESIGN
