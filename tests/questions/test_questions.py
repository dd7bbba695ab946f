from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gwaspower as gp

from ..example_designs import BINARY, EVERY_KIND, TWO_STAGE, large_sample

every_design = pytest.mark.parametrize("design", EVERY_KIND.values(), ids=EVERY_KIND)
every_limit = pytest.mark.parametrize("design", large_sample(EVERY_KIND).values(), ids=EVERY_KIND)
short_and_long = pytest.mark.parametrize("size", [40, 2500])


def variants(size):
    rng = np.random.default_rng(size)
    return rng.uniform(0.05, 0.95, size), rng.choice([-1, 1], size) * rng.uniform(0.03, 0.5, size)


@every_limit
@short_and_long
@pytest.mark.parametrize("alpha", [0.005, 5e-8, 1e-40])
def test_no_effect_gives_alpha(design, size, alpha):
    np.testing.assert_allclose(gp.power(design, variants(size)[0], 0, 5000, alpha=alpha), alpha, rtol=1e-6)
    assert gp.sample_size(design, 0.3, 0, alpha=alpha) == np.inf


@every_limit
@short_and_long
def test_power_never_falls_as_n_grows(design, size):
    power = gp.power(design, [[0.02], [0.7]], [[0.3], [-0.1]], np.geomspace(20, 1e8, size))
    assert np.diff(power).min() >= -1e-15
    assert power[:, 0].max() < 1e-3
    assert power[:, -1].min() > 0.999


@every_design
@short_and_long
@pytest.mark.parametrize(("alpha", "target"), [(5e-8, 0.8), (0.01, 0.1)])
def test_sample_size_is_the_smallest_that_suffices(design, size, alpha, target):
    freq, beta = variants(size)
    n = gp.sample_size(design, freq, beta, power=target, alpha=alpha, r2=0.9)
    assert (n == n.round()).all()
    assert (gp.power(design, freq, beta, n, alpha=alpha, r2=0.9) >= target).all()
    assert (gp.power(design, freq, beta, n - 1, alpha=alpha, r2=0.9) < target).all()


@every_limit
@short_and_long
@pytest.mark.parametrize(("direction", "sign"), [("risk", 1), ("protective", -1)])
def test_detectable_effect_gives_the_power(design, size, direction, sign):
    freq = variants(size)[0].clip(0.1, 0.7)
    beta = gp.detectable_effect(design, freq, 60_000, power=0.7, direction=direction)
    assert (np.sign(beta) == sign).all()
    np.testing.assert_allclose(gp.power(design, freq, beta, 60_000), 0.7, atol=1e-7)


@pytest.mark.parametrize(
    "design",
    [BINARY.large_sample(), TWO_STAGE, gp.Trios(finite_sample=False)],
    ids=["binary", "two-stage", "trios"],
)
def test_the_table_of_detectable_effects_matches_the_search(design):
    rng = np.random.default_rng(5)
    freq, n = np.exp(rng.uniform(-8, -0.1, 120_000)), np.exp(rng.uniform(7, 13, 120_000))
    found = gp.detectable_effect(design, freq, n)[:1500]
    searched = gp.detectable_effect(design, freq[:1500], n[:1500])
    assert 0 < np.isnan(searched).sum() < 750
    np.testing.assert_allclose(found, searched, rtol=2e-5)


@every_design
def test_the_thread_count_changes_nothing(design):
    freq, beta = variants(300_000)
    np.testing.assert_array_equal(
        *(gp.power(design, freq, beta, 9000, threads=threads) for threads in (1, 3))
    )


@every_design
def test_instruction_sets_agree(design, isa):
    from gwaspower._kernels import cpu

    arguments = [(*variants(size), 9000) for size in (40, 2500)]
    found = [gp.power(design, *each) for each in arguments]
    cpu.use("baseline")
    for ours, each in zip(found, arguments, strict=True):
        np.testing.assert_allclose(ours, gp.power(design, *each), rtol=1e-9)


@every_design
@short_and_long
def test_nan_in_gives_nan_out(design, size):
    facts = {"freq": 0.3, "beta": 0.2, "n": 9000, "alpha": 1e-4, "r2": 0.9, "power": 0.8}
    questions = {gp.power: "power", gp.sample_size: "n", gp.detectable_effect: "beta"}
    for question, unasked in questions.items():
        for name in facts.keys() - {unasked}:
            if size > 100 and name in ("alpha", "power"):
                continue
            column = np.where(np.arange(size) == 3, np.nan, facts[name])
            arguments = {key: value for key, value in facts.items() if key != unasked} | {name: column}
            assert np.flatnonzero(np.isnan(question(design, **arguments))).tolist() == [3]
    assert np.isnan(gp.power(design, np.nan, 0.1, 100))


def test_arguments_broadcast_with_the_case_fraction():
    design = replace(BINARY, case_fraction=np.array([0.1, 0.5])[:, None, None])
    power = gp.power(design, [[0.1], [0.2], [0.3]], 0.2, [1e4, 2e4], alpha=[1e-3, 1e-6])
    assert power.shape == (2, 3, 2)
    one = gp.power(replace(BINARY, case_fraction=0.5), 0.3, 0.2, 2e4, alpha=1e-6)
    assert type(one) is float
    assert power[1, 2, 1] == pytest.approx(one, abs=1e-12)
    assert gp.power(BINARY, [], 0.2, 100).shape == (0,)


def test_columns_and_awkward_arrays_are_taken():
    expected = gp.power(BINARY, [0.125, np.nan, 0.25], 0.2, 2e4)
    frozen = np.array([0.125, 9, np.nan, 9, 0.25])[::2]
    frozen.flags.writeable = False
    for column in (
        pd.Series([0.125, None, 0.25], dtype="Float64"),
        pl.Series([0.125, None, 0.25], dtype=pl.Float32),
        np.ma.array([0.125, 7, 0.25], mask=[0, 1, 0]),
        frozen,
    ):
        np.testing.assert_array_equal(gp.power(BINARY, column, 0.2, 2e4), expected)


def test_r2_scales_the_sample():
    assert gp.power(BINARY, 0.3, 0.2, 2e4, r2=0.5) == pytest.approx(gp.power(BINARY, 0.3, 0.2, 1e4))


@every_limit
def test_a_target_below_alpha_needs_nothing(design):
    assert gp.detectable_effect(design, 0.3, 1000, alpha=0.01, power=0.005) == 0
    assert gp.sample_size(design, 0.3, 0.01, alpha=0.01, power=0.005) == design.solver_hints.minimum_n


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"freq": [0.1, 0.2, 1.0]}, "freq is 1 at position 2"),
        ({"freq": np.r_[np.full(200_000, 0.2), -0.1]}, "freq is -0.1 at position 200000"),
        ({"n": [[5, 6], [0, 7]]}, r"n is 0 at position \(1, 0\)"),
        ({"beta": np.inf}, "beta is inf; it must be finite"),
        ({"r2": 1.1}, "r2 is 1.1"),
        ({"alpha": 0}, "alpha is 0"),
        ({"beta": None}, "beta must be a number"),
        ({"freq": ["a"]}, "freq must be a number"),
        ({"freq": [0.1, 0.2], "n": [1, 2, 3]}, r"freq \(2,\), n \(3,\)"),
        ({"threads": 0}, "threads is 0"),
        ({"design": "binary"}, "make one with BinaryTrait"),
    ],
)
def test_impossible_values_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        gp.power(**{"design": BINARY, "freq": 0.2, "beta": 0.1, "n": 100} | change)
