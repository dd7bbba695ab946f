"""The mpMLE's power, and the delta method behind it."""

from dataclasses import replace

import numpy as np
import pytest

import gwaspower as gp
from gwaspower.array_types import Floats
from gwaspower.numerics.distributions import large_sample
from gwaspower.numerics.rows import LONG_INPUT

from ...twins import mpmle_power as twin

BALANCED = gp.BinaryTrait(
    prevalence=0.05, case_fraction=0.5, covariates=[gp.NormalCovariate(0.8)], analysis="mpmle"
)
TWO_COVARIATES = [gp.BinaryCovariate(2.0, frequency=0.3), gp.BinaryCovariate(-1.0, frequency=0.5)]
DESIGNS = {
    "balanced": BALANCED,
    "few-cases": replace(BALANCED, prevalence=0.01, case_fraction=0.1, covariates=()),
    "few-controls": replace(BALANCED, prevalence=0.3, case_fraction=0.8, covariates=TWO_COVARIATES),
    "cohort": replace(BALANCED, prevalence=0.2, case_fraction=None, covariates=TWO_COVARIATES[:1]),
}
each_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


def mean_and_sd(design: gp.BinaryTrait, freq: list[float], beta: float) -> Floats:
    """Returns the statistic's mean per √n and its standard deviation, as (2, frequencies)."""
    betas = np.full(len(freq), beta)
    return large_sample.evaluate(
        design.logistic_study, np.array(freq), betas, design.sample.expected_case_fraction()
    )[:2]


@each_design
@pytest.mark.parametrize(("freq", "beta"), [(0.05, 1.1), (0.3, -0.9), (0.9, 0.4)])
def test_the_statistic_matches_the_twin(design, freq, beta):
    found = mean_and_sd(design, [freq], beta)[:, 0]
    assert found == pytest.approx(twin.statistic(design, freq, beta), rel=3e-6)


def test_power_comes_true_where_a_standard_deviation_of_one_misses_it():
    design = DESIGNS["few-cases"]
    study = {"freq": 0.2, "beta": -0.95, "n": 2000, "alpha": 1e-5}
    simulated = gp.simulate(design, **study, replicates=4000, seed=1).power
    assert gp.power(design, **study) == pytest.approx(simulated, abs=0.02)
    assert abs(gp.power(replace(design, calibrated=False), **study) - simulated) > 0.05


@each_design
def test_the_standard_deviation_tends_to_one_at_no_effect(design):
    _, sd = mean_and_sd(design, [1e-9, 0.3, 1 - 1e-9], 1e-5)
    np.testing.assert_allclose(sd, 1, atol=1e-5)


@each_design
@pytest.mark.parametrize("beta", [-20.0, -3.0, 0.5, 4.0, 20.0])
def test_the_standard_deviation_has_one_limit_for_very_rare_and_very_common_alleles(design, beta):
    _, of_rare = mean_and_sd(design, [1e-13, 1e-30, 1e-300], beta)
    _, of_common = mean_and_sd(design, [1 - 1e-13], -beta)
    np.testing.assert_allclose(of_rare, of_common[0], rtol=1e-8, equal_nan=False)


@each_design
def test_long_inputs_match_short_ones(design):
    rng = np.random.default_rng(0)
    freq = 10 ** rng.uniform(-4, -0.01, 200)
    beta = rng.uniform(-8, 8, 200)
    n = gp.sample_size(design, freq, beta, power=0.6)
    tabulated = gp.power(design, *(np.resize(each, LONG_INPUT) for each in (freq, beta, n)))
    np.testing.assert_allclose(tabulated[:200], gp.power(design, freq, beta, n), atol=2e-5, equal_nan=False)


def test_an_effect_that_leaves_no_carrier_among_the_cases_has_no_power():
    # Such a study has no estimate, and the unfaded delta method would give it a power of up to 0.5.
    power = gp.power(BALANCED, 0.0075, [-6, -8, -12, -20], 4000)
    assert (power < 0.005).all()
