"""Imputed variants under each model of dosages, against simulated rejection rates and a plain twin."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower._kernels.power import dosages
from gwaspower.designs.binary.dosages import as_hard_calls
from gwaspower.numerics.rows import Rows

from ...support import reference
from ...twins import dosages as twin

MODELS = pytest.mark.parametrize("model", ["beta", "tag"])
COVARIATES = [gp.NormalCovariate(0.9)]
BIOBANK = gp.BinaryTrait(prevalence=0.0125, case_fraction=0.0125, test="spa")

DESIGNS = {
    "case-control": {"case_fraction": 0.2},
    "cohort": {"test": "spa"},
    "covariates": {"case_fraction": 0.2, "covariates": COVARIATES, "test": "firth-approx"},
    "sample frequency": {"case_fraction": 0.4, "freq_of": "sample"},
    "controls' frequency": {"covariates": COVARIATES, "freq_of": "controls"},
    "wrong labels": {"case_fraction": 0.3, "false_cases": 0.1, "false_controls": 0.02},
    "large samples": {"case_fraction": 0.3, "finite_sample": False},
    "X": {"case_fraction": 0.2, "inheritance": gp.XLinked(male_effect=0.5), "covariates": COVARIATES},
    "Y": {"inheritance": gp.YLinked(male_effect=0.5)},
}
EACH_DESIGN = pytest.mark.parametrize("fields", DESIGNS.values(), ids=DESIGNS)


def rows_at(freq, r2, case_fraction, total=1):
    return Rows(np.asarray(freq, float), 1e4, r2, 5e-8, 0.8, case_fraction, total)


def test_simulated_rejection_rates():
    errors = []
    for row in reference("dosage_rejection_rates"):
        n = row["cases"] + row["controls"]
        effect = row["normal_covariate_effect"]
        design = gp.BinaryTrait(
            prevalence=row["prevalence"],
            case_fraction=row["cases"] / n,
            covariates=[gp.NormalCovariate(effect)] if effect else [],
            test=row["test"],
            dosages=row["dosage_model"],
        )
        power = gp.power(design, row["freq"], row["beta"], n, r2=row["r2"], alpha=row["alpha"])
        errors.append(abs(power - row["simulated"]))
    assert len(errors) > 100
    assert max(errors) < 0.05
    assert np.mean(errors) < 0.01


@MODELS
def test_the_kernel_equals_its_twin(model, isa):
    rng = np.random.default_rng(1)
    size = 300  # more than one block
    freq = 1 / (1 + np.exp(rng.uniform(-12, 12, size)))
    columns = freq, rng.uniform(-6, 6, size), rng.uniform(0.01, 0.999, size), rng.uniform(1e-4, 0.9, size)
    expected = np.array([twin.equivalent(model, *row) for row in zip(*columns, strict=True)]).T
    np.testing.assert_allclose(dosages.equivalent(*columns, model), expected, rtol=1e-7)


@MODELS
def test_covariates_are_averaged_over_as_in_the_twin(model):
    design = gp.BinaryTrait(prevalence=0.1, case_fraction=0.5, covariates=COVARIATES, dosages=model)
    freq = [1e-4, 0.02, 0.4, 0.97]
    beta = np.array([3.0, -1.2, 0.1, 0.8])
    found = as_hard_calls(design.logistic_study, rows_at(freq, 0.4, 0.5), beta)
    covariate = twin.normal_covariate(0.9)
    expected = [twin.equivalent(model, *row, 0.4, 0.1, covariate) for row in zip(freq, beta, strict=True)]
    np.testing.assert_allclose([found.rows.freq, found.beta, found.gap], np.transpose(expected), rtol=1e-7)


@pytest.mark.parametrize(
    "fields", [DESIGNS[name] for name in ("sample frequency", "controls' frequency", "X")]
)
@pytest.mark.parametrize("fraction_varies", [False, True])
def test_tables_agree_with_the_direct_calculation(fields, fraction_varies):
    study = gp.BinaryTrait(prevalence=0.05, dosages="beta", **fields).logistic_study
    rng = np.random.default_rng(2)
    freq = np.exp(rng.uniform(-8, -0.1, 200))
    beta = rng.uniform(-1.5, 2.5, 200)
    r2 = rng.uniform(0.1, 1, 200)
    fraction = rng.uniform(0.1, 0.3, 200) if fraction_varies else 0.2
    short, long = (as_hard_calls(study, rows_at(freq, r2, fraction, total), beta) for total in (1, 10**6))
    np.testing.assert_allclose(long.rows.freq, short.rows.freq, rtol=5e-5)
    np.testing.assert_allclose(long.beta, short.beta, rtol=5e-5)


@MODELS
@EACH_DESIGN
def test_power_is_continuous_at_perfect_quality(model, fields):
    usual = gp.BinaryTrait(prevalence=0.05, **fields)
    design = replace(usual, dosages=model)
    freq = np.array([0.002, 0.2, 0.99])
    beta = np.array([1.3, 0.17, -0.7])
    expected = gp.power(usual, freq, beta, 30_000)
    np.testing.assert_array_equal(gp.power(design, freq, beta, 30_000), expected)
    np.testing.assert_allclose(gp.power(design, freq, beta, 30_000, r2=1 - 1e-9), expected, atol=1e-6)


@EACH_DESIGN
def test_the_three_questions_agree(fields):
    design = gp.BinaryTrait(prevalence=0.05, dosages="beta", **fields)
    freq = np.array([0.004, 0.3])
    beta = gp.detectable_effect(design, freq, 80_000, r2=0.5)
    np.testing.assert_allclose(gp.power(design, freq, beta, 80_000, r2=0.5), 0.8, atol=1e-4)
    np.testing.assert_allclose(gp.sample_size(design, freq, beta, r2=0.5), 80_000, rtol=2e-3)


@MODELS
def test_long_inputs_agree_with_short_ones(model):
    design = replace(BIOBANK, dosages=model)
    rng = np.random.default_rng(3)
    freq = np.exp(rng.uniform(-8, -5, 2500))
    r2 = rng.uniform(0.3, 1, 2500)
    long = gp.power(design, freq, 1.3, 400_000, r2=r2)
    np.testing.assert_allclose(long[:40], gp.power(design, freq[:40], 1.3, 400_000, r2=r2[:40]), atol=0.004)


@MODELS
def test_a_tabulated_search_does_not_fold_the_quality_into_n(model):
    design = gp.BinaryTrait(prevalence=0.01, case_fraction=0.05, finite_sample=False, dosages=model)
    freq = np.linspace(0.001, 0.002, 100_000)
    long = gp.detectable_effect(design, freq, 100_000, r2=0.4)
    assert long[0] == pytest.approx(gp.detectable_effect(design, freq[0], 100_000, r2=0.4), rel=1e-4)


@pytest.mark.parametrize(
    ("freq", "beta", "cases", "controls"),
    [(0.0002, 1.5, 5000, 395_000), (0.002, 0.86, 5000, 395_000), (0.005, 0.71, 10_000, 10_000)],
)
def test_a_tagged_variant_on_x_against_simulation(freq, beta, cases, controls):
    n = cases + controls
    design = gp.BinaryTrait(
        prevalence=0.0125, case_fraction=cases / n, inheritance=gp.XLinked(), dosages="tag"
    )
    rng = np.random.default_rng(4)
    z = twin.wald_statistics_of_tag_on_x(freq, beta, 0.3, 0.0125, cases, controls, 10_000, rng)
    simulated = np.mean(np.abs(z) > stats.norm.isf(5e-8 / 2))
    assert 0.3 < simulated < 0.7
    assert gp.power(design, freq, beta, n, r2=0.3) == pytest.approx(simulated, abs=0.03)


@MODELS
@pytest.mark.parametrize(("inheritance", "beta"), [(None, 1.26), (gp.XLinked(), 0.9)])
def test_naming_the_other_allele_changes_nothing(model, inheritance, beta):
    design = replace(BIOBANK, dosages=model, inheritance=inheritance)
    minor, major = gp.power(design, [0.001, 0.999], [beta, -beta], 400_000, r2=0.6)
    assert 0.1 < minor < 0.9
    assert major == pytest.approx(minor, abs=1e-6)


@pytest.mark.parametrize(("freq_of", "n"), [("sample", 25_000), ("controls", 7000)])
def test_a_groups_frequency_is_that_of_the_true_allele(freq_of, n):
    design = gp.BinaryTrait(prevalence=0.1, case_fraction=0.5, freq_of=freq_of, dosages="beta")
    beta = np.array([1.5])
    genotypes = design.logistic_study.population_genotypes(np.array([0.004]), beta, np.array([0.5]))
    in_population = genotypes.frequency[0] @ [0, 0.5, 1]
    expected = gp.power(replace(design, freq_of="population"), in_population, 1.5, n, r2=0.5)
    assert 0.1 < expected < 0.99
    assert gp.power(design, 0.004, 1.5, n, r2=0.5) == pytest.approx(expected, abs=1e-6)


@MODELS
@pytest.mark.parametrize("fields", [{}, {"covariates": COVARIATES, "inheritance": gp.XLinked()}])
def test_extreme_inputs_have_answers(model, fields):
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.3, freq_of="sample", dosages=model, **fields)
    freq, beta, r2 = np.meshgrid([1e-12, 0.5, 1 - 1e-9], [-20, 0, 1e-12, 20], [1e-30, 0.5, 1])
    power = gp.power(design, freq, beta, 5000, r2=r2)
    assert ((power >= 0) & (power <= 1)).all()
    assert power[r2 == 1e-30].max() < 1e-6
    assert np.isnan(gp.power(design, [np.nan, 0.1, 0.1], [1, np.nan, 1], 5000, r2=[0.5, 0.5, np.nan])).all()
    with pytest.raises(gp.InputError, match="within ±20"):
        gp.power(design, 0.1, 21, 5000, r2=0.5)


@MODELS
@pytest.mark.parametrize("finite_sample", [True, False])
def test_a_cohorts_precision_is_that_of_its_dosages(model, finite_sample):
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, dosages=model, finite_sample=finite_sample)
    rows = rows_at([0.1], 0.4, 0.2)
    expected = design.null_precision(rows) * np.sqrt(rows.n * rows.r2)
    chance, _, _, precision = design.likely_results(rows, np.zeros(1), se_at_null=False).table.T
    assert chance @ precision == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"model": "dominant"}, "has the dominant model"),
        ({"coding": "genotypic"}, "has the genotypic coding"),
        ({"analysis": "mpmle", "case_fraction": 0.5}, "needs hard calls"),
        ({"covariates": [gp.NormalCovariate(1, gamma=0.1)]}, "independent of the genotype"),
    ],
)
def test_studies_without_an_equivalent_variant_are_refused(fields, words):
    with pytest.raises(gp.InputError, match=f"{words}.*missed"):
        gp.BinaryTrait(prevalence=0.1, dosages="beta", **fields)


def test_an_unknown_model_is_refused():
    with pytest.raises(gp.InputError, match=r"dosages.*missed.*beta.*tag"):
        gp.BinaryTrait(prevalence=0.1, dosages="minimac")


def test_pickles_keep_the_model_and_older_ones_get_the_default():
    design = replace(BIOBANK, dosages="tag")
    assert pickle.loads(pickle.dumps(design)) == design != BIOBANK
    state = design.__getstate__()
    del state["dosages"]
    older = object.__new__(gp.BinaryTrait)
    older.__setstate__(state)
    assert older == BIOBANK


def test_an_interaction_refuses_a_model_of_dosages():
    trait = gp.BinaryTrait(prevalence=0.1, covariates=COVARIATES, dosages="beta")
    with pytest.raises(gp.InputError, match="drop the trait's dosages"):
        gp.Interaction(trait=trait, exposure=0)
