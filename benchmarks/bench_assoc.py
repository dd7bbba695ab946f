"""The mpMLE on simulated PLINK files, each run as its own process."""

import os
import shutil

from . import data
from .measure import DATA, GWASPOWER, peak_megabytes, ratio, run, unit


def assoc(people, variants, threads=2):
    study = data.genotypes(people, variants)
    files = "--bfile", study, "--covar", f"{study}.covar", "-o", os.devnull
    return [*GWASPOWER, "assoc", *files, "--prevalence", 0.05, "--threads", threads]


def running(command):
    return lambda: run(*command)


class AgainstPlink:
    def setup(self):
        if not shutil.which("plink2"):
            raise NotImplementedError("plink2 is not installed")  # asv's way to skip
        study = data.genotypes(10_000, 20_000)
        files = "--bfile", study, "--covar", f"{study}.covar", "--out", DATA / "plink"
        self.plink = ["plink2", *files, "--glm", "hide-covar", "--threads", 2]

    @unit("times plink2 --glm")
    def track_time(self):
        return ratio(running(assoc(10_000, 20_000)), running(self.plink), repeats=2)

    @unit("MB")
    def track_memory_of_plink(self):
        return peak_megabytes(*self.plink)


class Scaling:
    @unit("times as long")
    def track_four_times_the_people(self):
        return ratio(running(assoc(40_000, 5_000)), running(assoc(10_000, 5_000)), repeats=1)

    @unit("times as long")
    def track_four_times_the_variants(self):
        return ratio(running(assoc(10_000, 20_000)), running(assoc(10_000, 5_000)), repeats=1)

    @unit("times as fast on two threads")
    def track_speed_up(self):
        return ratio(running(assoc(10_000, 5_000, 1)), running(assoc(10_000, 5_000)), repeats=2)


class Memory:
    params = 5_000, 20_000

    @unit("MB")
    def track_memory(self, variants):
        return peak_megabytes(*assoc(10_000, variants))
