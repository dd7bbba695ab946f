"""Runs the manual's `console` blocks in a shell on a terminal, and compares what they print."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

_NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?(?:e[+-]?\d+)?)")


def commands(block):
    """Each command that follows a $, with the lines below it."""
    found = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)
    return [(command, printed.splitlines()) for command, printed in found]


def run(command):
    """The lines that a terminal would show."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": "110", "TERM": "dumb", "LC_ALL": "C.UTF-8"}
    ours, theirs = os.openpty()
    with subprocess.Popen(["bash", "-c", command], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        printed = b""
        try:
            while more := os.read(ours, 65536):
                printed += more
        except OSError:  # how Linux reports the end of a terminal
            pass
    os.close(ours)
    return [line.rstrip() for line in re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", printed.decode()).splitlines()]


def _is_same_line(found, expected):
    """Numbers may differ in their fourth digit, as they can between processors."""
    ours, theirs = (_NUMBER.split(" ".join(line.split())) for line in (found, expected))
    return ours[::2] == theirs[::2] and all(
        math.isclose(float(a.replace(",", "")), float(b.replace(",", "")), rel_tol=5e-4)
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )


def matches(found, expected):
    """An expected line of three dots stands for any lines. Blank lines do not count."""
    found, expected = ([line for line in lines if line.strip()] for lines in (found, expected))
    if not expected:
        return not found
    if expected[0] == "...":
        return any(matches(found[start:], expected[1:]) for start in range(len(found) + 1))
    return bool(found) and _is_same_line(found[0], expected[0]) and matches(found[1:], expected[1:])
