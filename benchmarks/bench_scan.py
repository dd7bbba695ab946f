"""Whole scans of simulated GWAS-SSF files, each as its own process."""

import os
import sys
import time

from . import baselines, data
from .measure import DATA, GWASPOWER, peak_megabytes, ratio, run, unit

STUDY = (
    "--prevalence 0.05 --case-fraction 0.2 --odds-ratio 1.2 "
    "--covariate normal:effect=0.7 --covariate binary:effect=0.4,frequency=0.5"
)
OUT = DATA / "scanned.tsv"


def scan(path, *options, output=OUT):
    return [*GWASPOWER, "scan", path, *STUDY.split(), "-o", output, *options]


def copy(path, frequency="effect_allele_frequency"):
    return [sys.executable, "-c", baselines.POLARS_COPY, path, OUT, frequency]


def writing(command):
    def work():
        run(*command)
        OUT.unlink()  # before the system writes it back, which would slow whatever runs next

    return work


class Scan:
    def setup(self):
        self.path = data.summary_statistics(5)

    @unit("times the Polars copy")
    def track_against_string_copy(self):
        return ratio(writing(scan(self.path)), writing(copy(self.path)))

    @unit("times the Polars copy")
    def track_large_sample_against_string_copy(self):
        return ratio(writing(scan(self.path, "--no-finite-sample")), writing(copy(self.path)))

    @unit("MB")
    def track_memory_of_copy(self):
        return peak_megabytes(*copy(self.path))

    @unit("times a plain scan")
    def track_summary(self):
        return ratio(writing(scan(self.path, "--summary", os.devnull)), writing(scan(self.path)))

    @unit("times a plain scan")
    def track_report(self):
        return ratio(writing(scan(self.path, "--report", os.devnull)), writing(scan(self.path)))

    @unit("times a plain scan")
    def track_report_in_large_samples(self):
        plain = scan(self.path, "--no-finite-sample")
        return ratio(writing([*plain, "--report", os.devnull]), writing(plain))

    @unit("times their concatenation")
    def track_23_files(self):
        return ratio(writing(scan(*data.by_chromosome(5))), writing(scan(self.path)), repeats=7)

    @unit("MB")
    def track_memory_of_23_files(self):
        return peak_megabytes(*scan(*data.by_chromosome(5), output=os.devnull))


class Forms:
    params = ("txt", "tsv.gz")

    @unit("times plain TSV")
    def track_form(self, form):
        plain, other = data.summary_statistics(5), data.summary_statistics(5, form)
        return ratio(writing(scan(other)), writing(scan(plain)))


class Length:
    params = ("tsv", "tsv.gz"), (5, 50)
    param_names = "form", "millions"

    @unit("MB")
    def track_memory(self, form, millions):
        return peak_megabytes(*scan(data.summary_statistics(millions, form), output=os.devnull))


class HundredMillion:
    def setup_cache(self):
        """Seconds and megabytes, by millions of gzipped rows."""
        measured = {}
        for millions in (5, 100):
            command = scan(data.summary_statistics(millions, "tsv.gz"), output=os.devnull)
            start = time.perf_counter()
            memory = peak_megabytes(*command)
            measured[millions] = time.perf_counter() - start, memory
        return measured

    @unit("time per row, over that of 5 million rows")
    def track_time(self, measured):
        return measured[100][0] / measured[5][0] / 20

    @unit("MB")
    def track_memory(self, measured):
        return measured[100][1]
