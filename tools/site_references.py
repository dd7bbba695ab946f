"""The site's API reference, from the docstrings, and its command reference, from --help."""

import inspect
import os
import re
import subprocess
import sys
from textwrap import dedent, fill, indent
from typing import Any

import gwaspower
from gwaspower import plots
from gwaspower.cli.app import COMMANDS


def command_page() -> str:
    def help_of(*command: str) -> str:
        done = subprocess.run(
            [sys.executable, "-m", "gwaspower", *command, "--help"],
            env=os.environ | {"COLUMNS": "94", "PYTHONUTF8": "1"},
            capture_output=True,
            check=True,
            encoding="utf-8",
        )
        return f"```text\n{done.stdout}```"

    sections = (f"## {command}\n\n{help_of(command)}" for command in COMMANDS)
    return "\n\n".join(["# Command reference", "This is what `--help` prints.", help_of(), *sections])


def _signature(name: str, item: Any) -> str:
    """Without the types, which the docstring gives in words."""
    signature = inspect.signature(item)
    parameters = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    call = fill(
        f"{name}{inspect.Signature(parameters)}", 100, subsequent_indent="    ", break_on_hyphens=False
    )
    return f"```python\n{call}\n```"


def _entries(text: str) -> str:
    """A numpydoc list of names, each with its type or meaning, as a definition list."""
    found = []
    for head, body in re.findall(r"^(\S.*)\n?((?: .*\n?)*)", text, re.MULTILINE):
        names, _, kind = head.partition(" : ")
        meaning = " ".join(filter(None, [f"*{kind}.*" if body and kind else kind, dedent(body).strip()]))
        found.append(f"`{names}`\n:{indent(meaning, '    ')[1:]}")
    return "\n\n".join(found)


def _markdown(docstring: str) -> str:
    opening, *parts = re.split(r"^(\w+)\n-{4,}\n", docstring, flags=re.MULTILINE)
    blocks = [opening.strip()]
    for heading, text in zip(parts[::2], map(str.strip, parts[1::2]), strict=True):
        if heading in ("Parameters", "Attributes"):
            text = _entries(text)
        blocks += f"**{heading}**", f"```pycon\n{text}\n```" if heading == "Examples" else text
    return "\n\n".join(blocks)


def _section(name: str, item: Any) -> str:
    has_signature = not (inspect.isclass(item) and issubclass(item, Exception))
    blocks = [
        f"### {name}",
        _signature(name, item) if has_signature else "",
        _markdown(inspect.getdoc(item) or ""),
    ]
    if item is gwaspower.ScanSummary:  # the one class whose methods are public
        for member, value in vars(item).items():
            if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property)):
                call = _signature(f".{member}", value) if callable(value) else f"```python\n.{member}\n```"
                blocks += call, inspect.getdoc(value) or ""
    return "\n\n".join(blocks)


def api_page() -> str:
    public = {name: getattr(gwaspower, name) for name in gwaspower.__all__}
    pictures = {
        f"plots.{name}": item
        for name, item in vars(plots).items()
        if inspect.isfunction(item) and item.__module__ == plots.__name__ and not name.startswith("_")
    }
    groups = {
        "Functions": {name: item for name, item in public.items() if inspect.isfunction(item)},
        "Classes": {name: item for name, item in public.items() if inspect.isclass(item)},
        "Pictures": pictures,
    }
    blocks = [
        "# API reference",
        "This is made from the docstrings. [Python interface](reference.md) is a summary.",
    ]
    for heading, items in groups.items():
        blocks += f"## {heading}", *(_section(name, item) for name, item in items.items())
    return "\n\n".join(blocks)
