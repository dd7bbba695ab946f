"""Simulated meta-analyses, against another simulator's rates, a plain twin, and the predicted power."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower._kernels.simulation import reported
from gwaspower._kernels.simulation.logistic_tests import TESTS
from gwaspower.numerics.arrays import logit
from gwaspower.population.genotypes import hardy_weinberg
from gwaspower.population.genotyping import Genotyping

from ...support import reference
from ...twins import meta_analysis as twin
from .studies import binary_cohort, mixed, of_reference_row, quantitative


def assert_near(simulation, expected, allowance=0.0):
    """Allow three and a half Monte Carlo standard errors."""
    noise = np.sqrt(expected * (1 - expected) / simulation.replicates)
    assert 0.1 < expected < 0.9
    assert simulation.power == pytest.approx(expected, abs=allowance + 3.5 * noise)


def logistic_result(codes, status, people, test, *, min_mac=0, se_at_null=False):
    x = np.array([np.ones(len(codes)), codes])
    alleles = np.array([codes, 2 - codes])
    test = TESTS.index(test)
    return reported.logistic_results(x, status, people[None], alleles, test, min_mac, se_at_null)[:, 0]


CODES = np.tile([0.0, 1, 2], 2)
STATUS = np.repeat([1.0, 0], 3)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("people", [[90, 9, 1, 880, 20, 0], [95, 5, 0, 900, 0, 0], [50, 9, 0, 500, 80, 3]])
def test_counted_people_give_the_result_of_the_people_themselves(test, people):
    one_by_one = logistic_result(CODES.repeat(people), STATUS.repeat(people), np.ones(sum(people)), test)
    counted = logistic_result(CODES, STATUS, np.array(people, float), test)
    assert counted == pytest.approx(one_by_one, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("test", ["wald", "score"])
@pytest.mark.parametrize(("in_cases", "in_controls"), [(9, 20), (1, 60), (4, 0), (0, 7), (0, 0)])
def test_a_cohorts_z_and_precision_are_those_of_its_table_of_alleles(test, in_cases, in_controls):
    _, z, precision = twin.results(2000, 18_000, 0.01, 0.001, 0.0, test)
    expected = [each.reshape(900, 300)[in_controls, in_cases] for each in (z, precision)]
    people = np.array([2000 - in_cases, in_cases, 0, 18_000 - in_controls, in_controls, 0.0])
    assert logistic_result(CODES, STATUS, people, test) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("test", ["spa", "firth", "firth-approx"])
def test_a_corrected_test_reports_either_standard_error(test):
    people = np.array([90, 10, 0, 8900, 100, 0.0])
    score_z, null_precision = logistic_result(CODES, STATUS, people, "score")
    z, precision = logistic_result(CODES, STATUS, people, test)
    assert 4 < z < 0.7 * score_z
    assert logistic_result(CODES, STATUS, people, test, se_at_null=True) == pytest.approx([z, null_precision])
    with_half_people = np.log(10.5 / 90.5 * 8900.5 / 100.5)
    estimate = score_z / null_precision if test == "spa" else with_half_people
    assert z / precision == pytest.approx(estimate, rel=0.05)


@pytest.mark.parametrize(("freq", "beta"), [(0.0015, 2.0), (0.008, -3.0)])
def test_an_infinite_estimate_takes_the_standard_error_of_firths_fit(freq, beta):
    people = np.array([100, 0, 0, 880, 20, 0.0])
    z, precision = logistic_result(CODES, STATUS, people, "lrt")
    assert z == pytest.approx(-np.sqrt(2 * (stats.entropy([1, 9]) * 1000 - stats.entropy([100, 880]) * 980)))
    assert precision == pytest.approx(logistic_result(CODES, STATUS, people, "wald")[1])
    meta = gp.MetaAnalysis(cohorts=[binary_cohort(150, 450, test="lrt")] * 12)
    found = gp.simulate(meta, freq, beta, meta.n, replicates=3000, seed=1)
    assert_near(found, gp.power(meta, freq, beta, meta.n), 0.01)


def test_a_cohort_below_its_minimum_count_reports_nothing():
    people = np.array([97, 3, 0, 899, 1, 0.0])
    assert logistic_result(CODES, STATUS, people, "firth", min_mac=4).min() > 0
    assert logistic_result(CODES, STATUS, people, "firth", min_mac=5).tolist() == [0, 0]


def test_a_linear_result_from_sums_is_that_of_the_people():
    people = np.array([40, 12, 3])
    codes = CODES[:3].repeat(people)
    trait = np.random.default_rng(1).normal(-0.5 * codes, 2)
    means = np.bincount(codes.astype(int), trait) / people
    within = np.sum((trait - means.repeat(people)) ** 2, keepdims=True)
    x = np.array([np.ones(3), CODES[:3]])
    alleles = np.array([x[1], 2 - x[1]])
    found = reported.linear_results(x, means[None], within, people[None].astype(float), alleles, 0)
    line = stats.linregress(codes, trait)
    assert found[:, 0] == pytest.approx([line.slope / line.stderr, 1 / line.stderr])


@pytest.mark.parametrize("freq", [0.1, 0.9])
@pytest.mark.parametrize(("model", "skew"), [("missed", 0.8), ("beta", 0.6), ("tag", 0.44)])
def test_dosages_are_calibrated_and_have_their_models_moments(model, skew, freq):
    rng = np.random.default_rng(1)
    genotyping = Genotyping(hardy_weinberg(logit(np.array([freq]))), "additive", 0.6, model)
    copies = rng.binomial(2, freq, 300_000)
    dosage = genotyping.draw(rng, copies).alleles[0]
    assert dosage.mean() == pytest.approx(2 * freq, abs=0.003)
    assert dosage.var() / copies.var() == pytest.approx(0.6, abs=0.01)
    assert stats.linregress(dosage, copies).slope == pytest.approx(1, abs=0.01)
    assert stats.moment(dosage, 3) / dosage.var() == pytest.approx(np.copysign(skew, 0.5 - freq), abs=0.015)
    if genotyping.has_kinds:
        kinds = genotyping.kinds()
        chance = stats.binom.pmf(kinds.classes, 2, freq) * kinds.chance
        assert chance @ (kinds.seen.alleles[0] - 2 * freq) ** 2 == pytest.approx(0.6 * 0.18)


@pytest.mark.parametrize("setting", ["mixed, 0.1%", "ultra-rare, 3 biobanks", "tau, mixed, common"])
def test_another_simulators_rejection_rates(setting):
    rows = [row for row in reference("meta_rejection_rates") if row["setting"] == setting]
    assert len(rows) >= 5
    for seed, row in enumerate(rows):
        meta, freq = of_reference_row(row)
        found = gp.simulate(meta, freq, row["beta"], meta.n, replicates=3000, seed=seed)
        assert found.power == pytest.approx(row["simulated"], abs=0.03)
        assert found.failed == 0


def pair(design, n, **fields):
    cohorts = [gp.Cohort(design=design, n=n), gp.Cohort(design=design, n=2 * n, r2=0.7)]
    return gp.MetaAnalysis(cohorts=cohorts, **fields)


BINARY = gp.BinaryTrait(prevalence=0.05, case_fraction=0.3)
COVARIATES = [gp.NormalCovariate(0.8)]


@pytest.mark.parametrize(
    "meta",
    [
        pair(replace(BINARY, test="firth", covariates=COVARIATES), 300),
        pair(replace(BINARY, dosages="beta"), 300),
        pair(replace(BINARY, dosages="tag", test="spa", freq_of="controls"), 300, weights="sample-size"),
        pair(replace(BINARY, false_cases=0.2, inheritance=gp.XLinked(male_effect=0.5)), 500),
        pair(replace(BINARY, case_fraction=None, inheritance=gp.YLinked()), 20_000, heterogeneity=0.2),
        pair(gp.QuantitativeTrait(trait_sd=3, covariates=COVARIATES, extra_terms=2), 300, heterogeneity=0.2),
        quantitative(analysis="random", heterogeneity=0.05),
        pair(gp.TimeToEvent(event_rate=0.4), 300, heterogeneity=0.1),
    ],
)
def test_simulation_agrees_with_the_predicted_power(meta):
    beta = gp.detectable_effect(meta, 0.2, meta.n, alpha=1e-3, power=0.5)
    assert_near(gp.simulate(meta, 0.2, beta, meta.n, alpha=1e-3, replicates=1500, seed=1), 0.5, 0.01)


def test_cohorts_that_draw_people_take_heterogeneity_and_the_mpmle():
    adjusted = binary_cohort(200, 200, covariates=COVARIATES)
    meta = gp.MetaAnalysis(cohorts=[adjusted], heterogeneity=1.0)
    found = gp.simulate(meta, 0.3, 0.0, meta.n, alpha=1e-3, replicates=100, seed=1)
    assert_near(found, gp.power(meta, 0.3, 0.0, meta.n, alpha=1e-3))
    meta = gp.MetaAnalysis(cohorts=[binary_cohort(200, 200, covariates=COVARIATES, analysis="mpmle")] * 2)
    found = gp.simulate(meta, 0.3, 0.4, meta.n, alpha=1e-3, replicates=100, seed=1)
    assert_near(found, gp.power(meta, 0.3, 0.4, meta.n, alpha=1e-3))


@pytest.mark.parametrize("freq", [{"EUR": 0.002, "AFR": 0.02}, {"EUR": 0.0, "AFR": 0.03}])
def test_frequencies_by_population_and_another_size(freq):
    meta = mixed(weights="sample-size")
    beta = gp.detectable_effect(meta, freq, 2 * meta.n, power=0.5)
    assert_near(gp.simulate(meta, freq, beta, 2 * meta.n, replicates=3000, seed=1), 0.5, 0.01)


def test_a_seed_gives_one_result_at_any_thread_count():
    meta = mixed(heterogeneity=0.1)
    first, second = (gp.simulate(meta, 0.2, 0.15, meta.n, seed=3, threads=threads) for threads in (1, 2))
    assert first == second
    assert 0.1 < first.power < 0.9


def test_a_cohort_whose_fit_fails_is_left_out():
    """With no event among its few carriers, a Cox regression has no estimate."""
    small = gp.Cohort(design=gp.TimeToEvent(event_rate=0.05, test="wald"), n=100)
    large = gp.Cohort(design=gp.TimeToEvent(event_rate=0.9), n=1000)
    alone = gp.simulate(gp.MetaAnalysis(cohorts=[small]), 0.02, 0.5, 100, replicates=100, seed=1)
    together = gp.simulate(gp.MetaAnalysis(cohorts=[small, large]), 0.02, 0.5, 1100, replicates=100, seed=1)
    assert alone.failed > 50
    assert together.failed == 0


def test_an_n_that_leaves_a_cohort_too_small_is_refused():
    with pytest.raises(gp.InputError, match="a cohort has an n of 1, and its test needs at least 3"):
        gp.simulate(quantitative(), 0.3, 0.1, 40)
    with pytest.raises(gp.InputError, match="leave no cases; raise n"):
        gp.simulate(mixed(), 0.3, 0.1, 50)
