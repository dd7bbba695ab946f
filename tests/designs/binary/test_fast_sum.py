"""The fast sum over counts against the full sum, which is its slow twin, and its parts against plain ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, norm

import gwaspower as gp
from gwaspower._kernels.counts import count_sums, critical_counts
from gwaspower._kernels.counts.allele_counts import likely_successes
from gwaspower.designs.binary.counts import full_sum
from gwaspower.designs.binary.group_cells import GroupCells
from gwaspower.designs.binary.group_sizes import Cases, LikelyGroups

from ...support import reference
from ...twins import counts as twin

COVARIATE = {"covariates": [gp.NormalCovariate(0.7)]}
ROWS = 2000


def wide_rows(cases=(1500, 30_000), controls=(30_000, 450_000), lowest_freq=1e-5):
    """Return frequencies, effects of either sign with power of all sizes, n and case fractions."""
    rng = np.random.default_rng(5)
    cases, controls = (np.exp(rng.uniform(*np.log(ends), ROWS)).round() for ends in (cases, controls))
    freq = np.exp(rng.uniform(np.log(lowest_freq), np.log(0.5), ROWS))
    information = 2 * freq * (1 - freq) / (1 / cases + 1 / controls)
    beta = np.minimum(2.2 * np.log1p(rng.uniform(1, 9, ROWS) / (2 * np.sqrt(information))), 5)
    return freq, beta * rng.choice([-1, 1], ROWS), cases + controls, cases / (cases + controls)


def errors_of(design, freq, beta, n, alpha=5e-8, compared=500):
    """Return how far the fast sum is from the full one, in the first rows of a long input."""
    fast = gp.power(design, freq, beta, n, alpha=alpha)[:compared]
    fraction = np.broadcast_to(design.sample.expected_case_fraction(), len(freq))[:compared]
    few = freq[:compared], beta[:compared], n[:compared]
    if design.sample.is_cohort:
        full = full_sum(design.logistic_study, alpha, *few, fraction)
    else:
        full = gp.power(replace(design, case_fraction=fraction), *few, alpha=alpha)
    assert ((full > 0.05) & (full < 0.95)).mean() > 0.1
    assert (fast != full).mean() > 0.3
    return np.abs(fast - full)


DESIGNS = {
    **{test: {"test": test} for test in twin.TESTS},
    **{f"{test}-covariate": {"test": test, **COVARIATE} for test in twin.TESTS},
    "dominant": {"model": "dominant"},
    "recessive": {"model": "recessive", "test": "spa"},
    "wrong-labels": {"false_cases": 0.1, "false_controls": 0.02, "test": "lrt", **COVARIATE},
    "linked-covariate": {"covariates": [gp.NormalCovariate(0.7, gamma=0.3)]},
    "confounded": {"covariates": [gp.NormalCovariate(0.7, gamma=0.3)], "analysis": "unadjusted"},
    "frequency-of-sample": {"freq_of": "sample", "test": "score"},
    "x": {"inheritance": gp.XLinked(), "test": "lrt"},
    "x-dose-1": {"inheritance": gp.XLinked(male_dose=1, male_effect=0.5), "test": "firth"},
    "y": {"inheritance": gp.YLinked(), "test": "spa"},
    "mitochondrial": {"inheritance": gp.Mitochondrial(), **COVARIATE},
}


@pytest.mark.parametrize("facts", DESIGNS.values(), ids=DESIGNS)
def test_wide_sizes_stay_close_to_the_full_sum(facts):
    freq, beta, n, fraction = wide_rows(lowest_freq=1e-5 if "model" not in facts else 1e-3)
    freq[::3] = 1 - freq[::3]
    errors = errors_of(gp.BinaryTrait(prevalence=0.02, case_fraction=fraction, **facts), freq, beta, n)
    assert np.quantile(errors, 0.99) < 0.005
    assert errors.mean() < 5e-4


@pytest.mark.parametrize(("test", "alpha"), [("firth", 0.05), ("wald", 0.05), ("spa", 1e-3), ("lrt", 1e-20)])
def test_other_significance_levels(test, alpha):
    freq, beta, n, fraction = wide_rows()
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=fraction, test=test)
    assert (
        np.quantile(errors_of(design, freq, beta * (norm.isf(alpha / 2) / 5.45) ** 0.7, n, alpha), 0.99)
        < 0.005
    )


@pytest.mark.parametrize(("cases", "prevalence"), [((60, 300), 2.5e-4), ((1100, 9000), 0.02)])
def test_cohorts_stay_close_to_the_full_sum(cases, prevalence):
    freq, beta, n, fraction = wide_rows(cases, lowest_freq=1e-3)
    errors = errors_of(
        gp.BinaryTrait(prevalence=prevalence, test="spa"), freq, beta, n * fraction / prevalence, compared=200
    )
    assert np.quantile(errors, 0.99) < 0.005


def test_every_instruction_set_and_any_order_of_rows_give_the_same_power(isa):
    freq, beta, n, fraction = wide_rows((5000, 6000), (1e5, 2e5))
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=fraction, **COVARIATE)
    assert errors_of(design, freq, beta, n, compared=300).max() < 0.003
    order = np.random.default_rng(0).permutation(ROWS)
    shuffled = gp.power(
        replace(design, case_fraction=fraction[order]), freq[order], beta[order], n[order], threads=3
    )
    np.testing.assert_array_equal(shuffled, gp.power(design, freq, beta, n, threads=1)[order])


@pytest.mark.parametrize("test", ["wald", "spa"])
def test_searches_reach_the_target_by_the_full_sum_and_need_none(test, monkeypatch):
    freq, beta, n, fraction = wide_rows()
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=fraction, test=test)
    with monkeypatch.context() as patch:
        patch.setattr(count_sums, "by_counts", None)
        needed = gp.sample_size(design, freq, beta)
        effect = gp.detectable_effect(design, freq, n)
        assert (gp.power(design, freq, beta, needed) >= 0.8).all()
        assert (gp.power(design, freq, beta, needed - 1) < 0.8).all()
    short = replace(design, case_fraction=fraction[:500])
    for asked in ((beta, needed), (effect, n)):
        fast = gp.power(design, freq, *asked)[:500]
        full = gp.power(short, freq[:500], *(each[:500] for each in asked))
        assert np.nanquantile(np.abs(fast - full), 0.99) < 0.005
    assert np.nanquantile(np.abs(fast - 0.8), 0.99) < 0.002


@pytest.mark.parametrize("facts", [{"test": "spa"}, COVARIATE], ids=["steps", "smooth"])
def test_millions_of_rows_of_one_study_stay_close_to_the_full_sum(facts):
    freq, beta, n, fraction = wide_rows((5700, 6000), (375_000, 394_000))
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=np.tile(fraction, 1000), **facts)
    errors = errors_of(design, *(np.tile(each, 1000) for each in (freq, beta, n)), compared=1500)
    assert np.quantile(errors, 0.99) < 0.005


@pytest.mark.parametrize("test", ["wald", "score", "firth"])
def test_a_long_inputs_true_size_is_near_the_full_sums(test):
    freq, _, n, fraction = wide_rows()
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=fraction, test=test)
    full = gp.power(replace(design, case_fraction=fraction[:500]), freq[:500], 0, n[:500])
    ratio = (gp.power(design, freq, 0, n)[:500] + 5e-9) / (full + 5e-9)
    assert np.quantile(np.abs(np.log(ratio)), 0.99) < np.log(1.5)


def test_the_wald_test_can_reject_with_no_copy_in_a_very_small_group():
    n = np.linspace(3.9e5, 4e5, ROWS)
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=100 / n)
    full = gp.power(replace(design, case_fraction=100 / n[0]), 2e-5, -1, n[0], alpha=0.05)
    assert full > 0.9
    assert gp.power(design, 2e-5, -1, n, alpha=0.05)[0] == pytest.approx(full, abs=0.002)


@pytest.mark.parametrize("test", twin.TESTS)
def test_a_critical_count_is_where_the_twins_test_begins_to_reject(test):
    study = gp.BinaryTrait(prevalence=0.02, case_fraction=0.1, model="dominant", test=test).logistic_study
    freq = np.array([0.001])
    beta = np.array([1.0])
    fraction = np.array([0.1])
    cells = GroupCells(study, study.population_genotypes(freq, beta, fraction), beta, fraction, False)
    studies = cells.studies(slice(None), np.array([[1000.0, 9000]]), Cases.FIXED, test)
    others = np.array([[1.0, 5, 40, 700]])
    roots, blurs, _ = critical_counts.solve(studies, np.zeros(1), others, 4.0)[:, 0]
    assert not blurs.any()
    for x, y in zip(roots**2, others[0], strict=True):
        assert twin.table_statistic(test, (1000 - x, x), (9000 - y, y)) == pytest.approx(4, abs=2e-3)


def test_the_numbers_of_cases_have_the_binomials_moments():
    n = np.array([50.0, 4e5, 4e5, 2000])
    prevalence = np.array([0.3, 2.5e-4, 2e-3, 0.9])
    _, count, chance = likely_successes(n[:1], prevalence[:1], 1e-12)
    np.testing.assert_allclose(chance, binom.pmf(count, 50, 0.3), rtol=1e-9)
    for likely in (LikelyGroups.in_steps(n, prevalence), LikelyGroups.by_quadrature(n, prevalence)):
        np.testing.assert_allclose(likely.people.sum(axis=0), n[likely.cohort])
        np.testing.assert_allclose(likely.average(likely.people[0]), n * prevalence, rtol=1e-5)
        squares = (likely.people[0] - (n * prevalence)[likely.cohort]) ** 2
        np.testing.assert_allclose(likely.average(squares), n * prevalence * (1 - prevalence), rtol=2e-3)


def test_cohorts_with_few_cases_match_simulation():
    for row in reference("cohort_rejection_rates"):
        covariates = [] if row["covariates"] == "none" else [gp.NormalCovariate(0.5)]
        design = gp.BinaryTrait(prevalence=row["prevalence"], covariates=covariates, test=row["test"])
        for rows in (1, 100, ROWS):
            power, size = gp.power(design, np.full((rows, 1), row["freq"]), [row["beta"], 0], row["n"])[0]
            assert power == pytest.approx(row["simulated"], abs=0.012)
            assert size < 5e-8 or row["test"] == "wald" or row["freq"] < 0.1


def test_a_cohorts_average_is_that_over_every_number_of_cases():
    """At these frequencies the boundary moves by a whole count from one listed number of cases to the next."""
    freq = np.linspace(0.095, 0.12, 12)
    n = 400_000
    cases = np.arange(60.0, 145)[:, None]
    fixed = gp.power(gp.BinaryTrait(prevalence=2.5e-4, case_fraction=cases / n, test="spa"), freq, 1.0, n)
    expected = binom.pmf(cases[:, 0], n, 2.5e-4) @ fixed
    np.testing.assert_allclose(
        gp.power(gp.BinaryTrait(prevalence=2.5e-4, test="spa"), freq, 1.0, n), expected, atol=0.003
    )


def test_the_saddlepoint_test_reports_the_score_test_short_of_its_switch():
    design = gp.BinaryTrait(prevalence=0.02, case_fraction=0.2114, test="spa", **COVARIATE)
    study = design, 1.56e-4, 1.65, 2418
    simulated = gp.simulate(*study, alpha=0.05, replicates=4000, seed=1).power
    assert gp.power(*study, alpha=0.05) == pytest.approx(simulated, abs=0.015)


def test_a_saddlepoint_p_value_of_0_gives_way_to_the_score_test():
    design = gp.BinaryTrait(prevalence=0.5, test="spa")
    assert gp.power(design, 0.5, 0, [10, 20], alpha=5e-8).max() < 1e-20  # the score's z is at most √n
    assert gp.simulate(design, 0.5, 3.0, 10, replicates=500, seed=1).power == 0


def test_a_vast_sample_size_suffices():
    study = gp.BinaryTrait(prevalence=1e-7, test="spa"), 1e-9, np.log(1e-3)
    n = gp.sample_size(*study, alpha=1e-20)
    assert gp.power(*study, n, alpha=1e-20) == pytest.approx(0.8, abs=1e-6)


def test_tables_near_separation_do_not_end_a_row():
    design = gp.BinaryTrait(prevalence=1e-4, covariates=[gp.NormalCovariate(0.5)])
    assert 0 < gp.power(design, 1e-4, 0.014, 400_000, r2=0.5) < 0.01
    design = gp.BinaryTrait(prevalence=0.5, test="firth-approx")
    assert 0 <= gp.power(design, 0.5, np.log(30), 1000, alpha=1e-300) < 1e-50


@pytest.mark.parametrize("seed", range(36))
def test_random_biobank_rows_are_all_answered(seed):
    rng = np.random.default_rng(seed)

    def spread(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    prevalence = spread(3e-5, 0.5)
    is_cohort = seed % 5 == 0
    design = gp.BinaryTrait(
        prevalence=prevalence,
        case_fraction=None if is_cohort else 0.5,
        covariates=[gp.NormalCovariate(spread(0.3, 1.5)), gp.BinaryCovariate(1, frequency=0.2)][
            : rng.integers(3)
        ],
        inheritance=[None, None, gp.XLinked(), gp.XLinked(male_dose=1, male_effect=1), gp.Mitochondrial()][
            rng.integers(5)
        ],
        model=str(rng.choice(["additive", "additive", "dominant", "recessive"])),
        test=twin.TESTS[seed % 6],
    )
    size = 15 if is_cohort else 200
    freq = np.abs((rng.random(size) < 0.2) - spread(1e-7, 0.5, size))
    beta = (rng.normal(size=size) * spread(0.01, 5, size)).clip(-20, 20)
    fraction = prevalence if is_cohort else spread(1e-4, 0.9, size)
    power = full_sum(
        design.logistic_study, rng.choice([5e-8, 0.05]), freq, beta, spread(300, 1e6, size), fraction
    )
    assert ((power >= 0) & (power <= 1)).all()
