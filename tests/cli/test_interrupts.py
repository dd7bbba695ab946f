"""Ctrl-C is quiet from the command's first import on, and stays an exception for users of the library."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

SCRIPT = "from gwaspower.cli import main\nmain()\n"


def interrupted(folder, module, *arguments):
    """Run Python, and press Ctrl-C just as it imports `module`."""
    (folder / "sitecustomize.py").write_text(f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupter:
    def find_spec(self, name, *_):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupter())
""")
    search_path = os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])])
    environment = os.environ | {"PYTHONPATH": search_path}
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=environment)


@pytest.mark.parametrize("module", ["numpy", "typer", "gwaspower.cli.scan"])
@pytest.mark.parametrize("as_module", [True, False])
def test_ctrl_c_at_the_start_is_quiet(tmp_path, module, as_module):
    (tmp_path / "gwaspower").write_text(SCRIPT)
    program = ["-m", "gwaspower"] if as_module else [tmp_path / "gwaspower"]
    done = interrupted(tmp_path, module, *program, "scan", "--help")
    assert (done.returncode, done.stdout, done.stderr) == (-signal.SIGINT, "", "")


def test_a_program_that_imports_the_library_keeps_its_exception(tmp_path):
    (tmp_path / "analysis").mkdir()
    (tmp_path / "analysis" / "__init__.py").write_text("import gwaspower")
    assert "KeyboardInterrupt" in interrupted(tmp_path, "numpy", "-m", "analysis", "gwaspower").stderr
