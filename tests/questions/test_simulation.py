from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import gwaspower as gp
from gwaspower._kernels.simulation import studies, variates
from gwaspower._kernels.simulation.logistic_tests import TESTS
from gwaspower.designs.binary.simulator import BinarySampling

from ..example_designs import BINARY, EVERY_KIND, TWO_STAGE, random_binary, scenario
from ..support import reference
from ..twins import binary as twin
from ..twins import counts

MORE = {
    "rare-disease": replace(BINARY, prevalence=1e-4),
    "unadjusted-score": replace(BINARY, analysis="unadjusted", test="score", freq_of="controls"),
    "observed": replace(
        BINARY,
        covariates=[gp.ObservedCovariates(np.random.default_rng(0).gamma(3, 1, (200, 2)), [0.5, -0.2])],
    ),
    "linked": gp.QuantitativeTrait(
        covariates=[gp.NormalCovariate(1, gamma=0.6)], extra_terms=2, coding="genotypic"
    ),
    "replication": replace(TWO_STAGE, analysis="replication", model="dominant"),
}
DESIGNS = EVERY_KIND | MORE


def draw(design, freq, beta, n):
    return BinarySampling(design.logistic_study, scenario(design, freq, beta, n)).draw(
        np.random.default_rng(1)
    )


def p_value(test, x, y, df=1):
    start = np.zeros(x.shape[1])
    return studies.logistic_p_value(x.T.copy(), y, np.ones(len(y)), start, df, TESTS.index(test))


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_predicted_power_comes_true_and_the_level_holds(design):
    beta = gp.detectable_effect(design, 0.35, 3000, power=0.6, alpha=0.01)
    found = gp.simulate(design, 0.35, [beta, 0], 3000, alpha=0.01, replicates=2000, seed=1)
    expected = np.array([0.6, 0.01])
    assert (np.abs(found.power - expected) < 3.5 * np.sqrt(expected * (1 - expected) / 2000)).all()
    assert found.failed.tolist() == [0, 0]


@pytest.mark.parametrize("prevalence", [1e-4, 0.3, 0.995])
@pytest.mark.parametrize("seed", [0, 2, 3, 5, 7, 13])
def test_cases_and_controls_come_from_their_own_distributions(seed, prevalence):
    design = random_binary(seed, prevalence=prevalence, case_fraction=0.5)
    y, genotypes, x = draw(design, 0.3, 0.8, 200_000)
    case, control, g, columns = twin.sample(design, 0.3, 0.8)
    centres = [getattr(c, "frequency", getattr(c, "mean", 0)) for c in design.covariates]
    cells = np.column_stack([g, (columns - centres) / [getattr(c, "sd", 1) for c in design.covariates]])
    for status, mass in ((1, case), (0, control)):
        people = np.column_stack([genotypes, x])[y == status]
        for moment in (lambda a: a, lambda a: a * a, lambda a: a * a[:, :1]):
            error = moment(people).std(axis=0) / np.sqrt(len(people))
            assert (
                np.abs(moment(people).mean(axis=0) - mass @ moment(cells) / mass.sum()) <= 4.5 * error + 1e-9
            ).all()


@pytest.mark.parametrize("df", [1, 2])
def test_each_studys_statistics_match_statsmodels(df):
    y, genotypes, covariates = draw(BINARY, 0.3, 0.3, 2000)
    null = sm.add_constant(covariates)
    tested = genotypes[:, None] if df == 1 else np.eye(3)[genotypes.astype(int), 1:]
    x = np.hstack([null, tested])
    full, reduced = (sm.GLM(y, each, sm.families.Binomial()).fit(tol=1e-13) for each in (x, null))
    expected = [
        full.wald_test(np.eye(x.shape[1])[-df:], scalar=True).statistic,
        2 * (full.llf - reduced.llf),
        reduced.score_test(exog_extra=tested)[0].item(),
    ]
    found = [p_value(test, x, y, df) for test in ("wald", "lrt", "score")]
    np.testing.assert_allclose(stats.chi2.isf(found, df), expected, rtol=1e-5)

    trait = x.sum(axis=1) / 10 + np.random.default_rng(2).normal(size=2000)
    f = sm.OLS(trait, x).fit().compare_f_test(sm.OLS(trait, null).fit())[0]
    assert studies.f_statistic(np.vstack([x.T, trait]).copy(), df) == pytest.approx(f)


def test_random_numbers_match_their_plain_formulas():
    uniform, normal = np.empty(200_000), np.empty(200_000)
    variates.fill_uniform(np.array([7], np.uint64), uniform)
    variates.fill_normal(np.array([7], np.uint64), normal)
    radius, angle = np.sqrt(-2 * np.log(uniform[:100_000])), 2 * np.pi * (uniform[100_000:] - 0.5)
    np.testing.assert_allclose(normal, np.r_[radius * np.sin(angle), radius * np.cos(angle)], atol=1e-11)
    assert stats.kstest(uniform, "uniform").pvalue > 0.01
    assert stats.kstest(normal, "norm").pvalue > 0.01
    assert abs(np.corrcoef(uniform[1:], uniform[:-1])[0, 1]) < 0.01


def test_one_seed_gives_one_result_with_its_interval_and_progress():
    seen = []
    one = gp.simulate(BINARY, 0.3, 0.4, 3000, replicates=600, seed=3, threads=1)
    three = gp.simulate(
        BINARY, 0.3, 0.4, 3000, replicates=600, seed=3, threads=3, progress=lambda *a: seen.append(a)
    )
    assert one == three != gp.simulate(BINARY, 0.3, 0.4, 3000, replicates=600, seed=4)
    assert seen[-1] == (600, 600)
    assert one.interval == pytest.approx(
        stats.binomtest(round(600 * one.power), 600).proportion_ci(method="wilson")
    )


def test_failed_fits_are_counted_and_do_not_reject():
    design = gp.BinaryTrait(prevalence=0.1, case_fraction=0.5, coding="genotypic")
    wald, lrt = (
        gp.simulate(replace(design, test=t), 0.2, 1.5, 60, alpha=0.05, replicates=500, seed=5)
        for t in ("wald", "lrt")
    )
    assert wald.failed > 150
    assert wald.power <= 1 - wald.failed / 500
    assert lrt.failed < 10  # its statistic has a limit under separation


@pytest.mark.parametrize("test", counts.TESTS)
def test_the_tests_of_rare_variants_match_the_twin(test):
    for freq, beta in product((0.001, 0.003, 0.02), (-3.0, 1.5, 3.0)):
        y, genotypes, covariates = draw(BINARY, freq, beta, 1200)
        x = np.column_stack([np.ones(len(y)), covariates, genotypes])
        expected = counts.statistic(test, x, y, np.ones(len(y)))
        assert stats.norm.isf(p_value(test, x, y) / 2) == pytest.approx(expected, abs=1e-4)


def test_the_tests_of_rare_variants_match_the_programs():
    for row in reference("low_count_tests"):
        people = [
            row["case_hets"],
            row["cases"] - row["case_hets"],
            row["control_hets"],
            row["controls"] - row["control_hets"],
        ]
        g, y = (np.repeat(values, np.array(people, int)) for values in ([1.0, 0, 1, 0], [1.0, 1, 0, 0]))
        p = {test: p_value(test, np.column_stack([np.ones(len(y)), g]), y) for test in counts.TESTS}
        assert p["wald"] == pytest.approx(row["plink2_default_p"], rel=0.02)
        assert p["spa"] == pytest.approx(row["spatest_p"], rel=0.02)
        if p["score"] < 0.05:
            assert stats.chi2.isf(p["firth"], 1) == pytest.approx(row["regenie_firth_chisq"], abs=0.01)


@pytest.mark.parametrize("test", counts.TESTS)
@pytest.mark.parametrize("fraction", [None, 0.3])
def test_the_power_of_a_rare_variant_comes_true(test, fraction):
    design = replace(BINARY, prevalence=0.1, case_fraction=fraction, test=test)
    found = gp.simulate(design, 0.004, 2.2, 1000, alpha=0.001, replicates=2500, seed=2)
    assert gp.power(design, 0.004, 2.2, 1000, alpha=0.001) == pytest.approx(found.power, abs=0.03)
    assert found.failed == 0


def test_impossible_studies_are_refused():
    with pytest.raises(ValueError, match="leave no cases"):
        gp.simulate(BINARY, 0.3, 0.1, 2)
    with pytest.raises(ValueError, match="too few people"):
        gp.simulate(gp.QuantitativeTrait(), 0.3, 0.1, 2)
    with pytest.raises(ValueError, match="GB of memory"):
        gp.simulate(BINARY, 0.3, 0.1, 1e12)
