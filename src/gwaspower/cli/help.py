"""A command's help: its main options first, and the rest in groups."""

from collections.abc import Collection
from typing import Any

from typer.core import TyperCommand

from ..arguments.options import Group

_ARGUMENTS = "Arguments"
_HEADING_ORDER = [_ARGUMENTS, *Group]
_FLAG_COLUMN_WIDTH = 26  # a longer flag gets a line of its own, which leaves room for the explanations


def grouped_command(main_options: Collection[str]) -> type[TyperCommand]:
    """Return a class of command whose help opens with these options, in this order."""

    class GroupedCommand(TyperCommand):
        """A command that lists its options under headings."""

        def format_options(self, ctx: Any, formatter: Any) -> None:
            parameters = sorted(self.get_params(ctx), key=lambda each: _option_rank(each.name, main_options))
            groups: dict[str, list[Any]] = {}
            for parameter in parameters:
                heading = _heading_of(parameter, main_options)
                groups.setdefault(heading, []).append(parameter.get_help_record(ctx))
            for heading in sorted(groups, key=_heading_rank):
                with formatter.section(heading):
                    formatter.write_dl(groups[heading], col_max=_FLAG_COLUMN_WIDTH)

    return GroupedCommand


def _heading_rank(heading: str) -> float:
    """Return a heading's sort key. Those of single designs come just after that of all designs."""
    if heading in _HEADING_ORDER:
        return _HEADING_ORDER.index(heading)
    return _HEADING_ORDER.index(Group.DESIGN) + 0.5


def _option_rank(name: str | None, main_options: Collection[str]) -> int:
    """Return an option's sort key. All but the main ones tie for last, and so keep their order."""
    return [*main_options, name].index(name)


def _heading_of(parameter: Any, main_options: Collection[str]) -> str:
    if parameter.param_type_name == "argument":
        return _ARGUMENTS
    if parameter.name in main_options or "--help" in parameter.opts:  # Click's name for it varies by version
        return Group.MAIN
    return parameter.rich_help_panel or Group.DESIGN
