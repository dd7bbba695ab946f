"""The sum over counts for Cox tests: against its twin, against simulated studies, and behind its table."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

import gwaspower as gp
from gwaspower._kernels.power import cox
from gwaspower._kernels.power.cox_counts import CountSum
from gwaspower.numerics.rows import Rows

from ...example_designs import scenario
from ...support import reference
from ...twins import cox_counts as twin

TESTS = ("score", "wald", "firth", "spa")
DESIGN = gp.TimeToEvent(event_rate=0.3)
ALLELES = np.array([0.0, 1, 2]), np.full(3, 2.0)
HETEROZYGOTES = np.array([0.0, 1, 0]), np.array([1.0, 1, 0])
HOMOZYGOTES = np.array([0.0, 0, 1]), np.ones(3)
UNCALIBRATED = np.ones((1, 2))


def fields_of(design, freq, beta, copies, places):
    genotypes, hazard = design._study.hazards(*np.array([[freq], [beta], [design.event_rate]]))
    return cox.alleles(genotypes.frequency, hazard, copies[None], places, design.censoring == "uniform")


def kernel(test, censoring="uniform", min_mac=0, places=2):
    switch = 2 if test in TESTS[2:] else 0
    return CountSum(test, switch=switch, places=places, censored_alike=censoring == "fixed", min_mac=min_mac)


def rows_at(design, freq, n):
    return Rows(np.array(freq), n, 1.0, 5e-8, 0.8, design.event_rate, total=1)


@pytest.mark.parametrize("contrast", [ALLELES, HETEROZYGOTES, HOMOZYGOTES])
@pytest.mark.parametrize(
    ("censoring", "freq", "beta"), [("uniform", 0.01, 2.0), ("fixed", 0.3, -0.7), ("uniform", 0.2, -1.0)]
)
def test_an_alleles_facts_are_the_twins(contrast, censoring, freq, beta):
    design = replace(DESIGN, censoring=censoring)
    expected = twin.allele(design, freq, beta, *contrast)
    np.testing.assert_allclose(fields_of(design, freq, beta, *contrast)[0], expected, rtol=2e-4)


@pytest.mark.parametrize("test", TESTS[:3])
@pytest.mark.parametrize(
    ("rate", "censoring", "freq", "beta", "min_mac"),
    [
        (0.1, "uniform", 0.0006, 3.2, 0),
        (0.1, "uniform", 0.0006, 3.2, 6),
        (0.9, "fixed", 0.002, -3.0, 0),
        (0.3, "fixed", 0.005, 1.1, 0),
        (0.3, "uniform", 0.005, 1.2, 40),
    ],
)
def test_the_sum_is_near_the_twins(test, rate, censoring, freq, beta, min_mac):
    fields = fields_of(gp.TimeToEvent(event_rate=rate, censoring=censoring), freq, beta, *ALLELES)
    chance, z = twin.results(test, fields[0], 4000, 2, min_mac)
    power = kernel(test, censoring, min_mac).power(fields, np.array([4000.0]), UNCALIBRATED, np.array([5.45]))
    assert power[0] == pytest.approx(chance @ (np.abs(z) > 5.45), abs=0.006)


def test_the_genotypic_sum_is_near_the_twins():
    both = [fields_of(DESIGN, 0.05, 0.8, *contrast) for contrast in (HETEROZYGOTES, HOMOZYGOTES)]
    (first_chance, first_z), (chance, z) = (twin.results("score", each[0], 1000, 1) for each in both)
    order = np.argsort(-(first_z**2))
    beyond = np.interp(z**2 - 36, -(first_z[order] ** 2), first_chance[order].cumsum())
    power = kernel("score", places=1).joint_power(*both, np.array([1000.0]), UNCALIBRATED, np.array([6.0]))
    assert 0.2 < power[0] < 0.8
    assert power[0] == pytest.approx(chance @ beyond, abs=0.006)


@pytest.mark.parametrize(("freq", "beta"), [(0.001, 2.5), (0.02, -1.0), (0.4, 0.2)])
def test_the_saddlepoint_z_at_the_expected_counts_is_the_twins(freq, beta):
    n = 4000
    fields = fields_of(DESIGN, freq, beta, *ALLELES)
    (events, *_), (censored, *_), (share, others, informative, other_places) = fields[0, :12].reshape(3, 4)
    odds = 2 / (n * other_places) + share / (1 - share) * (1 - 1 / (n * (events + censored)))
    total = n * (events + others * share / (1 - share) / odds)
    share = odds / (1 + odds)
    expected = twin.saddlepoint_z(
        n * events - total * share, total / informative / 2, share * informative, fields[0, 12]
    )
    z, _ = kernel("spa").at_expected_counts(fields, np.array([1.0 * n]), UNCALIBRATED, np.array([5.45]))
    assert z[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("row", reference("cox_rejection_rates"))
def test_each_test_has_its_simulated_rejection_rate(row):
    for test in TESTS:
        design = gp.TimeToEvent(event_rate=row["event_rate"], censoring=row["censoring"], test=test)
        assert gp.power(design, row["freq"], row["beta"], row["n"]) == pytest.approx(row[test], abs=0.015)
        limit = gp.power(design.large_sample(), row["freq"], row["beta"], row["n"])
        assert limit == pytest.approx(row[test], abs=0.033)


@pytest.mark.parametrize(
    ("facts", "freq", "beta"),
    [
        ({"test": "wald", "event_rate": 0.9}, 0.001, 4.5),
        ({"test": "firth", "event_rate": 0.9, "censoring": "fixed"}, 0.01, -2.5),
        ({"test": "spa", "min_mac": 5}, 0.995, -3.0),
        ({"coding": "genotypic"}, 0.04, 2.0),
        ({"model": "recessive"}, 0.05, 3.0),
    ],
    ids=str,
)
def test_few_carriers_have_the_simulators_power(facts, freq, beta):
    design = replace(DESIGN, **facts)
    found = gp.simulate(design, freq, beta, 500, alpha=1e-4, replicates=1500, seed=1)
    assert 0.1 < found.power < 0.9
    noise = 3 * np.sqrt(found.power * (1 - found.power) / 1500)
    assert gp.power(design, freq, beta, 500, alpha=1e-4) == pytest.approx(found.power, abs=noise)


@pytest.mark.parametrize(("test", "alpha"), list(product(TESTS, (5e-8, 0.05))))
def test_the_sum_passes_smoothly_into_large_samples(test, alpha):
    design = replace(DESIGN, test=test)
    copies = np.geomspace(500, 8000, 40)
    beta = norm.isf(alpha / 2) / np.sqrt(copies)
    n = copies / (2 * 0.01 * 0.3)
    gap = np.subtract(
        *(gp.power(each, 0.01, beta, n, alpha=alpha) for each in (design, design.large_sample()))
    )
    assert 0 < np.abs(gap).max() < 0.004
    assert gap[-1] == 0


@pytest.mark.parametrize("test", TESTS)
def test_naming_the_other_allele_changes_nothing(test):
    dominant, recessive = (replace(DESIGN, test=test, model=model) for model in ("dominant", "recessive"))
    assert gp.power(dominant, 0.002, 2.5, 4000) == pytest.approx(gp.power(recessive, 0.998, -2.5, 4000))


@pytest.mark.parametrize(
    ("test", "size", "n_varies", "rate_varies"),
    [("firth", 2000, False, False), ("spa", 10_000, True, False), ("wald", 100_000, True, True)],
)
def test_a_long_input_has_the_power_of_a_short_one(test, size, n_varies, rate_varies):
    design = replace(DESIGN, test=test)
    rng = np.random.default_rng(1)
    freq = np.exp(rng.uniform(-8, -4, 300))
    beta = rng.uniform(1, 2.5, 300)
    n = rng.uniform(9000, 11_000, 300) if n_varies else 10_000.0
    rate = rng.uniform(0.2, 0.4, 300) if rate_varies else 0.3
    short = replace(rows_at(design, freq, n), case_fraction=rate)
    direct, tabulated = (
        design.distribution(each, beta).power(n) for each in (short, replace(short, total=size))
    )
    assert 0 < np.abs(tabulated - direct).max() < 0.002


@pytest.mark.parametrize("test", TESTS)
def test_both_searches_reach_the_target(test):
    design = replace(DESIGN, test=test)
    n = gp.sample_size(design, 0.001, 2.0)
    assert gp.power(design, 0.001, 2.0, n - 1) < 0.8 <= gp.power(design, 0.001, 2.0, n)
    assert gp.detectable_effect(design, 0.001, n) == pytest.approx(2.0, abs=0.001)


@pytest.mark.parametrize(("test", "censoring"), list(product(TESTS, ("uniform", "fixed"))))
def test_extreme_studies_have_a_power(test, censoring):
    grid = product([1e-12, 1e-4, 0.5, 1 - 1e-9], [-20, -3, 0, 1e-9, 3, 20], [1, 1e3, 1e7, 1e15])
    freq, beta, n = np.array(list(grid)).T
    for rate, finite_sample in product((1e-9, 0.3, 1), (True, False)):
        design = gp.TimeToEvent(event_rate=rate, censoring=censoring, test=test, finite_sample=finite_sample)
        power = gp.power(design, freq, beta, n)
        assert np.all((power >= 0) & (power <= -np.expm1(2 * n * np.log1p(-np.minimum(freq, 1 - freq)))))


@pytest.mark.parametrize("test", TESTS)
def test_a_vanishing_frequency_has_the_power_of_its_copies(test):
    design = replace(DESIGN, test=test)
    assert gp.power(design, 1e-200, 2.0, 2e201) == pytest.approx(gp.power(design, 1e-9, 2.0, 2e10), abs=1e-4)


def moments(table):
    """Return the means of z, of its square, of the precision and of their product."""
    chance, z, variance, precision = table.T
    return np.array([z, z * z + variance, precision, z * precision]) @ chance


@pytest.mark.parametrize(
    ("test", "freq", "beta"), list(zip(TESTS, (0.3, 0.01, 0.99, 0.01), (0.3, 1, 1, 1.5), strict=True))
)
def test_the_likely_results_have_the_simulators_moments(test, freq, beta):
    design = replace(DESIGN, test=test)
    simulator = design.cohort_simulator(scenario(design, freq, beta, 600), se_at_null=False)
    z, precision = np.nan_to_num(simulator.run(np.random.default_rng(1), np.full(800, 1.0 * beta)))
    simulated = np.array([z, z * z, precision, z * precision])
    table = design.likely_results(
        rows_at(design, [freq], 600.0), np.array([1.0 * beta]), se_at_null=False
    ).table
    assert table[:, 0].sum() == pytest.approx(1)
    noise = 3 * simulated.std(axis=1) / np.sqrt(len(z))
    assert np.all(np.abs(moments(table) - simulated.mean(axis=1)) < noise + 0.02 * np.abs(moments(table)))


@pytest.mark.parametrize("test", TESTS)
def test_the_likely_results_of_a_million_copies_are_those_of_large_samples(test):
    design = replace(DESIGN, test=test)
    rows, beta = rows_at(design, [0.2], 1e7), np.array([0.004])
    mean, sd, precision = design.large_sample_result(rows, beta)[:, 0] * [1e7**0.5, 1, 1e7**0.5]
    table = design.likely_results(rows, beta, se_at_null=False).table
    np.testing.assert_allclose(
        moments(table), [mean, mean**2 + sd**2, precision, mean * precision], rtol=2e-3
    )


def test_a_row_with_no_answer_has_no_likely_result():
    with np.errstate(all="ignore"):  # as the questions have it
        found = DESIGN.likely_results(rows_at(DESIGN, [np.nan, 0.1], 600.0), np.ones(2), se_at_null=False)
    assert np.isnan(found.table[: found.sizes[0], 0]).all()
    assert np.isfinite(found.table[found.sizes[0] :]).all()


def test_a_pickle_keeps_whether_the_test_was_stated():
    stated = replace(DESIGN, test="score")
    assert pickle.loads(pickle.dumps((DESIGN, stated))) == (DESIGN, stated)
    assert stated != DESIGN
    released = object.__new__(gp.TimeToEvent)
    released.__setstate__({"event_rate": 0.3, "test": "score", "calibrated": True})
    assert released == DESIGN
