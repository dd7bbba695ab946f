"""A meta-analysis's power, against simulated rejection rates, a plain twin and its own special cases."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower.questions.broadcast import Broadcast

from ...support import reference
from ...twins import meta_analysis as twin
from .studies import binary_cohort, mixed, of_reference_row, quantitative


def predicted(row):
    meta, freq = of_reference_row(row)
    return gp.power(meta, freq, row["beta"], meta.n)


def test_simulated_meta_analyses():
    rows = [row for row in reference("meta_rejection_rates") if row["total_copies"] > 5]
    errors = np.abs([predicted(row) - row["simulated"] for row in rows])
    assert len(errors) > 150
    assert errors.max() < 0.035
    assert errors.mean() < 0.006


def test_simulated_meta_analyses_with_a_covariate():
    for row in reference("meta_covariate_rejection_rates"):
        assert predicted(row) == pytest.approx(row["simulated"], abs=0.05)


@pytest.mark.parametrize("test", ["wald", "score"])
@pytest.mark.parametrize(("freq", "beta"), [(0.001, 1.6), (0.003, 1.0), (0.01, -0.8), (0.0004, 2.3)])
def test_the_plain_twin(test, freq, beta):
    sizes = [(1500, 1500), (400, 20_000), (2000, 6000), (300, 300)]
    meta = gp.MetaAnalysis(cohorts=[binary_cohort(*each, test=test) for each in sizes])
    expected = twin.power([twin.results(*each, 0.02, freq, beta, test) for each in sizes], 1e-6)
    assert 0.01 < expected < 0.999
    assert gp.power(meta, freq, beta, meta.n, alpha=1e-6) == pytest.approx(expected, abs=0.004)
    assert gp.power(meta, 1 - freq, -beta, meta.n, alpha=1e-6) == pytest.approx(expected, abs=0.004)


@pytest.mark.parametrize(
    "design",
    [
        *(gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, test=test) for test in ("wald", "spa", "firth")),
        gp.BinaryTrait(prevalence=0.2, test="lrt", model="dominant", covariates=[gp.NormalCovariate(0.7)]),
        gp.BinaryTrait(prevalence=0.05, case_fraction=0.3, test="firth-approx", inheritance=gp.XLinked()),
        gp.BinaryTrait(prevalence=0.05, case_fraction=0.3, inheritance=gp.YLinked()),
        gp.QuantitativeTrait(trait_sd=2, covariates=[gp.NormalCovariate(0.7)]),
        gp.QuantitativeTrait(model="recessive", coding="additive"),
        gp.TimeToEvent(event_rate=0.3),
    ],
    ids=lambda design: design.tested.test,
)
@pytest.mark.parametrize("freq", [0.02, 0.3, 0.9])
def test_one_cohort_has_the_power_and_standard_error_of_its_study(design, freq):
    meta = gp.MetaAnalysis(cohorts=[gp.Cohort(design=design, n=40_000, r2=0.9)])
    beta = gp.detectable_effect(design, freq, 40_000, r2=0.9, power=0.6)
    if np.isnan(beta):
        pytest.skip("no effect is detectable")
    assert gp.power(meta, freq, beta, meta.n) == pytest.approx(0.6, abs=0.012)
    rows = Broadcast(design, freq, n=40_000, alpha=0.05).chunk(slice(0, 1)).rows
    assert meta.null_precision(rows) == pytest.approx(design.null_precision(rows) * np.sqrt(0.9), rel=1e-4)


def test_quantitative_cohorts_in_large_samples_follow_the_usual_formula():
    meta = quantitative(heterogeneity=0.02)
    precisions = np.array([2 * 0.3 * 0.7 * each.n / each.design.residual_sd**2 for each in meta.cohorts])
    sd = np.sqrt(1 + 0.02**2 * (precisions**2).sum() / precisions.sum())
    expected = stats.norm.sf(stats.norm.isf(2.5e-8), 0.09 * np.sqrt(precisions.sum()), sd)
    assert gp.power(meta, 0.3, 0.09, meta.n) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("weights", ["inverse-variance", "sample-size"])
@pytest.mark.parametrize(("freq", "beta"), [(0.005, 1.0), (0.3, 0.2)])
@pytest.mark.parametrize("elsewhere", [0, 1, 1e-9])
def test_a_population_without_the_allele_drops_out(weights, freq, beta, elsewhere):
    meta = mixed(weights=weights)
    european = replace(meta, cohorts=[cohort for cohort in meta.cohorts if cohort.population == "EUR"])
    for scale in (1, 30):
        expected = gp.power(european, freq, beta / np.sqrt(scale), scale * european.n)
        found = gp.power(meta, {"EUR": freq, "AFR": elsewhere}, beta / np.sqrt(scale), scale * meta.n)
        assert found == pytest.approx(expected, abs=0.002)


def test_another_n_scales_every_cohort_and_r2_every_quality():
    meta = mixed()
    changed = replace(meta, cohorts=[replace(each, n=3 * each.n, r2=each.r2 / 2) for each in meta.cohorts])
    assert gp.power(meta, 0.01, 0.7, 3 * meta.n, r2=0.5) == pytest.approx(
        gp.power(changed, 0.01, 0.7, changed.n)
    )


def test_one_frequency_for_all_populations_is_the_same_as_each_having_it():
    meta = mixed()
    freq = np.array([[0.002], [0.2]])
    by_population = gp.power(meta, {"AFR": freq, "EUR": freq, "EAS": 0.5}, [0.2, 1.0], meta.n)
    np.testing.assert_allclose(by_population, gp.power(meta, freq, [0.2, 1.0], meta.n), rtol=1e-9)


@pytest.mark.parametrize("meta", [mixed(), mixed(heterogeneity=0.05), quantitative(weights="sample-size")])
@pytest.mark.parametrize("freq", [0.004, 0.3])
def test_the_searches_invert_power(meta, freq):
    beta = gp.detectable_effect(meta, freq, meta.n)
    assert gp.power(meta, freq, beta, meta.n) == pytest.approx(0.8, abs=1e-4)
    n = gp.sample_size(meta, freq, 0.7 * beta)
    assert gp.power(meta, freq, 0.7 * beta, n - 1) < 0.8 <= gp.power(meta, freq, 0.7 * beta, n)


def test_no_size_overcomes_heterogeneity_that_swamps_the_effect():
    assert gp.sample_size(mixed(heterogeneity=0.2), 0.3, 0.05) == np.inf


def test_random_effects_cost_power_and_answer_all_three_questions():
    meta = quantitative(heterogeneity=0.01, analysis="random")
    beta = gp.detectable_effect(meta, 0.3, meta.n)
    assert gp.power(meta, 0.3, beta, meta.n) == pytest.approx(0.8, abs=0.002)
    assert gp.power(replace(meta, analysis="fixed"), 0.3, beta, meta.n) > 0.9
    assert gp.sample_size(meta, 0.3, beta) == pytest.approx(meta.n, rel=0.02)


@pytest.mark.parametrize("weights", ["inverse-variance", "sample-size"])
@pytest.mark.parametrize("size", [40, 2500])
def test_a_variant_that_is_seldom_seen_has_next_to_no_power(weights, size):
    freq = np.geomspace(1e-10, 3e-5, size)
    biobanks = gp.MetaAnalysis(cohorts=[binary_cohort(2000, 200_000, test="firth")] * 3, weights=weights)
    for meta in (mixed(weights=weights), biobanks):
        for beta in (0, 0.2, -2):
            assert gp.power(meta, freq, beta, meta.n).max() < 0.01
    # One carrier is enough for so large an effect, so the power is the chance of having one.
    meta = quantitative(weights=weights)
    chance = -np.expm1(-2 * meta.n * freq / 3)
    np.testing.assert_allclose(gp.power(meta, freq / 3, 15, meta.n), chance, rtol=0.15)


def test_nan_gives_nan_and_a_vast_effect_an_error():
    for meta in (mixed(), mixed(analysis="random")):
        assert np.isnan(gp.power(meta, [np.nan, 0.1, 0.1], [1, np.nan, 1], [meta.n, meta.n, np.nan])).all()
        with pytest.raises(gp.InputError, match="must be within"):
            gp.power(meta, 0.1, 30, meta.n)


def test_five_copies_or_fewer_are_a_low_count():
    meta = gp.MetaAnalysis(cohorts=[binary_cohort(1000, 9000), binary_cohort(4000, 2000, r2=0.75)])
    chunk = Broadcast(meta, [0.001, 0.0011, 0.999], n=meta.n, alpha=0.05).chunk(slice(0, 3))
    assert meta.is_low_count(chunk.rows, chunk.beta).tolist() == [True, False, True]


def test_it_is_hashable_and_survives_a_pickle():
    meta = mixed(heterogeneity=0.1)
    gp.power(meta, 0.1, 0.2, meta.n)
    assert {pickle.loads(pickle.dumps(meta)), mixed(heterogeneity=0.1), mixed()} == {meta, mixed()}


TRAIT = gp.BinaryTrait(prevalence=0.1, case_fraction=0.5)
MEASURED = gp.Cohort(design=gp.QuantitativeTrait(), n=100, name="height")


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: gp.MetaAnalysis(cohorts=[]), "one Cohort or more"),
        (lambda: gp.MetaAnalysis(cohorts=[TRAIT]), "one Cohort or more"),
        (lambda: gp.MetaAnalysis(cohorts=[binary_cohort(9, 9), MEASURED]), "cohort 1 has a binary.*height"),
        (lambda: mixed(weights="equal"), "choose one of"),
        (lambda: mixed(heterogeneity=-1), "0 or more"),
        (lambda: mixed(analysis="random", weights="sample-size"), "standard errors"),
        (lambda: gp.Cohort(design=gp.Trios(), n=100), "a cohort needs"),
        (lambda: gp.Cohort(design=TRAIT, n=0), "above 0"),
        (lambda: gp.Cohort(design=TRAIT, n=10, r2=2), "at most 1"),
        (lambda: gp.Cohort(design=gp.QuantitativeTrait(), n=2), "at least 3"),
        (lambda: gp.Cohort(design=replace(TRAIT, case_fraction=[0.1, 0.2]), n=10), "one proportion"),
        (lambda: gp.Cohort(design=replace(TRAIT, coding="genotypic"), n=10), "no single effect"),
        (lambda: gp.power(mixed(), {"EUR": 0.1}, 0.1, 100), "not given for the population AFR"),
        (lambda: gp.power(mixed(), {"EUR": 0.1, "AFR": 2}, 0.1, 100), "freq of AFR is 2"),
        (lambda: gp.power(quantitative(), {"EUR": 0.1}, 0.1, 100), "cohort 1 has none"),
        (lambda: gp.power(TRAIT, {"EUR": 0.1}, 0.1, 100), "only a meta-analysis"),
    ],
)
def test_refusals(make, complaint):
    with pytest.raises(gp.InputError, match=complaint):
        make()
