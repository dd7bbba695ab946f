"""Files in real programs' layouts, with simulated rows, that imply a frequency, a size or a standard error."""

import shutil
import subprocess
from pathlib import Path

import pytest

import gwaspower as gp

from ..support import rows_of, write_table

FILES = Path(__file__).parent / "implying_files"
QUANTITATIVE = "--design quantitative --beta"


@pytest.mark.parametrize(
    ("name", "options", "power"),
    [
        ("layout-hail.tsv", f"{QUANTITATIVE} .1 --strict", 0.580),
        (
            "layout-plink-qassoc.txt",
            f"{QUANTITATIVE} .25 --freq-file layout-plink-qassoc.frq --strict",
            0.800,
        ),
        ("sizes-gemma-missing.txt", f"{QUANTITATIVE} .25 --n 2000 --strict", 0.425),
        ("sizes-eqtl-catalogue.tsv", f"{QUANTITATIVE} .8 --strict", 0.686),
        ("names-percent-frequency.tsv", f"{QUANTITATIVE} .07 --freq-unit percent --strict", 0.558),
        ("interval-ssf-empty-errors.tsv", "--odds-ratio 1.2 --n-from-se", 0.312),
        ("interval-in-one-cell.tsv", "--odds-ratio 1.2 --strict", 0.330),
        ("missing-nr-frequency.tsv", "--cases 5000 --controls 15000 --odds-ratio 1.2", 0.840),
    ],
)
def test_the_first_rows_power(cli, monkeypatch, name, options, power):
    monkeypatch.chdir(FILES)
    assert rows_of(cli("scan", name, *options.split()))[0]["power"] == pytest.approx(power, abs=5e-4)


def test_limits_in_one_cell_show_overstated_counts(cli):
    options = "--cases", 10_000, "--controls", 190_000, "--odds-ratio", 1.2, "--strict"
    result = cli("scan", FILES / "interval-in-one-cell.tsv", *options)
    assert (result.code, "1.42 times the expected ones" in result.err) == (3, True)


def test_the_ratios_own_standard_error_gives_what_its_logs_does(cli, tmp_path):
    path = FILES / "scale-error-of-odds-ratio.tsv"
    header, *rows = (line.split("\t") for line in path.read_text().splitlines())
    of_log = [" ".join([*row[:7], str(float(row[7]) / float(row[6])), *row[8:]]) for row in rows]
    results = [
        rows_of(cli("scan", each, "--odds-ratio", 1.5, "--n-from-se"))
        for each in (path, write_table(tmp_path / "t", " ".join(header), *of_log))
    ]
    assert [row["power"] for row in results[0]] == pytest.approx([row["power"] for row in results[1]])


def test_a_study_without_alleles_cannot_join_a_multiallelic_variant(scan, tmp_path):
    panel = write_table(tmp_path / "f", "ID REF ALT ALT_FREQS", "a G A 0.8", "b G A,T 0.2,0.1")
    rows = rows_of(
        scan(
            ["SNP BETA SE N", "a 1 1 2000", "b 1 1 2000"],
            *f"{QUANTITATIVE} .25".split(),
            "--freq-file",
            panel,
        )
    )
    assert rows[0]["power"] == pytest.approx(gp.power(gp.QuantitativeTrait(), 0.2, 0.25, 2000), rel=1e-5)
    assert rows[1]["power_status"] == "ambiguous_in_freq_file"


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="PLINK 1.9 is not installed")
def test_plinks_linear_output_implies_the_standard_errors_of_its_qassoc(cli, tmp_path):
    command = "plink1.9 --dummy 200 40 0.1 scalar-pheno --seed 1 --assoc --linear --allow-no-sex --out d"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    reported, derived = (
        [
            row["expected_se"]
            for row in rows_of(cli("scan", tmp_path / name, *f"{QUANTITATIVE} .5 --n-from-se".split()))
        ]
        for name in ("d.qassoc", "d.assoc.linear")
    )
    assert derived == pytest.approx(reported, rel=2e-3)
