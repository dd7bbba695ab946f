"""The ``gwaspower`` command. `app` lists the subcommands and the module that holds each.

Typer shows the docstring of a subcommand's function as its --help, so those are written for users.
"""

from .app import main

__all__ = ["main"]
