"""Columns are found by their words and values, sizes are compared, and doubts are voiced. Rows are made up."""

import json
from dataclasses import replace
from math import log

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.sumstats.columns.words import suggests
from gwaspower.sumstats.layouts.records import ROLES

from ..support import refusal, rows_of, write_table

DESIGN = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)
K = ("--cases", 5000, "--controls", 20_000, "--prevalence", 0.05)
QUANTITATIVE = ("--design", "quantitative", "--beta", 0.1)
FREQUENCIES = (0.08, 0.12, 0.18, 0.25, 0.33, 0.41)


def power(result, row=0):
    return pytest.approx(rows_of(result)[row]["power"], rel=2e-6)


def logistic_se(freq):
    return (2 * freq * (1 - freq) * 4000) ** -0.5


NAMES = {
    "freq": "all_meta_AF POOLED_ALT_AF Freq.Allele1.HapMapCEU EAF_UKB EffectAlleleFreq A1FREQ_T2D effect-allele-frequency coded_af",
    "control_freq": "EAF_controls FRQ_U_123 af_ctrl",
    "minor_freq": "all_maf MAF_EUR MinorAlleleFrequency",
    "control_minor_freq": "MAF_controls",
    "beta": "BETA_LONGSLEEP inv_var_meta_beta EFFECT_SIZE logOR BETA.Y1 estimate ln(OR)",
    "odds_ratio": "OR_meta OddsRatio",
    "se": "StdErrLogOR SE_LONGSLEEP inv_var_meta_sebeta std.error slope_se LOG(OR)_SE EFFECT_SIZE_SD",
    "n": "TotalSampleSize N_analyzed n_BMI NumSamples",
    "cases": "Num_Cases cases_total NCASE.T2D",
    "controls": "n_ctrls_meta",
    "effective_n": "NEFFDIV2 N_eff_total effective_sample_size",
    "info": "INFO_SCORE impINFO Rsq_imp imputation.quality MinimacR2",
    "effect_allele": "AL1 Allele1 EffectAllele tested.allele",
    "other_allele": "AL2 non_effect_allele NonEffectAllele",
    None: "AF_cases FreqSE MinFreq p_value Zscore N_studies n_hom_cases HetISq OR_95L beta_shape1 gene_id MAC seed",
}


@pytest.mark.parametrize(("role", "names"), NAMES.items(), ids=map(str, NAMES))
def test_a_name_suggests_its_role_alone(role, names):
    with_rules = [each for each in ROLES if each not in ("freq_allele", "cohorts")]
    for name in names.split():
        assert [each for each in with_rules if suggests(name, each)] == [role] * bool(role), name


def test_affixed_columns_are_read_and_named(scan):
    rows = [
        f"rs{i} {f} 0.6 20000 {(2 * f * (1 - f) * 0.6 * 20_000) ** -0.5} 3" for i, f in enumerate(FREQUENCIES)
    ]
    result = scan(["SNP EAF_BMI INFO_SCORE N_BMI StdErr_BMI n_studies", *rows], *QUANTITATIVE)
    assert power(result) == gp.power(gp.QuantitativeTrait(), 0.08, 0.1, 20_000, r2=0.6)
    for fact in ("freq = EAF_BMI", "info = INFO_SCORE", "n = N_BMI", "se = StdErr_BMI"):
        assert fact in result.err
    assert "warning" not in result.err


def test_two_columns_that_could_serve(scan):
    lines = ["SNP AF_EUR AF_AFR BETA_EUR BETA_AFR SE SE_AFR", "rs1 0.1 0.3 0.1 0.2 0.01 0.02"]
    assert (
        "AF_EUR, AF_AFR could each be the effect allele's frequency; choose one with --freq-column"
        in refusal(scan(lines, *K))
    )
    result = scan(lines, *K, "--freq-column", "AF_AFR", "--effect-from-file")
    assert power(result) == gp.power(replace(DESIGN, freq_of="sample"), 0.3, 0.2, 25_000)
    assert "se = SE_AFR" in scan(lines, *K, "--freq-column", "AF_AFR", "--beta-column", "BETA_AFR").err
    assert (
        "EAF was taken as the effect allele's frequency, but AF could serve too; --freq-column"
        in scan(["EAF AF", "0.1 0.2"], *K).err
    )


def test_values_that_do_not_fit_a_name(scan):
    result = scan(["EAF INFO accuracy precision_x", *(f"{f} GENE=A 0.8 0.0123" for f in FREQUENCIES)], *K)
    assert {row["power_status"] for row in rows_of(result)} == {"ok"}
    assert (
        "warning: INFO was not taken as the imputation quality, because its values (such as GENE=A)"
        in result.err
    )
    assert (
        "no imputation quality was found, so r2 is 1; if it is accuracy, give --info-column accuracy"
        in result.err
    )
    assert "no standard error was found" in result.err
    assert "N_x was not taken as the number of people" in refusal(scan(["EAF N_x", "0.3 6"], *QUANTITATIVE))


@pytest.mark.parametrize(
    ("name", "expected"), [("FREQ2", 0.7), ("FREQ1", 0.3), ("RAF", 0.7), ("other_allele_freq", 0.7)]
)
def test_a_frequencys_name_says_whose_it_is(scan, name, expected):
    result = scan(
        [f"SNP {'ALT REF' if name == 'RAF' else 'A1 A2'} {name} BETA", "rs1 A G 0.3 0.15"],
        *K,
        "--effect-from-file",
    )
    assert power(result) == gp.power(replace(DESIGN, freq_of="sample"), expected, 0.15, 25_000)


def test_the_other_alleles_frequency_is_turned_once(scan):
    lines = ["EA other_allele_freq BETA", "A 30 0.15"]
    expected = gp.power(replace(DESIGN, freq_of="sample"), 0.7, 0.15, 25_000)
    options = *K, "--effect-from-file", "--freq-unit", "percent", "--freq-column", "other_allele_freq"
    assert power(scan(lines, *options)) == expected
    assert power(scan(lines, *options, "--freq-allele", "other")) == expected


@pytest.mark.parametrize(
    "header", ["EAF TEST", "EAF Model", "EAF ID A1 ERRCODE TEST", "A1FREQ ID ALLELE0 ALLELE1 LOG10P.Y1 TEST"]
)
def test_a_column_of_tests_is_honoured_in_any_layout(scan, header):
    lines = [
        header,
        *(f"0.3 {'A ' * (len(header.split()) - 2)}{test}" for test in ("ADD", "age", "ADD-SKAT", "additive")),
    ]
    assert [row["power_status"] for row in rows_of(scan(lines, *K))] == [
        "ok",
        "not_variant_test",
        "not_variant_test",
        "ok",
    ]


def test_an_interaction_models_standard_errors_are_not_judged(scan):
    rows = [
        f"a A {f} {test} 25000 1.1 {6 * logistic_se(f)}" for f in FREQUENCIES for test in ("ADD", "ADDxage")
    ]
    result = scan(["ID A1 A1_FREQ TEST OBS_CT OR LOG(OR)_SE", *rows], *K, "--strict")
    assert (result.code, "not a marginal test" in result.err, "standard_errors: skipped" in result.err) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("A1_FREQ OBS_CT CASE_ALLELE_CT CTRL_ALLELE_CT", "0.3 25000 10000 40000"),
        ("A1_CT ALLELE_CT CASE_ALLELE_CT CTRL_ALLELE_CT", "15000 50000 10000 40000"),
        ("A1_CASE_CT A1_CTRL_CT CASE_ALLELE_CT CTRL_ALLELE_CT", "3500 11500 10000 40000"),
        ("OBS_CT CASE_NON_A1_CT CASE_HET_A1_CT CASE_HOM_A1_CT CTRL_NON_A1_CT CTRL_HET_A1_CT CTRL_HOM_A1_CT", "25000 2450 2100 450 9800 8400 1800"),
    ],
)  # fmt: skip
def test_plink2s_other_column_sets(scan, header, row):
    result = scan([f"ID A1 BETA {header}", f"a A 0.15 {row}"], "--prevalence", 0.05, "--effect-from-file")
    assert power(result) == gp.power(replace(DESIGN, freq_of="sample"), 0.3, 0.15, 25_000)


@pytest.mark.parametrize(("effect", "scale"), [("BETA", float), ("OR", np.exp)])
def test_a_standard_error_comes_from_plink2s_confidence_interval(scan, effect, scale):
    se = 0.02
    estimate, lower, upper = (scale(0.15 + z * se) for z in (0, -1.959964, 1.959964))
    lines = [f"ID A1 A1_FREQ OBS_CT {effect} L95 U95 Z_STAT", f"a A 0.3 25000 {estimate} {lower} {upper} 7.5"]
    (row,) = rows_of(scan(lines, *K, "--columns", "expected_se,se_ratio"))
    assert row["se_ratio"] * row["expected_se"] == pytest.approx(se, rel=1e-4)


def test_layouts_that_come_in_several_forms(scan):
    htp = [
        "Name Ref Alt Model Effect AAF Num_Cases Num_Controls Info",
        "v G A ADD-WGR-LR -0.1 0.3 9000 NA INFO=0.5",
    ]
    assert power(scan(htp, *QUANTITATIVE[:2], "--effect-from-file")) == gp.power(
        gp.QuantitativeTrait(), 0.3, 0.1, 9000, r2=0.5
    )
    crude = [htp[0], "v G A ADD-WGR-SPA 1.4 0.3 5000 20000 REGENIE_BETA=0.15;REGENIE_SE=0.02;SE=0.03"]
    assert power(scan(crude, *K[-2:], "--effect-from-file")) == gp.power(
        replace(DESIGN, test="spa", freq_of="sample"), 0.3, 0.15, 25_000
    )
    finngen = ["ref alt beta sebeta maf maf_cases maf_controls", "G A 0.15 0.02 0.7 0.73 0.69"]
    assert power(scan(finngen, *K, "--effect-from-file")) == gp.power(
        replace(DESIGN, test="spa", freq_of="sample"), 0.7, 0.15, 25_000
    )
    traits = [
        "ID ALLELE0 ALLELE1 A1FREQ N BETA.Y1 SE.Y1 LOG10P.Y1 BETA.Y2 SE.Y2",
        "v G A 0.3 9000 0.2 0.1 1 0.1 0.3",
    ]
    assert "--beta-column" in refusal(scan(traits, *QUANTITATIVE[:2], "--effect-from-file"))
    second = scan(traits, *QUANTITATIVE[:2], "--effect-from-file", "--beta-column", "BETA.Y2")
    assert (power(second), "se = SE.Y2" in second.err) == (
        gp.power(gp.QuantitativeTrait(), 0.3, 0.1, 9000),
        True,
    )


def test_sizes_in_a_vcf(cli, tmp_path):
    def scan(meta, cell, *options):
        lines = ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT T1", f"1 5 . G A . . . {cell}"]
        write_table(tmp_path / "t", meta, *lines)
        return cli("scan", tmp_path / "t", *options)

    trait = '##trait=<ID=T1,Description="a,b",Type="binary",Test="{}",TotalSamples=25000,TotalCases=5000>'
    options = "--prevalence", 0.05, "--effect-from-file"
    expected = gp.power(replace(DESIGN, freq_of="sample"), 0.3, 0.15, 25_000)
    assert power(scan(trait.format("logistic"), "ES:AF 0.15:0.3", *options)) == expected
    assert power(scan(trait.format("linear"), "NS:NC:ES:AF 25000:5000:0.024:0.3", *options)) == expected
    no_cases = scan("##SAMPLE=<ID=T1,StudyType=Continuous>", "AF:SS:NC 0.3:9000:0", *QUANTITATIVE)
    assert power(no_cases) == gp.power(gp.QuantitativeTrait(), 0.3, 0.1, 9000)


def test_sizes_in_the_metadata_beside_a_file(scan, tmp_path):
    sample = "- sample_size: 12500\n  case_control_study: true\n  case_count: 2500\n  control_count: 10000\n"
    (tmp_path / "t-meta.yaml").write_text("gwas_id: made-up\nsamples:\n" + 2 * sample)
    result = scan(["EAF", "0.3"], "--prevalence", 0.05, "--beta", 0.15)
    assert (power(result), "t-meta.yaml" in result.err) == (gp.power(DESIGN, 0.3, 0.15, 25_000), True)
    assert "1 rows have more people than the 25,000" in scan(["EAF N", "0.3 90000"], "--prevalence", 0.05).err
    assert "no row comes near the 25,000" in scan(["EAF N", "0.3 9000"], "--prevalence", 0.05).err
    (tmp_path / "t-meta.yaml").write_text("samples: [")
    assert "not GWAS-SSF metadata" in scan(["EAF", "0.3"], *K).err


def test_a_stated_effective_n_is_used(scan):
    lines = ["FCON IMPINFO NEFFDIV2 NCAS NCON", "0.08 0.95 50981.5 41917 371549"]
    result = scan(lines, "--prevalence", 0.02, "--odds-ratio", 1.1)
    assert rows_of(result)[0]["power"] == pytest.approx(0.665, abs=5e-4)
    assert "effective N in NEFFDIV2 is not what the pooled counts give" in result.err
    unknown = scan(
        [lines[0].replace("NEFFDIV2", "Neff"), lines[1]], "--prevalence", 0.02, "--odds-ratio", 1.1
    )
    assert rows_of(unknown)[0]["power"] == pytest.approx(0.951, abs=5e-4)
    assert "the counts were used, which can overstate the power. To use it, give --effective-n" in unknown.err
    assert "warning" not in scan(["EAF Neff NCAS NCON", "0.3 16000 5000 20000"], "--prevalence", 0.02).err


def test_an_n_that_is_not_the_sum(scan):
    lines = ["FRQ N N_cases N_controls", "0.08 25000 10000 90000"]
    options = ("--prevalence", 0.01, "--odds-ratio", 1.15)
    assert "N is not the cases plus the controls in 1 rows" in scan(lines, *options).err
    result = scan(lines, *options, "--effective-n-column", "N", "--effective-n", "full", "--no-finite-sample")
    assert (rows_of(result)[0]["power"], "warning" in result.err) == (pytest.approx(0.172, abs=5e-4), False)
    metal = ["MarkerName Allele1 Allele2 Freq1 Weight Zscore N", "v a g 0.3 16000 1 15000"]
    assert "only an effective N (N)" in refusal(scan(metal, *options, "--case-fraction", 0.2))
    assert "if its point marks thousands, write 25000" in scan(["EAF N", "0.3 25.000"], *QUANTITATIVE).err


@pytest.mark.parametrize(
    ("coding", "test", "other"), [("dominant", "DOM", "recessive"), ("recessive", "REC", "dominant")]
)
def test_a_row_is_coded_on_its_tested_allele(scan, coding, test, other):
    result = scan(
        ["EAF TEST", f"0.1 {test}", f"0.9 {test}"],
        *K,
        "--odds-ratio",
        1.3,
        "--model",
        coding,
        "--no-finite-sample",
    )
    rows, design = rows_of(result), replace(DESIGN, model=coding, finite_sample=False)
    for row, each in enumerate((design, replace(design, coding=other))):
        assert power(result, row) == gp.power(each, 0.1, log(1.3), 25_000)
    if coding == "dominant":
        assert [rows[1]["power"], rows[1]["expected_se"]] == pytest.approx([6.7e-5, 0.159], rel=0.005)


def test_ratios_in_a_column_of_betas_and_the_reverse(scan):
    ratios = [f"{f} {r}" for f, r in zip(FREQUENCIES, (0.97, 1.03, 1.1, 0.9, 1.01, 0.99), strict=True)]
    assert "ratios and not betas; give --odds-ratio-column BETA" in refusal(
        scan(["EAF BETA", *ratios], *K, "--effect-from-file")
    )
    assert scan(["EAF BETA", *ratios], *K, "--effect-from-file", "--odds-ratio-column", "BETA").code == 0
    assert scan(["EAF BETA", *ratios], *K, "--effect-from-file", "--effect-scale", "log-odds").code == 0
    assert "warning: the values of BETA" in scan(["EAF BETA", *ratios], *K).err
    betas = [f"{f} {0.2 - f}" for f in FREQUENCIES]
    assert "betas and not ratios" in refusal(scan(["EAF OR", *betas], *K, "--effect-from-file"))
    assert scan(["EAF BETA", *(f"{f} {f}" for f in FREQUENCIES)], *K, "--effect-from-file").code == 0


@pytest.mark.parametrize(
    ("factor", "options", "advice"),
    [(0.16, (), "linear"), (1, ("--effect-scale", "linear"), "log-odds"), (1, (), None)],
)
def test_a_linear_models_effects_show_in_their_standard_errors(scan, tmp_path, factor, options, advice):
    lines = ["A1FREQ BETA_SLEEP SE_SLEEP", *(f"{f} 0.002 {factor * logistic_se(f)}" for f in FREQUENCIES)]
    # With the file's own effects the sizes may be a new study's, so the same advice is only a warning.
    for effect, passes in (("--odds-ratio=1.2", advice is None), ("--effect-from-file", True)):
        result = scan(lines, *K, effect, *options, "--summary", tmp_path / "s")
        warned = [line for line in result.err.splitlines() if "the effects look" in line]
        assert [line.split()[-1] for line in warned] == [advice] * bool(advice)
        assert json.loads((tmp_path / "s").read_text())["verdict"]["passed"] is passes


@pytest.mark.parametrize(
    ("lines", "cause"),
    [(["EAF N", "0.3 0"], "impossible_n: the sample sizes"), (["EAF N", "0 900"], "monomorphic: the frequency"), (["EAF N"], "no rows")],
)  # fmt: skip
def test_a_scan_that_computes_nothing_says_why(scan, lines, cause):
    (line,) = [line for line in scan(lines, *QUANTITATIVE).err.splitlines() if "no row was computed" in line]
    assert cause in line


@pytest.mark.parametrize(
    "source",
    [pd.Series([0.3]), pl.Series([0.3]), np.ones((2, 2)), {"EAF": [0.3]}, None],
    ids=lambda each: type(each).__name__,
)
def test_what_is_not_a_data_frame(source):
    with pytest.raises(gp.InputError, match="give a path, or a pandas or Polars data frame"):
        gp.scan(source, DESIGN, n=100)


def test_unusable_metadata_is_warned_of_once(tmp_path):
    (tmp_path / "t-meta.yaml").write_text("samples: [")
    with pytest.warns(UserWarning, match="not GWAS-SSF metadata") as caught:
        gp.scan(write_table(tmp_path / "t", "EAF", "0.3"), DESIGN, n=9000)
    assert sum("metadata" in str(each.message) for each in caught) == 1
