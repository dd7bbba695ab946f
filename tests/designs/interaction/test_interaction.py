import pickle
from dataclasses import replace
from itertools import product
from math import log, sqrt

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.stats import f as central_f
from scipy.stats import ncf, ncx2

import gwaspower as gp
from gwaspower.designs.interaction import simulator
from gwaspower.numerics.distributions.large_sample import evaluate

from ...example_designs import scenario
from ...support import reference, refusal, rows_of
from ...twins import interaction as twin

SMOKING, AGE = gp.BinaryCovariate(0.5, frequency=0.3), gp.NormalCovariate(0.05, mean=5, sd=8)
BINARY = gp.BinaryTrait(prevalence=0.02, case_fraction=0.4, covariates=[SMOKING, AGE])
QUANTITATIVE = gp.QuantitativeTrait(trait_sd=1.4, covariates=[SMOKING, AGE])
CODINGS = {"Additive": "additive", "Dominant": "dominant", "Recessive": "recessive", "2df": "genotypic"}
quiet = pytest.mark.filterwarnings("ignore:the case-only test")


@pytest.mark.parametrize("row", reference("interaction_power"))
def test_plinks_rejection_rates(row):
    n, effect = row["cases"] + row["controls"], row["exposure_effect"]
    is_binary = row["exposure"] == "binary"
    exposure = (
        gp.BinaryCovariate(effect, frequency=row["exposure_frequency"])
        if is_binary
        else gp.NormalCovariate(effect)
    )
    trait = gp.BinaryTrait(
        prevalence=row["prevalence"], case_fraction=row["cases"] / n, covariates=[exposure]
    )
    design = gp.Interaction(trait=trait, genetic_effect=log(row["genetic_odds_ratio"]))
    power = gp.power(design, row["freq"], log(row["odds_ratio"]), n)
    assert power == pytest.approx(row["large_sample_power"], abs=1e-5)
    assert power == pytest.approx(row["rejection_rate"], abs=0.025)


def genetics(row):
    return {"model": CODINGS[row["true_model"]], "coding": CODINGS[row["test_model"]]}


@pytest.mark.parametrize("row", reference("interaction_genpwr"))
def test_genpwrs_binary_traits(row):
    covariates = [gp.BinaryCovariate(log(row["or_e"]), frequency=row["p_e"])]
    trait = gp.BinaryTrait(
        prevalence=row["case_rate"], covariates=covariates, test="lrt", calibrated=False, **genetics(row)
    )
    design = gp.Interaction(trait=trait, genetic_effect=log(row["or_g"]))
    power = gp.power(design, row["maf"], log(row["or_ge"]), row["n"], alpha=row["alpha"])
    assert power == pytest.approx(row["genpwr_power"], abs=0.001)


@pytest.mark.parametrize("row", reference("interaction_genpwr_quantitative"))
@pytest.mark.parametrize("finite_sample", [False, True])
def test_genpwrs_quantitative_traits(row, finite_sample):
    covariates = [gp.NormalCovariate(row["es_e"], sd=row["sd_e"])]
    trait = gp.QuantitativeTrait(
        trait_sd=row["sd_y"], covariates=covariates, finite_sample=finite_sample, **genetics(row)
    )
    power = gp.power(
        gp.Interaction(trait=trait, genetic_effect=row["es_g"]),
        row["maf"],
        row["es_ge"],
        row["n"],
        alpha=row["alpha"],
    )
    assert power == pytest.approx(row["genpwr_power"], abs=0.01)


@pytest.mark.parametrize(
    "row", [row for row in reference("interaction_powergwasinteraction") if row["or_g_with_e"] == 1]
)
def test_powergwasinteraction(row):
    covariates = [gp.BinaryCovariate(log(row["or_e"]), frequency=row["p_e"])]
    facts = {"prevalence": row["prevalence"], "case_fraction": row["case_fraction"], "model": "dominant"}
    design = gp.Interaction(
        trait=gp.BinaryTrait(**facts, covariates=covariates, calibrated=False),
        genetic_effect=log(row["or_g"]),
    )
    power = gp.power(design, 1 - sqrt(1 - row["p_carrier"]), log(row["or_ge"]), row["n"], alpha=row["alpha"])
    assert power == pytest.approx(row["power_case_control"], abs=1e-5)


def random_design(seed):
    rng = np.random.default_rng(seed)

    def choose(*values):
        return values[rng.integers(len(values))]

    covariates = []
    for j, is_normal in enumerate(choose([0], [1], [0, 1], [1, 0], [0, 0])):
        facts = {"gamma": choose(0, 0, 0.3), "on": [choose(0, 0.3)] * j}
        normal = gp.NormalCovariate(0.3, mean=choose(0, 2), sd=1.3, **facts)
        covariates.append(normal if is_normal else gp.BinaryCovariate(0.6, frequency=0.35, **facts))
    analysis = ("interaction", "joint", "case-only")[seed % 3]
    facts = {
        "covariates": covariates,
        "model": choose("additive", "dominant", "recessive"),
        "coding": choose(None, None, "additive", "dominant" if analysis == "joint" else "genotypic"),
        "inheritance": choose(None, None, gp.XLinked(0.4, male_effect=0.3)),
    }
    if seed % 4 == 0 and analysis != "case-only":
        trait = gp.QuantitativeTrait(**facts, **{choose("trait_sd", "residual_sd"): 1.6})
    else:
        sampling = {"prevalence": 0.15, "case_fraction": choose(None, 0.4), "false_cases": choose(0, 0, 0.1)}
        test = {
            "test": choose("wald", "lrt", "score"),
            "analysis": choose("adjusted", "adjusted", "unadjusted"),
        }
        trait = gp.BinaryTrait(**facts, **sampling, **test)
    exposure, genetic_effect = int(rng.integers(len(covariates))), choose(0, 0.2)
    return gp.Interaction(trait=trait, exposure=exposure, genetic_effect=genetic_effect, analysis=analysis)


@pytest.mark.parametrize("seed", range(48))
def test_the_statistic_is_the_twins(seed):
    design, freq, beta = random_design(seed), [0.2, 0.7][seed % 2], [0.25, -0.2][seed % 5 == 0]
    fraction = design.sample.expected_case_fraction() or 0.5
    mean, sd, _ = evaluate(design.study, np.array([freq]), np.array([beta]), fraction)[:, 0]
    sd *= sqrt(1 + mean**2 / 2) if design.study.term_count else 1  # the F distribution has this part
    mean *= sqrt(fraction) if design.analysis == "case-only" else 1
    np.testing.assert_allclose([abs(mean), sd], twin.statistic(design, freq, beta), rtol=2e-5)


@quiet
@pytest.mark.parametrize("seed", range(24))
def test_the_table_agrees_with_the_kernel_down_to_no_effect(seed):
    rng, design = np.random.default_rng(seed), random_design(seed)
    freq, beta = rng.uniform(0.15, 0.6, 2000), rng.normal(0, 0.03, 2000) * rng.choice([1, 1, 1e-4], 2000)
    tabulated, direct = (gp.power(design, freq[:k], beta[:k], 5000, alpha=0.05) for k in (2000, 60))
    np.testing.assert_allclose(tabulated[:60], direct, atol=2e-5)
    size = gp.power(design, 0.3, [0, 1e-5], 5000, alpha=0.05)
    assert size[0] == pytest.approx(size[1], abs=2e-4)
    assert size[0] == pytest.approx(0.05, abs=1e-7) or not design.tested.size_is_alpha


def test_without_calibration_the_distributions_are_the_usual_ones():
    joint = gp.Interaction(trait=replace(BINARY, calibrated=False), genetic_effect=0.1, analysis="joint")
    expected = ncx2.sf(-2 * log(5e-8), 2, 5000 * twin.statistic(joint, 0.3, 0.3)[0] ** 2)
    assert gp.power(joint, 0.3, 0.3, 5000) == pytest.approx(expected, abs=1e-6)
    linear = gp.Interaction(trait=gp.QuantitativeTrait(covariates=[SMOKING], finite_sample=False))
    expected = ncf.sf(central_f.isf(1e-4, 1, 196), 1, 196, 200 * 0.42 * 0.21)
    assert gp.power(linear, 0.3, 1.0, 200, alpha=1e-4) == pytest.approx(expected, abs=1e-7)


def test_the_exposures_unit_only_scales_the_effects():
    months = gp.NormalCovariate(0.05 / 12, mean=60, sd=96)
    for trait in (BINARY, QUANTITATIVE):
        in_years, in_months = (
            gp.Interaction(trait=replace(trait, covariates=[each])) for each in (AGE, months)
        )
        found = [gp.detectable_effect(design, 0.3, 9000) for design in (in_years, in_months)]
        assert found[0] == pytest.approx(12 * found[1], rel=1e-6)


SIMULATED = {
    **{
        f"{analysis}-{exposure}": gp.Interaction(
            trait=BINARY, exposure=exposure, genetic_effect=0.1, analysis=analysis
        )
        for analysis, exposure in product(("interaction", "joint", "case-only"), (0, 1))
    },
    "quantitative": gp.Interaction(trait=replace(QUANTITATIVE, extra_terms=2), exposure=1),
    "quantitative-joint-y": gp.Interaction(
        trait=replace(QUANTITATIVE, inheritance=gp.YLinked(0.8)), analysis="joint"
    ),
    "cohort-x": gp.Interaction(
        trait=replace(BINARY, prevalence=0.3, case_fraction=None, inheritance=gp.XLinked(), test="lrt")
    ),
    "linked-mislabelled": gp.Interaction(
        trait=replace(
            BINARY,
            covariates=[AGE, replace(SMOKING, gamma=0.4, on=[0.05])],
            false_cases=0.2,
            freq_of="sample",
        ),
        exposure=1,
    ),
}


@pytest.mark.parametrize("design", SIMULATED.values(), ids=SIMULATED)
def test_theory_agrees_with_simulation(design):
    beta = gp.detectable_effect(design, 0.2, 2000, power=0.7, alpha=1e-4)
    found = gp.simulate(design, 0.2, beta, 2000, alpha=1e-4, replicates=4000, seed=1)
    assert (found.power, found.failed) == (pytest.approx(0.7, abs=0.025), 0)


def draw(design, beta, n):
    make = simulator.binary_draw if design.outcome.has_cases else simulator.quantitative_draw
    return make(design.study, scenario(design, 0.3, beta, n))(np.random.default_rng(1))


@pytest.mark.parametrize("design", SIMULATED.values(), ids=SIMULATED)
def test_the_simulators_p_values_are_those_of_statsmodels(design):
    x, y = draw(design, 0.02, 1500)
    tested, model = np.eye(len(x))[-design.study.df :], sm.OLS if design.study.term_count else sm.Logit
    fit = model(y, x.T).fit(**{} if model is sm.OLS else {"disp": 0})
    expected = fit.wald_test(tested, scalar=True).pvalue
    if design.tested.test == "lrt":
        expected = ncx2.sf(2 * (fit.llf - sm.Logit(y, x[:-1].T).fit(disp=0).llf), 1, 1e-300)
    assert simulator.p_value(design.study, x, y) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "trait", [BINARY, gp.QuantitativeTrait(covariates=[SMOKING, AGE])], ids=["binary", "quantitative"]
)
def test_a_simulated_study_has_the_stated_effects_with_nothing_centred(trait):
    x, y = draw(gp.Interaction(trait=trait, exposure=1, genetic_effect=0.2), 0.04, 300_000)
    age = 5 + 8 * x[2]
    columns = np.column_stack([x[0], x[1], age, x[3], x[3] * age])
    fit = sm.Logit(y, columns).fit(disp=0) if trait is BINARY else sm.OLS(y, columns).fit()
    assert (np.abs(fit.params[1:] - [0.5, 0.05, 0.2, 0.04]) < 3.5 * fit.bse[1:]).all()


def test_the_case_only_test_warns_and_shows_its_true_size():
    linked = replace(BINARY, covariates=[replace(AGE, gamma=1), replace(SMOKING, on=[0.1])])
    with pytest.warns(UserWarning, match="independent of the genotype"):
        assert gp.power(gp.Interaction(trait=linked, exposure=1, analysis="case-only"), 0.3, 0, 20_000) > 1e-3
    common = gp.Interaction(trait=replace(BINARY, prevalence=0.3), analysis="case-only")
    with pytest.warns(UserWarning, match="rare disease, and the prevalence is 0.3"):
        gp.sample_size(common, 0.3, 0.2)
    assert gp.Interaction(trait=BINARY, analysis="case-only").tested.cautions == ()


@pytest.mark.parametrize(("trait", "exposed"), [(BINARY, 4000 * 0.412), (QUANTITATIVE, 3000)])
def test_low_count_is_of_the_minor_alleles_among_the_exposed(trait, exposed):
    table = pl.DataFrame({"EAF": [9.5 / exposed, 10.5 / exposed]})
    statuses = gp.scan(table, gp.Interaction(trait=trait), beta=0.01, n=10_000)["power_status"]
    assert statuses.to_list() == ["low_count", "ok"]
    assert gp.scan(table, trait, beta=0.01, n=10_000)["power_status"].to_list() == ["ok", "ok"]


def test_the_commands(cli):
    study = "--design", "interaction", "--covariate", "binary:effect=0.4,frequency=0.3", "--freq", 0.3
    binary = "--prevalence", 0.01, "--cases", 3000, "--controls", 3000, "--odds-ratio", 1.52
    (row,) = rows_of(cli("power", *study, *binary, "--genetic-effect", log(1.1), "--compare-analyses"))
    assert row["power_interaction"] == pytest.approx(0.3469203, abs=1e-6)
    assert row["power_interaction"] < row["power_case-only"] < row["power_joint"]
    (row,) = rows_of(cli("effect", *study, "--trait", "quantitative", "--n", 9000))
    design = gp.Interaction(trait=gp.QuantitativeTrait(covariates=[SMOKING]))
    assert row["detectable_beta"] == pytest.approx(gp.detectable_effect(design, 0.3, 9000))
    assert "detectable_odds_ratio" not in row


def test_a_planning_table_warns_once(cli):
    study = "--design interaction --analysis case-only --prevalence 0.2 --covariate normal:effect=1 --n 900"
    assert cli("power", *study.split(), "--freq", "0.2,0.3", "--beta", 0.3).err.count("rare disease") == 1


def test_it_is_a_value_and_takes_the_exposure_itself():
    design = gp.Interaction(trait=BINARY, exposure=AGE)
    gp.power(design, 0.3, 0.01, 1000)
    assert pickle.loads(pickle.dumps(design)) == design == gp.Interaction(trait=BINARY, exposure=1)


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        (
            {"exposure": 2},
            "exposure is 2, which is not among the trait's covariates; give its position, from 0 to 1",
        ),
        ({"exposure": gp.NormalCovariate(9)}, "not among the trait's covariates"),
        ({"trait": gp.QuantitativeTrait()}, "it has none"),
        (
            {"trait": replace(BINARY, covariates=[gp.ObservedCovariates([1, 2, 4], [0.1])])},
            "normal or a binary",
        ),
        ({"trait": gp.Trios()}, "make one with BinaryTrait or QuantitativeTrait"),
        ({"trait": QUANTITATIVE, "analysis": "case-only"}, "no cases"),
        ({"trait": replace(BINARY, coding="genotypic"), "analysis": "joint"}, "four degrees of freedom"),
        ({"trait": replace(BINARY, test="spa")}, 'use test="lrt"'),
        ({"trait": replace(BINARY, analysis="mpmle")}, "mpMLE"),
        ({"trait": replace(BINARY, method=gp.RepresentativeDataset())}, "exact method"),
        ({"genetic_effect": 30}, "within ±20"),
    ],
)
def test_bad_input_is_named(facts, words):
    with pytest.raises(gp.InputError) as error:
        gp.Interaction(**{"trait": BINARY} | facts)
    assert words in str(error.value)


def test_impossible_variants_and_misplaced_options_are_named(cli):
    linear = gp.Interaction(trait=QUANTITATIVE)
    for design, beta, n, words in [
        (linear, 4, 1000, "whole variance"),
        (linear, 0.1, 5, "5 terms and only 5 people"),
        (gp.Interaction(trait=BINARY, exposure=1), 1, 1000, "per unit of this exposure"),
    ]:
        with pytest.raises(gp.InputError, match=words):
            gp.power(design, 0.3, beta, n)
    with pytest.raises(gp.InputError, match="odds_ratio does not belong"):
        gp.scan(pl.DataFrame({"EAF": [0.3]}), linear, odds_ratio=1.2, n=1000)
    study = "power", "--design", "interaction", "--covariate", "normal:effect=1", "--freq", 0.3, "--n", 900
    assert "give --trait binary" in refusal(cli(*study, "--trait", "quantitative", "--odds-ratio", 1.2))
    assert "give --trait quantitative" in refusal(cli(*study, "--trait-sd", 2, "--beta", 0.1))
