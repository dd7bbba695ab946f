"""Every layout, and the traps in them. The rows are made up, in each tool's columns."""

import random
from dataclasses import replace

import pytest

import gwaspower as gp
from gwaspower.sumstats.layouts.catalogue import LAYOUTS

from ..support import refusal, rows_of, write_table

# One variant: effect allele A at 0.7 (0.69 in controls), beta 0.25, SE 0.04, 2,000 cases and 8,000 controls.
# Each entry: header, row, and what the file gives besides a pooled frequency and a log odds ratio.
FILES = {
    "gwas-ssf": ("chromosome base_pair_location effect_allele other_allele beta standard_error effect_allele_frequency p_value info n", "1 5 A G 0.25 0.04 0.7 1e-400 0.8 10000", "n info"),
    "plink1-frq": ("CHR SNP A1 A2 MAF NCHROBS", "1 rs1 G A 0.3 178", "no-effect"),
    "plink1-assoc": ("CHR SNP BP A1 F_A F_U A2 CHISQ P OR", "1 rs1 5 A 0.74 0.69 G 3 0.1 1.2840254", "controls"),
    "plink1-logistic": ("CHR SNP BP A1 TEST NMISS OR SE STAT P", "1 rs1 5 A ADD 10000 1.2840254 0.04 6 0.1", "n panel"),
    "plink2-afreq": ("#CHROM ID REF ALT ALT_FREQS MACH_R2 OBS_CT", "1 rs1 G A 0.7 0.8 1330", "no-effect info"),
    "plink2-glm": ("#CHROM POS ID REF ALT A1 A1_FREQ MACH_R2 TEST OBS_CT OR LOG(OR)_SE Z_STAT P", "1 5 rs1 A G A 0.7 0.8 ADD 10000 1.2840254 0.04 6 0.1", "n info"),
    "regenie": ("CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ INFO N TEST BETA SE CHISQ LOG10P EXTRA", "1 5 rs1 G A 0.7 0.8 10000 ADD 0.25 0.04 3 2 NA", "n info"),
    "saige": ("CHR POS MarkerID Allele1 Allele2 AF_Allele2 imputationInfo BETA SE AF_case AF_ctrl N_case N_ctrl N_case_hom", "1 5 rs1 G A 0.7 0.8 0.25 0 0.74 0.69 2000 8000 17", "counts info"),
    "bolt-lmm": ("SNP CHR BP GENPOS ALLELE1 ALLELE0 A1FREQ INFO BETA SE P_BOLT_LMM_INF", "rs1 1 5 0.4 A G 0.7 0.8 0.04 0.0064 0.1", "info"),
    "metal": ("MarkerName Allele1 Allele2 Freq1 FreqSE MinFreq Effect StdErr P-value N", "1:5 a g 0.7 0.01 0.6 0.25 0.04 0.1 10000", "n"),
    "fastgwa": ("CHR SNP POS A1 A2 N AF1 BETA SE P", "1 rs1 5 A G 10000 0.7 0.04 0.0064 0.1", "n"),
    "daner": ("CHR SNP BP A1 A2 FRQ_A_2000 FRQ_U_8000 INFO OR SE P Neff_half", "1 rs1 5 A G 0.74 0.69 0.8 1.2840254 0.04 0.1 3200", "counts controls info"),
    "finngen": ("#chrom pos ref alt rsids pval beta sebeta af_alt af_alt_cases af_alt_controls", "1 5 G A rs1 0.1 0.25 0.04 0.7 0.74 0.69", ""),
    "gwas-vcf": ("#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT study", "1 5 rs1 G A . PASS AF=0.1 SE:ES:SS:AF:NC:SI 0.04:0.25:10000:0.7:2000:0.8", "counts info"),
    "gwas-catalog": ("hm_rsid hm_other_allele hm_effect_allele hm_beta hm_odds_ratio hm_effect_allele_frequency effect_allele other_allele beta effect_allele_frequency standard_error", "rs1 G A 0.25 NA 0.7 G A -0.25 0.3 0.04", ""),
    "gcta-ma": ("SNP A1 A2 freq b se p N", "rs1 A G 0.7 0.25 0.04 0.1 10000", "n"),
    "gemma": ("chr rs ps n_miss allele1 allele0 af beta se p_wald", "1 rs1 5 0 A G 0.7 0.04 0.0064 0.1", ""),
    "neale": ("variant minor_allele minor_AF low_confidence_variant n_complete_samples AC beta se pval", "1:5:G:A G 0.3 false 10000 14000 0.04 0.0064 0.1", "n"),
    "pan-ukb": ("chr pos ref alt af_cases_EUR af_controls_EUR beta_EUR se_EUR", "1 5 G A 0.74 0.69 0.25 0.04", "controls"),
    "regenie-htp": ("Name Chr Pos Ref Alt Model Effect AAF Num_Cases Num_Controls Info", "v 1 5 G A ADD-WGR-FIRTH 1.2840254 0.7 2000 8000 REGENIE_SE=0.04;INFO=0.8;MAC=9", "counts info"),
    "pgc-vcf": ("CHROM ID POS A1 A2 FCAS FCON IMPINFO BETA SE NCAS NCON NEFFDIV2", "1 rs1 5 A G 0.74 0.69 0.8 0.25 0.04 2000 8000 3200", "counts controls info"),
    "snptest": ("rsid alleleA alleleB info all_AA all_AB all_BB all_total cases_total controls_total all_maf all_OR frequentist_add_beta_1 frequentist_add_se_1", "rs1 G A 0.8 900 4200 4900 10000 2000 8000 0.3 9 0.25 0.04", "counts info"),
    "rvtests": ("CHROM POS REF ALT N_INFORMATIVE AF N_REF N_HET N_ALT U_STAT SQRT_V_STAT ALT_EFFSIZE", "1 5 G A 10000 0.7:0.74:0.69 900:100:800 4200:800:3400 4900:1100:3800 156 25 0.25", "counts"),
    "raremetal": ("#CHROM POS REF ALT N POOLED_ALT_AF DIRECTION_BY_STUDY EFFECT_SIZE EFFECT_SIZE_SD H2", "1 5 G A 10000 0.7 ++ 0.25 0.04 0.01", "n"),
    "epacts": ("#CHROM BEG END MARKER_ID NS AC CALLRATE MAF BETA SEBETA R2 N.CASE N.CTRL AF.CASE AF.CTRL", "1 5 5 1:5_G/A 10000 14000 1 0.3 0.25 0.04 0.01 2000 8000 1.48 1.38", "counts"),
    "gwama": ("rs_number reference_allele other_allele eaf OR OR_se OR_95L OR_95U n_studies n_samples", "rs1 A G 0.7 1.2840254 0.05 1.19 1.39 3 10000", "n"),
    "tensorqtl": ("phenotype_id variant_id af ma_samples ma_count slope slope_se r2", "g chr1_5_G_A 0.7 5100 6000 0.25 0.04 0.01", "n"),
    "plink1-qassoc": ("CHR SNP BP A1 NMISS BETA SE R2 T P", "1 rs1 5 A 10000 0.04 0.0064 0.004 6.25 4e-10", "n panel"),
    "hail": ("locus alleles n sum_x y_transpose_x beta standard_error t_stat p_value", '1:5 ["G","A"] 10000 14000 9 0.04 0.0064 6.25 4e-10', "n"),
    "generic": ("rsid EA NEA FRQ logOR SE Ncase Ncontrol", "rs1 A G 0.7 0.25 0.04 2000 8000", "counts"),
}  # fmt: skip
DESIGN = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, freq_of="sample")
STUDY = ("--prevalence", 0.05, "--cases", 2000, "--controls", 8000)


def power(freq, beta, **facts):
    r2 = facts.pop("r2", 1)
    return pytest.approx(gp.power(replace(DESIGN, **facts), freq, beta, 10_000, r2=r2), rel=2e-6)


def test_every_layout_has_a_file_and_is_listed(cli):
    assert len(LAYOUTS) == 29
    assert {row["format"] for row in rows_of(cli("formats"))} == FILES.keys()


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("key", FILES)
def test_layouts_are_read_without_options(cli, tmp_path, key, shuffled):
    header, row, gives = (text.split() for text in FILES[key])
    if shuffled:
        order = random.Random(key).sample(range(len(row)), len(row))
        header, row = [header[i].swapcase() for i in order], [row[i] for i in order]
    path = write_table(tmp_path / "anything", " ".join(header), " ".join(row))
    options = (
        STUDY[:2] if "counts" in gives else (*STUDY[:2], "--case-fraction", 0.2) if "n" in gives else STUDY
    )
    if "panel" in gives:
        options += ("--freq-file", write_table(tmp_path / "f", *FILES["plink1-frq"][:2]))
    freq, r2 = 0.69 if "controls" in gives else 0.7, 0.8 if "info" in gives else 1

    options += ("--test", "wald") + ("--effect-scale", "log-odds") * (key == "tensorqtl")
    result = cli("scan", path, *options, "--beta", 0.25, "--summary", tmp_path / "s")
    assert rows_of(result)[0]["power"] == power(1 - freq, 0.25, freq_of="population", r2=r2)
    assert f'"format": "{key}"' in (tmp_path / "s").read_text()
    own = cli("scan", path, *options, "--effect-from-file")
    if "no-effect" in gives:
        assert "no column of effects" in refusal(own)
    else:
        freq_of = "controls" if "controls" in gives else "population" if "panel" in gives else "sample"
        assert rows_of(own)[0]["power"] == power(freq, 0.25, freq_of=freq_of, r2=r2)


@pytest.mark.parametrize("key", ["plink2-afreq", "plink1-frq"])
def test_a_frequency_files_allele_counts_are_not_the_sample_size(scan, key):
    assert "does not give the study's sample size" in refusal(scan(FILES[key][:2], "--prevalence", 0.1))


def test_joined_frequencies_follow_the_effect_allele(scan, tmp_path):
    panel = [
        "#CHROM POS ID REF ALT ALT_FREQS",
        "1 1 a G A 0.2",
        "1 2 b G A,T 0.2,0.1",
        "1 3 c G A 0.2",
        "1 3 c G T 0.1",
        "1 4 . G A 0.4",
    ]
    study = {
        "1 1 a G A A": 0.2,
        "1 1 a G A G": 0.8,
        "1 1 a a g a": 0.2,
        "1 2 b G A,T T": 0.1,
        "1 2 b G A,T G": 0.7,
        "1 3 c G T T": 0.1,
        "chr1 4 . G A G": 0.6,
        "1 3 c G A,T G": "ambiguous_in_freq_file",
        "1 1 a G C G": "not_in_freq_file",
        "1 9 z G A A": "not_in_freq_file",
    }
    lines = ["#CHROM POS ID REF ALT A1 OBS_CT BETA Z_STAT", *(f"{row} 10000 0.25 1" for row in study)]
    rows = rows_of(
        scan(lines, *STUDY, "--effect-from-file", "--freq-file", write_table(tmp_path / "f", *panel))
    )
    for row, expected in zip(rows, study.values(), strict=True):
        if isinstance(expected, str):
            assert row["power_status"] == expected
        else:
            assert row["power"] == power(expected, 0.25, freq_of="population")


def test_a_frequency_of_the_other_allele(scan):
    lines = ["ID REF ALT A1 AF BETA", "a G A A 0.2 0.25", "b G A G 0.2 0.25"]
    assert [row["power"] for row in rows_of(scan(lines, *STUDY, "--effect-from-file"))] == [
        power(0.2, 0.25),
        power(0.8, 0.25),
    ]
    neale = [FILES["neale"][0], "1:5:G:A T 0.3 false 10000 1 0.04 0.01 0.1"]
    assert rows_of(scan(neale, *STUDY, "--effect-from-file"))[0]["power_status"] == "allele_mismatch"


def test_a_minor_allele_frequency_needs_its_allele_only_for_the_files_own_effects(scan):
    lines = ["SNP A1 MAF BETA", "a A 0.2 0.25"]
    assert rows_of(scan(lines, *STUDY, "--beta", 0.25))[0]["power"] == power(0.2, 0.25, freq_of="population")
    assert "--freq-allele" in refusal(scan(lines, *STUDY, "--effect-from-file"))
    assert rows_of(scan(lines, *STUDY, "--effect-from-file", "--freq-allele", "other"))[0]["power"] == power(
        0.8, 0.25
    )
    assert (
        rows_of(scan(lines, "--design", "quantitative", "--n", 9000, "--effect-from-file"))[0]["power"] == 1
    )


def test_only_a_variants_own_test_is_computed(scan):
    tests = ["ADD", "age", "ADDxage", "DOMDEV", "GENO_2DF", "DOM"]
    result = scan(["ID A1 A1_FREQ TEST OBS_CT OR", *(f"a A 0.3 {test} 100 1.1" for test in tests)], *STUDY)
    assert [row["power_status"] for row in rows_of(result)] == ["ok", *["not_variant_test"] * 4, "ok"]
    assert "1 rows were tested with dominant coding" in result.err


@pytest.mark.parametrize(("meaning", "value"), [("full", 6400), ("half", 3200), ("quarter", 1600)])
@pytest.mark.parametrize("header", ["EAF Neff", "EAF effective_sample_size"])
def test_an_effective_n_is_never_guessed(scan, header, meaning, value):
    lines, options = [header, f"0.3 {value}"], ("--prevalence", 0.05, "--case-fraction", 0.2, "--beta", 0.25)
    assert "--effective-n full, half or quarter" in refusal(scan(lines, *options))
    assert rows_of(scan(lines, *options, "--effective-n", meaning))[0]["power"] == power(
        0.3, 0.25, freq_of="population"
    )


def test_a_vcf_header_gives_the_sample_size_and_format_changes_by_row(cli, tmp_path):
    lines = [
        "##fileformat=VCFv4.2",
        "##SAMPLE=<ID=other,TotalControls=5,TotalCases=5,StudyType=CaseControl>",
        "##SAMPLE=<ID=study,TotalControls=8000,TotalCases=2000,StudyType=CaseControl>",
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT other study",
        "1 5 a G A . PASS . ES:SE:AF . 0.25:0.04:0.7",
        "1 6 b G A . PASS . AF:ES . 0.7:0.25",
        "1 7 c G A . PASS . ES:SE . 0.25:0.04",
    ]
    options = "scan", write_table(tmp_path / "t", *lines), "--prevalence", 0.05, "--effect-from-file"
    assert "other, study; choose one with --population" in refusal(cli(*options))
    assert [row["power"] for row in rows_of(cli(*options, "--population", "study"))] == [
        power(0.7, 0.25)
    ] * 2 + [None]


def test_pan_ukb_needs_a_population(scan):
    lines = [
        "chr pos ref alt af_meta_hq beta_meta_hq se_meta_hq af_EUR beta_EUR se_EUR",
        "1 5 G A 0.4 0 1 0.1 0 1",
    ]
    options = "--design", "quantitative", "--n", 10_000
    assert "meta_hq, EUR" in refusal(scan(lines, *options))
    assert rows_of(scan(lines, *options, "--population", "eur"))[0]["expected_se"] == pytest.approx(
        1800**-0.5
    )


def test_linear_effects_are_converted_when_asked(scan):
    result = scan(["EAF BETA", "0.7 0.04"], *STUDY, "--effect-from-file", "--effect-scale", "linear")
    assert rows_of(result)[0]["power"] == power(0.7, 0.25)
    assert "linear model" in result.err


def test_the_wrong_type_of_trait_is_pointed_out(scan):
    linear = ["ID A1 A1_FREQ OBS_CT BETA SE T_STAT", "a A 0.3 9000 0.1 0.02 5"]
    for lines, options, right in (
        (linear, STUDY, "quantitative"),
        (FILES["saige"][:2], ("--design", "quantitative"), "binary"),
    ):
        result = scan(lines, *options)
        assert (result.code, f"give --design {right}" in result.err) == (0, True)
        assert f"give --design {right}" in refusal(scan(lines, *options, "--effect-from-file"))


@pytest.mark.parametrize("key", ["fastgwa", "bolt-lmm"])
def test_linear_layouts_as_quantitative(scan, key):
    (row,) = rows_of(
        scan(FILES[key][:2], "--design", "quantitative", "--n", 40_000, "--ignore-info", "--effect-from-file")
    )
    assert row["power"] == pytest.approx(gp.power(gp.QuantitativeTrait(), 0.7, 0.04, 40_000))


def test_frequencies_in_percent(scan):
    expected = [power(freq, 0.25, freq_of="population") for freq in (0.3, 0.12, 0.005)]
    bare, options = ["EAF", "30", "12", "0.5"], (*STUDY, "--beta", 0.25)
    assert "--freq-unit percent" in refusal(scan(bare, *options))
    for result in (
        scan(bare, *options, "--freq-unit", "percent"),
        scan(["EAF", "30%", "12%", "0.5%"], *options),
    ):
        assert [row["power"] for row in rows_of(result)] == expected
