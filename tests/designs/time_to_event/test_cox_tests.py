"""The simulator's tests against their definitions, person by person."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import norm
from statsmodels.duration.hazard_regression import PHReg

from gwaspower.designs.time_to_event.cox_tests import cox_result

CODES = np.array([[0.0, 1, 2]])
COHORTS = [(0.01, 2.0), (0.05, -3.0), (0.3, 0.5), (0.9, -0.8)]


def cohort(freq, beta):
    rng = np.random.default_rng(2)
    genotype = rng.binomial(2, freq, 500)
    event_time = rng.standard_exponential(500) / np.exp(beta * (genotype - 2 * freq))
    censoring_time = rng.random(500)
    return np.minimum(event_time, censoring_time), event_time < censoring_time, genotype


@pytest.mark.parametrize(("freq", "beta"), COHORTS)
def test_firths_test_maximises_the_penalised_likelihood(freq, beta):
    time, is_event, genotype = cohort(freq, beta)
    model = PHReg(time, 1.0 * genotype[:, None], status=is_event)

    def loss(b):
        return -model.loglike(np.array([b])) - np.log(-model.hessian(np.array([b]))[0, 0]) / 2

    best = minimize_scalar(loss, bounds=(-8, 8), options={"xatol": 1e-7})
    z = np.sign(best.x) * np.sqrt(2 * (loss(0.0) - best.fun))
    expected = z, z / best.x, np.sqrt(-model.hessian(np.zeros(1))[0, 0])
    assert cox_result(time, is_event, genotype, CODES, "firth") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("freq", "beta"), COHORTS)
def test_the_saddlepoint_test_adds_both_tails_of_a_poisson_score(freq, beta):
    time, is_event, genotype = cohort(freq, beta)
    was_at_risk = time[:, None] >= time[is_event]
    hazard = (was_at_risk / was_at_risk.sum(axis=0)).sum(axis=1)
    u = genotype - np.average(genotype, weights=hazard)
    score = u @ (is_event - hazard)

    def tail(value):
        t = brentq(lambda t: hazard @ (u * np.expm1(t * u)) - value, -600 / -u.min(), 600 / u.max())
        w = np.sqrt(2 * (t * value - hazard @ (np.expm1(t * u) - t * u)))
        v = abs(t) * np.sqrt(hazard @ (u * u * np.exp(t * u)))
        return norm.sf(w + np.log(v / w) / w)

    z = np.sign(score) * norm.isf((tail(score) + tail(-score)) / 2)
    result = cox_result(time, is_event, genotype, CODES, "spa")
    assert result[:2] == pytest.approx((z, z * (hazard @ u**2) / score), rel=1e-6)


def test_the_wald_test_reports_its_estimate_and_standard_error():
    time, is_event, genotype = cohort(0.9, -0.8)
    fit = PHReg(time, 1.0 * genotype[:, None], status=is_event).fit()
    z, precision, _ = cox_result(time, is_event, genotype, CODES, "wald")
    assert (z / precision, 1 / precision) == pytest.approx((fit.params[0], fit.bse[0]), rel=1e-6)


@pytest.mark.parametrize("test", ["firth", "spa"])
def test_a_small_score_is_not_corrected(test):
    people = cohort(0.05, 0.0)
    assert cox_result(*people, CODES, test) == cox_result(*people, CODES, "score")


@pytest.mark.parametrize("test", ["score", "wald", "firth", "spa"])
def test_a_study_without_carriers_reports_nothing(test):
    assert cox_result(*cohort(0.0, 0.0), CODES, test) == (0, 0, 0)
