"""Times our work beside its baseline, so that every figure is a ratio from one run."""

import subprocess
import sys
import time
from pathlib import Path

GWASPOWER = [sys.executable, "-m", "gwaspower"]
ROOT = Path(__file__).parent.parent
DATA = ROOT / ".asv" / "data"
"""Where benchmarks keep the simulated files that they make, between runs."""

# A child inherits its parent's peak memory, so a small process in between does the measuring.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


THREADS = 2, 1
"""A baseline that has one thread is set beside both."""


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(work, baseline, repeats=3):
    """Best time of `work` over best time of `baseline`, taking turns so that drift hits both."""
    times = [(seconds(work), seconds(baseline)) for _ in range(repeats)]
    return min(ours for ours, _ in times) / min(theirs for _, theirs in times)


def afresh(work):
    """`work` with every table forgotten first, so that its time includes building them."""

    def run_afresh():
        for name, module in list(sys.modules.items()):
            for value in vars(module).values() if name.startswith("gwaspower") else ():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()
        work()

    return run_afresh


def run(*command):
    subprocess.run([str(part) for part in command], check=True, capture_output=True)


def printed_by(*arguments):
    """Return what a new Python process prints, given these arguments."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout


def peak_megabytes(*command):
    done = subprocess.run([sys.executable, "-c", _PEAK, *map(str, command)], check=True, capture_output=True)
    return float(done.stdout)


def unit(name):
    """Label a ``track_`` benchmark's result."""

    def label(function):
        function.unit = name
        return function

    return label
