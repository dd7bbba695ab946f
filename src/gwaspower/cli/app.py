"""Assembles the commands and turns errors into messages and exit codes."""

import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from ..arguments.messages import Field, worded
from ..arguments.missing import MissingFacts, Placeholder
from ..exceptions import InputError
from ..version import __version__
from .console import as_flag, flag, say
from .help import grouped_command
from .options import signature_of

# Command name: its module. The function has the command's name.
COMMANDS = {
    "scan": "scan",
    "power": "planning",
    "sample-size": "planning",
    "effect": "planning",
    "two-stage": "two_stage",
    "simulate": "planning",
    "assoc": "association",
    "tdt": "association",
    "formats": "formats",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gwaspower {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Statistical power in genetic association studies.

    Use scan on a study's summary statistics, and power, sample-size or effect to plan a study. Each command
    has its own --help, with an example.
    """


def _offer(arguments: list[str], example: dict[str, Any]) -> str:
    """The command that was given, with the example's options added."""
    added: list[str] = []
    for name, value in example.items():
        for each in [] if flag(name) in arguments else value if isinstance(value, list) else [value]:
            added += flag(name), str(each)
    placeholders = " and ".join(each for each in example.values() if isinstance(each, Placeholder))
    advice = f"; put your own in place of {placeholders}" if placeholders else ""
    return f"For example, with made-up values{advice}:\n  {shlex.join(['gwaspower', *arguments, *added])}"


def _guarded(command: Callable[..., None], arguments: list[str]) -> Callable[..., None]:
    @wraps(command)
    def run(**options: Any) -> None:
        def spell(field: Field) -> str:
            return as_flag(field) if field.name in options else str(field)

        try:
            command(**options)
            sys.stdout.flush()
        except MissingFacts as error:
            raise InputError(f"{worded(error.args[0], spell)}\n{_offer(arguments, error.example)}") from None
        except InputError as error:
            raise InputError(worded(error.args[0], spell)) from None
        except BrokenPipeError:
            # A reader such as `head` that has seen enough is no failure, but the interpreter
            # would complain when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    run.__signature__ = signature = signature_of(command)  # type: ignore[attr-defined]
    run.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    return run


def _build(arguments: list[str]) -> typer.Typer:
    # Plain help, because boxed help cuts long option names short on a narrow terminal.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 110},
    )
    app.callback()(_root)
    # Only the command being run is imported, which keeps start-up short.
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        module = import_module(f"{__package__}.{COMMANDS[name]}")
        command = getattr(module, name.replace("-", "_"))
        app.command(name, cls=grouped_command(getattr(command, "main_options", ())))(
            _guarded(command, arguments)
        )
    return app


def _describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; ask for a smaller job or use a larger machine"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


@contextmanager
def _exit_on_termination() -> Iterator[None]:
    """As an exception, termination lets unfinished output be removed. Only the main thread gets signals."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    previous = {
        number: signal.signal(number, lambda number, _: sys.exit(128 + number))
        for number in numbers
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line and exit: 0 on success, 1 on bad input, 2 on bad usage."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # help must print in an ASCII locale too
    try:
        with _exit_on_termination(), warnings.catch_warnings():
            say_once = cache(say)  # each row of a planning table may give the same warning
            warnings.showwarning = lambda message, *_, **__: say_once(
                "warning: ", message.args[0] if isinstance(message, UserWarning) else str(message)
            )
            _build(arguments)(arguments, prog_name="gwaspower")
    except (InputError, OSError, MemoryError) as error:
        say(f"error: {_describe(error)}")
        sys.exit(1)
