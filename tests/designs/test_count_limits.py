"""A minimum minor allele count, and SAIGE's exact test, against enumeration and simulation."""

import pickle
from math import log

import numpy as np
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower._kernels.simulation.few_copies import exact_mid_p

from ..twins.counts import enumerated_power, exact_statistic

AGE = (gp.NormalCovariate(0.8),)
EXACT = {"test": "spa", "max_mac_for_exact": 4}


def without_limits(design):
    return design.with_fields(**dict.fromkeys(design.file_rules.count_limits, 0))


def enumerated_f_power(freq, beta, n, alpha, min_mac):
    """Return the F test's power over every number of heterozygotes and homozygotes."""
    one, two = (counts.ravel() for counts in np.mgrid[:260, :20])
    copies = one + 2 * two
    chance = stats.binom.pmf(two, n, freq**2) * stats.binom.pmf(one, n - two, 2 * freq / (1 + freq))
    tested = (copies >= min_mac) & (chance > 1e-12)
    squares = (one + 4 * two - copies**2 / n)[tested]
    return chance[tested] @ stats.ncf.sf(stats.f.isf(alpha, 1, n - 2), 1, n - 2, beta**2 * squares)


@pytest.mark.parametrize(("freq", "beta", "min_mac"), [(0.00125, 3, 5), (0.007, 1.2, 25), (0.025, 0.6, 100)])
def test_a_quantitative_trait_matches_enumeration(freq, beta, min_mac):
    expected = enumerated_f_power(freq, beta, 2000, 5e-8, min_mac)
    design = gp.QuantitativeTrait(min_mac=min_mac)
    assert gp.power(design, [freq, 1 - freq], beta, 2000) == pytest.approx([expected] * 2, abs=1e-5)
    assert gp.power(without_limits(design), freq, beta, 2000) > expected + 0.1


@pytest.mark.parametrize(
    ("fields", "freq", "beta", "n", "alpha"),
    [
        ({"case_fraction": 0.015, **EXACT}, 2e-5, 6, 100_000, 5e-8),
        ({"case_fraction": 0.1, **EXACT}, 0.01, 1, 200, 0.1),
        ({"case_fraction": 0.2, "test": "spa", "max_mac_for_exact": 6, "min_mac": 3}, 0.02, 2, 100, 0.01),
        ({"case_fraction": 0.02, "test": "firth-approx", "min_mac": 5}, 4e-4, 5, 5000, 1e-5),
        ({"case_fraction": 0.02, "test": "score", "min_mac": 5, "model": "dominant"}, 4e-4, 4, 5000, 1e-5),
    ],
)
def test_a_binary_trait_matches_enumeration(fields, freq, beta, n, alpha):
    design = gp.BinaryTrait(prevalence=0.02, **fields)
    expected = enumerated_power(design, freq, beta, n, alpha, negligible=2e-6)
    assert gp.power(design, freq, beta, n, alpha=alpha) == pytest.approx(expected, abs=1e-3)
    assert abs(gp.power(without_limits(design), freq, beta, n, alpha=alpha) - expected) > 0.005


@pytest.mark.parametrize(
    ("cases", "controls"), [((16, 4, 0), (180, 0, 0)), ((18, 1, 1), (178, 2, 0)), ((50, 0, 0), (45, 5, 0))]
)
def test_the_simulators_exact_test_matches_its_twin(cases, controls):
    copies = np.repeat([0.0, 1, 2, 0, 1, 2], cases + controls)
    status = np.repeat([1.0, 0], [sum(cases), sum(controls)])
    intercept = np.array([log(sum(cases) / sum(controls))])
    columns = np.array([np.ones(len(copies)), copies])
    found = exact_mid_p(columns, status, intercept, np.arange(3.0), copies.astype(np.intp), int(copies.sum()))
    assert stats.norm.isf(found / 2) == pytest.approx(exact_statistic(cases, controls), abs=1e-7)


def binary(**fields):
    return gp.BinaryTrait(**{"prevalence": 0.05, "case_fraction": 0.05, **fields})


@pytest.mark.parametrize(
    ("design", "freq", "beta"),
    [
        (gp.QuantitativeTrait(min_mac=5), 0.004, 2.5),
        (gp.QuantitativeTrait(min_mac=5, inheritance=gp.XLinked()), 0.995, 2.5),
        (binary(min_mac=5, test="score", covariates=AGE), 0.004, 4),
        (binary(min_mac=5, test="firth-approx", false_cases=0.05), 0.996, -5),
        (binary(covariates=AGE, **EXACT), 0.003, 5),
        (binary(covariates=AGE, case_fraction=None, **EXACT), 0.997, -5),
        (binary(inheritance=gp.XLinked(), **EXACT), 0.004, 4),
    ],
)
def test_theory_matches_simulation(design, freq, beta):
    simulated = gp.simulate(design, freq, beta, 600, alpha=1e-3, replicates=3000, seed=1)
    assert gp.power(design, freq, beta, 600, alpha=1e-3) == pytest.approx(simulated.power, abs=0.025)


@pytest.mark.parametrize(
    "fields",
    [
        {"test": "firth-approx", "min_mac": 5},
        {"test": "wald", "min_mac": 20, "covariates": AGE},
        {"test": "lrt", "min_mac": 40},
        {"test": "lrt", "min_mac": 60},
        {"covariates": AGE, **EXACT},
    ],
)
@pytest.mark.parametrize("sizes_differ", [False, True])
def test_a_long_binary_input_matches_a_short_one(fields, sizes_differ):
    rng = np.random.default_rng(0)
    n = rng.uniform(9e4, 1.1e5, 2000) if sizes_differ else 1e5
    freq = np.exp(rng.uniform(0, log(30 + 2 * fields.get("min_mac", 0)), 2000)) / (2 * n)
    beta = rng.uniform(1, 7, 2000)
    design = gp.BinaryTrait(prevalence=0.01, case_fraction=0.01, **fields)
    short = gp.power(design, freq[:300], beta[:300], n[:300] if sizes_differ else n)
    errors = np.abs(gp.power(design, freq, beta, n)[:300] - short)
    assert errors.mean() < 5e-4
    assert errors.max() < 0.01


@pytest.mark.parametrize("min_mac", [5, 50])
def test_a_long_quantitative_input_matches_a_short_one(min_mac):
    rng = np.random.default_rng(0)
    freq = min_mac * np.exp(rng.uniform(-1, 2, 2000)) / 40_000
    beta = np.exp(rng.uniform(-1, 2, 2000))
    design = gp.QuantitativeTrait(min_mac=min_mac)
    short = gp.power(design, freq[:200], beta[:200], 20_000)
    assert gp.power(design, freq, beta, 20_000)[:200] == pytest.approx(short, abs=0.002)


@pytest.mark.parametrize("design", [gp.QuantitativeTrait(min_mac=20), binary(min_mac=20), binary(**EXACT)])
def test_the_searches_invert_the_power(design):
    n = gp.sample_size(design, 1e-4, 5, alpha=1e-4)
    below, at = gp.power(design, 1e-4, 5, [n - 1, n], alpha=1e-4)
    assert below < 0.8 <= at
    effect = gp.detectable_effect(design, 1e-4, 1.1 * n, alpha=1e-4)
    assert gp.power(design, 1e-4, effect, 1.1 * n, alpha=1e-4) == pytest.approx(0.8, abs=1e-4)


def test_no_effect_is_detectable_where_too_few_samples_have_enough_copies():
    design = gp.QuantitativeTrait(min_mac=5)
    assert gp.power(design, 1.25e-4, 1e3, 20_000) == pytest.approx(stats.binom.sf(4, 40_000, 1.25e-4))
    assert np.isnan(gp.detectable_effect(design, 1.25e-4, 20_000))


def test_the_limits_are_pickled_and_are_off_by_default():
    design = binary(min_mac=2, **EXACT)
    assert pickle.loads(pickle.dumps(design)) == design
    assert gp.power(without_limits(design), 2e-4, 5, 1e4) == gp.power(binary(test="spa"), 2e-4, 5, 1e4)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: gp.QuantitativeTrait(min_mac=-1), "min_mac is -1; it must be a whole number"),
        (lambda: gp.QuantitativeTrait(min_mac=5000), "from 0 to 1000"),
        (lambda: binary(test="spa", max_mac_for_exact=21), "from 0 to 20"),
        (lambda: binary(max_mac_for_exact=4), "is for SAIGE's test"),
        (lambda: binary(min_mac=5, coding="genotypic"), "needs a sum over counts"),
        (lambda: gp.Interaction(trait=binary(min_mac=5, covariates=AGE)), "drop the trait's min_mac"),
    ],
)
def test_a_limit_that_cannot_be_heeded_is_refused(make, complaint):
    with pytest.raises(gp.InputError, match=complaint):
        make()
