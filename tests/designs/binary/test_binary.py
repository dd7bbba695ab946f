"""Binary traits in large samples."""

import json
import pickle
from dataclasses import FrozenInstanceError, replace
from math import log

import numpy as np
import pytest

import gwaspower as gp
from gwaspower.numerics.distributions import large_sample
from gwaspower.numerics.rows import LONG_INPUT
from gwaspower.population.genotypes import GenotypeClasses

from ... import example_designs as designs
from ...example_designs import random_binary
from ...support import pick, reference
from ...twins import binary as twin

BINARY = designs.BINARY.large_sample()
KINDS = {"normal": gp.NormalCovariate, "binary": gp.BinaryCovariate}


def test_reference_powers(isa):
    for row in reference("binary_power"):
        covariates = [KINDS[facts.pop("kind")](**facts) for facts in json.loads(row["covariates"])]
        facts = pick(row, "prevalence", "case_fraction", "model", "coding", "test", "analysis")
        for calibrated, column in ((True, "power"), (False, "power_uncalibrated")):
            design = gp.BinaryTrait(
                covariates=covariates, calibrated=calibrated, finite_sample=False, **facts
            )
            variant = log(row["odds_ratio"]), row["n"]
            assert gp.power(design, row["freq"], *variant) == pytest.approx(row[column], abs=1e-6)
            tabulated = gp.power(design, np.full(LONG_INPUT, row["freq"]), *variant)
            assert tabulated[0] == pytest.approx(row[column], abs=2e-5)


def test_plink2_rejection_rates():
    for row in reference("plink2_rejection_rates"):
        n = row["cases"] + row["controls"]
        covariate = gp.NormalCovariate(row["covariate_effect"])
        design = gp.BinaryTrait(
            prevalence=row["prevalence"], case_fraction=row["cases"] / n, covariates=[covariate]
        )
        found = gp.power(design.large_sample(), row["freq"], log(row["odds_ratio"]), n)
        assert found == pytest.approx(row["rejection_rate"], abs=0.02)


def test_genpwr():
    for row in reference("genpwr"):
        design = gp.BinaryTrait(test="lrt", calibrated=False, **pick(row, "prevalence", "model", "coding"))
        assert gp.power(design, row["freq"], log(row["odds_ratio"]), row["n"]) == pytest.approx(
            row["power"], abs=1e-4
        )


def test_mpmle_power():
    for row in reference("mpmle_power"):
        covariates = [gp.NormalCovariate(row["covariate_effect"])]
        design = gp.BinaryTrait(
            analysis="mpmle",
            covariates=covariates,
            calibrated=False,
            **pick(row, "prevalence", "case_fraction"),
        )
        found = gp.power(design, row["freq"], log(row["odds_ratio"]), row["n"], alpha=row["alpha"])
        assert found == pytest.approx(row["power_uncalibrated"], abs=1e-5)


def assert_matches_twin(design, freq, beta, tolerance=1e-7, nodes=24):
    design = design.large_sample()
    n = gp.sample_size(design, freq, beta, power=0.6)
    assert gp.power(design, freq, beta, n) == pytest.approx(
        twin.power(design, freq, beta, n, nodes=nodes), abs=tolerance
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_designs_match_the_twin(seed):
    rng = np.random.default_rng(seed)
    assert_matches_twin(
        random_binary(seed), rng.uniform(0.02, 0.98), rng.choice([-1, 1]) * rng.uniform(0.1, 1)
    )


def test_a_large_covariate_effect_gets_enough_nodes():
    design = gp.BinaryTrait(prevalence=0.001, case_fraction=0.5, covariates=[gp.NormalCovariate(3.0)])
    assert_matches_twin(design, 0.2, 0.4, nodes=300)


@pytest.mark.parametrize(
    "facts", [{}, {"test": "lrt", "model": "dominant", "coding": "additive"}, {"analysis": "unadjusted"}]
)
def test_many_binary_covariates_match_their_enumeration(facts):
    rng = np.random.default_rng(1)
    covariates = [
        gp.BinaryCovariate(rng.uniform(-1.2, 1.2), frequency=rng.uniform(0.05, 0.6)) for _ in range(13)
    ]
    design = gp.BinaryTrait(prevalence=0.03, case_fraction=0.3, covariates=covariates, **facts)
    assert_matches_twin(design, 0.15, 0.7, tolerance=1e-6)


def test_twenty_covariates_take_few_cells():
    binaries = [gp.BinaryCovariate(0.1 + j / 40, frequency=0.3) for j in range(20)]
    normals = [gp.NormalCovariate(0.2, gamma=0.05, on=[0.1] * min(j, 2)) for j in range(20)]
    for covariates in (binaries, normals):
        design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.3, covariates=covariates)
        cells = gp.Exact().cells(design.logistic_study, GenotypeClasses(np.array([[0.49, 0.42, 0.09]])))
        assert cells.weight.size < 5000
        assert (
            0.05
            < gp.power(design, 0.3, 0.2, 10_000)
            < gp.power(replace(design, covariates=()), 0.3, 0.2, 10_000)
        )


@pytest.mark.parametrize("rows", [300, 6000])
def test_observed_covariates_match_the_twin(rows):
    rng = np.random.default_rng(2)
    age = rng.gamma(9, 6, rows)
    matrix = np.column_stack([age, (age - 54) ** 2, rng.random(rows) < 0.3, rng.standard_t(5, rows)])
    covariates = [gp.ObservedCovariates(matrix, [0.04, -0.0004, 0.8, 0.3])]
    assert_matches_twin(replace(BINARY, covariates=covariates), 0.25, 0.5, tolerance=1e-6)


@pytest.mark.parametrize("freq_of", ["sample", "controls"])
@pytest.mark.parametrize("seed", range(8))
def test_freq_of_names_whose_frequency_is_given(seed, freq_of):
    design = random_binary(seed)
    case, control, g, _ = twin.sample(design, 0.2, 0.9)
    seen = control + case if freq_of == "sample" else control
    n = gp.sample_size(design, 0.2, 0.9, power=0.5)
    found = gp.power(replace(design, freq_of=freq_of), seen @ g / (2 * seen.sum()), 0.9, n)
    assert found == pytest.approx(gp.power(design, 0.2, 0.9, n), abs=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_the_table_stays_close_to_the_exact_kernel(seed):
    rng = np.random.default_rng(seed)
    size = 150
    design = random_binary(seed, freq_of="sample" if seed % 10 == 3 else "population")
    freq = 1 / (1 + np.exp(rng.uniform(-13.8, 13.8, size)))
    beta = rng.choice([-1, 1], size) * np.exp(rng.uniform(-7, 1.1, size))
    alpha = (5e-8, 0.01, 1e-100)[seed % 3]
    repeats = 14
    long = design
    if seed % 6 == 1 and design.case_fraction and len(design.covariates) < 2:
        design = replace(design, case_fraction=rng.uniform(0.05, 0.6, size))
        repeats = 110
        long = replace(design, case_fraction=np.tile(design.case_fraction, repeats))
    # Errors show most where power changes fastest.
    n = gp.sample_size(design, freq, beta, power=rng.uniform(0.2, 0.8, size), alpha=alpha)
    tabulated = gp.power(long, *(np.tile(a, repeats) for a in (freq, beta, n)), alpha=alpha)[:size]
    exact = gp.power(design, freq, beta, n, alpha=alpha)
    assert 0 < np.abs(tabulated - exact).max() < 2e-5


@pytest.fixture
def fitted_rows(monkeypatch):
    """A list that gains the number of rows in each direct fit, whether for a table or in place of one."""
    counts = []
    evaluate = large_sample.evaluate

    def counting(study, freq, *others):
        counts.append(len(freq))
        return evaluate(study, freq, *others)

    monkeypatch.setattr(large_sample, "evaluate", counting)
    return counts


def test_finer_tiles_serve_next_to_no_effect(fitted_rows):
    rng = np.random.default_rng(3)
    design = gp.Interaction(trait=replace(BINARY, prevalence=0.0512))  # whose middle tile is too coarse
    gp.power(design, rng.uniform(0.3, 0.5, 50_000), rng.normal(0, 0.03, 50_000), 1e4)
    assert 0 < sum(fitted_rows) < 5000


def test_facts_by_row_stay_on_the_table(fitted_rows):
    rng = np.random.default_rng(3)
    size = 300_000
    design = replace(BINARY, prevalence=0.0511, case_fraction=rng.uniform(0.2, 0.4, size))
    gp.power(
        design, rng.uniform(0.05, 0.95, size), 0.2, rng.uniform(1e3, 1e4, size), r2=rng.uniform(0.3, 1, size)
    )
    assert 0 < sum(fitted_rows) < size / 10


@pytest.mark.parametrize("size", [50, 3000])
@pytest.mark.parametrize("test", ["wald", "lrt", "score"])
def test_the_additive_model_ignores_which_allele_is_named(size, test):
    rng = np.random.default_rng(4)
    design = replace(BINARY, test=test)
    freq = rng.uniform(0.001, 0.999, size)
    beta = rng.normal(0, 0.3, size)
    np.testing.assert_allclose(
        gp.power(design, freq, beta, 2e4), gp.power(design, 1 - freq, -beta, 2e4), atol=1e-7
    )


def test_a_confounder_gives_an_unadjusted_test_power_against_no_effect():
    design = replace(BINARY, covariates=[gp.NormalCovariate(0.9, gamma=0.3)], analysis="unadjusted")
    assert gp.power(design, 0.3, 0.0, 5000) == pytest.approx(twin.power(design, 0.3, 0.0, 5000), abs=1e-7)
    assert gp.detectable_effect(design, 0.3, 1e6) == 0


def test_a_rare_protective_allele_may_be_out_of_reach():
    design = gp.BinaryTrait(prevalence=0.01, case_fraction=0.5)
    betas = -np.linspace(0, 12, 1500)
    for n in (6000, 10_000, 14_000, 16_000, 20_000, 40_000):
        reached = betas[gp.power(design, 0.005, betas, n) >= 0.8]
        found = gp.detectable_effect(design, 0.005, n, direction="protective")
        assert found == pytest.approx(reached[0] if len(reached) else np.nan, abs=0.01, nan_ok=True)
    assert np.isnan(gp.detectable_effect(design, 0.005, 6000, direction="protective"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gp.BinaryTrait(prevalence=1.2), "prevalence is 1.2"),
        (lambda: gp.BinaryTrait(prevalence=0.1, case_fraction=[0.2, 1]), "case_fraction is 1 at position 1"),
        (lambda: gp.BinaryTrait(prevalence=0.1, model="additive-risk"), "choose one of additive, dominant"),
        (lambda: gp.BinaryTrait(prevalence=0.1, covariates=[0.7]), "use NormalCovariate"),
        (
            lambda: gp.BinaryTrait(prevalence=0.1, covariates=[gp.NormalCovariate(1, on=[1])]),
            "covariates before",
        ),
        (
            lambda: replace(BINARY, covariates=[gp.NormalCovariate(1), gp.NormalCovariate(1, on=[2])]),
            "raise its sd",
        ),
        (
            lambda: gp.power(
                replace(BINARY, covariates=[gp.NormalCovariate(1, gamma=2)]), [0.01, 0.5], 0.1, 100
            ),
            "position 1.*frequency of 0.5",
        ),
        (
            lambda: replace(BINARY, analysis="mpmle", covariates=[gp.NormalCovariate(1, gamma=0.1)]),
            "remove `gamma`",
        ),
        (lambda: replace(BINARY, analysis="mpmle", test="lrt"), "Wald"),
        (lambda: gp.ObservedCovariates([[1, 5], [2, 5], [3, 5]], [1, 1]), "column 1 is constant"),
        (lambda: gp.ObservedCovariates([[1, 3], [2, 5], [4, 9]], [1, 1]), "column 1 is collinear"),
        (lambda: gp.ObservedCovariates([1, np.nan, 2], [1]), r"missing value at position \(1, 0\)"),
        (lambda: gp.power(BINARY, 0.2, 400, 100), "beta is 400"),
    ],
)
def test_impossible_facts_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_designs_are_values():
    observed = gp.ObservedCovariates([1, 2, 4], [0.1])
    design = replace(BINARY, case_fraction=[0.1, 0.2], covariates=[observed], method=gp.SemiSimulation())
    copy = pickle.loads(pickle.dumps(design))
    assert copy == design != BINARY
    assert hash(copy) == hash(design)
    with pytest.raises(FrozenInstanceError):
        design.prevalence = 0.3
