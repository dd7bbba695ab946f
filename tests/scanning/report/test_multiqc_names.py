"""MultiQC cuts samples' names short and keeps one row of each, so a study's name must give it nowhere to cut."""

import json

import polars as pl
import pytest

import gwaspower as gp

TABLE = pl.DataFrame({"EAF": [0.3], "N": [5000]})


def name_in_multiqc(folder, source, **options):
    gp.scan(source, gp.QuantitativeTrait(), multiqc=folder / "a_mqc.json", **options)
    (name,) = json.loads((folder / "a_mqc.json").read_text())["data"]
    return name


def test_studies_that_differ_after_a_dot_keep_their_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for trait in ("fasting_glucose", "fat_mass"):  # MultiQC cuts both at .fa
        TABLE.write_csv(f"study.{trait}.tsv", separator="\t")
        assert name_in_multiqc(tmp_path, f"study.{trait}.tsv") == f"study:{trait}"


# MultiQC 1.35 leaves each of the names on the right as it is.
@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("t2d_eur v1.2", "t2d_eur v1.2"),
        ("sleep_quality", "sleep:quality"),
        ("cell_counts_eur", "cell:counts_eur"),
        ("bmi_val", "bmi:val"),
        ("heart_valve", "heart_valve"),
        ("ukb_ccs_101", "ukb_CCS_101"),
        ("a/b:c", "a_b_c"),
    ],
)
def test_a_given_name_changes_only_where_multiqc_might_cut_it(tmp_path, given, written):
    assert name_in_multiqc(tmp_path, TABLE, study_name=given) == written
