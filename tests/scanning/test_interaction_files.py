"""Scans of files that have a row for each term of an interaction model."""

import json
import shutil
import subprocess

import numpy as np
import polars as pl
import pytest

import gwaspower as gp

from .. import genotype_files
from ..support import refusal, rows_of, write_table

TRAIT = gp.BinaryTrait(
    prevalence=0.05, case_fraction=0.3, covariates=[gp.BinaryCovariate(0.4, frequency=0.3)]
)
DESIGN = gp.Interaction(trait=TRAIT)
OPTIONS = [
    "--design",
    "interaction",
    "--prevalence",
    "0.05",
    "--case-fraction",
    "0.3",
    "--covariate",
    "binary:effect=0.4,frequency=0.3",
]
FREQ = np.linspace(0.1, 0.45, 6)
SE = gp.scan(pl.DataFrame({"EAF": FREQ}), DESIGN, n=9000)["expected_se"]
PLINK = (
    "#CHROM POS ID REF ALT A1 A1_FREQ TEST OBS_CT BETA SE Z_STAT",
    "1 {i} v{i} A G G {freq} {test} 9000 0.4 {se} 1",
)
REGENIE = (
    "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE LOG10P",
    "1 {i} v{i} A G {freq} 9000 {test} 0.4 {se} 1",
)
HTP = (
    "Name Ref Alt Model Effect AAF Num_Cases Num_Controls Info",
    "v{i} A G {test} 9 {freq} 2700 6300 REGENIE_BETA=0.4;REGENIE_SE={se}",
)
FILES = {
    "plink": (PLINK, ["ADD", "smoking", "ADDxsmoking", "USER_2DF"]),
    "regenie": (REGENIE, ["ADD", "ADD-INT_SNP", "ADD-INT_SNPxsmoking=1", "ADD-INT_2DF"]),
    "htp": (
        HTP,
        ["ADD-WGR-FIRTH", "ADD-WGR-FIRTH-INT_SNP", "ADD-WGR-FIRTH-INT_SNPxsmoking", "ADD-WGR-FIRTH-INT_2DF"],
    ),
}


@pytest.fixture
def scan(cli, tmp_path):
    def run(layout, tests, *options):
        rows = (
            layout[1].format(i=i + 1, freq=FREQ[i], test=test, se=SE[i] if "xsmoking" in test else 9)
            for i in range(len(FREQ))
            for test in tests
        )
        return cli("scan", write_table(tmp_path / "study", layout[0], *rows), *OPTIONS, *options)

    return run


def computed(result, tests):
    """The names of the tests whose rows were computed, and their powers."""
    rows = [(tests[i % len(tests)], row["power"]) for i, row in enumerate(rows_of(result)) if row["power"]]
    return {name for name, _ in rows}, [power for _, power in rows]


@pytest.mark.parametrize(("layout", "tests"), FILES.values(), ids=FILES)
def test_each_analysis_takes_its_own_rows(scan, layout, tests):
    result = scan(layout, tests, "--beta", 0.4, "--strict")
    assert computed(result, tests) == ({tests[2]}, pytest.approx(gp.power(DESIGN, FREQ, 0.4, 9000), rel=1e-6))
    assert "are 1 times the expected ones" in result.err
    assert "warning" not in result.err
    joint = gp.Interaction(trait=TRAIT, analysis="joint")
    result = scan(layout, tests, "--beta", 0.4, "--analysis", "joint")
    assert computed(result, tests) == ({tests[3]}, pytest.approx(gp.power(joint, FREQ, 0.4, 9000), rel=1e-6))
    result = scan(layout, tests, "--effect-from-file", "--analysis", "joint", "--freq-of", "population")
    assert computed(result, tests) == ({tests[2]}, pytest.approx(gp.power(joint, FREQ, 0.4, 9000), rel=1e-6))
    result = scan(layout, tests, "--beta", 0.4, "--analysis", "case-only", "--strict")
    assert (computed(result, tests)[0], "standard_errors: skipped" in result.err) == ({tests[2]}, True)


def test_one_of_several_exposures_must_be_chosen(scan):
    tests = ["ADD", "ADDxage", "ADDxsmoking"]
    assert "age, smoking; choose one with --interaction-term" in refusal(scan(PLINK, tests, "--beta", 0.4))
    for name in ("Smoking", "ADDxsmoking"):
        assert computed(scan(PLINK, tests, "--beta", 0.4, "--interaction-term", name), tests)[0] == {tests[2]}
    assert "choose one" in refusal(scan(PLINK, tests, "--beta", 0.4, "--interaction-term", "sex"))


def test_an_ordinary_gwas_gives_the_power_of_a_planned_interaction_study(scan):
    result = scan(REGENIE, ["ADD"], "--beta", 0.4, "--strict")
    assert computed(result, ["ADD"])[1] == pytest.approx(gp.power(DESIGN, FREQ, 0.4, 9000), rel=1e-6)
    assert "no row is of an interaction" in result.err
    assert "has none to take" in refusal(scan(REGENIE, ["ADD"], "--effect-from-file"))
    assert "drop --n-from-se" in refusal(scan(REGENIE, ["ADD"], "--beta", 0.4, "--n-from-se"))


def test_an_ordinary_gwass_estimates_are_not_drawn_as_interactions(tmp_path):
    table = pl.DataFrame({"EAF": FREQ, "TEST": "ADD", "BETA": 0.4, "N": 9000})
    for design, is_drawn in ((TRAIT, True), (DESIGN, False)):
        gp.scan_summary(table, design, report=tmp_path / "r.html")
        assert ("the study&#x27;s own estimates" in (tmp_path / "r.html").read_text()) is is_drawn


def test_a_cohort_takes_its_prevalence_from_the_rows(tmp_path):
    table = pl.DataFrame({"EAF": [0.3, 0.3], "CHR": ["1", "X"], "N_CASES": 900, "N_CONTROLS": 89_100})
    design = gp.Interaction(
        trait=gp.BinaryTrait(prevalence=0.5, covariates=TRAIT.covariates), analysis="case-only"
    )
    found = gp.scan(table, design, beta=0.5, cohort=True, summary=tmp_path / "s.json")
    for row, inheritance in enumerate([None, gp.XLinked()]):
        expected = gp.power(design.with_fields(prevalence=0.01, inheritance=inheritance), 0.3, 0.5, 90_000)
        assert found["power"][row] == pytest.approx(expected)
    data = json.loads((tmp_path / "s.json").read_text())
    assert (data["assumptions"]["design"]["trait"]["prevalence"], data["warnings"]) == (None, [])


@pytest.mark.skipif(not shutil.which("plink2"), reason="needs plink2")
def test_plinks_own_standard_errors_are_the_expected_ones(tmp_path):
    rng, people = np.random.default_rng(1), 4000
    exposure, genotypes = rng.random(people) < 0.3, rng.binomial(2, rng.uniform(0.1, 0.5, 60), (people, 60))
    stem, trait = tmp_path / "study", 0.4 * exposure + rng.normal(size=people)
    genotype_files.write_bed(stem, genotypes, [f"f p{i} 0 0 1 {y}" for i, y in enumerate(trait)])
    write_table(tmp_path / "e", "FID IID E", *(f"f p{i} {e:d}" for i, e in enumerate(exposure)))
    command = f"plink2 --bfile {stem} --covar {tmp_path / 'e'} --glm interaction cols=+a1freq --out {stem}"
    subprocess.run(command.split(), check=True, capture_output=True)
    design = gp.Interaction(trait=gp.QuantitativeTrait(covariates=TRAIT.covariates))
    data = gp.scan_summary(next(tmp_path.glob("*.glm.linear")), design).data
    assert data["rows"]["by_status"] == {"ok": 60, "not_variant_test": 120}
    assert data["standard_errors"]["median_ratio"] == pytest.approx(1, abs=0.03)
