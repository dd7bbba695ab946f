"""The chance that leads replicate: from standard errors alone, and through a design's own test."""

import pickle

import numpy as np
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower.replication.forecast import chances_at_face_value, forecast
from gwaspower.replication.new_study import NewStudy
from gwaspower.replication.posterior import fit_posterior

from ..example_designs import EVERY_KIND
from ..twins import replication as twin

Z = np.array([5.5, -5.8, 6.2, 7, 12])


def test_the_worked_example():
    found = gp.replication_power(0.02 * Z, 0.02, 0.02 / 0.7, alpha=0.01)
    assert found.expected == pytest.approx(3.612, abs=5e-4)
    assert found.interval == (2, 5)
    assert found.plain_expected == pytest.approx(stats.norm.sf(stats.norm.isf(0.005) - 0.7 * abs(Z)).sum())
    shrinkage = found.corrected_beta / (0.02 * Z)
    assert np.all(np.diff(shrinkage) > 0)
    assert 0.5 < shrinkage[0] < shrinkage[-1] < 1
    assert pickle.loads(pickle.dumps(found)).expected == found.expected


def simulated_leads(rng, variants, sd):
    """Return the true means and the z of the independent variants that are significant."""
    true = rng.laplace(0, sd / np.sqrt(2), variants)
    z = true + rng.normal(size=variants)
    is_lead = abs(z) > stats.norm.isf(2.5e-8)
    return true[is_lead], z[is_lead]


@pytest.mark.parametrize(("variants", "sd"), [(20_000, 1.5), (1000, 4)])
def test_simulated_studies_replicate_as_predicted(variants, sd):
    rng = np.random.default_rng(1)
    errors, plain_errors, is_covered = [], [], []
    for _ in range(40):
        true, z = simulated_leads(rng, variants, sd)
        found = gp.replication_power(z, 1, 1 / 0.7, regional_best=False)
        observed = (
            np.sign(z) * (0.7 * true + rng.normal(size=len(z))) > stats.norm.isf(found.alpha / 2)
        ).sum()
        errors.append((found.expected - observed) / len(z))
        plain_errors.append((found.plain_expected - observed) / len(z))
        is_covered.append(found.interval[0] <= observed <= found.interval[1])
    assert abs(np.mean(errors)) < 0.03 < np.mean(plain_errors)
    assert np.mean(is_covered) >= 0.9


def test_a_lead_that_is_not_followed_informs_the_others():
    z = np.append(Z, np.linspace(4.45, 4.9, 40))
    replication_se = np.where(abs(z) > 5.45, 1.5, np.nan)
    found = gp.replication_power(z, 1, replication_se, 1e-5)
    assert found.alpha == 0.01
    assert np.isnan(found.power[5:]).all()
    assert not np.isnan(found.corrected_beta).any()
    assert found.expected < gp.replication_power(Z, 1, 1.5, 1e-5).expected - 0.3


def test_an_intercept_is_the_same_as_wider_errors_and_a_looser_threshold():
    inflated = gp.replication_power(Z, 1, 1.5, intercept=1.21)
    threshold = 2 * stats.norm.sf(stats.norm.isf(2.5e-8) / 1.1)
    corrected = gp.replication_power(Z, 1.1, 1.5, threshold)
    np.testing.assert_allclose(inflated.power, corrected.power)
    np.testing.assert_allclose(inflated.corrected_beta, corrected.corrected_beta)


def test_order_nan_and_extremes():
    whole = gp.replication_power(Z, 1, 1.5)
    np.testing.assert_allclose(gp.replication_power([np.nan, *Z[::-1]], 1, 1.5).power[:0:-1], whole.power)
    assert gp.replication_power([], [], []).interval == (0, 0)
    assert gp.replication_power(8, 1, 1).power == pytest.approx(1, abs=0.01)
    vast = gp.replication_power([1e300, 6, 0], [1e-300, 1, 1], [1, 1e-300, 1e300], 1)
    assert vast.corrected_beta == pytest.approx([1e300, 6, 0], rel=0.2)
    assert np.all((vast.power >= 0) & (vast.power <= 1))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([6, 2], 1, 1), "1 of the 2 leads are short"),
        ((6, 0, 1), "se is 0"),
        (([6, 7], [1, 1, 1], 1), "do not broadcast"),
        ((6, 1, 1, 0), "discovery_alpha is 0"),
        ((6, 1, 1, 5e-8, 2), "alpha is 2"),
    ],
)
def test_refusals(arguments, complaint):
    with pytest.raises(gp.InputError, match=complaint):
        gp.replication_power(*arguments)


def new_study(design, freq, se, alpha=0.01):
    posterior = fit_posterior(Z, 5e-8, intercept=1, are_regional_best=True)
    freq, se = np.broadcast_arrays(freq, np.full(5, se))
    return NewStudy(design=design, freq=freq.copy(), beta=Z * se, se=se, posterior=posterior, alpha=alpha)


@pytest.mark.parametrize("n", [2000, 20_000, 5e6])
def test_common_leads_of_a_measured_trait_follow_the_normal_formula(n):
    study = new_study(gp.QuantitativeTrait(), 0.3, 0.008)
    expected = gp.replication_power(0.008 * Z, 0.008, (0.42 * n) ** -0.5)
    found = forecast(study.posterior, study.power_at(n))
    np.testing.assert_allclose(found.power, expected.power, atol=0.002)
    assert found.interval == expected.interval
    plain = chances_at_face_value(study.posterior, study.power_at(n)).sum()
    assert plain == pytest.approx(expected.plain_expected, abs=0.005)


@pytest.mark.parametrize("test", ["wald", "spa"])
def test_a_rare_lead_goes_through_the_designs_own_test(test):
    design = gp.BinaryTrait(prevalence=0.01, case_fraction=0.02, test=test)
    study = new_study(design, 0.001, 0.3, alpha=1e-5)
    posterior = study.posterior
    found = forecast(posterior, study.power_at(100_000)).power
    for lead, (beta, means) in enumerate(zip(study.beta, posterior.component_means(), strict=True)):
        facts = posterior.membership[lead], means, posterior.shrinkage
        assert found[lead] == pytest.approx(
            twin.chance(design, 0.001, beta, 0.3, 100_000, 1e-5, *facts), abs=0.005
        )
    by_formula = gp.replication_power(study.beta, 0.3, study.standard_errors(100_000), alpha=1e-5).power
    assert abs(found - by_formula).max() > 0.2


@pytest.mark.parametrize("design", EVERY_KIND.values(), ids=EVERY_KIND)
def test_the_size_for_a_share_gives_that_share_in_any_design(design):
    study = new_study(design, 0.3, 0.02)
    n = study.size_for(0.7, 10_000)
    assert study.expected_at(n) == pytest.approx(3.5, abs=0.02)


def test_no_size_replicates_leads_that_may_have_no_effect():
    assert new_study(gp.QuantitativeTrait(), 0.3, 0.008).size_for(0.9999, 10_000) == np.inf
