"""The formats command: a table in a pipe, and a paragraph for each format on a terminal."""

import sys
from shutil import get_terminal_size
from textwrap import fill

from ..sumstats.layouts.catalogue import GENERIC_LAYOUT, LAYOUTS
from .result_tables import write_rows


def formats() -> None:
    """List the file formats that scan recognises."""
    rows = [
        {
            "format": layout.key,
            "name": layout.title,
            "recognised_by": layout.signature or "any frequency column",
            "columns": "; ".join(
                f"{role}={names.replace(' ', '|')}" for role, names in layout.columns.items()
            ),
        }
        for layout in (*LAYOUTS, GENERIC_LAYOUT)
    ]
    if not sys.stdout.isatty():
        write_rows(rows, None)
        return
    for row in rows:
        print(f"{row['name']} ({row['format']})")
        for text in (f"recognised by {row['recognised_by']}", row["columns"]):
            print(fill(text, get_terminal_size().columns, initial_indent="  ", subsequent_indent="    "))
