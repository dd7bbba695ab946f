"""Scans under a model of dosages, in which each row has its own imputation quality."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gwaspower as gp

from ..support import refusal, rows_of

DESIGN = gp.BinaryTrait(prevalence=0.0125, case_fraction=0.0125, test="spa", dosages="beta")
N = 400_000
STUDY = "--prevalence 0.0125 --cases 5000 --controls 395000 --test spa --freq-of population --beta 1.1"
FREQ = np.array([0.001, 0.003, 0.002, 0.001])
R2 = np.array([0.6, 0.3, 1.0, 0.9])
NULL_SE = (2 * FREQ * (1 - FREQ) * R2 * N * 0.0125 * 0.9875) ** -0.5


def lines(chromosome=1):
    rows = zip(FREQ, R2, NULL_SE, strict=True)
    return ["CHR EAF INFO SE", *(f"{chromosome} {freq} {r2} {se}" for freq, r2, se in rows)]


def columns_of(scan, table, *options):
    wanted = "power,power_status,required_n,detectable_beta,expected_se"
    rows = rows_of(scan(table, *STUDY.split(), "--columns", wanted, *options))
    return {name: [row[name] for row in rows] for name in wanted.split(",")}


@pytest.mark.parametrize("model", ["beta", "tag"])
def test_each_row_has_the_answers_of_its_own_quality(scan, model):
    design = replace(DESIGN, dosages=model)
    found = columns_of(scan, lines(), "--dosages", model)
    assert found["power"] == pytest.approx(gp.power(design, FREQ, 1.1, N, r2=R2), rel=1e-5)
    assert found["required_n"] == pytest.approx(gp.sample_size(design, FREQ, 1.1, r2=R2), rel=1e-5)
    assert found["detectable_beta"] == pytest.approx(gp.detectable_effect(design, FREQ, N, r2=R2), rel=1e-5)
    assert found["expected_se"] == pytest.approx(NULL_SE, rel=1e-5)


@pytest.mark.parametrize("model", ["missed", "beta", "tag"])
def test_low_count_is_judged_by_the_true_copies(scan, model):
    # The cases expect 10 and 30 copies. The first row's tagging haplotype has 33.
    table = ["EAF INFO", "0.001 0.3", "0.003 0.3"]
    assert columns_of(scan, table, "--dosages", model)["power_status"] == ["low_count", "ok"]


def test_sizes_from_standard_errors_leave_the_quality_to_the_model(scan):
    table = [*lines(), "1 0.01 0.5 NA"]  # a row that fails must not shift the others' qualities
    found = columns_of(scan, table, "--dosages", "beta", "--n-from-se")
    assert found["power"][:4] == pytest.approx(gp.power(DESIGN, FREQ, 1.1, N, r2=R2), rel=1e-4)
    assert found["expected_se"][:4] == pytest.approx(NULL_SE, rel=1e-5)


@pytest.mark.parametrize(
    ("chromosome", "inheritance"), [("X", gp.XLinked()), ("MT", gp.Mitochondrial())], ids=["X", "MT"]
)
def test_other_chromosomes_keep_the_model(scan, chromosome, inheritance):
    found = columns_of(scan, lines(chromosome), "--dosages", "beta", "--info-measure", "r2")
    expected = gp.power(replace(DESIGN, inheritance=inheritance), FREQ, 1.1, N, r2=R2)
    assert found["power"] == pytest.approx(expected, rel=1e-5)


def test_the_summary_and_the_methods_name_the_model(scan, tmp_path):
    summary = tmp_path / "summary.json"
    report = tmp_path / "report.html"
    result = scan(lines(), *STUDY.split(), "--dosages", "beta", "--summary", summary, "--report", report)
    assert "dosages beta" in result.err
    assert json.loads(summary.read_text())["assumptions"]["design"]["dosages"] == "beta"
    text = report.read_text(encoding="utf-8")
    assert "to have a beta distribution" in text
    assert "scaled its sample size" not in text


def test_a_file_of_recessive_tests_is_refused(scan):
    table = ["ID A1 A1_FREQ TEST OBS_CT", "rs1 A 0.2 REC 400000"]
    result = scan(table, *STUDY.split(), "--dosages", "beta", "--coding", "recessive")
    assert "use --dosages missed" in refusal(result)
