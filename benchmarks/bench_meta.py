"""A meta-analysis of 20 different simulated cohorts: a biobank's variants, and a METAL file."""

import os

from . import data
from .bench_scan import OUT, copy, writing
from .measure import GWASPOWER, THREADS, peak_megabytes, printed_by, ratio, unit

_TIMED = """
import time
import gwaspower as gp
from benchmarks import baselines, data
freq, beta = data.biobank_effects(10**6)
meta = gp.MetaAnalysis.from_table(data.cohorts())
start = time.perf_counter()
{call}
print(time.perf_counter() - start)
"""
_FORMULA = "baselines.blind_formula(freq, beta, 4900.0)"
_POWER = "gp.power(meta, freq, beta, meta.n, threads={threads})"


class FixedEffect:
    params = THREADS
    param_names = ("threads",)

    @unit("times the formula, which has one thread")
    def track_a_million_variants(self, threads):
        """The target is 100. Each run is a new process, so its time includes building the tables."""
        calls = _POWER.format(threads=threads), _FORMULA
        times = [[float(printed_by("-c", _TIMED.format(call=each))) for each in calls] for _ in range(3)]
        return min(ours for ours, _ in times) / min(theirs for _, theirs in times)


def metal_scan(output=OUT):
    return [*GWASPOWER, "scan", data.metal(), "--cohorts", data.cohorts(), "--odds-ratio", 1.2, "-o", output]


class MetalScan:
    @unit("times the Polars copy")
    def track_time(self):
        """The target is 8."""
        return ratio(writing(metal_scan()), writing(copy(data.metal(), "Freq1")), repeats=2)

    @unit("MB")
    def track_memory(self):
        """The target is 600."""
        return peak_megabytes(*metal_scan(output=os.devnull))
