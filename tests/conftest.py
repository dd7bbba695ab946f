import copyreg
from types import SimpleNamespace

import pytest
from hypothesis import settings

from gwaspower._kernels import cpu
from gwaspower.cli import main

from . import genotype_files
from .support import write_table

_PICKLERS_AT_START = dict(copyreg.dispatch_table)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=cpu.available())
def isa(request):
    """Run the test once on each instruction set that this processor has."""
    before = cpu.current()
    cpu.use(request.param)
    yield request.param
    cpu.use(before)


@pytest.fixture
def own_picklers(monkeypatch):
    """Undo what another test's import of Dask does: it takes over the pickling of every kind of exception."""
    for kind, reduce in _PICKLERS_AT_START.items():
        monkeypatch.setitem(copyreg.dispatch_table, kind, reduce)


@pytest.fixture
def cli(capfd):
    """Run the command in this process; the result has .code, .out and .err."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def scan(cli, tmp_path):
    """Scan a table that is given as lines, with spaces between its cells."""
    return lambda lines, *options: cli("scan", write_table(tmp_path / "t", *lines), *options)


@pytest.fixture
def study(tmp_path):
    return genotype_files.case_control(tmp_path)


@pytest.fixture
def assoc(cli, study):
    return lambda *options: cli("assoc", "--bfile", study[0], "--prevalence", 0.05, *options)
