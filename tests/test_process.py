"""Forks, threads, signals, full disks and read-only installs."""

import os
import platform
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gwaspower as gp

from .example_designs import BINARY
from .support import ROOT, rows_of

PACKAGE = Path(gp.__file__).parent
EXAMPLE = ROOT / "examples" / "simulated.tsv"
SCAN = [sys.executable, "-m", "gwaspower", "scan", "--prevalence", "0.1", "--case-fraction", "0.2"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX processes")


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_slow_imports_stay_off_the_start_up_path():
    code = """
import atexit, sys
from gwaspower.cli import main
atexit.register(lambda: print(*(m in sys.modules for m in ("numba", "scipy", "matplotlib", "polars", "dask", "numpy.random", "gwaspower.sumstats"))))
main("power --cases 3000 --controls 6000 --prevalence 0.05 --odds-ratio 1.25 --freq 0.2".split())
"""
    assert python(code)[-7:] == ["False"] * 7


def test_many_threads_may_call_at_once():
    design, freq = replace(BINARY, prevalence=0.0432), np.linspace(0.001, 0.999, 5000)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda _: gp.detectable_effect(design, freq, 9000), range(8)))
    np.testing.assert_array_equal(found, [gp.detectable_effect(design, freq, 9000)] * 8)


@posix
def test_everything_works_after_a_fork(tmp_path):
    code = f"""
import os, signal, numpy as np, gwaspower as gp
design = gp.BinaryTrait(prevalence=0.1, case_fraction=0.3)
def work():
    power = gp.power(design, np.linspace(0.01, 0.9, 400_000), 0.2, 9000, threads=2).sum()
    scanned = gp.scan({str(EXAMPLE)!r}, design, beta=0.2)
    again = gp.scan(scanned, design, beta=0.2)["power_gwaspower"].to_list()
    return power, again, gp.simulate(design, 0.3, 0.3, 5000, replicates=400, seed=1, threads=2)
before = work()
if os.fork() == 0:
    signal.alarm(60)
    print(work() == before, flush=True)
    try:
        gp.scan({str(EXAMPLE)!r}, design, output={str(tmp_path / "o.parquet")!r})
    except gp.InputError as error:
        print("spawn" in str(error), flush=True)
    os._exit(0)
print(os.wait()[1])
"""
    assert python(code) == ["True", "True", "0"]


@posix
@pytest.mark.parametrize(("used_by_parent", "parquet"), [(True, "refused"), (False, "written")])
def test_a_child_that_imports_gwaspower_after_a_fork_can_scan(tmp_path, used_by_parent, parquet):
    code = f"""
import os, signal, polars as pl
if {used_by_parent}:
    pl.read_csv({str(EXAMPLE)!r}, separator="\\t").write_csv()
if os.fork() == 0:
    signal.alarm(60)
    import gwaspower as gp
    print(len(gp.scan(gp.scan({str(EXAMPLE)!r}, gp.Trios()), gp.Trios())), flush=True)
    try:
        gp.scan({str(EXAMPLE)!r}, gp.Trios(), output={str(tmp_path / "o.parquet")!r})
        print("written", flush=True)
    except gp.InputError:
        print("refused", flush=True)
    os._exit(0)
print(os.wait()[1])
"""
    assert python(code) == ["400", parquet, "0"]


SEMI = "gp.power(gp.BinaryTrait(prevalence=0.1, method=gp.SemiSimulation(99, 1)), 0.3, 0.1, 100)"


def test_a_second_process_reuses_the_compiled_kernels(tmp_path):
    code = (
        f"import gwaspower as gp; {SEMI}; from gwaspower._kernels.simulation.regression import accumulate as f; "
        "print(len(f.stats.cache_hits))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert [python(code, env=environment) for _ in range(2)] == [["0"], ["1"]]


def test_a_compiled_kernel_follows_a_change_to_a_module_that_it_calls(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "gwaspower", ignore=shutil.ignore_patterns("__pycache__"))
    kernel = "from .jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    folder = tmp_path / "gwaspower" / "_kernels" / "simulation"
    (folder / "caller.py").write_text(kernel.format("from .callee import inner", "outer", "inner()"))
    for value in ("1", "22"):
        (folder / "callee.py").write_text(kernel.format("", "inner", value))
        assert python(
            "from gwaspower._kernels.simulation.caller import outer; print(outer())", cwd=tmp_path
        ) == [value]


def test_a_read_only_install_without_a_home(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "gwaspower", ignore=shutil.ignore_patterns("__pycache__"))
    # A file where the folder should be stops even root from writing.
    (tmp_path / "gwaspower" / "_kernels" / "simulation" / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), os.devnull) | {"PYTHONPATH": str(tmp_path)}
    found = python(f"import gwaspower as gp; print(gp.__file__, {SEMI})", env=environment, cwd=tmp_path)
    assert (Path(found[0]).parent.parent, 0 < float(found[1]) < 1) == (tmp_path, True)


@posix
@pytest.mark.parametrize(
    "call",
    [
        "gp.power(gp.Trios(), np.full((300_000, 1), 0.3), np.full(1000, 0.1), 1e4)",
        "gp.power(gp.BinaryTrait(prevalence=0.1, covariates=[gp.BinaryCovariate(0.3, frequency=0.3)] * 40), "
        "np.linspace(0.001, 0.9, 10**6), np.linspace(-9, 9, 10**6)[::-1], 1e4)",
        "gp.simulate(gp.Trios(), 0.3, 0.1, 1e4, replicates=10**12)",
        "gp.power(gp.BinaryTrait(prevalence=0.1, method=gp.RepresentativeDataset()), 0.3, 0.1, 2e6)",
    ],
)
def test_ctrl_c_stops_a_long_call(call):
    code = f"""
import os, signal, threading, numpy as np, gwaspower as gp
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    while True:
        {call}
except KeyboardInterrupt:
    print(sum(thread.name.startswith("gwaspower") for thread in threading.enumerate()))
"""
    assert python(code) == ["0"]


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_scan_leaves_no_file_that_looks_whole(tmp_path, name):
    command = [*SCAN, "-", "--n", "9000", "-o", tmp_path / "out.tsv"]
    interruptible = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, **interruptible) as process:
        process.stdin.write(b"EAF\tnote\n" + (b"0.25\t" + b"x" * 1000 + b"\n") * 20_000)
        process.stdin.flush()
        while not any(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        assert process.wait(60) != 0
        assert b"Traceback" not in process.stderr.read()
    assert [path.suffix for path in tmp_path.iterdir()] == [".part"] * (name == "SIGKILL")


@posix
@pytest.mark.parametrize("name", ["out.tsv", "out.parquet"])
def test_a_full_disk_leaves_no_file(tmp_path, name):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    done = subprocess.run(
        [*SCAN, EXAMPLE, "-o", tmp_path / name], capture_output=True, text=True, preexec_fn=small_disk
    )
    assert (done.returncode, done.stderr.count("\n"), name in done.stderr) == (1, 1, True)
    assert not any(tmp_path.iterdir())


def test_the_command_runs_off_the_main_thread(cli):
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(cli, "sample-size", "--design", "trios", "--freq", 0.1, "--beta", 0.4).result()
    assert rows_of(result)[0]["required_n"] == gp.sample_size(gp.Trios(), 0.1, 0.4)


@pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc" or "GWASPOWER_CHECKED" in os.environ, reason="needs glibc's malloc"
)
def test_a_long_call_leaves_the_processs_malloc_threshold_alone():
    code = """
import ctypes, numpy as np, gwaspower as gp
class Counts(ctypes.Structure):
    _fields_ = [(f"f{i}", ctypes.c_int) for i in range(10)]
mallinfo = ctypes.CDLL(None).mallinfo
mallinfo.restype = Counts
kept = [gp.power(gp.Trios(), np.full((600, 1), 0.3), np.full(1000, 0.1), 1e4, threads=t) for t in (1, 2)]
before = mallinfo().f3  # blocks that are mapped by themselves
large = np.empty(8 << 20, np.uint8)
print(mallinfo().f3 - before)
"""
    assert python(code) == ["1"]


def test_an_interrupted_caller_does_not_wait_for_a_long_kernel():
    from gwaspower.numerics.threads import interruptibly, ordered_map

    started, release, finished = threading.Event(), threading.Event(), []

    def work(item):
        if item:
            return interruptibly(lambda: (started.set(), release.wait(60), finished.append(item)), people=1e7)
        started.wait(60)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(ordered_map(work, [0, 1], threads=2))
    assert finished == []
    release.set()
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0, people=1e7)
