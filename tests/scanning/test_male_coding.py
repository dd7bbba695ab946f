"""A scan undoes what programs' formulas for diploid people do on X, Y and the mitochondria.

The files are made from simulated people by each program's formulas, so the true frequency and r² are known.
"""

import shutil
import subprocess

import numpy as np
import pytest

import gwaspower as gp

from ..support import refusal, rows_of, write_table

PEOPLE = 200_000
FREQ = 0.3
STUDY = ("--design", "quantitative", "--beta", 0.025, "--columns", "power,expected_se,se_ratio,power_status")
REGENIE = "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ INFO N TEST BETA SE LOG10P"
REGENIE_ROW = "{chromosome} 10000000 {name} A G {freq} {info} {n} ADD 0.01 {se} 1"
LAYOUTS = {
    "regenie": (REGENIE, REGENIE_ROW),
    "saige": (
        "CHR POS MarkerID Allele1 Allele2 AF_Allele2 imputationInfo BETA SE N",
        "{chromosome} 10000000 {name} A G {freq} {info} 0.01 {se} {n}",
    ),
    "bolt": (
        "SNP CHR BP ALLELE1 ALLELE0 A1FREQ INFO BETA SE P_BOLT_LMM N",
        "{name} {chromosome} 10000000 G A {freq} {info} 0.01 {se} 0.1 {n}",
    ),
}


def simulate(male_share, dose, measure, r2=0.5):
    """Return what a program that takes everyone as diploid would write, for a trait with an SD of 1."""
    concentration = 1 / r2 - 1  # of a beta distribution whose variance is r2 times the allele's
    first, second = np.random.default_rng(0).beta(
        FREQ * concentration, (1 - FREQ) * concentration, (2, PEOPLE)
    )
    is_male = np.arange(PEOPLE) < male_share * PEOPLE
    dosage = np.where(is_male, dose * first, first + second)
    uncertainty = np.where(
        is_male, dose**2 * first * (1 - first), first * (1 - first) + second * (1 - second)
    )
    freq = dosage.mean() / 2
    expected = 2 * freq * (1 - freq)
    info = {"impute": 1 - uncertainty.mean() / expected, "mach": dosage.var() / expected, "r2": r2}[measure]
    squares = sum(dosage[sex].var() * sex.sum() for sex in (is_male, ~is_male) if sex.any())
    return {"freq": freq, "info": info, "se": squares**-0.5, "n": PEOPLE, "name": "v"}


@pytest.fixture
def scan(cli, tmp_path):
    """Scan a row of this chromosome, after one on an autosome. Return that row and the messages."""

    def run(program, chromosome, values, *options, has_autosome=True):
        header, row = LAYOUTS[program]
        rows = [row.format(chromosome=1, **simulate(0, 2, "r2"))] if has_autosome else []
        rows.append(row.format(chromosome=chromosome, **values))
        result = cli("scan", write_table(tmp_path / "study", header, *rows), *STUDY, *options)
        return rows_of(result)[-1], result.err

    return run


def true_power(inheritance, r2=0.5):
    power = gp.power(gp.QuantitativeTrait(inheritance=inheritance), FREQ, 0.025, PEOPLE, r2=r2)
    return pytest.approx(power, abs=0.01)


HIDDEN_FACTS = [
    ("regenie", 2, "impute", "--info-measure impute"),
    ("regenie", 2, "mach", "--info-measure mach"),
    ("saige", 2, "impute", "--male-dose 2 --info-measure impute"),
    ("saige", 1, "r2", "--male-dose 1 --info-measure r2"),
    ("saige", 1, "impute", "--male-dose 1 --info-measure impute"),
]


@pytest.mark.parametrize(
    ("program", "dose", "measure", "options"),
    [*HIDDEN_FACTS, ("saige", 1, "mach", "--male-dose 1 --info-measure mach"), ("bolt", 2, "impute", "")],
)
@pytest.mark.parametrize("share", [0.5, 0.8])
def test_stated_facts_give_the_true_power_on_x(scan, program, dose, measure, options, share):
    row, said = scan(program, 23, simulate(share, dose, measure), *options.split(), "--male-share", share)
    assert row["power"] == true_power(gp.XLinked(share, dose))
    assert row["se_ratio"] == pytest.approx(1, abs=0.01)
    assert "may be wrong" not in said


@pytest.mark.parametrize(("program", "dose", "measure", "options"), HIDDEN_FACTS)
def test_the_standard_errors_point_to_the_true_facts(scan, program, dose, measure, options):
    _, said = scan(program, 23, simulate(0.5, dose, measure))
    advice = said.partition("Their standard errors point to")[2].partition("\n")[0]
    assert options.replace(" --", " with --") in advice
    assert f"--male-dose {3 - dose}" not in advice
    # With haploid males, IMPUTE's measure is too near r² for the errors to tell them apart.
    assert ("; or" in advice) == ((dose, measure) == (1, "impute"))


def test_without_a_witness_the_warning_gives_every_choice_and_its_cost(scan):
    values = simulate(0.5, 2, "mach") | {"se": "NA"}
    row, said = scan("regenie", 23, values)
    assert row["power"] == true_power(gp.XLinked(), r2=values["info"])
    assert "do not tell, so give --info-measure impute (from BGEN), which multiplies" in said
    assert "by about 1.1; or --info-measure mach (from PGEN)" in said
    assert "by about 0.67" in said


def test_without_autosomes_the_warning_says_what_it_assumes(scan):
    _, said = scan("regenie", 23, simulate(0.5, 2, "mach"), has_autosome=False)
    assert (
        "If the study's size and scale are as given, their standard errors point to --info-measure mach"
        in said
    )


@pytest.mark.parametrize(
    ("program", "chromosome", "truth", "options"),
    [
        ("saige", "X", (0.5, 2, "r2"), ()),
        ("regenie", 23, (0.5, 2, "impute", 0.99), ()),
        ("regenie", 23, (0, 2, "mach"), ("--male-share", 0)),
        ("regenie", 23, (0.5, 2, "mach"), ("--n-from-se",)),
        ("regenie", 23, (0.5, 2, "mach"), ("--r2", 0.5)),
        ("regenie", 23, (0.5, 2, "mach"), ("--as-diploid",)),
        ("regenie", 22, (0, 2, "mach"), ()),
    ],
)
def test_rows_that_are_not_affected_get_no_warning(scan, program, chromosome, truth, options):
    assert "may be wrong" not in scan(program, chromosome, simulate(*truth), *options)[1]


def test_a_negative_impute_measure_on_x_is_a_low_quality(scan):
    values = simulate(0.5, 2, "impute", r2=0.2)
    row, said = scan("regenie", 23, values)
    assert row["power_status"] == "impossible_info"
    assert "--info-measure impute" in said
    row, _ = scan("regenie", 23, values, "--info-measure", "impute")
    assert row["power"] == true_power(gp.XLinked(), r2=0.2)


@pytest.mark.parametrize(
    ("program", "chromosome", "name", "dose", "measure", "options"),
    [
        ("regenie", 23, "Y:10000000:A:G", 2, "mach", ""),
        ("regenie", 23, "chrY_10000000_A_G", 2, "impute", ""),
        ("regenie", "Y", "rs1", 2, "mach", "--male-dose 2"),
        ("saige", "Y", "rs1", 2, "impute", "--male-dose 2"),
        ("saige", "Y", "rs1", 1, "r2", "--male-dose 1"),
        ("saige", "MT", "rs1", 1, "r2", "--male-dose 1"),
    ],
)
def test_single_alleles_on_y_and_the_mitochondria(scan, program, chromosome, name, dose, measure, options):
    values = simulate(1, dose, measure, r2=0.8) | {"name": name}
    common = "--y-sizes", "males", "--info-measure", measure
    row, said = scan(program, chromosome, values, *common, *options.split())
    assert row["power"] == true_power(gp.YLinked(1), r2=0.8)
    assert row["se_ratio"] == pytest.approx(1, abs=0.01)
    assert "may be wrong" not in said
    if options:
        assert f"point to {options}," in scan(program, chromosome, values, *common)[1]


def test_a_files_own_effect_on_y_is_that_of_one_allele(cli, tmp_path):
    row = REGENIE_ROW.format(chromosome=23, name="Y:1:A:G", freq=0.3, info=1, n=PEOPLE, se=0.00244)
    path = write_table(tmp_path / "study", REGENIE, row)
    (found,) = rows_of(cli("scan", path, "--design", "quantitative", "--effect-from-file"))
    expected = gp.power(gp.QuantitativeTrait(inheritance=gp.YLinked(1)), 0.3, 0.02, PEOPLE)
    assert found["power"] == pytest.approx(expected, rel=1e-6)


def test_a_name_shows_a_pseudoautosomal_row(scan):
    row, _ = scan(
        "regenie", 23, simulate(0, 2, "mach") | {"name": "PAR1:100000:A:G"}, "--info-measure", "mach"
    )
    assert row["power"] == true_power(None)


def test_a_frequency_too_high_for_haploid_males(scan):
    row, said = scan("saige", "X", simulate(0.5, 2, "r2") | {"freq": 0.9}, "--male-dose", 1)
    assert row["power_status"] == "impossible_freq"
    assert "check --male-dose and --male-share" in said


def test_a_measure_is_refused_where_it_does_nothing(cli, tmp_path):
    path = write_table(tmp_path / "study", "CHR EAF N SE", "X 0.3 1000 0.04")
    assert "--info-measure does nothing" in refusal(
        cli("scan", path, *STUDY, "--as-diploid", "--info-measure", "mach")
    )


@pytest.mark.parametrize(
    ("columns", "row", "power"),
    [
        ("A1_CT OBS_CT", "Y y A 553 2000", 0.071),
        ("A1_CT OBS_CT", "MT m A 1206 4000", 0.634),
        ("A1_CT ALLELE_CT", "MT m A 1206 4000", 0.634),
        ("A1_FREQ MACH_R2 OBS_CT", "Y y A 0.2765 1.0001 4000", 0.071),
    ],
)
def test_plinks_counts_and_quality_of_single_alleles(cli, tmp_path, columns, row, power):
    path = write_table(tmp_path / "study", f"#CHROM ID A1 {columns} T_STAT", f"{row} 1")
    (found,) = rows_of(cli("scan", path, "--design", "quantitative", "--beta", 0.2))
    assert found["power"] == pytest.approx(power, abs=1.5e-3)


@pytest.mark.skipif(not shutil.which("plink2"), reason="needs PLINK 2")
@pytest.mark.parametrize("dose", [1, 2])
@pytest.mark.parametrize("columns", ["a1freq,nobs", "a1count,nobs", "a1count,totallele"])
def test_expected_errors_are_plinks_on_every_chromosome(cli, tmp_path, dose, columns):
    rng = np.random.default_rng(1)
    people = 4000
    is_male = np.arange(people) % 2 == 0
    names = [f"p{person}" for person in range(people)]
    rows = []
    for chromosome, is_haploid in {"1": False, "X": is_male, "Y": True, "MT": True}.items():
        first, second = rng.binomial(1, FREQ, (2, people))
        calls = np.where(
            is_haploid, first.astype(str), [f"{a}/{b}" for a, b in zip(first, second, strict=True)]
        )
        rows.append(f"{chromosome} 10000000 v{chromosome} A G . . . GT {' '.join(calls)}")
    write_table(tmp_path / "s.vcf", f"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT {' '.join(names)}", *rows)
    samples = (f"{name} {2 - male} {rng.normal()}" for name, male in zip(names, is_male, strict=True))
    write_table(tmp_path / "s.psam", "#IID SEX y", *samples)
    command = (
        f"plink2 --vcf s.vcf --psam s.psam --xchr-model {dose} --threads 1 --memory 700 --out s "
        f"--glm allow-no-covars hide-covar cols=chrom,pos,beta,se,tz,{columns}"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    path = tmp_path / "s.y.glm.linear"
    found = rows_of(cli("scan", path, *STUDY, "--male-dose", dose))
    assert [row["se_ratio"] for row in found] == pytest.approx([1] * 4, abs=0.04)
    if columns == "a1freq,nobs":
        assert ("point to --male-dose 1" in cli("scan", path, *STUDY).err) == (dose == 1)
