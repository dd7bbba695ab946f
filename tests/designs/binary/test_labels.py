"""Cases and controls of whom some are mislabelled."""

from dataclasses import replace
from math import log

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import binom, norm

import gwaspower as gp
from gwaspower.designs.binary.simulator import BinarySampling

from ...example_designs import COVARIATES, random_binary, scenario
from ...support import pick, reference, refusal, rows_of
from ...twins import binary as twin

WRONG = {"false_cases": 0.15, "false_controls": 0.05}
DESIGN = gp.BinaryTrait(prevalence=0.1, case_fraction=0.3, covariates=COVARIATES, **WRONG)


@pytest.mark.parametrize("row", reference("mislabelled_power"))
def test_the_reference_table(row):
    n = row["cases"] + row["controls"]
    design = gp.BinaryTrait(**pick(row, "prevalence", *WRONG), case_fraction=row["cases"] / n)
    variant = row["freq"], log(row["odds_ratio"]), n
    assert gp.power(design.large_sample(), *variant) == pytest.approx(row["large_sample_power"], abs=1e-5)
    assert gp.power(design, *variant) == pytest.approx(row["rejection_rate"], abs=0.025)


@pytest.mark.parametrize("seed", range(24))
def test_large_sample_power_is_the_twins(seed):
    inheritance = [None, None, gp.XLinked(0.4, male_effect=0.5), gp.YLinked()][seed % 4]
    design = random_binary(seed, prevalence=0.2, inheritance=inheritance, **WRONG)
    design = replace(design, coding=None) if design.coding == "genotypic" and inheritance else design
    assert gp.power(design, 0.3, 0.35, 8000, alpha=1e-4) == pytest.approx(
        twin.power(design, 0.3, 0.35, 8000, 1e-4, nodes=16), abs=1e-6
    )


@pytest.mark.parametrize("gamma", [0, 0.3])
def test_the_table_agrees_with_the_kernel(gamma):
    design = replace(DESIGN, covariates=[gp.NormalCovariate(1.0, gamma=gamma)], finite_sample=False)
    rng = np.random.default_rng(1)
    freq = rng.uniform(0.05, 0.95, 2500)
    beta = rng.normal(0, 0.2, 2500)
    tabulated, direct = (gp.power(design, freq[:k], beta[:k], 9000, alpha=0.01) for k in (2500, 300))
    assert 0 < np.abs(tabulated[:300] - direct).max() < 2e-5


def test_power_by_counts_is_the_sum_over_tables():
    design = replace(DESIGN, covariates=(), test="score", model="dominant")
    case, control, _, _ = twin.sample(design, 0.003, 2.2)
    a, b = np.ogrid[:120, :120]
    chances = binom.pmf(a, 600, case[1:].sum() / 0.3) * binom.pmf(b, 1400, control[1:].sum() / 0.7)
    chi2 = (a - 0.3 * (a + b)) ** 2 / (0.21 * np.maximum((a + b) * (1 - (a + b) / 2000), 1e-9))
    expected = chances[chi2 > norm.isf(5e-5) ** 2].sum()
    assert 0.2 < expected == pytest.approx(gp.power(design, 0.003, 2.2, 2000, alpha=1e-4), abs=1e-3)


@pytest.mark.parametrize(
    "facts",
    [
        *({"test": test} for test in ("wald", "lrt", "spa", "firth", "firth-approx")),
        {"case_fraction": None, "prevalence": 0.3},
        {"freq_of": "controls", "false_controls": 0.3},
        {"inheritance": gp.YLinked(0.8, male_effect=1.5), "covariates": ()},
    ],
    ids=str,
)
def test_theory_agrees_with_simulation(facts):
    design = replace(DESIGN, **facts)
    beta = gp.detectable_effect(design, 0.03, 2000, power=0.5, alpha=1e-3)
    assert gp.simulate(design, 0.03, beta, 2000, alpha=1e-3, replicates=3000, seed=1).power == pytest.approx(
        0.5, abs=0.03
    )


def test_the_simulators_groups_are_mixtures():
    """Its agreement with the theory would not show a fault that they share."""
    y, genotype, _ = BinarySampling(DESIGN.logistic_study, scenario(DESIGN, 0.3, 1.0, 400_000)).draw(
        np.random.default_rng(1)
    )
    case, control, g, _ = twin.sample(DESIGN, 0.3, 1.0)
    expected = case @ g / 0.3, control @ g / 0.7
    assert (genotype[y == 1].mean(), genotype[y == 0].mean()) == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("method", [gp.SemiSimulation(50_000, seed=1), gp.RepresentativeDataset()], ids=str)
def test_the_row_methods_agree(method):
    exact = gp.power(DESIGN.large_sample(), 0.3, 0.3, 9000)
    assert 0.2 < gp.power(replace(DESIGN, method=method), 0.3, 0.3, 9000) == pytest.approx(exact, abs=0.005)


def test_false_cases_bring_their_copies_of_a_protective_allele():
    table = pl.DataFrame({"EAF": [0.02]})
    true = gp.BinaryTrait(prevalence=0.01, case_fraction=0.5)
    statuses = [
        gp.scan(table, each, beta=-3, n=4000)["power_status"][0]
        for each in (true, replace(true, false_cases=0.3))
    ]
    assert statuses == ["low_count", "ok"]


def test_unscreened_controls_are_affected_at_the_prevalence(cli, tmp_path):
    study = "--cases", 3000, "--controls", 3000, "--prevalence", 0.15, "--odds-ratio", 1.31
    (row,) = rows_of(cli("power", *study, "--freq", 0.2, "--unscreened-controls", "--no-finite-sample"))
    assert row["power"] == pytest.approx(0.3632044, abs=1e-6)
    table = pl.DataFrame({"EAF": [0.2], "N_CASES": [3000], "N_CONTROLS": [3000]})
    design = gp.BinaryTrait(prevalence=0.15, false_controls=0.15, finite_sample=False)
    assert gp.scan(table, design, odds_ratio=1.31)["power"][0] == pytest.approx(0.3632044, abs=1e-6)


def test_a_cohorts_prevalence_follows_from_its_labels(cli):
    study = "--cases", 1000, "--controls", 9000, "--false-cases", 0.2, "--freq", 0.2, "--beta", 0.4
    design = gp.BinaryTrait(prevalence=0.08, false_cases=0.2)
    assert rows_of(cli("power", *study))[0]["power"] == pytest.approx(
        gp.power(design, 0.2, 0.4, 1e4), abs=1e-6
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--case-fraction 0.5 --false-cases 0.6 --false-controls 0.4", "no more often affected"),
        ("--case-fraction 0.5 --false-cases -0.1", "--false-cases is -0.1"),
        ("--case-fraction 0.5 --unscreened-controls", "give --prevalence"),
        ("--prevalence 0.1 --unscreened-controls", "give --case-fraction"),
        ("--prevalence 0.1 --unscreened-controls --false-controls 0.1", "only one of them"),
        ("--prevalence 0.1 --false-cases 0.1 --analysis mpmle", "use --analysis adjusted"),
        ("--prevalence 0.1 --false-cases 0.1 --inheritance y --male-effect 1", "--male-effect to be 0"),
    ],
)
def test_impossible_labels_are_refused(cli, options, words):
    assert words in refusal(cli("power", "--freq", 0.2, "--beta", 0.2, "--n", 1000, *options.split()))


def test_on_y_the_males_have_their_own_prevalence_and_wrong_labels():
    intercept = brentq(lambda a: 0.4 * expit(a + 1.5) + 0.6 * expit(a) - 0.1, -10, 0)
    male_risk = expit(intercept + 1.5)
    males_of_affected = 0.4 * male_risk / 0.1
    males_of_unaffected = 0.4 * (1 - male_risk) / 0.9
    true_and_false_cases = np.array([0.85 * males_of_affected, 0.15 * males_of_unaffected])
    true_and_false_controls = np.array([0.95 * males_of_unaffected, 0.05 * males_of_affected])
    expected = [group[1] / group.sum() for group in (true_and_false_cases, true_and_false_controls)]
    study = replace(DESIGN, covariates=(), inheritance=gp.YLinked(0.4, male_effect=1.5)).logistic_study
    assert study.prevalence == pytest.approx(male_risk)
    assert list(study.labels) == pytest.approx(expected)
