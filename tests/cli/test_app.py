"""What the command leaves behind in a process that calls it."""

import signal
import warnings

import pytest

from gwaspower.cli import formats
from gwaspower.exceptions import InputError


def process_settings():
    return list(warnings.filters), warnings.showwarning, signal.getsignal(signal.SIGTERM)


@pytest.mark.parametrize("fails", [False, True])
def test_the_handling_of_warnings_and_signals_is_restored(cli, monkeypatch, fails):
    def warn_twice(*_):
        warnings.simplefilter("always")
        for _ in range(2):
            warnings.warn("take care", stacklevel=1)
        if fails:
            raise InputError("bad input")

    monkeypatch.setattr(formats, "write_rows", warn_twice)
    before = process_settings()
    result = cli("formats")
    assert process_settings() == before
    assert result.code == (1 if fails else 0)
    assert result.err.count("warning: take care\n") == 1
