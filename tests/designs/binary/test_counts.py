"""Power by counts, and the tests that biobanks run."""

from dataclasses import replace
from math import log

import numpy as np
import pytest
from scipy.stats import chi2, norm

import gwaspower as gp
from gwaspower._kernels.counts import count_sums
from gwaspower._kernels.counts.count_tables import Studies
from gwaspower.designs.binary import statistics
from gwaspower.designs.binary.few_carriers import carrier_chance, table_z
from gwaspower.designs.binary.group_cells import GroupCells
from gwaspower.designs.binary.group_sizes import Cases
from gwaspower.questions.broadcast import Broadcast

from ...example_designs import BINARY, TWO_STAGE, random_binary
from ...support import reference, rows_of
from ...twins import binary
from ...twins import counts as twin

every_test = pytest.mark.parametrize("test", twin.TESTS)
BIOBANK = gp.BinaryTrait(prevalence=0.02, case_fraction=0.02, covariates=BINARY.covariates)


def test_tables_get_the_programs_own_statistics(isa):
    for row in reference("low_count_tests"):
        people = np.array([row["cases"], row["controls"]])
        carriers = np.array([[row["case_hets"], row["control_hets"]]])
        z = {test: abs(table_z(test, people, carriers, 5e-8)[0]) for test in twin.TESTS}
        assert 2 * norm.sf(z["wald"]) == pytest.approx(row["plink2_default_p"], rel=0.02)
        if z["score"] > 2:  # otherwise the programs report the score test
            assert 2 * norm.sf(z["spa"]) == pytest.approx(row["spatest_p"], rel=0.02)
            assert z["firth"] ** 2 == pytest.approx(row["regenie_firth_chisq"], abs=0.01)
        else:
            assert chi2.sf(z["score"] ** 2, 1) == pytest.approx(row["spatest_p"], rel=0.02)


def test_the_programs_rejection_rates_and_the_slow_sums(isa):
    programs = {"wald": "plink2_wald", "spa": "spatest_spa", "firth-approx": "regenie_firth_approx"}
    errors = {test: [] for test in programs}
    for row in reference("low_count_rejection_rates"):
        n = row["cases"] + row["controls"]
        effect = row["covariate_effect"]
        study = {"prevalence": row["prevalence"], "case_fraction": row["cases"] / n}
        covariates = [gp.NormalCovariate(effect)] if effect > 0 else []
        for test in twin.TESTS:
            design = gp.BinaryTrait(**study, covariates=covariates, test=test)
            power = gp.power(design, row["freq"], log(row["odds_ratio"]), n)
            assert power == pytest.approx(row["counts_" + test.replace("-", "_")], abs=0.005)
            if test in programs:
                errors[test].append(abs(power - row[programs[test]]))
    for each in errors.values():
        assert max(each) < 0.025
        assert np.mean(each) < 0.008


@every_test
@pytest.mark.parametrize("seed", range(6))
def test_the_statistic_of_a_table_with_covariates_matches_the_twin(test, seed):
    design = random_binary(seed, coding=None, analysis="adjusted", case_fraction=0.1)
    case, control, g, columns = binary.sample(
        design, 0.04 if design.model != "recessive" else 0.2, 1.5, nodes=6
    )
    code = np.array(binary.CODES[design.model], np.intp)[g]
    masses = np.array([[case, control]])
    covariates = np.ascontiguousarray(columns.T[None])
    studies = Studies(masses, covariates, code, np.array([[100.0, 900.0]]), test, Cases.FIXED)
    x = np.tile(np.column_stack([np.ones(len(g)), columns, code]), (2, 1))
    expected = twin.statistic(test, x, np.repeat([1.0, 0.0], len(g)), 1000 * np.r_[case, control])
    assert studies.at_expected_counts(np.array([5.45]))[0, 0] == pytest.approx(expected, rel=1e-4)


SMALL_STUDIES = {
    "balanced": ({"case_fraction": 0.5}, 0.1, 1.8, 24, 0.01),
    "unbalanced": ({"case_fraction": 0.05}, 0.004, 3.0, 400, 1e-4),
    "protective-major": ({"case_fraction": 0.2}, 0.99, -2.5, 150, 1e-3),
    "dominant": ({"case_fraction": 0.3, "model": "dominant"}, 0.05, 2.0, 80, 1e-3),
    "recessive": ({"case_fraction": 0.3, "model": "recessive"}, 0.2, 2.5, 80, 1e-3),
    "cohort": ({"model": "dominant"}, 0.05, 2.5, 30, 0.01),
}


@every_test
@pytest.mark.parametrize(("facts", "freq", "beta", "n", "alpha"), SMALL_STUDIES.values(), ids=SMALL_STUDIES)
def test_small_studies_match_the_enumeration_of_their_tables(test, facts, freq, beta, n, alpha):
    design = gp.BinaryTrait(prevalence=0.1, test=test, **facts)
    named = (1 - freq, -beta) if freq > 0.5 else (freq, beta)
    assert gp.power(design, freq, beta, n, alpha=alpha) == pytest.approx(
        twin.enumerated_power(design, *named, n, alpha), abs=5e-4
    )
    assert gp.power(design, freq, 0, n, alpha=alpha) == pytest.approx(
        twin.enumerated_power(design, named[0], 0, n, alpha), rel=0.02, abs=5e-6
    )


def test_the_true_size_of_an_unbalanced_study(cli):
    size = {test: gp.power(replace(BIOBANK, test=test), 1e-4, 0, 250_000) / 5e-8 for test in twin.TESTS}
    assert size["score"] > 500
    assert size["wald"] > 10
    assert max(size["spa"], size["firth"], size["firth-approx"]) < 2
    study = ("--cases", 200, "--controls", 20_000, "--prevalence", 0.01, "--freq", 0.001, "--test", "score")
    (row,) = rows_of(cli("power", *study, "--odds-ratio", 1))
    result = cli("power", *study, "--odds-ratio", 8)
    assert row["power"] > 1e-5
    assert f"{row['power']:.2g}" in result.err
    assert "true size" in result.err
    assert "true size" not in cli("power", *study[:-1], "spa", "--odds-ratio", 8).err


@pytest.mark.parametrize(
    "facts",
    [{"test": test} for test in twin.TESTS]
    + [{"coding": "genotypic"}, {"analysis": "mpmle"}, {"case_fraction": None}],
    ids=str,
)
def test_power_never_exceeds_the_chance_of_a_carrier(facts):
    design = gp.BinaryTrait(**{"prevalence": 0.001, "case_fraction": 0.1} | facts)
    case, control, g, _ = binary.sample(design, 1e-4, 6.0)
    n = np.array([10, 100, 1000])
    absent = [(mass[g == 0].sum() / mass.sum()) ** (n * mass.sum()) for mass in (case, control)]
    if design.case_fraction is None:
        absent = [(case + control)[g == 0].sum() ** n, 1]
    for repeats in (1, 1500):
        power = gp.power(design, 1e-4, 6.0, np.tile(n, (repeats, 1)), alpha=0.01)[0]
        assert (power <= (1 - absent[0] * absent[1]) * (1 + 1e-9)).all()


def test_trios_and_two_stages_are_held_to_the_chance_of_a_carrier_too():
    trios = gp.Trios(finite_sample=False)
    assert gp.power(trios, 1e-6, -14, 1000) == pytest.approx(1 - (1 - 1e-6) ** 2000, rel=1e-5)
    staged = replace(TWO_STAGE, prevalence=1e-6, case_fraction=0.001)
    assert gp.power(staged, 1e-7, 0, 1000, alpha=0.01) == pytest.approx(2e-4, rel=1e-3)


@every_test
def test_a_third_of_a_copy_has_no_power_in_any_balanced_study(test):
    """At some case fractions, the saddlepoint's opposite tail lies at the very end of the score's support."""
    fraction = np.linspace(0.3, 0.7, 600)
    n = np.array([[900], [10_000], [1e6]])
    design = gp.BinaryTrait(
        prevalence=0.02, case_fraction=fraction, covariates=[gp.NormalCovariate(0.7)], test=test
    )
    assert gp.power(design, 0.3 / (2 * n * fraction * (1 - fraction)), 0.6, n).max() < 1e-5


def test_the_saddlepoint_at_the_end_of_its_support_agrees_with_simulation():
    design = gp.BinaryTrait(
        prevalence=0.02, case_fraction=0.4455, covariates=[gp.NormalCovariate(0.7)], test="spa"
    )
    study = design, 0.00105, 1.151, 594
    simulated = gp.simulate(*study, alpha=1e-3, replicates=2000, seed=1).power
    assert gp.power(*study, alpha=1e-3) == pytest.approx(simulated, abs=0.003)


def test_a_study_of_one_person_has_no_power():
    assert gp.power(gp.BinaryTrait(prevalence=0.001, test="score"), 1e-4, log(20), 1) == 0


@pytest.mark.parametrize("test", ["wald", "lrt", "score", "firth-approx"])
def test_the_passage_to_large_samples_is_smooth_and_complete(test):
    design = replace(BINARY, test=test)
    large_sample_copies = design.logistic_study.large_sample_copies(5e-8)
    n = np.linspace(0.9, 2.1, 25) * large_sample_copies / (2 * 0.01 * 0.2)
    limit = replace(design, finite_sample=False)
    beta = gp.detectable_effect(limit, 0.01, n, power=0.3)
    gap = gp.power(design, 0.01, beta, n) - gp.power(limit, 0.01, beta, n)
    assert 0 < np.abs(gap).max() < 0.002
    assert np.abs(np.diff(gap)).max() < 3e-4
    assert np.abs(gap[-2:]).max() < 1e-12


def test_the_published_methods_and_unit_variance_stay_large_sample():
    for facts in (
        {"calibrated": False},
        {"method": gp.SemiSimulation(100, 1)},
        {"method": gp.RepresentativeDataset()},
    ):
        design = replace(BINARY, **facts)
        assert gp.power(design, 0.005, 1.2, 4000) == gp.power(
            replace(design, finite_sample=False), 0.005, 1.2, 4000
        )


def test_the_saddlepoint_test_is_not_the_likelihood_ratio_test_for_common_variants():
    lrt = gp.BinaryTrait(prevalence=0.0125, case_fraction=0.0125, test="lrt")
    beta = gp.detectable_effect(lrt, 0.1, 400_000, power=0.5)
    for finite_sample in (True, False):
        spa = replace(lrt, test="spa", finite_sample=finite_sample)
        assert gp.power(spa, 0.1, beta, 400_000) == pytest.approx(0.53, abs=0.008)


def rare_variants(size):
    """Return a generator, and frequencies with effects that give a biobank power of all sizes."""
    rng = np.random.default_rng(size)
    freq = np.exp(rng.uniform(log(2e-5), log(0.5), size))
    beta = rng.normal(0, 1, size) * np.minimum(5 / np.sqrt(5000 * freq), 3)
    return rng, freq, beta


@pytest.mark.parametrize(
    ("facts", "varies", "tolerance"),
    [
        ({"test": "wald"}, "", 0.002),
        ({"test": "spa"}, "", 0.002),
        ({"test": "firth-approx", "covariates": ()}, "", 0.002),
        ({"test": "score", "model": "recessive", "case_fraction": None}, "", 0.002),
        ({"test": "wald"}, "n", 0.002),
        ({"test": "lrt", "covariates": ()}, "n case_fraction", 0.01),
    ],
    ids=str,
)
def test_long_inputs_stay_close_to_the_direct_sum(facts, varies, tolerance):
    size = 5000
    design = replace(BIOBANK, **facts)
    rng, freq, beta = rare_variants(size)
    n = rng.uniform(1e5, 2.5e5, size) if varies else np.full(size, 2.5e5)
    short = design
    if "case_fraction" in varies:
        design = replace(design, case_fraction=rng.uniform(0.0195, 0.0205, size))
        short = replace(design, case_fraction=design.case_fraction[:400])
    long = gp.power(design, freq, beta, n)[:400]
    direct = gp.power(short, freq[:400], beta[:400], n[:400])
    assert ((direct > 0.05) & (direct < 0.95)).sum() > 10
    assert 0 < np.abs(long - direct).max() < tolerance


def test_case_fractions_that_differ_widely_stay_close_to_the_direct_sum():
    rng = np.random.default_rng(2)
    freq, beta, fraction = (
        np.tile(rng.uniform(*ends, 200), 80) for ends in ((2e-4, 1e-3), (1, 2), (0.03, 0.09))
    )
    long = gp.power(replace(BIOBANK, case_fraction=fraction), freq, beta, 1e5)[:200]
    direct = gp.power(replace(BIOBANK, case_fraction=fraction[:200]), freq[:200], beta[:200], 1e5)
    assert 0 < np.abs(long - direct).max() < 0.01


def test_a_genome_stays_on_the_table_at_any_thread_count(monkeypatch):
    _, freq, beta = rare_variants(300_000)
    design = replace(BIOBANK, prevalence=0.0213)
    counted = []
    fast_sum = statistics.fast_sum

    def counting(study, rows, *others):
        counted.append(len(rows))
        return fast_sum(study, rows, *others)

    monkeypatch.setattr(statistics, "fast_sum", counting)
    monkeypatch.setattr(count_sums, "by_counts", None)  # no row may need the full sum
    one = gp.power(design, freq, beta, 250_000, threads=1)
    assert 0 < sum(counted) < len(freq) / 10
    np.testing.assert_array_equal(one, gp.power(replace(design), freq, beta, 250_000, threads=3))


@every_test
def test_the_three_questions_agree(test):
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=0.1, test=test)
    freq = np.array([2e-4, 0.003, 0.2])
    n = gp.sample_size(design, freq, [2.5, 1.2, 0.3])
    assert (gp.power(design, freq, [2.5, 1.2, 0.3], n) >= 0.8).all()
    assert (gp.power(design, freq, [2.5, 1.2, 0.3], n - 1) < 0.8).all()
    np.testing.assert_allclose(
        gp.power(design, freq, gp.detectable_effect(design, freq, n), n), 0.8, atol=2e-4
    )


@pytest.mark.parametrize("test", ["wald", "firth-approx"])
def test_a_genomes_detectable_effects_have_the_power(test):
    design = replace(BIOBANK, test=test)
    freq = rare_variants(120_000)[1]
    beta = gp.detectable_effect(design, freq, 250_000)[:300]
    np.testing.assert_allclose(gp.power(design, freq[:300], beta, 250_000), 0.8, atol=0.003)


def test_a_finer_sum_changes_little():
    for test in twin.TESTS:
        study = replace(BIOBANK, test=test).logistic_study
        _, freq, beta = rare_variants(12)
        fraction = np.full(12, 0.02)
        critical = np.full(12, 5.4513)
        cells = GroupCells(study, study.population_genotypes(freq, beta, fraction), beta, fraction, False)
        studies = cells.studies(slice(None), np.tile([5000.0, 245_000], (12, 1)), Cases.FIXED, test)
        np.testing.assert_allclose(
            count_sums.by_counts(studies, critical), count_sums.by_counts(studies, critical, 3), atol=0.0015
        )


@pytest.mark.parametrize("model", ["additive", "dominant", "recessive"])
@pytest.mark.parametrize(("freq", "beta"), [(0.01, -2.0), (0.01, 2.0), (0.99, 2.0), (0.002, -0.5)])
def test_the_fewest_copies_match_the_cells(isa, model, freq, beta):
    design = gp.BinaryTrait(prevalence=0.01, case_fraction=0.3, model=model)
    expected = []
    for effect in (beta, 0):
        case, control, g, _ = binary.sample(design, freq, effect)
        minor = g if freq < 0.5 else 2 - g
        copies = minor == 2 if model == ("recessive" if freq < 0.5 else "dominant") else minor
        expected += [case @ copies, control @ copies]
    chunk = Broadcast(design, freq, beta=beta, alpha=0.05).chunk(slice(0, 1))
    assert design.logistic_study.fewest_copies(chunk.rows, chunk.beta)[0] == pytest.approx(
        min(expected), rel=0.01
    )


@pytest.mark.parametrize(
    "design",
    [
        ("--prevalence", 0.01, "--case-fraction", 0.5),
        ("--design", "trios"),
        ("--design", "two-stage", "--prevalence", 0.01, "--case-fraction", 0.5, "--stage1-case-share", 0.5, "--stage1-control-share", 0.5, "--marker-share", 0.1),
    ],
)  # fmt: skip
def test_a_strongly_protective_allele_is_low_count(cli, design):
    rows = rows_of(cli("power", *design, "--n", 6000, "--freq", 0.01, "--beta", "2,-0.1,-2"))
    assert [row["power_status"] for row in rows] == ["ok", "ok", "low_count"]


def test_the_corrected_tests_have_one_degree_of_freedom():
    with pytest.raises(gp.InputError, match="spa test has one degree of freedom"):
        gp.BinaryTrait(prevalence=0.1, test="spa", coding="genotypic")


@every_test
def test_a_vast_study_has_the_power_of_a_large_one_with_as_many_copies(test):
    n = np.array([1e7, 1e10, 1e13, 1e30])
    for copies in (0.05, 20):
        power = gp.power(replace(BIOBANK, test=test), copies / (2 * 0.02 * n), 1.0, n)
        np.testing.assert_allclose(power, power[0], rtol=0.02)


def test_a_meta_analysiss_detectable_effects_have_the_power():
    rng = np.random.default_rng(6)
    size = 400_000
    freq, n, fraction = (
        np.tile(rng.uniform(*ends, 200), size // 200) for ends in ((2e-3, 6e-3), (4e4, 6e4), (0.2, 0.3))
    )
    beta = gp.detectable_effect(replace(BIOBANK, case_fraction=fraction), freq, n)[:200]
    power = gp.power(replace(BIOBANK, case_fraction=fraction[:200]), freq[:200], beta, n[:200])
    assert 0 < np.abs(power - 0.8).max() < 0.01


@pytest.mark.parametrize(("test", "direction"), [("wald", "risk"), ("firth-approx", "protective")])
def test_rare_variants_detectable_effects_have_the_power_when_case_fractions_vary(test, direction):
    rng = np.random.default_rng(7)
    design = replace(BIOBANK, test=test)
    minor = np.exp(rng.uniform(log(4e-6), log(4e-4), 80))
    fraction = rng.uniform(0.11, 0.3, 80)
    freq = minor if direction == "risk" else 1 - minor
    long = replace(design, case_fraction=np.tile(fraction, 200))
    beta = gp.detectable_effect(long, np.tile(freq, 200), 1e5, direction=direction)[:80]
    short = replace(design, case_fraction=fraction)
    direct = gp.detectable_effect(short, freq, 1e5, direction=direction)
    assert 3 < np.isnan(direct).sum() < 60
    np.testing.assert_array_equal(np.isnan(beta), np.isnan(direct))
    np.testing.assert_allclose(gp.power(short, freq, beta, 1e5)[~np.isnan(beta)], 0.8, atol=0.005)


@pytest.mark.parametrize("finite_sample", [True, False])
def test_the_table_of_effects_knows_where_there_is_none(finite_sample):
    design = replace(BIOBANK, test="wald", finite_sample=finite_sample)
    minor = np.tile(np.geomspace(1e-14, 1e-2, 200), 250)
    freq = np.r_[minor[:200], 1 - minor[:200], minor, minor]
    long, short = (gp.detectable_effect(design, each, 250_000) for each in (freq, freq[:400]))
    assert 100 < np.isnan(short).sum() < 390
    np.testing.assert_allclose(long[:400], short, rtol=0.01 if finite_sample else 1e-6)


@pytest.mark.parametrize("model", ["additive", "dominant"])
def test_millions_of_variants_get_the_answers_of_thousands(model, isa):
    design = replace(BIOBANK, model=model)
    rng, freq, beta = rare_variants(4000)
    freq = np.where(rng.random(4000) < 0.3, 1 - freq, freq)
    beta = beta / 3
    freq[:4] = [np.nan, 0.5, 1e-12, 0.25]
    beta[4:7] = [np.nan, 0, 9]
    table = gp.power(design, freq, beta, 250_000)
    long = gp.power(design, np.tile(freq, 250), np.tile(beta, 250), 250_000, threads=3).reshape(250, -1)
    np.testing.assert_array_equal(long, np.broadcast_to(table, long.shape))


@pytest.mark.parametrize("case_fraction", [None, 0.4])
def test_the_chance_of_a_carrier_matches_the_twins_population(case_fraction):
    design = gp.BinaryTrait(prevalence=0.1, case_fraction=case_fraction)
    case, control, g, _ = binary.sample(design, 0.05, 3.0)
    groups = [case, control] if case_fraction else [case + control]
    no_carrier = np.prod([(mass[g == 0].sum() / mass.sum()) ** (5 * mass.sum()) for mass in groups])
    chunk = Broadcast(design, 0.05, beta=3.0, alpha=0.05).chunk(slice(0, 1))
    assert carrier_chance(design.logistic_study, chunk.rows, chunk.beta, 5)[0] == pytest.approx(
        1 - no_carrier
    )


@pytest.mark.parametrize(("model", "copies_each"), [("additive", 1), ("dominant", 1), ("recessive", 2)])
@pytest.mark.parametrize(("case_fraction", "alpha"), [(0.1, 5e-8), (0.5, 1e-40)])
def test_the_fewest_significant_copies_are_all_in_the_cases(model, copies_each, case_fraction, alpha):
    n = 10_000
    carriers = np.arange(1, 500)
    pearson_chi2 = n * carriers * (1 - case_fraction) / (case_fraction * (n - carriers))
    fewest = carriers[pearson_chi2 > chi2.isf(alpha, 1)][0]
    design = gp.BinaryTrait(prevalence=0.01, case_fraction=case_fraction, model=model, test="score")
    assert design.file_rules.fewest_significant_copies(n, alpha) == copies_each * fewest
