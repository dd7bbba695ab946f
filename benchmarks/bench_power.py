"""The three questions on long arrays."""

import sys

import numpy as np

import gwaspower as gp
from gwaspower._kernels import cpu
from gwaspower.numerics.rows import Rows

from . import baselines, data
from .measure import GWASPOWER, THREADS, afresh, ratio, run, seconds, unit

TWO_STAGE = gp.TwoStage(
    prevalence=0.05, case_fraction=0.3, stage1_case_share=0.5, stage1_control_share=0.3, marker_share=0.01
)


def binary(case_fraction=0.2):
    return gp.BinaryTrait(prevalence=0.05, case_fraction=case_fraction, covariates=data.COVARIATES)


class TenMillion:
    def setup(self, *_):
        self.freq, self.beta, self.n, self.r2, self.fraction = data.variants(10_000_000)

    def formula(self, n_eff=3200.0):
        return baselines.blind_formula(self.freq, self.beta, n_eff)


class Binary(TenMillion):
    params = THREADS

    @unit("times the formula")
    def track_power_of_common_variants(self, threads):
        freq, beta = self.freq.clip(0.05, 0.95), self.beta / 5
        return ratio(afresh(lambda: gp.power(binary(), freq, beta, 500_000, threads=threads)), self.formula)


class InstructionSets(TenMillion):
    params = cpu.available()

    @unit("times as fast as the baseline set")
    def track_binary_power(self, name):
        def on(instructions):
            cpu.use(instructions)
            gp.power(binary().large_sample(), self.freq, self.beta, 20_000)

        return 1 / ratio(lambda: on(name), lambda: on("baseline"), repeats=2)


class Quantitative(TenMillion):
    params = ("one n", "n by row"), THREADS

    @unit("times as fast as scipy.stats.ncf.sf")
    def track_power(self, sizes, threads):
        from scipy import stats

        n, beta = (20_000 if sizes == "one n" else self.n), self.beta / 2
        # The baseline is given its critical values for nothing.
        critical = stats.f.isf(5e-8, 1, np.arange(30_001.0) - 2)[np.asarray(n, int)]
        theirs = seconds(
            lambda: stats.ncf.sf(critical, 1, n - 2, n * beta**2 * 2 * self.freq * (1 - self.freq))
        )
        ours = afresh(lambda: gp.power(gp.QuantitativeTrait(), self.freq, beta, n, threads=threads))
        return theirs / min(seconds(ours) for _ in range(3))


class Trios(TenMillion):
    params = THREADS

    @unit("times the formula")
    def track_power(self, threads):
        return ratio(lambda: gp.power(gp.Trios(), self.freq, self.beta, 5000, threads=threads), self.formula)


class TwoStages:
    def setup(self, *_):
        self.freq, self.beta, *_ = data.variants(1_000_000)
        rows = Rows(self.freq[:200], 9000.0, 1.0, 5e-8, 0.8, 0.3, 200)
        s = TWO_STAGE.stages(rows, self.beta[:200])
        self.statistics = np.array([*s.stage1_z(9000), *s.stage2_z(9000)]).T
        self.constants = s.weight1, s.weight2, s.threshold1, s.threshold2

    def quad(self, count):
        return [baselines.quad_power(*row, *self.constants) for row in self.statistics[:count]]

    @unit("times as fast as quad")
    def track_power(self, threads):
        ours = afresh(lambda: gp.power(TWO_STAGE, self.freq, self.beta, 9000, threads=threads))
        return len(self.freq) / 200 / ratio(ours, lambda: self.quad(200), repeats=5)

    track_power.params = THREADS

    def optimisation(self, function, **goal):
        study = {"prevalence": 0.01, "cases": 1000, "controls": 8000, "cost_ratio": 100, "alpha": 3.3e-6}
        return 100 * ratio(lambda: function(0.1, 0.37, **study, **goal), lambda: self.quad(100), repeats=5)

    @unit("quad powers")
    def track_cheapest(self):
        return self.optimisation(gp.cheapest_two_stage)

    @unit("quad powers")
    def track_most_powerful(self):
        return self.optimisation(gp.most_powerful_two_stage, budget=0.6)


class StartUp:
    @unit("times importing NumPy and scipy.special")
    def track_one_variant(self):
        options = "power --cases 3000 --controls 6000 --prevalence 0.05 --odds-ratio 1.25 --freq 0.2"
        return ratio(
            lambda: run(*GWASPOWER, *options.split()),
            lambda: run(sys.executable, "-c", "import numpy, scipy.special"),
            repeats=7,
        )
