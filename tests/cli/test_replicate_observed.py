"""Comparing the replicate command's forecast with a new study's results. All data are simulated."""

import json
import runpy

import numpy as np
import polars as pl
import pytest
from scipy import stats

from ..support import ROOT

DISCOVERY = ROOT / "examples" / "discovery.tsv"
FOLLOWUP = ROOT / "examples" / "followup.tsv"
STUDY = ("--design", "quantitative", "--n", 40_000)
RESULTS = pl.read_csv(FOLLOWUP, separator="\t")
ADDED = ["observed_beta", "observed_se", "replicated", "observed_status", "predictive_p", "surprise"]


@pytest.fixture
def observe(cli, tmp_path):
    """Run the command with these results; the result also has the `.leads` and the `.observed` summary."""

    def run(frame, *options):
        frame.write_csv(tmp_path / "new.csv")
        outputs = ("-o", tmp_path / "out.tsv", "--summary", tmp_path / "s.json")
        result = cli("replicate", DISCOVERY, *STUDY, "--observed", tmp_path / "new.csv", *outputs, *options)
        assert result.code == 0, result.err
        result.leads = pl.read_csv(tmp_path / "out.tsv", separator="\t", null_values="NA")
        result.observed = json.loads((tmp_path / "s.json").read_text())["observed"]
        return result

    return run


def test_the_example_is_what_its_script_writes(tmp_path):
    runpy.run_path(str(ROOT / "examples" / "make_discovery.py"))["main"](tmp_path / "discovery.tsv")
    assert (tmp_path / "followup.tsv").read_text() == FOLLOWUP.read_text()


def test_the_table_the_summary_and_the_picture_agree_with_a_plain_count(observe, tmp_path):
    result = observe(RESULTS, "--plot", tmp_path / "p.svg")
    assert result.leads.columns[-7:] == ["replication_power", *ADDED]
    both = result.leads.join(RESULTS, left_on="variant_id", right_on="SNP")
    aligned = np.where(both["EA"] == both["effect_allele"], both["BETA"], -both["BETA"])
    replicated = aligned * np.sign(both["beta"].to_numpy()) / both["SE"].to_numpy() > stats.norm.isf(
        0.025 / 49
    )
    np.testing.assert_allclose(both["observed_beta"], aligned)
    np.testing.assert_array_equal(both["replicated"], replicated)

    observed = result.observed
    assert (observed["matched"], observed["replicated"]) == (48, replicated.sum())
    assert observed["expected"] == pytest.approx(both["replication_power"].sum())
    assert (observed["verdict"], observed["left_out"]) == ("as expected", {"not_found": ["lead1"]})
    surprises = both.filter(pl.col("surprise") == 1)["variant_id"].to_list()
    assert [each["lead"] for each in observed["surprises"]] == surprises == ["lead45"]
    assert f"observed: {replicated.sum()} of 48" in (tmp_path / "p.svg").read_text()


def test_the_other_strand_and_named_columns_change_no_answer(observe):
    flipped = RESULTS.with_columns(pl.col("EA", "NEA").replace(dict(zip("ACGT", "TGCA", strict=True))))
    renamed = flipped.rename({"BETA": "x", "SE": "y"})
    result = observe(renamed, "--observed-columns", "beta=x,se=y")
    assert set(result.observed["statuses"]) == {"other_strand", "swapped_other_strand", "not_found"}
    assert result.leads.drop("observed_status").equals(observe(RESULTS).leads.drop("observed_status"))


def test_results_of_other_variants_are_not_a_failure_to_replicate(observe):
    result = observe(RESULTS.with_columns(SNP="other" + pl.col("SNP")))
    assert (result.observed["verdict"], result.observed["se_ratio"]) == ("nothing to compare", None)
    assert "49 leads not found" in result.err


def test_a_study_without_leads_keeps_the_columns(observe):
    result = observe(RESULTS, "--discovery-alpha", 1e-100)
    assert (result.leads.columns[-6:], result.leads.height, result.observed["matched"]) == (ADDED, 0, 0)


def test_parquet_gets_the_statuses_as_text(cli, tmp_path):
    assert cli("replicate", DISCOVERY, *STUDY, "--observed", FOLLOWUP, "-o", tmp_path / "o.parquet").code == 0
    assert pl.read_parquet(tmp_path / "o.parquet")["observed_status"][:2].to_list() == [
        "not_found",
        "swapped",
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--observed-columns", "beta=B"), "needs --observed"),
        (("--observed", DISCOVERY), "the discovery study's own"),
        (("--observed", "absent.tsv"), "absent.tsv"),
        (("--observed", FOLLOWUP, "--observed-columns", "beta=B"), "no column"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(cli, tmp_path, options, words):
    result = cli("replicate", DISCOVERY, *STUDY, "-o", tmp_path / "out.tsv", *options)
    assert result.code != 0
    assert words in result.err
    assert not (tmp_path / "out.tsv").exists()
