from dataclasses import replace
from itertools import product
from math import log

import numpy as np
import polars as pl
import pytest
from scipy.stats import ncx2, norm
from statsmodels.duration.hazard_regression import PHReg

import gwaspower as gp
from gwaspower.designs.time_to_event.cox_study import CoxStudy
from gwaspower.designs.time_to_event.cox_tests import cox_result
from gwaspower.designs.time_to_event.simulator import CohortSampler
from gwaspower.numerics.distributions.large_sample import evaluate

from ...example_designs import scenario
from ...support import reference, refusal, rows_of
from ...twins import cox as twin

DESIGN = gp.TimeToEvent(event_rate=0.3)
MODELS = ("additive", "dominant", "recessive")
CODINGS = (*MODELS, "genotypic")


def study_of(design):
    return CoxStudy(
        has_uniform_censoring=design.censoring == "uniform",
        model=design.model,
        coding=design.tested.coding,
        test=design.test,
        calibrated=True,
    )


@pytest.mark.parametrize("row", reference("survsnp"))
def test_power_is_near_survsnps(row):
    design = gp.TimeToEvent(event_rate=row["event_rate"])
    power = gp.power(design, row["freq"], log(row["hazard_ratio"]), row["n"], alpha=row["alpha"])
    assert power == pytest.approx(row["power_exactvar"], abs=0.02)


@pytest.mark.parametrize(
    ("model", "coding", "test"),
    [*product(MODELS, CODINGS, ("score", "wald")), *product(MODELS, MODELS[:2], ["firth"])],
)
def test_the_kernel_is_the_twin(model, coding, test):
    rng = np.random.default_rng(list(f"{model}{coding}{test}".encode()))
    facts = {
        "model": model,
        "coding": coding,
        "test": test,
        "censoring": str(rng.choice(["uniform", "fixed"])),
    }
    design = gp.TimeToEvent(event_rate=rng.uniform(0.05, 0.7), **facts)
    freq, beta = rng.uniform(0.05, 0.95), rng.uniform(-0.8, 0.8)
    mean, sd, _ = evaluate(study_of(design).limit, np.array([freq]), np.array([beta]), design.event_rate)[
        :, 0
    ]
    np.testing.assert_allclose([abs(mean), sd], twin.statistic(design, freq, beta), rtol=2e-5)


def test_uncalibrated_power_has_the_usual_distributions():
    for coding in ("additive", "genotypic"):
        design = replace(DESIGN, coding=coding, calibrated=False)
        shift = twin.statistic(design, 0.2, 0.5)[0] * np.sqrt(900)
        df = 1 + (coding == "genotypic")
        expected = ncx2.sf(ncx2.isf(1e-6, df, 1e-300), df, shift**2)
        assert gp.power(design, 0.2, 0.5, 900, alpha=1e-6) == pytest.approx(expected, abs=1e-4)


def test_small_effects_meet_schoenfelds_formula():
    expected = norm.cdf(1e-3 * np.sqrt(2 * 0.2 * 0.8 * 0.3 * 3e8) - norm.isf(2.5e-8))
    assert gp.power(DESIGN, 0.2, 1e-3, 3e8) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("test", ["score", "wald"])
def test_without_censoring_its_kind_does_not_matter(test):
    uniform, fixed = (
        gp.TimeToEvent(event_rate=1, censoring=each, test=test) for each in ("uniform", "fixed")
    )
    freq, beta, n = [0.3, 1e-4, 0.01], [0.3, -2.0, 4.0], [700, 2e5, 1500]
    np.testing.assert_allclose(gp.power(uniform, freq, beta, n), gp.power(fixed, freq, beta, n), atol=1e-5)


@pytest.mark.parametrize(
    "facts", [{}, {"test": "wald", "censoring": "fixed"}, {"coding": "genotypic"}], ids=str
)
def test_the_table_agrees_with_the_kernel(facts):
    rng, design = np.random.default_rng(1), replace(DESIGN, finite_sample=False, **facts)
    freq, beta = np.exp(rng.uniform(-9, -0.01, 3000)), rng.normal(0, 0.5, 3000)
    tabulated, direct = (gp.power(design, freq[:k], beta[:k], 30_000) for k in (3000, 1000))
    assert 0 < np.abs(tabulated[:1000] - direct).max() < 2e-5


def draw(design, freq, beta, n):
    sampler = CohortSampler.for_scenario(study_of(design), scenario(design, freq, beta, n))
    return *sampler.draw(np.random.default_rng(1)), sampler.tested


@pytest.mark.parametrize(("coding", "censoring"), list(product(CODINGS, ("uniform", "fixed"))))
def test_the_simulators_statistics_are_those_of_statsmodels(coding, censoring):
    time, is_event, classes, tested = draw(replace(DESIGN, coding=coding, censoring=censoring), 0.3, 0.4, 600)
    model = PHReg(time, tested.T[classes], status=is_event)
    fit, none = model.fit(), np.zeros(len(tested))
    expected = {
        "wald": fit.params @ np.linalg.solve(fit.cov_params(), fit.params),
        "score": model.score(none) @ np.linalg.solve(-model.hessian(none), model.score(none)),
    }
    for test, chi2 in expected.items():
        assert cox_result(time, is_event, classes, tested, test).z ** 2 == pytest.approx(chi2, rel=1e-6)


@pytest.mark.parametrize("censoring", ["uniform", "fixed"])
def test_the_simulated_cohort_has_the_event_rate_and_the_hazard_ratio(censoring):
    time, is_event, classes, _ = draw(replace(DESIGN, censoring=censoring), 0.3, 0.7, 400_000)
    hazards = np.bincount(classes, is_event) / np.bincount(classes, time)
    assert is_event.mean() == pytest.approx(0.3, abs=0.003)
    np.testing.assert_allclose(np.diff(np.log(hazards)), 0.7, atol=0.03)


@pytest.mark.parametrize(
    ("facts", "freq", "direction"),
    [
        ({}, 0.03, "risk"),
        ({"test": "wald", "event_rate": 1}, 0.02, "protective"),
        ({"coding": "genotypic", "censoring": "fixed"}, 0.3, "risk"),
        ({"model": "recessive", "coding": "additive", "test": "wald"}, 0.4, "protective"),
    ],
    ids=str,
)
def test_theory_agrees_with_simulation(facts, freq, direction):
    design = replace(DESIGN, **facts)
    beta = gp.detectable_effect(design, freq, 1500, alpha=1e-5, direction=direction)
    found = gp.simulate(design, freq, beta, 1500, alpha=1e-5, replicates=3000, seed=1)
    assert found.power == pytest.approx(0.8, abs=0.025)


def test_low_count_is_of_the_minor_alleles_among_the_events():
    table = pl.DataFrame({"EAF": [0.003, 0.004, 0.004, 0.996, 0.996], "BETA": [1.0, 1, -0.5, 0.5, -0.5]})
    with pytest.warns(UserWarning, match="winner"):
        statuses = gp.scan(table, DESIGN, n=10_000, effect_from_file=True)["power_status"]
    assert statuses.to_list() == ["low_count", "ok", "low_count", "low_count", "ok"]
    assert gp.scan(table[:1], replace(DESIGN, event_rate=1), n=10_000)["power_status"][0] == "ok"


def test_planning_tables_show_the_events(cli):
    study = "--design", "time-to-event", "--event-rate", 0.3, "--freq", 0.2
    (row,) = rows_of(cli("sample-size", *study, "--hazard-ratio", 1.2))
    assert row["required_n"] == gp.sample_size(DESIGN, 0.2, log(1.2))
    assert row["required_events"] == np.ceil(0.3 * row["required_n"])
    result = cli("power", *study, "--hazard-ratio", 1.2, "--n", 10_000)
    assert (rows_of(result)[0]["expected_events"], result.err) == (3000, "")
    (row,) = rows_of(cli("effect", *study[:2], *study[4:], "--cases", 3000, "--controls", 7000))
    assert log(row["detectable_hazard_ratio"]) == pytest.approx(
        gp.detectable_effect(DESIGN, 0.2, 1e4), abs=1e-6
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--event-rate 0", "--event-rate is 0; it must be above 0"),
        ("--event-rate 1.2", "--event-rate is 1.2"),
        ("", "needs --event-rate"),
        ("--event-rate 0.2 --case-fraction 0.3", "give only one"),
        ("--event-rate 0.2 --test lrt", "choose one of score, wald, firth, spa"),
        ("--event-rate 0.2 --test spa --coding genotypic", "the spa test has one degree of freedom"),
        ("--event-rate 0.2 --min-mac 5 --coding dominant", "--min-mac needs the additive coding"),
        ("--event-rate 0.2 --censoring random", "choose one of uniform, fixed"),
        ("--event-rate 0.2 --prevalence 0.1", "does not belong to the time-to-event design"),
    ],
)
def test_bad_input_is_named(cli, options, words):
    study = "power", "--design", "time-to-event", "--freq", 0.2, "--beta", 0.2, "--n", 1000
    assert words in refusal(cli(*study, *options.split()))
