"""The headline: a biobank's variants, and a meta-analysis's file. Each run is a new process."""

import os

from . import data
from .bench_scan import OUT, copy, writing
from .measure import GWASPOWER, ROOT, THREADS, peak_megabytes, printed_by, ratio, run, seconds, unit

_TIMED = """
import time
import gwaspower as gp
from benchmarks import baselines, data
freq, beta = data.biobank_effects({count})
design = gp.BinaryTrait(prevalence=0.02, case_fraction=0.02, covariates=data.COVARIATES, **{facts})
start = time.perf_counter()
{call}
print(time.perf_counter() - start)
"""
_FORMULA = "baselines.blind_formula(freq, beta, 4900.0)"
_POWER = "gp.power(design, freq, beta, 250_000, threads={threads})"
_EFFECT = "gp.detectable_effect(design, freq, 250_000, threads={threads})"
_LARGE = {"finite_sample": False}
WORK = {
    "power": (10**7, _POWER, {}),
    "power, spa": (10**7, _POWER, {"test": "spa"}),
    "power, firth-approx": (10**7, _POWER, {"test": "firth-approx"}),
    "power, large-sample": (10**7, _POWER, _LARGE),
    "three million": (3 * 10**6, _POWER, {}),
    "a million": (10**6, _POWER, {}),
    "a million, spa": (10**6, _POWER, {"test": "spa"}),
    "a million, large-sample": (10**6, _POWER, _LARGE),
    "100,000, large-sample": (10**5, _POWER, _LARGE),
    "detectable effect": (10**7, _EFFECT, {}),
}


def _seconds_in_new_process(count, call, facts):
    return float(printed_by("-c", _TIMED.format(count=count, call=call, facts=facts)))


def formula_seconds():
    """Return the time that the formula takes on 10 million variants, in a new process."""
    return _seconds_in_new_process(10**7, _FORMULA, {})


class NewProcess:
    params = tuple(WORK), THREADS
    param_names = "work", "threads"

    @unit("times the formula, which has one thread")
    def track_time(self, work, threads):
        count, call, facts = WORK[work]
        calls = call.format(threads=threads), _FORMULA
        times = [[_seconds_in_new_process(count, each, facts) for each in calls] for _ in range(3)]
        return min(ours for ours, _ in times) / min(theirs for _, theirs in times)


def meta_scan(*options, output=OUT, covariates=1):
    study = "--prevalence", 0.02, *("--covariate", "normal:effect=0.7") * covariates
    return [*GWASPOWER, "scan", data.meta_analysis(), *study, "-o", output, *" ".join(options).split()]


class MetaAnalysis:
    params = (
        ("--odds-ratio 1.2", "--effect-from-file"),
        ("", "--columns power,power_status", "--no-finite-sample"),
    )
    param_names = "effect", "options"

    @unit("times the Polars copy")
    def track_time(self, effect, options):
        return ratio(writing(meta_scan(effect, options)), writing(copy(data.meta_analysis())), repeats=2)


class OtherMetaAnalyses:
    params = "spa", "no covariates"

    @unit("times the Polars copy")
    def track_time(self, kind):
        ours = meta_scan("--odds-ratio 1.2", "--test spa" * (kind == "spa"), covariates=kind == "spa")
        return ratio(writing(ours), writing(copy(data.meta_analysis())), repeats=2)


class Saige:
    params = ("missing calls", "cohorts"), ("--odds-ratio 2", "--effect-from-file")
    param_names = "sizes", "effect"

    @unit("times the Polars copy")
    def track_time(self, sizes, effect):
        path = data.saige(sizes)
        ours = [*GWASPOWER, "scan", path, "--prevalence", 0.015, "-o", OUT, *effect.split()]
        return ratio(writing(ours), writing(copy(path, "AF_Allele2")), repeats=2)


class MetaAnalysisMemory:
    @unit("MB")
    def track_memory(self):
        return peak_megabytes(*meta_scan("--effect-from-file", output=os.devnull))


class ShortScan:
    params = "wald", "spa", "firth", "firth-approx"

    @unit("seconds")
    def track_400_rows(self, test):
        study = (
            "--cases 5000 --controls 20000 --prevalence 0.05 --odds-ratio 1.2 --covariate normal:effect=0.7"
        )
        command = *GWASPOWER, "scan", ROOT / "examples" / "simulated.tsv", *study.split(), "--test", test
        return min(seconds(lambda: run(*command)) for _ in range(3))
