"""Observed covariates compare by their values, which is what keeps their cached cells and tables apart."""

import pickle

import numpy as np
import pytest

import gwaspower as gp

from ..twins import binary as twin

MATRIX = np.random.default_rng(0).gamma(3, 1, (60, 2))
EFFECTS = [0.8, -0.3]


def with_last_value(value):
    matrix = MATRIX.copy()
    matrix[-1, -1] = value
    return matrix


OTHERS = {
    "matrix": gp.ObservedCovariates(2 * MATRIX, EFFECTS),
    "last-value": gp.ObservedCovariates(with_last_value(-15), EFFECTS),
    "same-values-in-another-shape": gp.ObservedCovariates(MATRIX.reshape(40, 3), [*EFFECTS, 0.5]),
    "last-effect": gp.ObservedCovariates(MATRIX, [0.8, -1.2]),
}
each_other = pytest.mark.parametrize("other", OTHERS.values(), ids=OTHERS)


def design_with(covariates):
    return gp.BinaryTrait(prevalence=0.2, case_fraction=0.4, covariates=[covariates], finite_sample=False)


@each_other
def test_other_values_are_unequal(other):
    covariates = gp.ObservedCovariates(MATRIX, EFFECTS)
    assert covariates != other
    assert hash(covariates) != hash(other)
    assert design_with(covariates) != design_with(other)


@each_other
@pytest.mark.parametrize("rows", [1, 2500], ids=["fitted", "tabulated"])
def test_other_values_give_their_own_power(other, rows):
    designs = [design_with(gp.ObservedCovariates(MATRIX, EFFECTS)), design_with(other)]
    expected = [twin.power(design, 0.3, 0.3, 5000) for design in designs]
    assert abs(expected[0] - expected[1]) > 1e-3
    freq = np.linspace(0.3, 0.4, rows)
    found = [gp.power(design, freq, 0.3, 5000)[0] for design in designs]
    assert found == pytest.approx(expected, abs=1e-5)


def test_the_same_values_are_equal_and_hash_alike():
    covariates = gp.ObservedCovariates(MATRIX, EFFECTS)
    for same in (
        gp.ObservedCovariates(MATRIX.tolist(), np.array(EFFECTS)),
        gp.ObservedCovariates(np.asfortranarray(MATRIX), tuple(EFFECTS)),
        pickle.loads(pickle.dumps(covariates)),
    ):
        assert same == covariates
        assert hash(same) == hash(covariates)
        assert design_with(same) == design_with(covariates)
        assert hash(design_with(same)) == hash(design_with(covariates))


def test_a_later_change_to_the_users_matrix_does_not_reach_the_covariates():
    matrix = MATRIX.copy()
    covariates = gp.ObservedCovariates(matrix, EFFECTS)
    matrix *= 2
    assert covariates == gp.ObservedCovariates(MATRIX, EFFECTS)
