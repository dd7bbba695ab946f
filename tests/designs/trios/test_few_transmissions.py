"""The sum over transmissions, its passage into large samples, and its table."""

from itertools import product
from math import log

import numpy as np
import pytest

import gwaspower as gp
from gwaspower.designs.trios.statistics import TrioTest

from ...support import pick, reference
from ...twins import trios as twin

MODELS = ("additive", "dominant", "recessive", "additive-risk")
TESTS = ("wald", "score")
every_option = pytest.mark.parametrize(("model", "coding", "test"), list(product(MODELS, MODELS[:3], TESTS)))


def summed(options, freq, beta, n, alpha):
    return TrioTest(*options).summed_power(np.array([freq]), np.array([beta]), float(n), alpha).item()


@every_option
def test_the_sum_matches_every_possible_small_study(model, coding, test):
    for freq, rr, n, alpha in [
        (0.3, 4, 12, 0.05),
        (0.8, 0.55, 11, 0.3),
        (0.02, 900, 13, 0.01),
        (0.5, 1, 1, 0.5),
    ]:
        expected = twin.summed_power(freq, rr, n, model, coding, test, alpha)
        assert summed((model, coding, test), freq, log(rr), n, alpha) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("model", "coding", "freq", "rr", "n", "alpha", "most"),
    [
        ("additive", "additive", 0.05, 0.04, 700, 1e-4, (25, 140, 0, 0)),
        ("additive-risk", "additive", 0.01, 10, 300, 5e-8, (120, 30, 0, 0)),
        ("dominant", "dominant", 0.01, 12, 200, 1e-4, (80, 18, 7, 3)),
        ("recessive", "recessive", 0.15, 0.05, 200, 1e-2, (4, 15, 6, 40)),
    ],
)
def test_the_sum_matches_larger_studies(model, coding, freq, rr, n, alpha, most, test):
    expected = twin.summed_power(freq, rr, n, model, coding, test, alpha, np.array(most))
    assert summed((model, coding, test), freq, log(rr), n, alpha) == pytest.approx(expected, abs=1e-4)


def test_power_at_no_effect_is_the_true_size():
    expected = twin.summed_power(
        0.02, 1, 150, "additive", "additive", "score", 5e-8, np.array((60, 60, 0, 0))
    )
    assert expected < 5e-9
    assert gp.power(gp.Trios(test="score"), 0.02, 0, 150) == pytest.approx(expected, rel=0.01)


@every_option
def test_power_is_that_of_simulated_studies(model, coding, test):
    design = gp.Trios(model=model, coding=coding, test=test)
    rng = np.random.default_rng(0)
    for seed in range(10):
        minor = 10 ** rng.uniform(-3, -0.3)
        freq = rng.choice([minor, 1 - minor])
        beta = rng.uniform(-0.69 if model == "additive-risk" else -6, 6)
        per_trio = twin.rarer_transmissions(freq, np.exp(beta), model, coding)
        n = np.ceil(10 ** rng.uniform(0, 1.8) / per_trio)
        alpha = rng.choice([0.05, 1e-4, 5e-8])
        rate = gp.simulate(design, freq, beta, n, alpha=alpha, replicates=20_000, seed=seed).power
        assert gp.power(design, freq, beta, n, alpha=alpha) == pytest.approx(rate, abs=0.02)


def test_the_wald_test_cannot_reject_without_a_transmission_of_each_sort():
    # One parent is expected to keep the allele back, and hundreds to pass it on.
    assert gp.power(gp.Trios(), 1e-7, log(1000), 5e6) == pytest.approx(1 - np.exp(-1), abs=0.001)


def test_the_sum_reaches_further_at_a_tiny_alpha():
    design = gp.Trios()
    n = gp.sample_size(design, 0.01, 2.3, alpha=1e-40, power=0.5)
    rate = gp.simulate(design, 0.01, 2.3, n, alpha=1e-40, replicates=100_000, seed=0).power
    assert rate == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(("test", "enough"), [("wald", 60), ("score", 16)])
def test_the_sum_gives_way_smoothly_to_large_samples(test, enough):
    design = gp.Trios(model="dominant", test=test)
    per_trio = twin.rarer_transmissions(0.01, 2, "dominant", "dominant")
    n = np.linspace(0.4, 1.2, 161) * enough / per_trio
    power, limit = (gp.power(each, 0.01, log(2), n, alpha=1e-3) for each in (design, design.large_sample()))
    np.testing.assert_array_equal(power[121:], limit[121:])
    assert (power[:119] != limit[:119]).all()
    assert np.abs(np.diff(power, 2)).max() < 2e-4


@pytest.mark.parametrize(
    ("options", "r2_varies"),
    [
        ({}, False),
        ({}, True),
        ({"model": "additive-risk"}, False),
        ({"model": "recessive", "test": "score"}, True),
    ],
)
def test_a_long_input_agrees_with_short_ones(options, r2_varies):
    rng = np.random.default_rng(1)
    minor = 10 ** rng.uniform(-4, -1, 5000)
    freq = np.where(rng.random(5000) < 0.2, 1 - minor, minor)
    beta = rng.uniform(-0.69, 2, 5000)
    r2 = rng.uniform(0.8, 1, 5000) if r2_varies else np.ones(1)
    design = gp.Trios(**options)
    long = gp.power(design, freq, beta, 3000, r2=r2 if r2_varies else 1, alpha=1e-4)
    short = gp.power(design, freq[:500], beta[:500], 3000, r2=r2[:500], alpha=1e-4)
    np.testing.assert_allclose(long[:500], short, atol=0.002)


@pytest.mark.parametrize("test", TESTS)
def test_the_searches_invert_the_sum(test):
    design = gp.Trios(test=test)
    n = gp.sample_size(design, 0.001, 3)
    assert gp.power(design, 0.001, 3, n - 1) < 0.8 <= gp.power(design, 0.001, 3, n)
    freq = [0.0003, 0.001, 0.004]
    beta = gp.detectable_effect(design, freq, 4000)
    np.testing.assert_allclose(gp.power(design, freq, beta, 4000), 0.8, atol=1e-4)


def test_the_default_keeps_the_papers_sizes_unless_the_wald_test_has_few_transmissions():
    changed = []
    for row in reference("trio_sample_sizes"):
        design = gp.Trios(**pick(row, "model", "coding", "test"))
        variant = row["freq"], log(row["relative_risk"])
        if gp.sample_size(design, *variant, alpha=row["alpha"]) != row["trios"]:
            changed.append((row["test"], row["relative_risk"]))
            assert 0.785 < gp.power(design, *variant, row["trios"], alpha=row["alpha"]) < 0.8
    assert changed == [("wald", 4)] * 8


def test_finite_sample_must_be_a_flag():
    with pytest.raises(gp.InputError, match="finite_sample"):
        gp.Trios(finite_sample="no")
