"""The published methods and the simulator: the Numba kernels, and time against sample size."""

from functools import partial

import numpy as np

import gwaspower as gp
from gwaspower._kernels.simulation import regression

from . import baselines, data
from .measure import afresh, ratio, seconds, unit

COHORT = gp.BinaryTrait(prevalence=0.2, covariates=data.COVARIATES)
METHODS = ("exact", "semi-simulation", "representative dataset", "simulation")
SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000)


def seconds_for(method, covariates, n):
    """One power from nothing; for the simulator 1,000 replicates, scaled up from fewer."""
    facts = {"prevalence": 0.2, "covariates": data.COVARIATES[:covariates]}
    if method == "simulation":
        count = max(4, 1_000_000 // n)
        design = gp.BinaryTrait(**facts)
        times = (
            seconds(lambda: gp.simulate(design, 0.3, 0.1, n, replicates=count, threads=1)) for _ in range(2)
        )
        return min(times) * 1000 / count
    chosen = gp.Exact(), gp.SemiSimulation(seed=1), gp.RepresentativeDataset()
    design = gp.BinaryTrait(**facts, method=chosen[METHODS.index(method)])
    return min(seconds(afresh(lambda: gp.power(design, 0.3, 0.1, n))) for _ in range(5))


class SampleSize:
    params = METHODS, (0, 2), SIZES
    param_names = "method", "covariates", "n"

    @unit("seconds")
    def track_seconds(self, method, covariates, n):
        return seconds_for(method, covariates, n)


class SemiSimulationMemory:
    params = 1_000, 1_000_000_000

    def peakmem_power(self, n):
        gp.power(
            gp.BinaryTrait(prevalence=0.2, covariates=data.COVARIATES, method=gp.SemiSimulation()),
            0.3,
            0.1,
            n,
        )


class Kernels:
    def setup(self):
        self.rng = np.random.default_rng(4)
        self.rows = *baselines.draw_cohort(self.rng, 200_000), np.ones(200_000)

    def speed(self, ours, theirs):
        ours()
        theirs()
        return 1 / ratio(ours, theirs, repeats=7)

    def replicates(self, design, beta, twin, threads):
        return 10 * self.speed(
            lambda: gp.simulate(design, 0.3, beta, 10_000, replicates=500, threads=threads),
            lambda: [twin(self.rng, 10_000) for _ in range(50)],
        )

    @unit("times as fast as NumPy")
    def track_information(self):
        coef = np.array([-1.8, 0.7, 0.4, 0.2])
        return self.speed(
            lambda: regression.accumulate(*self.rows, coef), lambda: baselines.information(*self.rows, coef)
        )

    @unit("times as fast as NumPy")
    def track_newton(self):
        return self.speed(
            lambda: regression.newton(*self.rows, np.zeros(4), 60, 1e-8),
            lambda: baselines.newton(*self.rows, np.zeros(4)),
        )

    @unit("times as fast as NumPy")
    def track_binary_replicates(self):
        return self.replicates(COHORT, 0.2, partial(baselines.numpy_binary_replicate, start=np.zeros(4)), 1)

    @unit("times as fast as NumPy")
    def track_quantitative_replicates(self):
        design = gp.QuantitativeTrait(covariates=data.COVARIATES)
        return self.replicates(design, 0.05, baselines.numpy_quantitative_replicate, 1)

    @unit("times as fast as statsmodels")
    def track_simulator(self):
        return self.replicates(COHORT, 0.2, partial(baselines.statsmodels_replicate, start=np.zeros(4)), None)

    @unit("times as fast as statsmodels")
    def track_simulator_on_one_thread(self):
        return self.replicates(COHORT, 0.2, partial(baselines.statsmodels_replicate, start=np.zeros(4)), 1)

    @unit("times as fast on two threads")
    def track_simulator_speed_up(self):
        def on(threads):
            return lambda: gp.simulate(COHORT, 0.3, 0.2, 10_000, replicates=1000, threads=threads)

        return self.speed(on(2), on(1))
