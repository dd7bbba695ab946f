import json

import numpy as np
import polars as pl
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gwaspower as gp
from gwaspower import plots
from gwaspower.arguments.messages import worded
from gwaspower.cli.console import as_flag

from ...example_designs import BINARY, EVERY_KIND
from ...support import ROOT, refusal, rows_of, write_table

EXAMPLE = ROOT / "examples" / "simulated.tsv"
TABLE = pl.read_csv(EXAMPLE, separator="\t")
DESIGN = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)
OPTIONS = ("--prevalence", 0.05, "--case-fraction", 0.2)


def results(summary):
    return {check["name"]: check["result"] for check in summary.data["verdict"]["checks"]}


def test_the_summary_agrees_with_the_rows(cli, tmp_path):
    result = cli(
        "scan", EXAMPLE, *OPTIONS, "--effect-from-file", "--strict", "--summary", tmp_path / "s.json"
    )
    rows, data = pl.DataFrame(rows_of(result)), json.loads((tmp_path / "s.json").read_text())
    assert data == worded(gp.scan_summary(EXAMPLE, DESIGN, effect_from_file=True).data, as_flag)
    assert (data["schema_version"], data["verdict"]["passed"]) == (1, True)
    assert data["rows"]["by_status"] == dict(rows["power_status"].value_counts().rows())
    assert data["summed_power_at_estimates"] == pytest.approx(rows["power"].sum(), rel=1e-6)
    freq = pl.col("effect_allele_frequency")
    rows = rows.with_columns(
        minor=pl.min_horizontal(freq, 1 - freq), ratio=pl.col("standard_error") / pl.col("expected_se")
    )
    for found in data["frequency_bins"][1:]:
        some = rows.filter(
            pl.col("minor").is_between(found["minor_freq_from"], found["minor_freq_to"], "left")
        )
        assert found["rows"] == len(some)
        assert found["share_with_enough_power"] == pytest.approx((some["power"] >= 0.8).mean())
        assert found["median_detectable_beta"] == pytest.approx(
            some["detectable_beta"].fill_null(np.inf).median(), rel=0.002
        )
        assert found["median_se_ratio"] == pytest.approx(
            some.filter(power_status="ok")["ratio"].median(), rel=0.002
        )


def test_a_doubled_n_fails_and_the_true_one_is_recovered(cli, tmp_path):
    options = "scan", EXAMPLE, *OPTIONS, "--n", 50_000, "-o", tmp_path / "out"
    assert cli(*options, "--summary", tmp_path / "s").code == 0
    strict = cli(*options, "--strict")
    assert (strict.code, "as if N were 23," in strict.err) == (3, True)
    errors = json.loads((tmp_path / "s").read_text())["standard_errors"]
    assert errors["likely_cause"] == "sample_size"
    assert errors["implied_n"] == pytest.approx(25_000 / 1.04**2, rel=0.02)


@pytest.mark.parametrize(
    ("design", "factor", "cause"),
    [
        (DESIGN, 0.16, "scale"),
        (DESIGN, 0.4, "trait_type"),
        (DESIGN, 0.7, "sample_size"),
        (gp.QuantitativeTrait(), 4, "scale"),
        (gp.QuantitativeTrait(), 0.4, None),
    ],
)
def test_the_likely_cause_is_named(design, factor, cause):
    summary = gp.scan_summary(TABLE.with_columns(pl.col("standard_error") * factor), design)
    assert summary.data["standard_errors"]["likely_cause"] == cause
    assert summary.passed is (cause is None)


def test_the_other_checks_can_fail_or_be_skipped():
    assert (
        results(gp.scan_summary(TABLE.select("effect_allele_frequency", "n"), DESIGN))["standard_errors"]
        == "skipped"
    )
    wrong_freq = TABLE.with_columns(pl.col("effect_allele_frequency").reverse())
    assert results(gp.scan_summary(wrong_freq, DESIGN))["errors_by_frequency"] == "fail"
    assert results(gp.scan_summary(TABLE.with_columns(info=0.0), DESIGN))["rows_computed"] == "fail"
    with pytest.warns(UserWarning, match="binary trait"):
        assert (
            results(gp.scan_summary(TABLE.rename({"beta": "odds_ratio"}), gp.QuantitativeTrait()))[
                "trait_type"
            ]
            == "fail"
        )


def test_a_long_scan_keeps_a_bounded_sample_and_a_small_picture(tmp_path):
    table = pl.concat([TABLE] * 500)
    summary = gp.scan_summary(table, DESIGN, beta=0.2)
    assert summary.data == gp.scan_summary(table, DESIGN, beta=0.2, threads=1).data
    assert summary.data["rows"]["computed"] == 200_000
    ax = plots.standard_errors(summary)
    assert 5000 <= len(ax.collections[-1].get_offsets()) <= 10_000
    plots.scan_contours(summary).figure.savefig(tmp_path / "p.svg")
    assert (tmp_path / "p.svg").stat().st_size < 500_000


@pytest.mark.parametrize("design", EVERY_KIND.values(), ids=EVERY_KIND)
def test_pictures_show_the_librarys_numbers(design):
    ax = Figure().add_subplot()
    assert plots.power_curve(design, 0.3, 0.2, ax=ax) is ax
    n, power = ax.lines[0].get_data()
    np.testing.assert_allclose(power, gp.power(design, 0.3, 0.2, n))
    assert power[0] < 0.05 < 0.99 < power[-1]
    contour = np.vstack(
        [path.vertices for path in plots.power_contours(design, 50_000).collections[1].get_paths()]
    )
    freq, beta = contour[(contour[:, 0] > 0.05) & (np.abs(contour[:, 1]) < 0.4)].T
    assert np.median(np.abs(gp.power(design, freq, beta, 50_000) - 0.8)) < 0.03


def test_more_money_buys_more_power():
    ax = plots.two_stage_costs(0.2, 0.4, prevalence=0.05, cases=1000, controls=4000, cost_ratio=30)
    assert isinstance(ax, Axes)
    best, equal = (line.get_ydata() for line in ax.lines[:2])
    assert (np.diff(best) > -1e-3).all()
    assert (best >= equal - 1e-6).all()


@pytest.mark.parametrize(
    ("command", "suffix", "start"),
    [
        (f"scan {EXAMPLE} --prevalence 0.05 --case-fraction 0.2", "png", b"\x89PNG"),
        ("power --freq 0.1,0.3 --odds-ratio 1.3 --n 5000,9000 --prevalence 0.2", "svg", b"<?xml"),
        ("sample-size --design trios --freq 0.2 --relative-risk 1.3", "pdf", b"%PDF"),
        ("effect --design quantitative --freq 0.1,0.7 --n 9000", "png", b"\x89PNG"),
        (
            "two-stage --freq 0.3 --beta 0.3 --prevalence 0.1 --cases 2000 --controls 2000 --cost-ratio 9",
            "png",
            b"\x89PNG",
        ),
    ],
)
def test_commands_draw(cli, tmp_path, command, suffix, start):
    assert cli(*command.split(), "--plot", tmp_path / f"p.{suffix}").code == 0
    assert (tmp_path / f"p.{suffix}").read_bytes().startswith(start)


def test_the_design_is_recorded():
    design = gp.scan_summary(TABLE, BINARY).data["assumptions"]["design"]
    assert design["covariates"][1] == {
        "type": "BinaryCovariate",
        "effect": 0.4,
        "frequency": 0.5,
        "gamma": 0,
        "on": [],
    }


@pytest.mark.parametrize(
    ("sizes", "used"),
    [
        ({"Sample Size": 9000}, {"n": "Sample Size"}),
        ({"N cases": 90, "N controls": 900, "N": 990}, {"cases": "N cases", "controls": "N controls"}),
    ],
)
def test_columns_with_spaces_in_their_names_are_recorded(sizes, used):
    data = gp.scan_summary(pl.DataFrame({"EAF": [0.3], **sizes}), DESIGN).data
    assert data["assumptions"]["columns"] == {"freq": "EAF", **used}


def test_se_ratio_is_reported_over_expected(cli, tmp_path):
    table = TABLE.with_columns(standard_error=pl.Series([None, 0.0, *TABLE["standard_error"][2:]]))
    ratio = gp.scan(table, DESIGN, columns=["se_ratio"])["se_ratio"]
    usual = gp.scan(table, DESIGN)
    assert "se_ratio" not in usual.columns
    assert ratio[1] is None
    assert gp.scan(table.drop("p_value"), DESIGN, columns=["se_ratio"])["se_ratio"][0] is None
    np.testing.assert_allclose(ratio[2:], (usual["standard_error"] / usual["expected_se"])[2:], rtol=1e-12)
    bare = write_table(tmp_path / "bare", "EAF N", "0.3 9000")
    assert "--se-column" in refusal(cli("scan", bare, *OPTIONS, "--columns", "se_ratio"))
