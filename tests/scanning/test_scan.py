import gzip
import os
import subprocess
import sys
from dataclasses import replace
from math import log

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.io.files import streams
from gwaspower.io.tables import table as tables

from ..example_designs import BINARY, TWO_STAGE
from ..support import ROOT, parse_table, refusal, rows_of, write_table

EXAMPLE = ROOT / "examples" / "simulated.tsv"
STUDY = ("--cases", 5000, "--controls", 20000, "--prevalence", 0.05)
PLAIN = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)
ADDED = ["power", "detectable_beta", "required_n", "expected_se", "power_status"]


def column(rows, name):
    return np.array([row[name] for row in rows], float)


def test_the_note_on_the_design_is_brief(cli):
    said = cli("scan", EXAMPLE, "--cases", 5000, "--controls", 9000, "--no-calibrated").err
    (note,) = [line for line in said.splitlines() if line.startswith("design: ")]
    assert "prevalence 0.357143," in note
    assert note.endswith("freq_of population, calibrated False")


def test_the_main_job(cli):
    covariates = "--covariate", "normal:effect=0.7", "--covariate", "binary:effect=0.4,frequency=0.5"
    result = cli("scan", EXAMPLE, *STUDY, "--odds-ratio", 1.2, *covariates)
    lines, rows = result.out.splitlines(), rows_of(result)
    assert [line.rsplit("\t", 5)[0] for line in lines] == EXAMPLE.read_text().splitlines()
    assert lines[0].split("\t")[-5:] == ADDED
    freq, r2 = column(rows, "effect_allele_frequency"), column(rows, "info")
    minor = np.minimum(freq, 1 - freq)
    np.testing.assert_allclose(
        column(rows, "power"), gp.power(BINARY, minor, log(1.2), 25_000, r2=r2), rtol=1e-6
    )
    np.testing.assert_allclose(
        column(rows, "detectable_beta"), gp.detectable_effect(BINARY, minor, 25_000, r2=r2), rtol=1e-6
    )
    np.testing.assert_array_equal(column(rows, "required_n"), gp.sample_size(BINARY, minor, log(1.2), r2=r2))
    assert [row["power_status"] for row in rows] == np.where(minor < 0.002, "low_count", "ok").tolist()
    for fact in ("format: GWAS-SSF", "freq = effect_allele_frequency", "prevalence 0.05", "400 rows"):
        assert fact in result.err


@pytest.mark.parametrize(
    ("design", "options", "precision"),
    [
        (PLAIN, {}, 2 * 0.21 * 0.16),
        (replace(PLAIN, model="recessive", test="lrt"), {}, 0.09 * 0.91 * 0.16),
        (replace(PLAIN, covariates=BINARY.covariates, analysis="unadjusted"), {}, 2 * 0.21 * 0.16),
        (gp.QuantitativeTrait(residual_sd=2), {"r2": 0.5}, 2 * 0.21 / 8),
        (gp.Trios(), {}, 0.21),
        (TWO_STAGE, {}, 2 * 0.21 * 0.21 / 0.95**2),
    ],
)
@pytest.mark.parametrize("rows", [1, 2500])
def test_expected_errors_match_their_closed_forms(design, options, precision, rows):
    found = gp.scan(pl.DataFrame({"EAF": [0.7] * rows}), design, n=1000, **options)
    assert found.columns == ["EAF", "detectable_beta", "expected_se", "power_status"]
    assert found["expected_se"][0] == pytest.approx((1000 * precision) ** -0.5, rel=1e-6)


def test_every_row_keeps_its_place_and_gets_its_reason(cli, tmp_path):
    cases = {
        "0.3 0.1 9000 1.3": "ok",
        "0.3 0.1 9000 NA": "ok",
        "1e-4 0.1 9000 1": "low_count",
        "NA 0.1 9000 1": "missing_freq",
        "abc 0.1 9000 1": "unreadable_freq",
        "-0.1 0.1 9000 1": "impossible_freq",
        "1.5 0.1 9000 1": "impossible_freq",
        "0 0.1 9000 1": "monomorphic",
        "1 0.1 9000 1": "monomorphic",
        "0.1,0.2 0.1 9000 1": "multiallelic",
        "0.3 . 9000 1": "missing_effect",
        "0.3 inf 9000 1": "impossible_effect",
        "0.3 421 9000 1": "extreme_effect",
        "0.3 0.1 #NA 1": "missing_n",
        "0.3 0.1 9k 1": "unreadable_n",
        "0.3 0.1 0 1": "impossible_n",
        "0.3 0.1 9000 0": "impossible_info",
        "0.3 0.1 9000 high": "unreadable_info",
        "0.3 0.1": "malformed_row",
        "0.3 0.1 9000 1 surplus": "malformed_row",
    }
    path = write_table(tmp_path / "t", "EAF BETA N INFO", *cases)
    result = cli("scan", path, "--prevalence", 0.05, "--case-fraction", 0.2, "--effect-from-file")
    rows = rows_of(result)
    assert [row["power_status"] for row in rows] == list(cases.values())
    assert all(row[name] is None for row in rows[3:] for name in ADDED[:4])
    expected = gp.power(replace(PLAIN, freq_of="sample"), 0.3, 0.1, 9000)
    assert rows[0]["power"] == rows[1]["power"] == pytest.approx(expected, rel=1e-6)
    assert rows[-1]["INFO"] == "1 surplus"
    for fact in ("2 monomorphic", "2 malformed_row", "winner's curse", "1 rows have no imputation quality"):
        assert fact in result.err


@pytest.mark.parametrize(
    ("options", "rows", "statuses"),
    [
        (
            "--design quantitative --trait-sd 1",
            ["0.5 3 500", "0.5 0.1 2"],
            ["effect_exceeds_variance", "too_few_people"],
        ),
        ("--design trios --model additive-risk", ["0.5 -0.8 500", "0.5 -0.6 500"], ["impossible_risk", "ok"]),
        (
            "--prevalence 0.2 --covariate normal:effect=1,gamma=2",
            ["0.5 0.1 9e4", "0.02 0.1 9e4"],
            ["impossible_covariates", "ok"],
        ),
    ],
)
def test_a_design_can_refuse_single_rows(cli, tmp_path, options, rows, statuses):
    result = cli(
        "scan", write_table(tmp_path / "t", "EAF BETA N", *rows), "--effect-from-file", *options.split()
    )
    assert [row["power_status"] for row in rows_of(result)] == statuses


def test_sizes_come_from_options_then_rows_then_the_header(cli, tmp_path):
    path = write_table(
        tmp_path / "t", "A1 FRQ_A_1000 FRQ_U_4000 Nca Nco Neff_half", "A .4 .3 900 2100 9", "A .4 .3 NA NA 9"
    )

    def powers(*options):
        return column(rows_of(cli("scan", path, "--beta", 0.3, *options)), "power")

    by_row = gp.power(replace(PLAIN, case_fraction=[0.3, 0.2]), 0.3, 0.3, [3000, 5000])
    np.testing.assert_allclose(powers("--prevalence", 0.05), by_row, rtol=1e-6)
    np.testing.assert_allclose(powers(*STUDY), gp.power(PLAIN, 0.3, 0.3, 25_000), rtol=1e-6)
    cohorts = [gp.power(gp.BinaryTrait(prevalence=k), 0.3, 0.3, n) for k, n in ((0.3, 3000), (0.2, 5000))]
    np.testing.assert_allclose(powers(), cohorts, rtol=1e-6)
    stages = "--design two-stage --stage1-case-share 0.5 --stage1-control-share 0.3 --marker-share 0.01"
    staged = gp.power(replace(TWO_STAGE, case_fraction=[0.3, 0.2]), 0.3, 0.3, [3000, 5000])
    np.testing.assert_allclose(powers("--prevalence", 0.05, *stages.split()), staged, rtol=1e-6)
    np.testing.assert_allclose(gp.scan(path, gp.BinaryTrait(prevalence=0.05), beta=0.3)["power"], by_row)


def test_options_name_columns_and_choose_what_is_added(cli, tmp_path):
    path = write_table(tmp_path / "t", "f people INFO power POWER_GWASPOWER", "0.8 7000 0.5 mine too")
    options = (
        "--freq-column f --n-column people --ignore-info --columns power_status,power --design quantitative"
    )
    result = cli("scan", path, *options.split(), "--population-variance-share", 0.005, "--bonferroni", 1000)
    (row,) = rows_of(result)
    assert list(row)[3:] == ["power", "POWER_GWASPOWER", "power_status", "power_gwaspower2"]
    expected = gp.power(gp.QuantitativeTrait(), 0.2, gp.PopulationVarianceShare(0.005), 7000, alpha=5e-5)
    assert (row["power"], row["power_gwaspower2"]) == ("mine", pytest.approx(expected))
    assert "ours is power_gwaspower2" in result.err


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_BYTES", 3000)
    monkeypatch.setattr(streams.Source.raw, "__defaults__", (1000,))


@pytest.mark.usefixtures("small_blocks")
def test_blocks_threads_and_output_formats_give_one_table(cli, tmp_path):
    import zstandard

    def scan(*options):
        result = cli("scan", EXAMPLE, *STUDY, "--beta", 0.2, *options)
        assert result.code == 0
        return result.out

    text = scan("--threads", 1)
    assert text == scan("--threads", 3)
    for name in ("o.tsv", "o.tsv.gz", "o.zst", "o.parquet"):
        assert scan("-o", tmp_path / name) == ""
    assert (
        (tmp_path / "o.tsv").read_text()
        == gzip.decompress((tmp_path / "o.tsv.gz").read_bytes()).decode()
        == text
    )
    assert (
        zstandard.ZstdDecompressor()
        .stream_reader((tmp_path / "o.zst").read_bytes(), read_across_frames=True)
        .read()
        .decode()
        == text
    )
    frame, rows = pl.read_parquet(tmp_path / "o.parquet"), parse_table(text.splitlines())
    assert frame.equals(gp.scan(EXAMPLE, PLAIN, n=25_000, beta=0.2))
    assert frame["beta"].to_list() == [line.split("\t")[4] for line in text.splitlines()[1:]]
    np.testing.assert_allclose(frame["power"], column(rows, "power"), rtol=1e-6)
    assert len(list(tmp_path.iterdir())) == 4


def test_frames_come_back_as_they_went_in(cli, tmp_path):
    data = {"SNP": ["a\tb", None, "c"], "maf": [0.3, None, 0.1], "N": [9000, 9000, 8000]}
    expected = gp.power(PLAIN, [0.3, np.nan, 0.1], 0.3, data["N"])
    pandas = pd.DataFrame(data, index=[7, 8, 9])
    found = gp.scan(pandas, PLAIN, beta=0.3)
    pd.testing.assert_frame_equal(found[list(data)], pandas)
    np.testing.assert_allclose(found["power"], expected)
    for source in (pl.DataFrame(data), pl.LazyFrame(data)):
        found = gp.scan(source, PLAIN, beta=0.3)
        assert found.select(list(data)).equals(pl.DataFrame(data))
        assert found["power_status"].to_list() == ["ok", "missing_freq", "ok"]
    pl.DataFrame(data).write_parquet(tmp_path / "no-suffix")
    gp.scan(pandas, PLAIN, beta=0.3, output=tmp_path / "o.tsv")
    result = cli("scan", tmp_path / "no-suffix", "--prevalence", 0.05, "--case-fraction", 0.2, "--beta", 0.3)
    assert result.out == (tmp_path / "o.tsv").read_text()
    np.testing.assert_allclose(column(rows_of(result), "power"), expected, rtol=1e-6)


def test_a_table_without_rows_gives_a_header(cli, tmp_path):
    path = write_table(tmp_path / "t", "EAF N")
    assert cli("scan", path, *STUDY, "--beta", 0.1, "--summary", tmp_path / "s").out.split() == [
        "EAF",
        "N",
        *ADDED,
    ]
    assert (
        gp.scan(path, PLAIN, n=10).shape
        == gp.scan(pl.DataFrame({"EAF": [], "N": []}), PLAIN, n=10).shape
        == (0, 5)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--beta 0.1 --odds-ratio 2 --prevalence 0.1", "both give the effect"),
        ("--beta 0.1 --effect-from-file --prevalence 0.1", "only one of"),
        ("--cases 10 --prevalence 0.1", "needs --controls"),
        ("--cases 10 --controls 10 --n 30", "contradict"),
        ("--beta 0.1", "how many people are cases"),
        ("--prevalence 0.1 --columns power", "needs an effect"),
        ("--prevalence 0.1 --n-column size", "no column 'size'"),
        ("--prevalence 0.1,0.2", "one value"),
        ("--design quantitative --prevalence 0.1", "--prevalence does not belong"),
        ("--design trios --model additive-risk --relative-risk 0.4", "more than 0.5"),
        ("--prevalence 0.1 -o /no/such/folder/x", "folder that exists"),
        ("--prevalence 0.1 --plot x.doc", "must end in"),
    ],
)
def test_contradictory_options(cli, options, message):
    assert message in refusal(cli("scan", EXAMPLE, *options.split()))


def test_unusable_files(cli, tmp_path):
    assert "No such file" in refusal(cli("scan", tmp_path / "absent", *STUDY))
    assert "--freq-column" in refusal(cli("scan", write_table(tmp_path / "t", "x y", "1 2"), *STUDY))
    assert "--freq-file" in refusal(
        cli("scan", write_table(tmp_path / "t", "SNP A1 BETA", "rs1 A 1"), *STUDY)
    )


def test_output_never_replaces_the_input(cli, tmp_path):
    path = write_table(tmp_path / "t", "EAF", "0.3")
    os.link(path, tmp_path / "alias")
    for option in ("-o", "--summary"):
        assert "would replace the input" in refusal(cli("scan", path, *STUDY, option, tmp_path / "alias"))
    assert path.read_text() == "EAF\n0.3\n"


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_input_and_a_closed_pipe(monkeypatch, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    command = [sys.executable, "-m", "gwaspower", "scan", "-", *map(str, STUDY)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdin.write(gzip.compress(b"EAF\n" + b"0.15\n0.25\n0.35\n" * 17_000))
        process.stdin.close()
        assert process.stdout.readline().startswith(b"EAF\tdetectable_beta")
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
