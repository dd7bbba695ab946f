"""Forecasts of a replication from simulated whole studies, each as its own process."""

import os

from . import data
from .bench_scan import OUT, scan, writing
from .measure import GWASPOWER, peak_megabytes, ratio, unit

NEW_STUDY = "--prevalence 0.05 --cases 5000 --controls 20000"


def replicate(path, output=OUT):
    return [*GWASPOWER, "replicate", path, *NEW_STUDY.split(), "-o", output]


class Replicate:
    def setup(self):
        self.path = data.study_with_hits(10)

    @unit("times a scan")
    def track_against_scan(self):
        return ratio(writing(replicate(self.path)), writing(scan(self.path)))


class ReplicateLength:
    params = (2, 10)
    param_names = ("millions",)

    @unit("MB")
    def track_memory(self, millions):
        return peak_megabytes(*replicate(data.study_with_hits(millions), os.devnull))
