import shutil
import subprocess

import numpy as np
import pgenlib
import polars as pl
import pytest

import gwaspower as gp

from .. import genotype_files
from ..support import parse_table, refusal, rows_of


def estimates(rows):
    return np.array([[row["beta"], row["standard_error"], row["p_value"]] for row in rows], float)


def assert_same(rows, fit):
    np.testing.assert_allclose(
        estimates(rows), np.column_stack([fit.beta, fit.se, fit.p]), rtol=2e-6, atol=1e-9
    )


def test_the_command_matches_python_with_people_matched_by_id(assoc, study, cli, tmp_path):
    prefix, calls, status, (age, site) = study
    result = assoc("--covar", f"{prefix}.cov")
    rows = rows_of(result)
    assert_same(
        rows,
        gp.mpmle(status, calls, np.column_stack([age, site == "north", site == "west"]), prevalence=0.05),
    )
    assert [rows[1][name] for name in ("variant_id", "effect_allele", "beta", "status")] == [
        "rs1",
        "A",
        None,
        "monomorphic",
    ]
    assert "30 variants: 29 ok, 1 monomorphic" in result.err
    assert "warning" not in result.err

    prevalence = {"east": 0.01, "north": 0.02, "west": 0.1}
    options = "--strata-name", "site", "--prevalence", "east=0.01,north=0.02,west=0.1", "--link", "probit"
    stratified = gp.mpmle(status, calls, age, prevalence=prevalence, strata=site, link="probit")
    assert_same(rows_of(assoc("--covar", f"{prefix}.cov", *options)), stratified)

    for name in ("out.tsv.gz", "out.parquet"):
        assert assoc("-o", tmp_path / name).code == 0
        scanned = cli("scan", tmp_path / name, "--prevalence", 0.05, "--strict")
        assert (scanned.code, "format: GWAS-SSF" in scanned.err) == (0, True)
    assert pl.read_parquet(tmp_path / "out.parquet")["n"].to_list() == (calls >= 0).sum(axis=0).tolist()


def test_people_left_out_are_counted_by_reason(assoc, study, tmp_path):
    _, calls, status, (age, _) = study
    pheno = "".join(f"p{i},{'NA' if i < 3 else s}\n" for i, s in enumerate(status))
    covar = "".join(f"f{i}\tp{i}\t{-9 if i == 8 else a}\t{i % 3}\n" for i, a in enumerate(age) if i >= 8)
    (tmp_path / "ph").write_text("IID,disease\nstranger,1\n" + pheno, encoding="utf-16")
    (tmp_path / "cv").write_text(covar)
    options = "--pheno", tmp_path / "ph", "--covar", tmp_path / "cv", "--categorical", "COLUMN4"
    assert "ambiguous" in refusal(assoc(*options))
    result = assoc(*options, "--status-coding", "0/1")
    x = np.column_stack([age, np.arange(600) % 3 == 1, np.arange(600) % 3 == 2])
    assert_same(rows_of(result), gp.mpmle(status[9:], calls[9:], x[9:], prevalence=0.05))
    for fact in (
        "3 without a status",
        f"5 not in {tmp_path / 'cv'}",
        "1 with a missing covariate",
        "1 IDs of",
    ):
        assert fact in result.err


@pytest.mark.skipif(not shutil.which("plink2"), reason="needs plink2")
def test_logistic_results_match_plink2_from_both_kinds_of_file(cli, assoc, study, tmp_path):
    prefix, covar = study[0], ("--covar", f"{study[0]}.cov")
    plink = ["plink2", "--bfile", prefix, *covar, "--out", tmp_path / "p"]
    subprocess.run(
        [*plink, "--glm", "hide-covar", "omit-ref", "no-firth", "cols=+beta"], check=True, capture_output=True
    )
    subprocess.run([*plink, "--make-pgen", "vzs"], check=True, capture_output=True)
    theirs = parse_table((tmp_path / "p.PHENO1.glm.logistic").read_text().splitlines())
    ours = assoc(*covar, "--method", "logistic")
    expected = np.array([[row["BETA"], row["SE"], row["P"]] for row in theirs], float)
    np.testing.assert_allclose(
        estimates(rows_of(ours)), expected, atol=2e-4
    )  # PLINK fits in single precision
    assert cli("assoc", "--pfile", tmp_path / "p", *covar, "--method", "logistic").out == ours.out


def test_multiallelic_variants_of_a_pgen_get_a_reason(cli, tmp_path):
    alleles = np.random.default_rng(0).integers(2, size=(2, 200)).astype(np.int32)
    alleles[0, :9] = 2
    with pgenlib.PgenWriter(
        bytes(tmp_path / "m.pgen"), 100, variant_ct=2, nonref_flags=False, allele_ct_limit=3
    ) as writer:
        for row, count in zip(alleles, (3, 2), strict=True):
            writer.append_alleles(row, allele_ct=count)
    (tmp_path / "m.pvar").write_text(
        "##source=test\n#CHROM\tPOS\tID\tREF\tALT\n1\t1\ta\tG\tA,T\n1\t2\tb\tG\tA\n"
    )
    (tmp_path / "m.psam").write_text(
        "#IID\tSEX\tcase\n" + "".join(f"p{i}\tNA\t{i % 2 + 1}\n" for i in range(100))
    )
    rows = rows_of(cli("assoc", "--pfile", tmp_path / "m", "--prevalence", 0.1))
    assert [row["status"] for row in rows] == ["multiallelic", "ok"]
    assert rows[1]["beta"] == pytest.approx(
        gp.mpmle(np.arange(100) % 2, alleles[1].reshape(-1, 2).sum(axis=1), prevalence=0.1).beta
    )


def test_sex_chromosomes_are_not_silently_tested(assoc, study):
    bim = study[0].with_suffix(".bim")
    bim.write_text(bim.read_text().replace("1\trs28", "X\trs28").replace("1\trs29", "24\trs29"))
    assert [(row["status"], row["beta"]) for row in rows_of(assoc())[-2:]] == [("not_autosomal", None)] * 2
    asked = assoc("--as-diploid")
    assert (rows_of(asked)[-1]["status"], "2 variants on X" in asked.err) == ("ok", True)


def test_the_guard_warns(assoc, study):
    prefix, calls, _, (age, _) = study
    calls = np.random.default_rng(1).binomial(2, np.where(age > 52, 0.4, 0.3)[:, None], calls.shape)
    genotype_files.write_bed(prefix, calls, prefix.with_suffix(".fam").read_text().splitlines())
    assert "warning: genotypes depend on the covariates" in assoc("--covar", f"{prefix}.cov").err


@pytest.mark.parametrize(
    ("suffix", "damage", "message"),
    [
        (".bed", lambda b: b[:-1], "4,502 bytes"),
        (".bed", lambda b: b"xyz" + b[3:], "cannot be read"),
        (".bim", lambda b: b.replace(b"rs7\t0", b"rs7"), "row 8 of"),
        (".fam", lambda b: b.replace(b"f1 p1 ", b"f2 p2 "), "f2 p2 more than once"),
        (".fam", lambda b: b.replace(b"1 2\n", b"1 2.5\n"), "the value '2.5'"),
        (".fam", lambda b: b.replace(b"1 2\n", b"1 1\n"), "no cases"),
        (".cov", lambda b: b.replace(b"f1 p1 ", b"f2 p2 "), "f2 p2 more than once"),
        (".cov", lambda b: b.replace(b" p", b" q"), "no ID of"),
        (".cov", lambda b: b.replace(b"f1 p1 ", b"f1 p1 ~"), "mixes numbers"),
        (".cov", lambda b: b.replace(b"east", b"west").replace(b"north", b"west"), "site=west is constant"),
    ],
)
def test_bad_files(assoc, study, suffix, damage, message):
    path = study[0].with_suffix(suffix)
    path.write_bytes(damage(path.read_bytes()))
    assert message in refusal(assoc("--covar", f"{study[0]}.cov"))
