"""Variants on X, Y and the mitochondria."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, f, ncf, norm

import gwaspower as gp

from ..example_designs import COVARIATES, random_binary
from ..support import reference, refusal, rows_of
from ..twins import binary as twin
from ..twins import counts as counts_twin

KINDS = {
    "x": gp.XLinked(),
    "x-dose-1": gp.XLinked(0.3, 1, -0.8),
    "y": gp.YLinked(0.4, 0.5),
    "mitochondrial": gp.Mitochondrial(),
}
each_kind = pytest.mark.parametrize("inheritance", KINDS.values(), ids=KINDS)


@pytest.mark.parametrize("row", reference("sex_chromosome_power"), ids=lambda row: row["chromosome"])
def test_plink2_and_the_large_sample_reference(cli, row):
    facts = {name: value for name, value in row.items() if not name.endswith(("_rate", "_power"))}
    facts["inheritance"] = facts.pop("chromosome")
    options = [f"--{name.replace('_', '-')}={value}" for name, value in facts.items()]
    assert rows_of(cli("power", *options))[0]["power"] == pytest.approx(row["rejection_rate"], abs=0.025)
    limit = rows_of(cli("power", *options, "--no-finite-sample"))[0]["power"]
    assert limit == pytest.approx(row["large_sample_power"], abs=1e-5)


@each_kind
@pytest.mark.parametrize("seed", range(8))
def test_large_samples_match_the_twin(inheritance, seed):
    design, rng = random_binary(seed, inheritance=inheritance), np.random.default_rng(seed)
    freq, beta = rng.uniform(0.05, 0.95), rng.choice([-0.4, 0.3])
    n = gp.sample_size(design, freq, beta, power=0.6)
    expected = twin.power(replace(design, coding=design.tested.coding), freq, beta, n)
    assert gp.power(design, freq, beta, n) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    "design", [gp.BinaryTrait(prevalence=0.1), gp.QuantitativeTrait()], ids=["binary", "linear"]
)
def test_standard_errors_are_plink2s_multiples_of_the_autosomal_ones(design):
    def effect(inheritance):
        return gp.detectable_effect(replace(design, inheritance=inheritance), 0.3, 1e9)

    kinds = gp.XLinked(), gp.XLinked(male_dose=1), gp.Mitochondrial(), gp.YLinked(), gp.XLinked(0)
    assert [effect(each) / effect(None) for each in kinds] == pytest.approx(
        [0.82, 1.155, 1.41, 2, 1], abs=0.005
    )


@pytest.mark.parametrize("test", counts_twin.TESTS)
@pytest.mark.parametrize("freq", [0.01, 0.99])
def test_mitochondrial_power_is_the_sum_over_its_tables(test, freq):
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.25, test=test, inheritance=gp.Mitochondrial())
    beta = 1.8 if freq < 0.5 else -1.8
    case, control, _, _ = twin.sample(design, 0.01, 1.8)
    expected = sum(
        binom.pmf(a, 100, case[1] / case.sum())
        * binom.pmf(b, 300, control[1] / control.sum())
        * (counts_twin.table_statistic(test, (100 - a, a), (300 - b, b)) > norm.isf(0.005))
        for a, b in product(range(19), range(12))
    )
    assert gp.power(design, freq, beta, 400, alpha=0.01) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("model", "coding"), [("additive", None), ("recessive", "additive"), ("additive", "genotypic")]
)
@pytest.mark.parametrize("dose", [1, 2])
def test_a_quantitative_x_averages_over_every_table(model, coding, dose):
    design = gp.QuantitativeTrait(model=model, coding=coding, inheritance=gp.XLinked(0.4, dose))
    (_, is_male, codes), expected = twin.classes(design.inheritance, 0.8), 0
    tested = [codes["dominant"], codes["recessive"]] if coding == "genotypic" else [codes[coding or model]]
    x = np.column_stack([np.ones(5), is_male, *tested])
    for none, one, carriers in product(range(7), range(13), range(9)):
        people = np.array([none, one, 12 - none - one, 8 - carriers, carriers])
        root = np.sqrt(people.clip(0))[:, None]
        if people[2] >= 0 and np.linalg.matrix_rank(root * x) == x.shape[1]:
            y = 1.5 * root[:, 0] * codes[model]
            null, full = (
                ((y - z @ np.linalg.lstsq(z, y)[0]) ** 2).sum() for z in (root * x[:, :2], root * x)
            )
            chance = (
                binom.pmf(none, 12, 0.04) * binom.pmf(one, 12 - none, 1 / 3) * binom.pmf(carriers, 8, 0.8)
            )
            df = len(tested), 20 - x.shape[1]
            expected += chance * ncf.sf(f.isf(0.01, *df), *df, max(null - full, 1e-9))
    assert gp.power(design, 0.8, 1.5, 20, alpha=0.01) == pytest.approx(expected, abs=1e-5)


@each_kind
@pytest.mark.parametrize(
    ("design", "freq"),
    [
        (gp.BinaryTrait(prevalence=0.05, case_fraction=0.3, covariates=COVARIATES), 0.3),
        (gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, test="spa"), 0.99),
        (gp.BinaryTrait(prevalence=0.2, test="firth-approx", model="recessive"), 0.02),
        (gp.QuantitativeTrait(trait_sd=2, covariates=[gp.NormalCovariate(0.5, gamma=0.3)]), 0.01),
    ],
    ids=["wald", "spa", "firth-approx", "linear"],
)
def test_simulated_studies_agree(inheritance, design, freq):
    design, asked = replace(design, inheritance=inheritance), {"n": 1200, "alpha": 1e-3}
    beta = gp.detectable_effect(
        design, freq, power=0.5, direction="risk" if freq < 0.5 else "protective", **asked
    )
    assert gp.simulate(design, freq, beta, replicates=2500, seed=1, **asked).power == pytest.approx(
        0.5, abs=0.035
    )


@each_kind
@pytest.mark.parametrize(
    "design", [gp.BinaryTrait(prevalence=0.05, case_fraction=0.2), gp.QuantitativeTrait()]
)
def test_long_inputs_agree_with_short_ones(inheritance, design):
    design, rng = replace(design, inheritance=inheritance), np.random.default_rng(0)
    freq, beta = 10 ** rng.uniform(-3, -0.3, 2500), rng.uniform(0.1, 1, 2500)
    long = gp.power(design, freq, beta, 20_000)
    np.testing.assert_allclose(long[:60], gp.power(design, freq[:60], beta[:60], 20_000), atol=0.002)


@each_kind
@pytest.mark.parametrize(
    "method", [gp.SemiSimulation(20_000, 1), gp.RepresentativeDataset()], ids=["drawn", "laid-out"]
)
@pytest.mark.parametrize("analysis", ["adjusted", "unadjusted"])
def test_the_row_methods_agree_with_the_exact_one(inheritance, method, analysis):
    facts = {"prevalence": 0.1, "case_fraction": 0.4, "covariates": COVARIATES, "analysis": analysis}
    design = gp.BinaryTrait(**facts, inheritance=inheritance, finite_sample=False)
    n = gp.sample_size(design, 0.3, 0.3, power=0.5)
    assert gp.power(replace(design, method=method), 0.3, 0.3, n) == pytest.approx(0.5, abs=0.015)


@each_kind
def test_the_controls_frequency_is_of_their_alleles(inheritance):
    design = gp.BinaryTrait(prevalence=0.3, case_fraction=0.5, inheritance=inheritance, finite_sample=False)
    tested = twin.males_alone(design, 1)[0] if isinstance(inheritance, gp.YLinked) else design
    _, control, g, _ = twin.sample(tested, 0.2, 0.7)
    copies, ploidy = ([0, 1, 2, 0, 1], [2, 2, 2, 1, 1]) if len(g) == 5 else ([0, 1], [1, 1])
    seen = control @ copies / (control @ ploidy)
    found = gp.power(replace(design, freq_of="controls"), seen, 0.7, 1500)
    assert found == pytest.approx(gp.power(design, 0.2, 0.7, 1500), abs=1e-8)


@pytest.mark.parametrize(("name", "alleles"), [("x", 1.5), ("y", 0.5), ("mt", 1)])
@pytest.mark.parametrize(
    "design", ["--design quantitative --n 1000", "--prevalence 0.1 --cases 1000 --controls 4000"]
)
def test_low_counts_are_of_the_alleles_that_people_have(cli, name, alleles, design):
    freq = f"{0.0198 / alleles},{0.0202 / alleles}"
    rows = rows_of(cli("power", *design.split(), "--inheritance", name, "--freq", freq, "--beta", 0))
    assert [row["power_status"] for row in rows] == ["low_count", "ok"]


def test_one_sex_alone():
    def power(inheritance, beta=0.9, **facts):
        design = gp.BinaryTrait(prevalence=0.1, case_fraction=0.3, inheritance=inheritance, **facts)
        return gp.power(design, 0.02, beta, 3000, alpha=1e-4)

    haploid = pytest.approx(power(gp.Mitochondrial()), abs=1e-9)
    assert power(gp.XLinked(0, male_effect=1)) == pytest.approx(power(None), abs=1e-9)
    assert [power(gp.XLinked(1), 0.45), power(gp.YLinked(1, 2), coding="genotypic")] == [haploid] * 2


@each_kind
def test_the_forms_of_an_effect_count_everyone(inheritance):
    design = gp.QuantitativeTrait(inheritance=inheritance, finite_sample=False)
    mass, is_male, codes = twin.classes(inheritance, 0.3)
    dose = np.array(codes["additive"])
    means = np.array([np.average(dose[is_male == sex], weights=mass[is_male == sex]) for sex in is_male])
    sizes = gp.effect_sizes(design, 0.3, 0.1, 9000)
    assert sizes.noncentrality == pytest.approx(
        90 * inheritance.tested_proportion * mass @ (dose - means) ** 2
    )
    for form in gp.Noncentrality, gp.ExpectedSampleRSquared:
        found = gp.power(design, 0.3, form(getattr(sizes, form.name)), 9000)
        assert found == pytest.approx(gp.power(design, 0.3, 0.1, 9000))
    assert pickle.loads(pickle.dumps(design)) == design


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--male-share 0.4", "--male-share belongs to --inheritance"),
        ("--inheritance w", "autosomal"),
        ("--inheritance x --male-dose 3", "it must be 1 or 2"),
        ("--inheritance x --male-share 46", "from 0 to 1"),
        ("--inheritance y --male-share 0", "above 0"),
        ("--inheritance x --analysis mpmle", "the mpMLE is for autosomes"),
    ],
)
def test_bad_input(cli, options, cause):
    study = "power --prevalence 0.1 --case-fraction 0.5 --n 900 --freq 0.2 --beta 0.1"
    assert cause in refusal(cli(*study.split(), *options.split()))


def test_a_name_is_not_an_inheritance():
    with pytest.raises(gp.InputError, match="use XLinked"):
        gp.QuantitativeTrait(inheritance="X")
