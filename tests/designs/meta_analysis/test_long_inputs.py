"""A long input goes through tables, which must agree with the short one's direct sums."""

from dataclasses import replace

import numpy as np
import pytest

import gwaspower as gp
from gwaspower.questions.broadcast import Broadcast

from .studies import mixed, quantitative

ROWS = 3000
CHECKED = slice(0, 60)


def variants(meta, seed=0):
    """Return frequencies, and effects of either sign that give them middling power."""
    rng = np.random.default_rng(seed)
    freq = np.exp(rng.uniform(np.log(0.002), np.log(0.6), ROWS))
    rows = Broadcast(meta, freq, n=meta.n, alpha=0.05).chunk(slice(0, ROWS)).rows
    z = rng.uniform(3, 7, ROWS) * rng.choice([-1, 1], ROWS)
    return freq, (z / (meta.null_precision(rows) * np.sqrt(meta.n))).clip(-1.7, 1.7)


@pytest.mark.parametrize("meta", [mixed(), mixed(weights="sample-size"), quantitative(heterogeneity=0.02)])
@pytest.mark.parametrize("varies", ["nothing", "n", "r2"])
def test_tables_agree_with_direct_sums(meta, varies):
    freq, beta = variants(meta)
    factor = np.random.default_rng(1).uniform(0.5, 1, ROWS)
    n = meta.n * (factor if varies == "n" else np.ones(ROWS))
    r2 = factor if varies == "r2" else np.ones(ROWS)
    long = gp.power(meta, freq, beta, n, r2=r2)
    short = gp.power(meta, freq[CHECKED], beta[CHECKED], n[CHECKED], r2=r2[CHECKED])
    assert short.std() > 0.2
    np.testing.assert_allclose(long[CHECKED], short, atol=0.005)


@pytest.mark.parametrize("size", [20, ROWS])
def test_a_row_with_some_cohorts_is_a_meta_analysis_of_those(size, isa):
    meta = mixed()
    freq, beta = (each[:size] for each in variants(meta))
    frequencies = {"EUR": freq, "AFR": freq / 2}
    has_cohorts = np.random.default_rng(2).random((size, 4)) < 0.6
    has_cohorts[~has_cohorts.any(axis=1), 0] = True
    n = has_cohorts @ np.array(meta.sample.cohort_sizes)
    broadcast = Broadcast(meta, frequencies, beta=beta, n=n, alpha=1e-4, has_cohorts=has_cohorts)
    (found,) = broadcast.answer(lambda rows, effects: meta.distribution(rows, effects).power(rows.n), None)
    for row in range(20):
        own = replace(meta, cohorts=[meta.cohorts[index] for index in np.flatnonzero(has_cohorts[row])])
        expected = gp.power(own, {"EUR": freq[row], "AFR": freq[row] / 2}, beta[row], own.n, alpha=1e-4)
        assert found[row] == pytest.approx(expected, abs=0.005)


def test_threads_and_order_change_nothing():
    meta = mixed()
    freq, beta = variants(meta, seed=3)
    one = gp.power(meta, freq, beta, meta.n, threads=1)
    np.testing.assert_array_equal(gp.power(meta, freq[::-1], beta[::-1], meta.n, threads=2)[::-1], one)


def test_random_effects_have_a_table_too():
    meta = quantitative(analysis="random", heterogeneity=0.01)
    rng = np.random.default_rng(4)
    freq = rng.uniform(0.25, 0.45, ROWS)
    beta = rng.uniform(0.05, 0.12, ROWS)
    long = gp.power(meta, freq, beta, meta.n)
    np.testing.assert_allclose(long[:20], gp.power(meta, freq[:20], beta[:20], meta.n), atol=0.01)


@pytest.mark.parametrize("meta", [mixed(), quantitative()])
def test_long_searches_reach_their_target_or_find_nothing(meta):
    freq = np.geomspace(1e-6, 0.4, ROWS)
    some = slice(0, ROWS, 100)
    beta = gp.detectable_effect(meta, freq, meta.n)[some]
    is_found = ~np.isnan(beta)
    assert is_found[15:].all()
    assert not is_found[0]
    np.testing.assert_allclose(gp.power(meta, freq[some], beta, meta.n)[is_found], 0.8, atol=0.007)
    n = gp.sample_size(meta, freq, 0.3)[some]
    np.testing.assert_allclose(gp.power(meta, freq[some], 0.3, n), 0.8, atol=0.007)
