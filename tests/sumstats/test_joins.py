"""Frequencies from other files. The rows are made up."""

import tracemalloc

import numpy as np
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.io.tables import table as tables
from gwaspower.io.tables.key_index import KeyIndex
from gwaspower.scanning import block_queue

from ..support import refusal, rows_of, write_table

STUDY = ["SNP CHR POS EA NEA BETA", "rs1 1 100 G A 0.2", ". X 200 A G 0.2", "1:300:A:G chr01 300 A G 0.2"]
OPTIONS = ("--cases", 2000, "--controls", 8000, "--prevalence", 0.05, "--effect-from-file", "--as-diploid")
EXPECTED = gp.power(gp.BinaryTrait(prevalence=0.05, case_fraction=0.2), [0.7, 0.009, 0.4], 0.2, 10_000)


@pytest.fixture
def join(cli, tmp_path):
    def run(panels, *options, study=STUDY):
        files = [write_table(tmp_path / f"panel{j}", *lines) for j, lines in enumerate(panels)]
        joined = [word for path in files for word in ("--freq-file", path)]
        return cli("scan", write_table(tmp_path / "study", *study), *OPTIONS, *joined, *options)

    return run


def assert_joined(result):
    assert [row["power"] for row in rows_of(result)] == pytest.approx(EXPECTED, rel=2e-6)


ROWS = ["rs1 1 100 A G 0.3", "rs2 23 200 A G 0.009", "rs3 1 300 G A 0.6"]
HEADER = "SNP CHR BP A1 A2 EAF"


def test_rows_that_do_not_match_by_name_match_by_position(join):
    result = join([[HEADER, *ROWS]])
    assert_joined(result)
    assert (
        "1 rows were matched by name and 2 by position" in result.err,
        "another genome build" in result.err,
    ) == (True, False)
    assert_joined(
        join([["ID REF ALT ALT_FREQS", "1:100:G:A G A 0.3", "X:200_G_A G A 0.009", "chr1:300 A G 0.6"]])
    )
    assert "another genome build" in join([[HEADER, ROWS[0].replace("100", "101"), *ROWS[1:]]]).err


def test_gwas_ssf_numbers_the_mitochondria_25(join):
    header = "chromosome base_pair_location effect_allele other_allele beta standard_error"
    rows = "1 100 G A 0.2 1 NA", "chrUn 200 A G 0.2 1 NA", "25 300 A G 0.2 1 NA"
    study = [f"{header} effect_allele_frequency", *rows]
    panel = ["CHR BP A1 A2 EAF", "1 100 A G 0.3", "un 200 A G 0.009", "MT 300 G A 0.6", "25 300 G A 0.1"]
    assert_joined(join([panel], study=study))


@pytest.mark.parametrize("region", ["PAR1", "XY"])
def test_a_pseudoautosomal_region_matches_x(join, region):
    assert_joined(join([[HEADER, ROWS[0], f"rs2 {region} 200 A G 0.009", ROWS[2]]]))


def test_a_panel_may_give_the_other_alleles_frequency(join):
    rows = ["rs1 1 100 G 0.3", "rs2 X 200 A 0.991", "rs3 1 300 A 0.6"]
    assert_joined(join([["SNP CHR BP EA other_allele_freq", *rows]]))


def test_impossible_frequencies_in_a_list_are_not_made_positive(join):
    panel = [
        "ID REF ALT ALT_FREQS",
        "negative G A,T -0.2,0.1",
        "over G A,T 0.8,0.7",
        "rounded G A,T 0.334,0.667",
    ]
    study = ["SNP EA NEA BETA", "negative A G 0.2", "over G A 0.2", "rounded G A 0.2"]
    statuses = [row["power_status"] for row in rows_of(join([panel], study=study))]
    assert [status == "impossible_freq" for status in statuses] == [True, True, False]


def test_percentages_are_scaled_before_they_are_turned(join):
    panel = [HEADER, "rs1 1 100 A G 30", "rs2 X 200 A G 0.9", "rs3 1 300 G A 60"]
    assert_joined(join([panel], "--freq-unit", "percent"))
    assert "panel0 are above 1; if they are in percent" in refusal(join([panel]))


def test_several_files_and_named_columns(join, tmp_path):
    assert_joined(join([[HEADER, row] for row in ROWS]))
    odd = ["v c p x y z", *ROWS]
    assert "--freq-file-columns freq=NAME" in refusal(join([odd]))
    assert_joined(
        join(
            [odd], "--freq-file-columns", "id=v,chromosome=c,position=p,effect_allele=x,other_allele=y,freq=z"
        )
    )
    design, names = gp.QuantitativeTrait(), {"id": "v", "effect_allele": "x", "freq": "z"}
    found = gp.scan(
        tmp_path / "study", design, n=9000, freq_file=[tmp_path / "panel0"], freq_file_columns=names
    )
    assert found["power_status"].to_list() == ["ok", "not_in_freq_file", "not_in_freq_file"]


@pytest.mark.parametrize(
    ("panel", "study", "message"),
    [
        (["SNP EAF", "rs1 0.3"], STUDY, "panel0 has no column of effect alleles; name them, as with --freq-file-columns effect_allele=NAME"),
        (["SNP A1 MAF", "rs1 A 0.3"], STUDY, "panel0 has no frequency of a known allele"),
        (["A1 EAF", "A 0.3"], STUDY, "panel0 has neither variant names nor"),
        (["CHR POS A1 EAF", "1 5 A 0.3"], ["SNP EA BETA", "rs1 A 1"], "panel0 has no variant names, and"),
        ([HEADER, *ROWS], ["SNP EAF BETA", "rs1 0.1 1"], "study has no column of effect alleles; name them, as with --effect-allele-column"),
    ],
)  # fmt: skip
def test_an_error_says_which_file_lacks_what(join, panel, study, message):
    assert message in refusal(join([panel], study=study))


def test_a_guessed_effect_allele_is_pointed_out_where_it_matters(join):
    bare, panel = [STUDY[0].replace("EA NEA", "A1 A2"), *STUDY[1:]], [[HEADER, *ROWS]]
    assert "a bare A1 and A2 can go either way" in join(panel, study=bare).err
    assert "either way" not in join(panel).err
    swapped = join(
        panel, "--effect-allele-column", "A1", study=[STUDY[0].replace("EA NEA", "A1 A2"), *STUDY[1:]]
    )
    assert "either way" not in swapped.err
    assert_joined(
        join(panel, "--effect-allele-column", "A2", study=[STUDY[0].replace("EA NEA", "A2 A1"), *STUDY[1:]])
    )


def test_the_reading_options_reach_the_panel_but_do_not_overrule_it(join, tmp_path, cli):
    assert_joined(
        join([[HEADER, *ROWS]], "--decimal", "comma", study=[line.replace("0.2", "0,2") for line in STUDY])
    )
    (tmp_path / "panel0").write_bytes("SNP;A1;A2;EAF\nЖ1;A;G;3,125\n".encode("cp1251"))
    (tmp_path / "study").write_bytes("SNP;EA\nЖ1;A\n".encode("cp1251"))
    options = (
        "--freq-file",
        tmp_path / "panel0",
        "--freq-unit",
        "percent",
        "--encoding",
        "cp1251",
        "--decimal",
        "comma",
    )
    (row,) = rows_of(cli("scan", tmp_path / "study", "--design", "trios", "--n", 1000, *options))
    assert row["expected_se"] == pytest.approx((1000 * 0.03125 * 0.96875) ** -0.5)


def test_the_index_matches_a_dictionary():
    rng, index = np.random.default_rng(1), KeyIndex()
    keys = rng.integers(0, 40, 500).astype(np.uint64) << np.uint64(32) | rng.integers(0, 4, 500).astype(
        np.uint64
    )
    for part in np.array_split(keys, 7):
        index.add(part)
    index.finish()
    asked = np.r_[keys[:100], keys[:50] + np.uint64(9)]
    expected = {(i, row) for i, key in enumerate(asked) for row in np.flatnonzero(keys == key) if key}
    assert set(zip(*index.find(asked), strict=True)) == expected


@pytest.mark.parametrize(("is_small", "bytes_a_row"), [(True, 2), (False, 50)])
def test_a_panels_memory(tmp_path, monkeypatch, is_small, bytes_a_row):
    def peak(rows):
        number = pl.int_range(rows, eager=True) + 1
        panel = pl.DataFrame({"ID": "rs" + number.cast(str), "POS": number}).with_columns(
            CHR=1, A1=pl.lit("A"), A2=pl.lit("G")
        )
        panel.with_columns(EAF=0.3).write_csv(tmp_path / "panel", separator="\t")
        tracemalloc.start()
        found = gp.scan(panel.head(5), gp.Trios(), n=900, freq_file=tmp_path / "panel", threads=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert found["power_status"].to_list() == ["ok"] * 5
        return most

    monkeypatch.setattr(tables, "_BLOCK_BYTES", 200_000)
    monkeypatch.setattr(block_queue, "_SMALL_STUDY_BLOCKS", 16 if is_small else 0)
    monkeypatch.setattr("gwaspower.io.tables.frames._BLOCK_ROWS", 3)
    assert (peak(900_000) - peak(300_000)) / 600_000 < bytes_a_row
