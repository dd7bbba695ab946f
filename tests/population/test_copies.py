"""The expected copies and carriers of the minor allele, against their plain formulas."""

import numpy as np
import pytest
from scipy.stats import binom

import gwaspower as gp
from gwaspower.population.copies import fewest_copies
from gwaspower.population.relative_risks import carriers_among_cases


@pytest.mark.parametrize(
    ("model", "male_dose", "carriers_code"), [("additive", 1, 1), ("additive", 2, 2), ("recessive", 2, 1)]
)
def test_a_protective_allele_in_male_cases_is_thinned_by_a_carriers_whole_effect(
    model, male_dose, carriers_code
):
    freq, beta, case_fraction = 0.01, -0.5, 0.2
    found = fewest_copies(
        np.array([freq]),
        np.array([beta]),
        case_fraction=case_fraction,
        prevalence=1e-9,  # so that an odds ratio is a relative risk
        model=model,
        coding=model,
        inheritance=gp.XLinked(male_share=1, male_dose=male_dose),
    )
    carriers = freq * np.exp(beta * carriers_code)
    assert found == pytest.approx([case_fraction * carriers / (1 - freq + carriers)], rel=1e-6)


@pytest.mark.parametrize(("freq", "major_homozygote"), [(0.02, 0), (0.98, 2)])
@pytest.mark.parametrize(
    ("model", "risks"),
    [
        ("additive", [1, 3, 9]),
        ("additive-risk", [1, 3, 5]),
        ("dominant", [1, 3, 3]),
        ("recessive", [1, 1, 3]),
    ],
)
def test_the_carriers_among_cases_are_all_but_the_major_homozygotes(model, risks, freq, major_homozygote):
    cases = binom.pmf([0, 1, 2], 2, freq) * risks
    found = carriers_among_cases(model, np.array([freq]), np.log([3.0]))
    assert found == pytest.approx([1 - cases[major_homozygote] / cases.sum()], rel=1e-9)
