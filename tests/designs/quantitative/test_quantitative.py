"""Quantitative traits: the F test, its noncentrality, and the four forms of an effect."""

from dataclasses import replace

import mpmath
import numpy as np
import polars as pl
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower.numerics.distributions.noncentral import critical_log_odds

from ...example_designs import random_binary
from ...twins.binary import CODES, population

# Critical values of F(1, 1000), for alpha from 1e-3 to 1e-12.
MATHEMATICA = [10.891865559, 15.259521389, 19.712947049, 24.228934152, 28.794927827]
MATHEMATICA += [33.403406313, 38.049531722, 42.730026564, 47.442581611, 52.185519872]
BY_DF = {1: gp.QuantitativeTrait(), 2: gp.QuantitativeTrait(coding="genotypic")}


def critical(df, residual_df, alpha):
    residual_df, alpha = np.broadcast_arrays(np.atleast_1d(residual_df).astype(float), alpha)
    return np.exp(critical_log_odds(df, residual_df, alpha)) * residual_df / df


def test_the_papers_example():
    design = gp.QuantitativeTrait(extra_terms=24, coding="genotypic")
    assert critical(2, 973, 0.05 / 2000) == pytest.approx(10.7129, abs=5e-5)
    assert gp.power(design, 0.3, gp.Noncentrality(25), 1000, alpha=0.05 / 2000) == pytest.approx(
        0.6824, abs=5e-5
    )


def test_critical_values_match_mathematica():
    np.testing.assert_allclose(critical(1, 1000, 10.0 ** -np.arange(3, 13)), MATHEMATICA, atol=1e-8, rtol=0)


@pytest.mark.parametrize(("residual_df", "alpha"), [(1, 1e-100), (3, 0.9), (30, 1e-300), (5000, 1e-300)])
def test_critical_values_in_the_far_tail(residual_df, alpha):
    with mpmath.workdps(40):
        y = residual_df / (residual_df + mpmath.mpf(critical(1, residual_df, alpha)[0]))
        tail = mpmath.betainc(residual_df / 2, 0.5, 0, y, regularized=True)
    assert float(tail) == pytest.approx(alpha, rel=1e-9, abs=0)


@pytest.mark.parametrize("df", [1, 2])
@pytest.mark.parametrize("size", [300, 6000])
@pytest.mark.parametrize("alpha", [0.05, 1e-4, 5e-8])
def test_power_matches_scipy(df, size, alpha):
    rng = np.random.default_rng(size)
    n = np.exp(rng.uniform(np.log(6), np.log(1e7), size)).round()
    threshold = critical(df, n - 1 - df, alpha)
    noncentrality = np.minimum(df * threshold * rng.uniform(0.01, 3, size), 1e6)
    found = gp.power(BY_DF[df], 0.3, gp.Noncentrality(noncentrality), n, alpha=alpha)
    assert np.abs(found - stats.ncf.sf(threshold, df, n - 1 - df, noncentrality)).max() < 1e-7


@pytest.mark.parametrize("df", [1, 2])
@pytest.mark.parametrize("size", [400, 2400])
@pytest.mark.parametrize("alpha", [0.5, 5e-8, 1e-300])
@pytest.mark.parametrize("n", [4, 12, 300, 5000, 1e8])
def test_power_is_finite_and_monotone_at_the_extremes(df, size, alpha, n):
    noncentrality = np.r_[0, np.geomspace(1e-3, 1e6, size)]
    power = gp.power(BY_DF[df], 0.3, gp.Noncentrality(noncentrality), n, alpha=alpha)
    assert power[0] == pytest.approx(alpha, rel=1e-5, abs=0)
    assert (np.diff(power) >= 0).all()
    assert power[-1] == 1 if n >= 5000 else power[-1] <= 1


@pytest.mark.parametrize("seed", range(25))
def test_noncentrality_matches_a_regression_on_the_cells(seed):
    facts = random_binary(seed)
    design = gp.QuantitativeTrait(
        trait_sd=2.5, covariates=facts.covariates, model=facts.model, coding=facts.coding
    )
    mass, g, columns, offset = population(design.covariates, design.model, 0.3, nodes=16)
    true = np.array(CODES[design.model])[g]
    coding = design.coding or design.model
    tested = np.eye(3)[g, 1:] if coding == "genotypic" else np.array(CODES[coding])[g]

    def unexplained(values, *others):
        x = np.column_stack([np.ones(len(g)), *others])
        root = np.sqrt(mass)
        return mass @ (values - x @ np.linalg.lstsq(x * root[:, None], values * root)[0]) ** 2

    explained = unexplained(true, columns) - unexplained(true, columns, tested)
    expected = 5000 * 0.4**2 * explained / (2.5**2 - unexplained(-0.4 * true + offset))
    for freq in ([0.3], [0.3] * 2000):
        assert gp.effect_sizes(design, freq, -0.4, 5000).noncentrality[0] == pytest.approx(expected, rel=1e-8)


def test_recessive_means_two_copies_of_the_effect_allele():
    sizes = gp.effect_sizes(gp.QuantitativeTrait(model="recessive", residual_sd=2), 0.2, 0.5, 1000)
    assert sizes.noncentrality == pytest.approx(1000 * 0.25 * 0.04 * 0.96 / 4)


@pytest.mark.parametrize("scale", [{"residual_sd": 2.0}, {"trait_sd": 2.0}])
def test_the_four_forms_of_an_effect_agree(scale):
    covariates = [gp.NormalCovariate(0.5, gamma=0.2)]
    design = gp.QuantitativeTrait(
        covariates=covariates, extra_terms=3, coding="genotypic", finite_sample=False, **scale
    )
    sizes = gp.effect_sizes(design, 0.3, 0.4, 1500)
    share = sizes.population_variance_share
    r_squared = sizes.expected_sample_r_squared
    assert sizes.noncentrality == pytest.approx(1500 * share / (1 - share))
    assert sizes.noncentrality == pytest.approx((1500 - 5 - 2 - 2) * r_squared / (1 - r_squared) - 2)
    forms = (
        gp.PopulationVarianceShare(share),
        gp.ExpectedSampleRSquared(r_squared),
        gp.Noncentrality(sizes.noncentrality),
    )
    for form in forms:
        assert gp.effect_sizes(design, 0.3, form, 1500).beta == pytest.approx(0.4)
        assert gp.power(design, 0.3, form, 1500, r2=0.9) == pytest.approx(
            gp.power(design, 0.3, 0.4, 1500, r2=0.9)
        )
    assert gp.sample_size(design, 0.3, forms[0]) == gp.sample_size(design, 0.3, 0.4)


def test_tiny_studies_get_their_exact_size():
    beta = np.array([2, 5, 30, 1000, 1e9])
    n = gp.sample_size(BY_DF[1], 0.5, beta, alpha=1e-3)
    every = gp.power(BY_DF[1], 0.5, beta[:, None], np.arange(3, 40), alpha=1e-3)
    np.testing.assert_array_equal(n, 3 + (every >= 0.8).argmax(axis=1))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (
            lambda d: gp.power(replace(d, extra_terms=10), 0.3, 0.1, [50, 12]),
            "position 1: n is 12, too few people",
        ),
        (lambda d: gp.detectable_effect(d, 0.3, 2), "too few people"),
        (lambda d: gp.power(gp.QuantitativeTrait(trait_sd=1), 0.5, 1.5, 100), "whole variance"),
        (lambda d: gp.PopulationVarianceShare(1.0), "whole variance"),
        (lambda d: gp.power(d, 0.3, gp.ExpectedSampleRSquared(1e-4), 100), "chance alone gives"),
        (lambda d: gp.sample_size(d, 0.3, gp.Noncentrality(30)), "changes with n"),
        (lambda d: gp.power(gp.Trios(), 0.3, gp.Noncentrality(30), 100), "for quantitative traits"),
        (lambda d: gp.QuantitativeTrait(residual_sd=1, trait_sd=2), "give one"),
        (lambda d: gp.QuantitativeTrait(trait_sd=1, covariates=[gp.NormalCovariate(1.1)]), "raise trait_sd"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(BY_DF[1])


def test_only_the_males_inform_a_standard_error_on_y():
    design = gp.QuantitativeTrait(residual_sd=2, inheritance=gp.YLinked(0.4))
    table = pl.DataFrame({"CHR": ["Y"], "EAF": [0.3]})
    found = gp.scan(table, design, beta=0.1, n=10_000)["expected_se"][0]
    assert found == pytest.approx(2 / np.sqrt(4000 * 0.3 * 0.7))


def test_a_variance_share_describes_the_variant_whatever_the_coding():
    design = gp.QuantitativeTrait(model="dominant", coding="additive")
    explained = 0.5**2 * 0.51 * 0.49  # 51% are carriers
    found = gp.effect_sizes(design, 0.3, 0.5, 1000).population_variance_share
    assert found == pytest.approx(explained / (explained + 1))
