import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit, logit

import gwaspower as gp
from gwaspower._kernels.association.mpmle import Likelihood
from gwaspower.association.fitting import METHODS

from ..support import REFERENCE, reference
from ..twins import mpmle as twin

STUDY = pd.read_csv(REFERENCE / "mpmle_study.tsv", sep="\t")
PREVALENCE = {1: 0.0128, 2: 0.0411, 3: 0.1223}
SNPS = [f"snp{k}" for k in range(1, 6)]


def fit(study=STUDY, genotypes=None, **options):
    genotypes = study[SNPS] if genotypes is None else genotypes
    options = {"prevalence": PREVALENCE, "strata": study.stratum} | options
    return gp.mpmle(study.status, genotypes, study[["x1", "x2"]], **options)


def test_reference_fits(isa):
    for row in reference("mpmle_fits"):
        found = fit(genotypes=STUDY[row["snp"]], link=row["link"], strata_effect=row["strata"])
        j = found.terms.index("x1")
        ours = [found.freq, found.beta, found.se, found.coefficients[j], found.coefficient_se[j]]
        assert ours == pytest.approx(
            [row[name] for name in ("freq", "beta", "se", "beta_x1", "se_x1")], abs=1e-6
        )


def test_pmle_matches_ccga(isa):
    found = fit(genotypes=STUDY.snp1, method="pmle", strata_effect="linear")
    # CCGA's figures are rounded to five decimals, and its mpMLE agrees with the reference to 5e-6.
    assert [found.beta, found.se, *found.multipliers] == pytest.approx(
        [0.37546, 0.10282, 37.48406, 7.96189, 2.95409], abs=1e-5
    )


def twin_arguments(study, snp, link):
    x = np.column_stack([np.ones(len(study)), study.stratum, study.x1, study.x2])
    prevalence = np.array(list(PREVALENCE.values()))
    return study.status.to_numpy(), study[snp].to_numpy(), x, study.stratum.to_numpy() - 1, prevalence, link


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_derivatives_match_numerical_ones(link, isa):
    study = STUDY.sort_values(["stratum", "status"])
    y, g, x, stratum, prevalence, _ = arguments = twin_arguments(study, "snp1", link)
    bounds = np.r_[0, np.cumsum(np.bincount(2 * stratum + y))]
    kernel = Likelihood(x.T.copy(), bounds, prevalence, link, "mpmle")
    theta = np.array([-2, 0.3, 0.4, -0.2, 0.5, -1])
    value, score, hessian = kernel.evaluate(g.astype(np.int8), theta)

    def plain(at):
        return twin.terms(at, *arguments).sum()

    assert value == pytest.approx(plain(theta), rel=1e-12)
    np.testing.assert_allclose(score, twin.derivative(plain, theta), rtol=1e-6)
    np.testing.assert_allclose(
        hessian, -np.tril(twin.derivative(lambda t: twin.derivative(plain, t), theta)), rtol=1e-5, atol=1e-3
    )


@pytest.mark.parametrize("snp", ["snp1", "snp5"])
def test_all_errors_match_the_plain_sandwich(snp):
    found, arguments = fit(genotypes=STUDY[snp], strata_effect="linear"), twin_arguments(STUDY, snp, "logit")
    theta = np.r_[found.coefficients, found.beta, logit(found.freq)]
    np.testing.assert_allclose(
        twin.derivative(lambda t: twin.terms(t, *arguments).sum(), theta), 0, atol=1e-4
    )
    np.testing.assert_allclose(
        [*found.coefficient_se, found.se], np.sqrt(np.diag(twin.sandwich(theta, *arguments)))[:-1], rtol=1e-5
    )


@pytest.mark.parametrize("method", METHODS)
def test_what_must_not_matter(method):
    base, swapped = fit(method=method), fit(genotypes=2 - STUDY[SNPS], method=method)
    np.testing.assert_allclose(
        [-swapped.beta, swapped.se, 1 - swapped.freq], [base.beta, base.se, base.freq], atol=1e-9
    )
    for study in (STUDY.assign(x1=(STUDY.x1 + 50) * 3652.5), STUDY.sample(frac=1, random_state=0)):
        other = fit(study, method=method)
        np.testing.assert_allclose(
            [other.beta, other.se, other.dependence_p], [base.beta, base.se, base.dependence_p], atol=1e-8
        )
    missing = np.random.default_rng(0).random(len(STUDY)) < 0.1 + 0.2 * STUDY.status
    masked = fit(genotypes=STUDY.snp1.mask(missing), method=method)
    dropped = fit(STUDY[~missing], STUDY.snp1[~missing], method=method)
    assert masked.n == dropped.n
    assert [masked.beta, masked.se, masked.dependence_p] == pytest.approx(
        [dropped.beta, dropped.se, dropped.dependence_p], abs=1e-6
    )


def test_the_comparators_match_statsmodels():
    adjusted = sm.add_constant(
        pd.get_dummies(STUDY[["x1", "x2", "stratum"]], columns=["stratum"], drop_first=True, dtype=float)
    )
    f = STUDY.stratum.map(PREVALENCE)
    liability = np.where(
        STUDY.status,
        stats.truncnorm(stats.norm.isf(f), np.inf).mean(),
        stats.truncnorm(-np.inf, stats.norm.isf(f)).mean(),
    )
    for suffix, x in (("", adjusted), ("-unadjusted", adjusted[["const"]])):
        logistic = sm.Logit(STUDY.status, x.assign(g=STUDY.snp5)).fit(disp=0)
        found = fit(genotypes=STUDY.snp5, method=f"logistic{suffix}", prevalence=None)
        expected = [
            logistic.params["g"],
            logistic.bse["g"],
            logistic.pvalues["g"],
            logistic.params["const"],
            logistic.bse["const"],
        ]
        assert [
            found.beta,
            found.se,
            found.p,
            found.coefficients[0],
            found.coefficient_se[0],
        ] == pytest.approx(expected, abs=1e-6)
        full, null = sm.OLS(liability, x.assign(g=STUDY.snp5)).fit(), sm.OLS(liability, x).fit()
        found = fit(genotypes=STUDY.snp5, method=f"liability{suffix}")
        assert [found.beta, (found.beta / found.se) ** 2] == pytest.approx(
            [full.params["g"], (null.ssr - full.ssr) / null.scale]
        )


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_awkward_variants_get_a_fit_or_a_reason(link):
    y, rng = STUDY.status.to_numpy(), np.random.default_rng(1)
    carriers = rng.random(len(y)) < 0.02
    columns = {
        "monomorphic": 0 * y,
        "separated": y * carriers,
        "no_cases_or_controls": np.where(y, np.nan, STUDY.snp1),
        "ok": rng.binomial(2, np.where(y, 0.6, 0.03)),
    }
    found = fit(genotypes=np.column_stack(list(columns.values())), link=link)
    assert found.status.tolist() == list(columns)
    assert np.isnan(found.beta).tolist() == np.isnan(found.p).tolist() == [True, True, True, False]
    rare = fit(genotypes=rng.binomial(2, rng.uniform(0.001, 0.01, 300), (len(y), 300)), link=link)
    assert set(rare.status) == {"ok", "separated", "monomorphic"}


def test_p_values_do_not_underflow():
    y = np.arange(40_000) % 2
    found = gp.mpmle(y, np.random.default_rng(2).binomial(2, 0.2 + 0.3 * y), prevalence=0.01)
    assert found.p > 0
    assert found.neg_log10_p == pytest.approx(
        -(stats.norm.logsf(found.beta / found.se) + np.log(2)) / np.log(10)
    )
    assert found.neg_log10_p > 400


@pytest.mark.filterwarnings("error")
def test_the_guard_sounds_only_when_genotypes_depend_on_covariates():
    rng = np.random.default_rng(3)
    quiet = fit(genotypes=rng.binomial(2, 0.3, (len(STUDY), 2000)), threads=3)
    assert stats.kstest(quiet.dependence_p, "uniform").pvalue > 0.01
    assert stats.kstest(quiet.p, "uniform").pvalue > 0.01
    dependent = rng.binomial(2, expit(-1 + 0.1 * np.outer(STUDY.x1, rng.normal(size=200))))
    with pytest.warns(UserWarning, match="false positives"):
        fit(genotypes=dependent)
    assert np.median(fit(genotypes=dependent, method="logistic").dependence_p) < 0.3


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: fit(STUDY.assign(status=STUDY.status + 1)), "status is 2.*1/2 coding"),
        (lambda: fit(genotypes=STUDY.snp1 * 0.9), "is 0.9 at position"),
        (lambda: fit(genotypes=STUDY[SNPS].T), "1300 rows"),
        (lambda: fit(STUDY.assign(x2=2 * STUDY.x1)), "x2 is collinear"),
        (lambda: fit(STUDY.assign(x2=STUDY.status)), "separate the cases"),
        (lambda: fit(STUDY.assign(x2=np.nan)), "missing value"),
        (lambda: fit(STUDY[(STUDY.stratum != 2) | (STUDY.status == 0)]), "stratum 2 has no cases"),
        (lambda: fit(prevalence={1: 0.1, 2: 0.1}), "stratum 3 has no prevalence"),
        (lambda: fit(prevalence=None), "needs the prevalence"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
