"""Assembles the commands and turns errors into messages and exit codes."""

import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from ..arguments.messages import Field, worded
from ..arguments.missing import MissingFacts, Placeholder
from ..exceptions import InputError
from ..version import __version__
from .console import as_flag, discard_writes, flag, say
from .help import grouped_command
from .options import signature_of

COMMANDS = {
    "scan": "scan",
    "replicate": "replicate",
    "power": "planning",
    "sample-size": "planning",
    "effect": "planning",
    "two-stage": "two_stage",
    "simulate": "planning",
    "assoc": "association",
    "tdt": "association",
    "formats": "formats",
}
"""The module of each command. Its function there has the command's name, with _ for -."""

_HELP_WIDTH = 110  # the width of the source, so that the examples in docstrings fit
_SIGNAL_EXIT_BASE = 128  # shells report an end by a signal as this plus the signal's number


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

    Use scan or replicate on a study's summary statistics, and power, sample-size or effect to plan a study.
    Each command has its own --help, with an example.
    """


def _example_command(arguments: list[str], example: dict[str, Any]) -> str:
    """Return advice that repeats the user's command, with example values for the options that it lacks."""
    words = ["gwaspower", *arguments]
    for name, value in example.items():
        if flag(name) in arguments:
            continue
        repeats = value if isinstance(value, list) else [value]
        for each in repeats:
            words += [flag(name), str(each)]
    placeholders = " and ".join(each for each in example.values() if isinstance(each, Placeholder))
    advice = f"; put your own in place of {placeholders}" if placeholders else ""
    return f"For example, with made-up values{advice}:\n  {shlex.join(words)}"


@contextmanager
def _allowing_a_closed_pipe() -> Iterator[None]:
    """Take it as no failure if a reader such as `head` has seen enough. Any other exit code stands."""
    try:
        with suppress(BrokenPipeError):
            yield
    finally:
        try:
            sys.stdout.flush()
        except BrokenPipeError:
            discard_writes(sys.stdout)


@contextmanager
def _saying_notes() -> Iterator[None]:
    """Say the notes that were added to an exception, as no traceback will show them."""
    try:
        yield
    except BaseException as error:
        for note in getattr(error, "__notes__", ()):
            say("warning: ", note)
        raise


def _for_typer(command: Callable[..., None], arguments: list[str]) -> Callable[..., None]:
    """Wrap a command so that its signature has all its options, and its errors name them as flags."""

    @wraps(command)
    def run(**options: Any) -> None:
        def spell(field: Field) -> str:
            return as_flag(field) if field.name in options else str(field)

        try:
            with _allowing_a_closed_pipe(), _saying_notes():
                command(**options)
        except MissingFacts as error:
            advice = _example_command(arguments, error.example)
            raise InputError(f"{worded(error.args[0], spell)}\n{advice}") from None
        except InputError as error:
            raise InputError(worded(error.args[0], spell)) from None

    signature = signature_of(command)
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    return run


def _build_app(arguments: list[str]) -> typer.Typer:
    """Return an application with only the command that the arguments name, which keeps start-up short.

    If they name none, it has every command, for the overall help.
    """
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # boxed help cuts long option names short on a narrow terminal
        context_settings={"max_content_width": _HELP_WIDTH},
    )
    app.callback()(_root)
    names = [arguments[0]] if arguments and arguments[0] in COMMANDS else list(COMMANDS)
    for name in names:
        module = import_module(f"{__package__}.{COMMANDS[name]}")
        command = getattr(module, name.replace("-", "_"))
        register = app.command(name, cls=grouped_command(getattr(command, "main_options", ())))
        register(_for_typer(command, arguments))
    return app


def _error_text(error: BaseException) -> str:
    """Return what a user is told of an error, without Python's error numbers."""
    if isinstance(error, MemoryError):
        return "out of memory; ask for a smaller job or use a larger machine"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


@contextmanager
def _exit_on_termination() -> Iterator[None]:
    """Turn Ctrl-C, SIGTERM and SIGHUP into `SystemExit`, so that unfinished output is removed."""
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    previous_handlers = {}
    for number in numbers:
        if signal.getsignal(number) != signal.SIG_IGN:  # what nohup ignores stays ignored
            previous_handlers[number] = signal.signal(number, _exit_for_signal)
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _exit_for_signal(number: int, _frame: object) -> None:
    sys.exit(_SIGNAL_EXIT_BASE + number)


@contextmanager
def _warnings_as_messages() -> Iterator[None]:
    """Print each distinct warning as a line that names flags. Python's own handling is restored at exit."""
    say_once = cache(say)  # each row of a planning table may give the same warning

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        # The argument may be a `Message`, whose fields `str` would word for Python.
        text = message.args[0] if isinstance(message, UserWarning) else str(message)
        say_once("warning: ", text)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def _stand_in_for_closed_streams() -> None:
    """Give the null device to a standard stream that the shell closed, as with 2>&-.

    Python leaves such a stream None, and `print` would then put messages among the rows on standard output.
    """
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115, as it lasts as long as the process


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit.

    The exit code is 0 on success, 1 on bad input, 2 on bad usage, and 3 if `scan --strict` fails a check.

    Parameters
    ----------
    arguments : list of str, optional
        The words after ``gwaspower``; by default, those of this process.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    _stand_in_for_closed_streams()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # help must print in an ASCII locale too
    try:
        with _warnings_as_messages():
            app = _build_app(arguments)  # its imports may still be ended by a signal; see `interrupts`
            with _exit_on_termination():
                app(arguments, prog_name="gwaspower")
    except (InputError, OSError, MemoryError) as error:
        say(f"error: {_error_text(error)}")
        sys.exit(1)
