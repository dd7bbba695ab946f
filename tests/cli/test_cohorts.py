"""The planning commands with a table of cohorts."""

import math

import pytest

import gwaspower as gp

from ..support import ROOT, refusal, rows_of, write_table

EXAMPLE = ROOT / "examples" / "cohorts.tsv"
META = gp.MetaAnalysis.from_table(EXAMPLE)
BETA = math.log(1.2)


@pytest.fixture
def ask(cli):
    return lambda command, options, table=EXAMPLE: cli(command, "--cohorts", table, *options.split())


def test_n_scales_the_cases_and_the_controls(ask):
    whole, half = rows_of(ask("power", "--freq 0.1 --odds-ratio 1.2 --n 179100,89550"))
    assert (whole["expected_cases"], whole["expected_controls"]) == (7600, 171_500)
    assert (half["expected_cases"], half["expected_controls"]) == (3800, 85_750)
    assert half["power"] == pytest.approx(gp.power(META, 0.1, BETA, META.n / 2))


def test_fixed_and_random_effects_side_by_side(ask):
    (row,) = rows_of(ask("power", "--freq 0.1 --odds-ratio 1.2 --compare-analyses"))
    random = gp.MetaAnalysis.from_table(EXAMPLE, analysis="random")
    assert row["power_fixed"] == pytest.approx(gp.power(META, 0.1, BETA, META.n))
    assert row["power_random"] == pytest.approx(gp.power(random, 0.1, BETA, META.n))


def test_power_is_that_of_the_table_as_it_stands(ask):
    result = ask("power", "--freq 0.1 --odds-ratio 1.2")
    (row,) = rows_of(result)
    assert (row["n"], row["power"]) == (179_100, pytest.approx(gp.power(META, 0.1, BETA, META.n)))
    assert "5 cohorts of a binary trait, with 179,100 people and 7,600 cases" in result.err


def test_lists_on_the_cohorts_options_and_the_analysis(ask):
    rows = rows_of(
        ask("power", "--freq 0.1,0.3 --beta 0.2 --min-mac 0,9 --weights inverse-variance,sample-size")
    )
    assert len(rows) == 8
    for row in rows:
        meta = gp.MetaAnalysis.from_table(EXAMPLE, weights=row["weights"], min_mac=row["min_mac"])
        assert row["power"] == pytest.approx(gp.power(meta, row["freq"], 0.2, meta.n))


def test_sample_size_says_how_the_cohorts_must_grow(ask):
    (row,) = rows_of(ask("sample-size", "--freq 0.1 --odds-ratio 1.2"))
    n = gp.sample_size(META, 0.1, BETA)
    assert (row["required_n"], row["required_scale"]) == (n, pytest.approx(n / 179_100))
    assert row["required_cases"] == math.ceil(n * 7600 / 179_100)
    assert row["required_controls"] == math.ceil(n * 171_500 / 179_100)


def test_frequencies_by_population(ask):
    result = ask("effect", "--freq afr=5%,0,EUR=0.2,SAS=0.1")
    rows = rows_of(result)
    assert [(row["freq_afr"], row["freq_EUR"]) for row in rows] == [(0.05, 0.2), (0, 0.2)]
    expected = gp.detectable_effect(META, {"EUR": 0.2, "AFR": [0.05, 0]}, META.n)
    assert [row["detectable_beta"] for row in rows] == pytest.approx(expected)
    assert "no cohort is of SAS" in result.err


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--freq EUR=0.2", "--freq is not given for the population AFR"),
        ("--freq EUR=0.2,AFR=2", "--freq of AFR is 2"),
        ("--freq EUR=0.2,eur=0.1", "with each population once"),
        ("--freq 0.2,AFR=0.1", "write it as EUR=0.2,AFR=0.05"),
        ("--freq EUR=0.2;AFR=0.1", "write it as EUR=0.2,AFR=0.05"),
        ("--freq EUR=0,AFR=0", "--freq is 0"),
        ("--freq 0.1 --cases 10", "--cases is not needed"),
        ("--freq 0.1 --analysis random --weights sample-size", "use --weights inverse-variance"),
        ("--freq 0.1 --marker-share 0.1", "--marker-share does not belong to the binary design"),
    ],
)
def test_refusals(ask, options, complaint):
    assert complaint in refusal(ask("power", f"--beta 0.2 {options}"))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--freq EUR=0.1", "which needs --cohorts"),
        ("--freq 0.1 --weights sample-size", "belongs to --cohorts"),
    ],
)
def test_options_that_need_a_table(cli, options, complaint):
    assert complaint in refusal(
        cli("power", "--n", 1000, "--prevalence", 0.1, "--beta", 0.2, *options.split())
    )


def test_a_table_of_sizes_alone(ask, tmp_path):
    table = write_table(tmp_path / "sizes.tsv", "study n age", "A 4000 51", "B 6000 64")
    result = ask("power", "--freq 0.3 --beta 0.08", table)
    meta = gp.MetaAnalysis(cohorts=[gp.Cohort(design=gp.QuantitativeTrait(), n=n) for n in (4000, 6000)])
    assert rows_of(result)[0]["power"] == pytest.approx(gp.power(meta, 0.3, 0.08, 10_000))
    assert "quantitative trait, with 10,000 people; columns not used: age" in result.err
    assert "does not count its cases" in refusal(ask("power", "--freq 0.3 --odds-ratio 1.2", table))
    (row,) = rows_of(ask("power", "--freq 0.3 --hazard-ratio 1.2 --event-rate 0.1", table))
    assert row["expected_events"] == 1000


def test_cases_without_a_prevalence_are_said_to_be_unselected(ask, tmp_path):
    table = write_table(
        tmp_path / "counts.tsv", "study cases controls prevalence", "A 90 90 0.1", "B 90 900 NA"
    )
    assert "taken as a sample of the population: B;" in ask("power", "--freq 0.3 --beta 0.5", table).err
    assert "taken as" not in ask("power", "--freq 0.3 --beta 0.5 --prevalence 0.1", table).err


def test_the_table_is_not_overwritten(cli, tmp_path):
    table = write_table(tmp_path / "sizes.tsv", "study n", "A 4000")
    refusal(cli("effect", "--cohorts", table, "--freq", 0.1, "-o", table))
    assert table.read_text() == "study\tn\nA\t4000\n"


def test_an_option_that_every_row_replaces_is_pointed_out(ask):
    notes = ask("power", "--freq 0.1 --beta 0.2 --test firth --r2 0.9").err
    assert "--test was not used, as every cohort has its own" in notes
    assert "--r2" not in notes


def test_a_share_of_variance_is_refused(ask, tmp_path):
    table = write_table(tmp_path / "sizes.tsv", "study n", "A 4000", "B 6000")
    assert "give --beta" in refusal(ask("power", "--freq 0.3 --population-variance-share 0.01", table))


def test_simulate_agrees_with_the_prediction(ask, tmp_path):
    table = write_table(tmp_path / "sizes.tsv", "study n pop", "A 200 EUR", "B 300 AFR")
    options = "--freq EUR=0.3,AFR=0.1 --beta 0.2 --alpha 0.01 --replicates 1000 --seed 1"
    (row,) = rows_of(ask("simulate", options, table))
    meta = gp.MetaAnalysis.from_table(table)
    assert row["predicted_power"] == pytest.approx(
        gp.power(meta, {"EUR": 0.3, "AFR": 0.1}, 0.2, 500, alpha=0.01)
    )
    assert row["power"] == pytest.approx(row["predicted_power"], abs=0.05)
