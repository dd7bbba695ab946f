"""Semi-simulation and the representative dataset, against the exact method and published powers."""

from dataclasses import replace
from math import log

import numpy as np
import pytest
from scipy.special import expit, ndtri

import gwaspower as gp
from gwaspower._kernels.simulation import regression
from gwaspower.designs.binary.synthetic_people import representative_people
from gwaspower.population.inheritance import AUTOSOMAL

from ...example_designs import BINARY, COVARIATES, random_binary
from ...support import pick, reference

METHODS = {"semi": gp.SemiSimulation(draws=4000, seed=1), "representative": gp.RepresentativeDataset()}
both_methods = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def test_spcompute():
    for row in reference("spcompute_representative"):
        covariate = gp.BinaryCovariate(
            row["covariate_effect"], frequency=row["covariate_frequency"], gamma=row["gamma"]
        )
        design = gp.BinaryTrait(covariates=[covariate], calibrated=False, **pick(row, "prevalence", "model"))
        for method in (gp.RepresentativeDataset(), gp.Exact()):
            found = gp.power(
                replace(design, method=method),
                row["freq"],
                log(row["odds_ratio"]),
                row["n"],
                alpha=row["alpha"],
            )
            assert found == pytest.approx(row["power"], abs=0.001)


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("case_fraction", [None, 0.4])
@pytest.mark.parametrize(
    ("method", "tolerances"),
    [
        (gp.SemiSimulation(draws=1_000_000, seed=2), (0.015, 0.006)),
        (gp.RepresentativeDataset(), (0.006, 0.003)),
    ],
    ids=METHODS,
)
def test_close_to_the_exact_method(method, tolerances, case_fraction, calibrated):
    design = replace(
        BINARY, prevalence=0.1, case_fraction=case_fraction, calibrated=calibrated
    ).large_sample()
    freq = [0.01, 0.1, 0.3]
    beta = gp.detectable_effect(design, freq, 10_000, power=0.5)
    errors = np.abs(gp.power(replace(design, method=method), freq, beta, 10_000) - 0.5)
    assert errors[0] < tolerances[0]
    assert 0 < errors[1:].max() < tolerances[1]


@pytest.mark.parametrize("seed", range(16))
def test_one_routine_serves_every_design(seed):
    design = random_binary(seed, prevalence=0.15)
    n = gp.sample_size(design, 0.35, 0.15, power=0.5)
    exact = gp.power(design, 0.35, 0.15, n)
    semi = replace(design, method=gp.SemiSimulation(draws=50_000, seed=seed))
    assert gp.power(semi, 0.35, 0.15, n) == pytest.approx(exact, abs=0.015)
    if 5000 < n < 500_000:
        assert gp.power(replace(design, method=METHODS["representative"]), 0.35, 0.15, n) == pytest.approx(
            exact, abs=0.01
        )


@both_methods
def test_observed_and_many_covariates(method):
    rng = np.random.default_rng(3)
    observed = gp.ObservedCovariates(rng.gamma(4, 1, (500, 2)), [0.2, -0.1])
    design = replace(BINARY, covariates=[observed, *(replace(c, effect=0.2) for c in COVARIATES * 6)])
    assert gp.power(replace(design, method=method), 0.3, 0.15, 20_000) == pytest.approx(
        gp.power(design, 0.3, 0.15, 20_000), abs=0.01
    )


@both_methods
def test_the_inverse_questions(method):
    design = replace(BINARY, method=method)
    freq = np.array([0.2, 0.6])
    n = gp.sample_size(design, freq, 0.35)
    assert (gp.power(design, freq, 0.35, n) >= 0.8).all()
    assert (gp.power(design, freq, 0.35, n - 1) < 0.8).all()
    np.testing.assert_allclose(
        gp.power(design, freq, gp.detectable_effect(design, freq, 5000), 5000), 0.8, atol=1e-6
    )
    assert gp.power(design, 0.3, 0, 5000) == pytest.approx(5e-8)


def test_semi_simulation_is_seeded_and_smooth():
    covariates = [
        gp.NormalCovariate(0.5, gamma=0.2),
        gp.BinaryCovariate(0.6, frequency=0.3, gamma=0.3, on=[0.4]),
    ]
    design = replace(BINARY, covariates=covariates, method=METHODS["semi"])
    freq = np.linspace(0.2, 0.21, 40)
    power = gp.power(design, freq, 0.2, 15_000, threads=1)
    np.testing.assert_array_equal(power, gp.power(design, freq, 0.2, 15_000, threads=3))
    assert np.abs(np.diff(power, 3)).max() < 1e-7
    assert gp.power(replace(design, method=gp.SemiSimulation(4000, 2)), 0.2, 0.2, 15_000) != power[0]


def test_monte_carlo_error_is_the_spread_over_seeds():
    designs = [replace(BINARY, method=gp.SemiSimulation(1000, seed)) for seed in range(80)]
    per_row = np.std([gp.power(design, 0.3, 0.2, 12_000) for design in designs])
    assert gp.monte_carlo_error(designs[0], 0.3, 0.2, 12_000) == pytest.approx(per_row, rel=0.4)
    with pytest.raises(ValueError, match="SemiSimulation"):
        gp.monte_carlo_error(BINARY, 0.3, 0.2, 12_000)


@pytest.mark.parametrize("model", ["additive", "recessive"])
def test_empty_genotype_cells_do_not_stop_the_representative_dataset(model):
    design = replace(BINARY, model=model, covariates=(), finite_sample=False)
    found = gp.power(replace(design, method=METHODS["representative"]), 0.01, 1.0, 1000, alpha=0.05)
    assert found == pytest.approx(gp.power(design, 0.01, 1.0, 1000, alpha=0.05), abs=0.01)


def test_a_dataset_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match=r"GB of memory.*exact method"):
        gp.power(replace(BINARY, method=METHODS["representative"]), 0.3, 0.1, 1e12)


def test_a_failed_fit_is_an_error():
    design = replace(BINARY, covariates=[gp.NormalCovariate(0.1)] * 12, method=METHODS["representative"])
    with pytest.raises(ValueError, match="does not converge"):
        gp.power(design, 0.3, 0.1, 6)


def test_the_numba_kernels_match_numpy():
    rng = np.random.default_rng(4)
    x = np.vstack([np.ones(1300), rng.normal(0, [[1], [9]], (2, 1300))])
    y = 1.0 * (rng.random(1300) < expit(x[1]))
    weight = rng.random(1300)
    coef = np.array([0.3, -1, 2])

    def plain(coef):
        mu = expit(coef @ x)
        return (x * weight * mu * (1 - mu)) @ x.T, x @ (weight * (y - mu))

    for ours, theirs in zip(regression.accumulate(x, y, weight, coef), plain(coef), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-11)
    coef[:] = 0
    outcome, information = regression.newton(x, y, weight, coef, 50, 1e-9)
    assert outcome == regression.CONVERGED
    np.testing.assert_allclose(plain(coef)[1], 0, atol=1e-9)
    np.testing.assert_allclose(information, plain(coef)[0], rtol=1e-7)


def test_a_representative_dataset_has_bloms_quantiles_in_each_genotype():
    half_and_half = AUTOSOMAL.genotypes(np.zeros(1))
    cells = representative_people((gp.NormalCovariate(0.5),), "additive", half_and_half, 40).cells
    for genotype, size in enumerate([10, 20, 10]):
        expected = ndtri((np.arange(1, size + 1) - 0.375) / (size + 0.25))
        found = np.sort(cells.columns[0, 0, cells.genotype == genotype])
        np.testing.assert_allclose(found, expected, atol=1e-9)
