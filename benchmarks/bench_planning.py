"""Planning tables of 10,000 rows, each as its own process."""

import subprocess
import sys

from .measure import GWASPOWER, run, seconds, unit

FREQUENCIES = [round(0.004 * step, 3) for step in range(1, 101)]
ODDS_RATIOS = [round(1 + 0.01 * step, 2) for step in range(1, 101)]

# The command's time is a small difference between two start-ups, so it needs many repeats.
REPEATS = 15

_TIMED_CALL = f"""
import time
import numpy as np
from gwaspower import BinaryTrait, power
design = BinaryTrait(prevalence=0.05, case_fraction=0.5)
freq = np.array({FREQUENCIES})[:, None]
beta = np.log({ODDS_RATIOS})
start = time.perf_counter()
power(design, freq, beta, 6000)
print(time.perf_counter() - start)
"""


def command_seconds(frequencies, odds_ratios):
    """Return the time of the whole power command on this grid."""
    study = "--cases", 3000, "--controls", 3000, "--prevalence", 0.05
    lists = "--freq", ",".join(map(str, frequencies)), "--odds-ratio", ",".join(map(str, odds_ratios))
    return seconds(lambda: run(*GWASPOWER, "power", *study, *lists))


def call_seconds():
    """Return the time of one call of `power` on the whole grid, in a process that has no tables yet."""
    done = subprocess.run([sys.executable, "-c", _TIMED_CALL], check=True, capture_output=True)
    return float(done.stdout)


class PowerTable:
    @unit("times one call of power")
    def track_time_after_start_up(self):
        whole_grid = []
        one_row = []
        call = []
        for _ in range(REPEATS):  # taking turns, so that drift hits all three
            whole_grid.append(command_seconds(FREQUENCIES, ODDS_RATIOS))
            one_row.append(command_seconds(FREQUENCIES[:1], ODDS_RATIOS[:1]))
            call.append(call_seconds())
        return (min(whole_grid) - min(one_row)) / min(call)
