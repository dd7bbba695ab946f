"""Keeps Ctrl-C quiet while the command starts. The package imports this before anything slow.

Both ways of running the command import the whole package before any code of the command's own, and Python
would answer Ctrl-C during that with a traceback. Nothing needs tidying yet, so the signal may simply end
the process until `cli.app` takes it over. A program that imports the library is left alone.
"""

import os
import signal
import sys
from contextlib import suppress


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still importing the package of the module that it was asked to run
        module = sys.orig_argv[-len(sys.argv) :][0]
        return module in ("gwaspower", "-mgwaspower")
    return os.path.basename(program) in ("gwaspower", "gwaspower.exe")


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    with suppress(ValueError):  # only the main thread may set a handler
        signal.signal(signal.SIGINT, signal.SIG_DFL)
