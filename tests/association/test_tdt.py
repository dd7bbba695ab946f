import shutil
import subprocess

import numpy as np
import pytest

import gwaspower as gp

from .. import genotype_files
from ..genotype_files import ALLELES, CHILD, FATHER, MOTHER
from ..support import parse_table, refusal, rows_of
from ..twins import trios as twin


@pytest.mark.parametrize("test", ["wald", "score"])
@pytest.mark.parametrize("coding", ["additive", "dominant", "recessive"])
def test_the_closed_forms_match_conditional_logistic_regression(coding, test):
    children = np.stack([ALLELES[a] + ALLELES[b] for a in (0, 1) for b in (2, 3)], axis=-1)
    expected = [twin.z(np.ones(300), children[:, v], coding, test) for v in range(8)]
    np.testing.assert_allclose(gp.tdt(CHILD, FATHER, MOTHER, coding=coding, test=test).z, expected, atol=1e-9)


def test_errors_gaps_and_degenerate_variants():
    found = gp.tdt([2, 0, 1, np.nan, 1, 0, 1], [0, 2, 2, 1, 1, 1, 1], [1, 1, 2, 1, 0, 0, 0])
    assert (found.mendel_errors, found.n, found.beta) == (3, 3, pytest.approx(np.log(2)))
    found = gp.tdt([[0, 1]] * 4, [[0, 1]] * 4, [[0, 0]] * 4, test="score")
    assert found.status.tolist() == ["uninformative", "separated"]
    assert found.z[1] == 2


@pytest.fixture
def pedigree(tmp_path):
    return genotype_files.trios(tmp_path)


def test_the_command_takes_trios_from_the_pedigree(cli, pedigree):
    prefix, calls = pedigree
    result = cli("tdt", "--bfile", prefix, "--coding", "dominant")
    rows, expected = rows_of(result), gp.tdt(*calls.reshape(3, 300, 8)[:, :298, :7], coding="dominant")
    np.testing.assert_allclose([row["beta"] for row in rows[:7]], expected.beta, atol=1e-6)
    assert rows[7]["status"] == "not_autosomal"
    for fact in ("trios: 298", "1 without both parents", f"{expected.mendel_errors.sum()} Mendel errors"):
        assert fact in result.err


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="needs plink1.9")
def test_the_allelic_tdt_matches_plink(cli, pedigree):
    prefix = pedigree[0]
    subprocess.run(
        ["plink1.9", "--bfile", prefix, "--tdt", "--keep-allele-order", "--out", prefix],
        check=True,
        capture_output=True,
    )
    theirs = parse_table(
        "\t".join(line.split()) for line in prefix.with_suffix(".tdt").read_text().splitlines()
    )
    for ours, plink in zip(
        rows_of(cli("tdt", "--bfile", prefix, "--test", "score"))[:7], theirs[:7], strict=True
    ):
        assert (ours["transmitted"], ours["untransmitted"]) == (plink["T"], plink["U"])
        assert ours["p_value"] == pytest.approx(plink["P"], rel=1e-3)


def test_a_study_without_trios_is_refused(cli, tmp_path):
    assert "no affected child" in refusal(cli("tdt", "--bfile", genotype_files.case_control(tmp_path)[0]))
