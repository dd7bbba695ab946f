"""A quantitative trait's power, averaged over the number of carriers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gwaspower as gp

from ...twins.binary import CODES

DESIGNS = {
    "additive": gp.QuantitativeTrait(residual_sd=2, extra_terms=3),
    "recessive": gp.QuantitativeTrait(model="recessive"),
    "dominant-as-additive": gp.QuantitativeTrait(model="dominant", coding="additive"),
    "genotypic": gp.QuantitativeTrait(coding="genotypic"),
}
every_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


def enumerated_power(design, freq, beta, n, alpha):
    """Regress the true code on the tested columns, in every study that has a fair chance."""
    coding = design.coding or design.model
    tested = np.eye(3)[:, 1:] if coding == "genotypic" else np.array(CODES[coding])[:, None]
    x = np.column_stack([np.ones(3), tested])
    true = np.array(CODES[design.model])
    df = tested.shape[1]
    people = np.array([(n - one - two, one, two) for two in range(n + 1) for one in range(n + 1 - two)])
    chances = stats.multinomial.pmf(people, n, [(1 - freq) ** 2, 2 * freq * (1 - freq), freq**2])
    residual_df = n - 1 - design.extra_terms - df
    total = 0
    critical = stats.f.isf(alpha, df, residual_df)
    for counts, chance in zip(people[chances > 1e-9], chances[chances > 1e-9], strict=True):
        coef, _, rank, _ = np.linalg.lstsq(x * counts[:, None] ** 0.5, true * counts**0.5)
        explained = counts @ (x @ coef - counts @ true / n) ** 2 * (beta / design.residual_sd) ** 2
        total += chance * stats.ncf.sf(critical, df, residual_df, explained + 1e-12) * (rank == df + 1)
    return total


@every_design
@pytest.mark.parametrize(
    ("freq", "beta", "n"), [(0.002, 9, 200), (0.1, 2, 120), (0.93, -3, 60), (0.4, 2.5, 20), (0.1, 0, 50)]
)
def test_power_matches_the_enumeration_of_genotype_counts(design, freq, beta, n):
    expected = enumerated_power(design, freq, beta, n, 1e-3)
    assert gp.power(design, freq, beta, n, alpha=1e-3) == pytest.approx(expected, rel=1e-4, abs=1e-7)


def test_a_handful_of_carriers_against_simulation():
    design = gp.QuantitativeTrait(covariates=[gp.NormalCovariate(1, gamma=0.3)])
    found = gp.simulate(design, 5e-4, 4.5, 2000, replicates=6000, seed=1)
    assert gp.power(design, 5e-4, 4.5, 2000) == pytest.approx(found.power, abs=0.02)
    assert gp.power(replace(design, finite_sample=False), 5e-4, 4.5, 2000) > found.power + 0.1
    assert found.failed == 0


@every_design
@pytest.mark.parametrize("varies", [False, True])
def test_long_inputs_stay_close_to_the_direct_average(design, varies):
    rng = np.random.default_rng(1)
    freq = np.exp(rng.uniform(-10, -0.1, 5000))
    n = rng.uniform(5e3, 5e4, 5000) if varies else np.full(5000, 3e4)
    beta = gp.effect_sizes(design, freq, gp.Noncentrality(rng.uniform(5, 80, 5000)), n).beta
    long = gp.power(design, freq, beta, n, r2=0.8)[:400]
    direct = gp.power(design, freq[:400], beta[:400], n[:400], r2=0.8)
    assert 0 < np.abs(long - direct).max() < 0.002
    assert (long <= 1 - (1 - freq[:400]) ** (2 * n[:400]) + 1e-12).all()


@pytest.mark.parametrize("alpha", [0.05, 5e-8, 1e-100])
def test_the_passage_to_large_samples_is_within_its_bound(alpha):
    limit = gp.QuantitativeTrait(finite_sample=False)
    freq = np.geomspace(1e-4, 0.4, 300)
    beta = gp.detectable_effect(limit, freq, 1e6, alpha=alpha)
    gap = 0.8 - gp.power(gp.QuantitativeTrait(), freq, beta, 1e6, alpha=alpha)
    assert gap[0] > 1e-4
    assert np.abs(np.diff(gap[gap < 0.002])).max() < 2e-4
    assert abs(gap[-1]) < 1e-7


def test_no_effect_is_large_enough_without_a_carrier():
    assert np.isnan(gp.detectable_effect(gp.QuantitativeTrait(), 1e-4, 5000))  # 63% of studies have one
    assert gp.detectable_effect(gp.QuantitativeTrait(), 1e-4, 5000, power=0.5) < 6


def test_the_other_forms_of_an_effect_are_not_averaged():
    design = gp.QuantitativeTrait()
    share = gp.PopulationVarianceShare(0.01)
    assert gp.power(design, 0.001, share, 3000) == pytest.approx(gp.power(design, 0.4, share, 3000))
    assert gp.sample_size(design, 0.001, share) == gp.sample_size(design, 0.4, share)


def test_r2_takes_its_proportion_of_each_studys_sum_of_squares():
    design = DESIGNS["additive"]
    expected = enumerated_power(design, 0.1, 2 * np.sqrt(0.6), 120, 1e-3)
    assert gp.power(design, 0.1, 2, 120, alpha=1e-3, r2=0.6) == pytest.approx(expected, rel=1e-4)
