"""The replicate command, from its options to its outputs."""

import json
import runpy

import numpy as np
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.replication.new_study import NewStudy

from ..support import ROOT, parse_table

DISCOVERY = ROOT / "examples" / "discovery.tsv"
QUANTITATIVE = ("--design", "quantitative", "--n", 40_000)
CASE_CONTROL = ("--cases", 5000, "--controls", 5000, "--prevalence", 0.05)
HITS = pl.read_csv(DISCOVERY, separator="\t")


@pytest.fixture
def replicate(cli, tmp_path):
    """Run the command on a frame; the result also has the `.rows` and the `.summary` if it succeeded."""

    def run(frame, *options):
        frame.write_csv(tmp_path / "in.tsv", separator="\t", null_value="NA")
        result = cli("replicate", tmp_path / "in.tsv", "--summary", tmp_path / "s.json", *options)
        if result.code == 0:
            result.rows = parse_table(result.out.splitlines()) if result.out else []
            result.summary = json.loads((tmp_path / "s.json").read_text())
        return result

    return run


def column(result, name):
    return np.array([row[name] for row in result.rows], float)


def scaled(factor):
    return HITS.with_columns(pl.col("beta", "standard_error") * factor)


def test_the_example_is_what_its_script_writes(tmp_path):
    runpy.run_path(str(ROOT / "examples" / "make_discovery.py"))["main"](tmp_path / "again.tsv")
    assert (tmp_path / "again.tsv").read_text() == DISCOVERY.read_text()


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ((), {}),
        (("--alpha", 0.05), {"alpha": 0.05}),
        (("--bonferroni", 10), {"alpha": 0.005}),
        (("--intercept", 1.1), {"intercept": 1.1}),
        (("--no-regional-best",), {"regional_best": False}),
    ],
)
def test_common_leads_get_the_answers_of_the_normal_formula(replicate, options, keywords):
    result = replicate(HITS, *QUANTITATIVE, "--z-from", "se", *options)
    freq = HITS["effect_allele_frequency"].to_numpy()
    new_se = 1 / np.sqrt(2 * freq * (1 - freq) * 40_000)
    expected = gp.replication_power(HITS["beta"], HITS["standard_error"], new_se, **keywords)
    assert list(result.rows[0]) == [*HITS.columns, "corrected_beta", "replication_power"]
    np.testing.assert_allclose(column(result, "corrected_beta"), expected.corrected_beta, rtol=1e-6)
    np.testing.assert_allclose(column(result, "replication_power"), expected.power, atol=0.002)
    assert result.summary["expected"] == pytest.approx(expected.expected, abs=0.05)
    assert result.summary["plain_expected"] == pytest.approx(expected.plain_expected, abs=0.05)
    assert (tuple(result.summary["interval"]), result.summary["warnings"]) == (expected.interval, [])
    assert "same ancestry" in result.err


def test_the_required_size_replicates_the_share(replicate):
    n = replicate(HITS, *QUANTITATIVE, "--power", 0.6).summary["required_n"]
    found = replicate(HITS, "--design", "quantitative", "--n", n).summary
    assert found["expected"] == pytest.approx(0.6 * len(HITS), rel=0.003)


def test_the_search_for_a_size_asks_the_design_only_a_few_times(replicate, monkeypatch):
    sizes = []
    find_power = NewStudy._find_power
    monkeypatch.setattr(NewStudy, "_find_power", lambda self, n: sizes.append(n) or find_power(self, n))
    assert replicate(scaled(2.5), *CASE_CONTROL).summary["required_n"] > 10_000
    assert len(set(sizes)) == len(sizes) <= 5


def test_the_picture_of_a_small_cohort_stops_before_its_cases_run_out(replicate, monkeypatch, tmp_path):
    sizes = []
    find_power = NewStudy._find_power
    monkeypatch.setattr(NewStudy, "_find_power", lambda self, n: sizes.append(n) or find_power(self, n))
    replicate(scaled(2.5)[:3], "--n", 600, "--prevalence", 0.1, "--plot", tmp_path / "p.svg")
    assert min(sizes) == pytest.approx(350)


def test_a_share_that_no_size_reaches_gives_the_limit(replicate):
    weak = HITS.with_columns(beta=pl.col("standard_error") * np.linspace(3.3, 3.9, len(HITS))).drop("p_value")
    result = replicate(weak, *QUANTITATIVE, "--discovery-alpha", 1e-3)
    assert result.summary["required_n"] is None
    assert result.summary["expected"] < result.summary["most_expected"] < 0.8 * len(HITS)
    assert "No size would replicate 80%" in result.err
    assert "is looser than 5e-08" in result.err


def test_a_lead_without_a_frequency_is_kept_and_explained(replicate):
    freq = HITS["effect_allele_frequency"].clone().scatter([0, 1], [None, 0.0])
    result = replicate(HITS.with_columns(freq), *QUANTITATIVE)
    assert np.isnan(column(result, "replication_power")).tolist() == [True] * 2 + [False] * 47
    whole = replicate(HITS, *QUANTITATIVE)
    assert column(result, "corrected_beta").tolist() == column(whole, "corrected_beta").tolist()
    assert result.summary["leads"]["by_status"] == {"missing_freq": 1, "monomorphic": 1, "ok": 47}
    assert result.summary["new_study"]["alpha"] == 0.05 / 47
    assert "1 lead without a frequency, which the forecast leaves out: lead1" in result.err


def test_a_panel_gives_the_new_studys_frequencies(replicate, tmp_path):
    panel = HITS.select("variant_id", "effect_allele", "other_allele", effect_allele_frequency=0.01)
    panel[1:].write_csv(tmp_path / "panel.tsv", separator="\t")
    result = replicate(HITS, *QUANTITATIVE, "--freq-file", tmp_path / "panel.tsv")
    own = column(replicate(HITS, *QUANTITATIVE), "replication_power")
    assert (column(result, "replication_power")[1:] < own[1:]).all()
    assert result.summary["leads"]["by_status"] == {"not_in_freq_file": 1, "ok": 48}
    assert "--residual-sd" not in result.err


def test_a_meta_analysis_of_like_cohorts_is_as_one_study(replicate, tmp_path):
    (tmp_path / "cohorts.tsv").write_text("name\tn\nA\t10000\nB\t30000\n")
    result = replicate(HITS, "--design", "quantitative", "--cohorts", tmp_path / "cohorts.tsv")
    assert result.summary["expected"] == pytest.approx(
        replicate(HITS, *QUANTITATIVE).summary["expected"], abs=0.1
    )


@pytest.mark.parametrize("name", ["leads.tsv", "leads.tsv.gz", "leads.parquet"])
def test_no_lead_is_no_error_and_replaces_older_outputs(replicate, tmp_path, name):
    (tmp_path / "p.svg").write_text("older")
    noise = HITS.with_columns(beta=pl.col("standard_error") * 0.5).drop("p_value")
    result = replicate(noise, *QUANTITATIVE, "-o", tmp_path / name, "--plot", tmp_path / "p.svg")
    assert "there is no lead to replicate" in result.err
    read = pl.read_parquet if "parquet" in name else lambda path: pl.read_csv(path, separator="\t")
    assert read(tmp_path / name).shape == (0, len(noise.columns) + 2)
    assert (result.summary["leads"]["total"], result.summary["expected"]) == (0, 0)
    assert "<svg" in (tmp_path / "p.svg").read_text()


def test_the_picture_and_parquet_are_written(replicate, tmp_path):
    result = replicate(HITS, *QUANTITATIVE, "-o", tmp_path / "l.parquet", "--plot", tmp_path / "p.svg")
    power = pl.read_parquet(tmp_path / "l.parquet")["replication_power"]
    assert power.sum() == pytest.approx(result.summary["expected"])
    assert "80% of the leads" in (tmp_path / "p.svg").read_text()


def test_other_units_are_warned_of_and_the_advice_mends_them(replicate):
    assert "likely too high; if the trait is measured alike in both, give --residual-sd 6.5" in (
        replicate(scaled(6.5), *QUANTITATIVE).err
    )
    mended = replicate(scaled(6.5), "--n", 40_000, "--residual-sd", 6.5).summary
    assert mended["expected"] == pytest.approx(replicate(HITS, *QUANTITATIVE).summary["expected"], rel=1e-3)
    assert mended["warnings"] == []
    assert "on another scale" in replicate(scaled(50).drop("n"), *QUANTITATIVE).err


def test_effects_of_another_type_of_trait_are_noticed(replicate):
    assert "too small for log ratios" in replicate(HITS, *CASE_CONTROL).err
    assert replicate(scaled(2.5), *CASE_CONTROL).summary["warnings"] == []
    ratios = scaled(2.5).with_columns(pl.col("beta").exp()).rename({"beta": "odds_ratio"})
    refused = replicate(ratios, *QUANTITATIVE)
    assert (refused.code, "different scales" in refused.err) == (1, True)


def test_the_files_trait_chooses_the_design(replicate):
    survival = scaled(2.5).with_columns(pl.col("beta").exp()).rename({"beta": "hazard_ratio"})
    assert "new study: time-to-event" in replicate(survival, "--n", 40_000, "--event-rate", 0.2).err
    assert "--event-rate" in replicate(survival, "--n", 40_000).err
    assert "does not show its type of trait" in replicate(HITS, "--n", 40_000).err


@pytest.mark.parametrize(("window", "kb"), [("500", 500), ("500kb", 500), ("1.5 Mb", 1500), ("2e4bp", 20)])
def test_a_window_takes_a_unit(replicate, window, kb):
    assert replicate(HITS, *QUANTITATIVE, "--window", window).summary["discovery"]["window_kb"] == kb


def test_few_leads_and_leads_on_x_are_warned_of(replicate):
    result = replicate(HITS[:4].with_columns(chromosome=pl.Series(["1", "2", "3", "X"])), *QUANTITATIVE)
    assert "with only 4 leads" in result.err
    assert "1 lead on X, Y or the mitochondria is an autosome's: lead4" in result.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--design", "quantitative"), "the new study needs its size: --n"),
        ((*QUANTITATIVE, "--window", "wide"), "500kb or 1Mb"),
        ((*QUANTITATIVE, "--intercept", 0), "--intercept is 0"),
        ((*QUANTITATIVE, "--power", 1), "--power is 1"),
        ((*QUANTITATIVE, "--prevalence", 0.1), "does not belong"),
        (("--design", "quantitative", "--n", 2), "its design needs at least"),
        (("--design", "quantitative", "--n", "100,200"), "one value"),
    ],
)
def test_a_failure_says_why_and_that_an_older_summary_is_stale(replicate, tmp_path, options, words):
    (tmp_path / "s.json").write_text("older")
    result = replicate(HITS, *options)
    assert (result.code, result.out) == (1, "")
    assert words in result.err
    assert "from an earlier run" in result.err
