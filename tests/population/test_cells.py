"""Cells take any list of genotype classes and any tested column."""

import numpy as np
import pytest
from scipy.stats import norm

import gwaspower as gp
from gwaspower.population.exact_cells import exact_cells
from gwaspower.population.genotypes import GenotypeClasses, hardy_weinberg

from ..support import reference


def wald_power(row, cells, genotypes, effect, tested):
    n = row["cases"] + row["controls"]
    sampling = {"prevalence": np.array([row["prevalence"]]), "case_fraction": np.array([row["cases"] / n])}
    mean, sd, _ = cells.test_statistics(genotypes, effect, tested, test="wald", **sampling)[:, 0]
    return norm.cdf((np.array([1, -1]) * mean * np.sqrt(n) - norm.isf(2.5e-8)) / sd).sum()


@pytest.mark.parametrize(
    "row", [row for row in reference("interaction_power") if row["exposure"] == "binary"]
)
def test_an_interaction_as_the_tested_column(row):
    genotypes = hardy_weinberg(np.log([row["freq"] / (1 - row["freq"])]))
    # An effect, however small, keeps the exposure among the columns.
    exposure = gp.BinaryCovariate(row["exposure_effect"] or 1e-12, frequency=row["exposure_frequency"])
    cells = exact_cells((exposure,), "additive", genotypes)
    dose = cells.per_cell(genotypes.codes("additive")[None, None])
    product = dose * (cells.columns + exposure.frequency)
    cells = cells._replace(
        offset=cells.offset + np.log(row["odds_ratio"]) * product[0], columns=np.hstack([cells.columns, dose])
    )
    effect = np.log(row["genetic_odds_ratio"]) * genotypes.codes("additive")[None]
    assert wald_power(row, cells, genotypes, effect, product) == pytest.approx(
        row["large_sample_power"], abs=1e-5
    )


@pytest.mark.parametrize("method", [gp.Exact(), gp.SemiSimulation(100, 1)])
def test_splitting_a_class_changes_nothing(method):
    covariates = [
        gp.NormalCovariate(0.6, gamma=0.3),
        gp.BinaryCovariate(0.5, frequency=0.3, gamma=-0.2, on=[0.4]),
    ]
    study = gp.BinaryTrait(
        prevalence=0.1, case_fraction=0.4, covariates=covariates, test="lrt"
    ).logistic_study
    whole = GenotypeClasses(np.array([[0.64, 0.32, 0.04]]))
    split = GenotypeClasses(np.array([[0.12, 0.64, 0.04, 0.2]]), tuple(whole.kinds[k] for k in (1, 0, 2, 1)))
    found = [method.statistics(study, each, *np.array([[0.5], [0.4], [1.0]])) for each in (whole, split)]
    np.testing.assert_allclose(*found, rtol=1e-7)
