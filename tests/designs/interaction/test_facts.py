"""What the interaction design tells scans and solvers about itself."""

import pytest

import gwaspower as gp

SMOKING = gp.BinaryCovariate(0.5, frequency=0.3)


@pytest.mark.parametrize(("given_sd", "is_symmetric"), [("residual_sd", True), ("trait_sd", False)])
def test_the_effect_allele_matters_if_the_total_variance_is_given(given_sd, is_symmetric):
    design = gp.Interaction(trait=gp.QuantitativeTrait(covariates=[SMOKING], **{given_sd: 1.0}))
    of_one_allele, of_the_other = gp.power(design, [0.2, 0.8], [0.3, -0.3], 4000)
    assert (of_one_allele == pytest.approx(of_the_other, abs=1e-6)) == is_symmetric
    assert design.tested.ignores_effect_allele == is_symmetric


@pytest.mark.parametrize(("inheritance", "people"), [(None, 5), (gp.YLinked(0.5), 10)])
def test_the_smallest_study_tests_one_person_more_than_it_has_terms(inheritance, people):
    # The terms are the intercept, E, G and G·E. On Y, only the male half of the sample is tested.
    design = gp.Interaction(trait=gp.QuantitativeTrait(covariates=[SMOKING], inheritance=inheritance))
    assert design.solver_hints.minimum_n == people
    assert gp.power(design, 0.3, 0.1, people) > 0
    with pytest.raises(gp.InputError, match="has 4 terms"):
        gp.power(design, 0.3, 0.1, people - 1)
