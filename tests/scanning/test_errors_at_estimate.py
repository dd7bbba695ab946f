"""Sizes from standard errors that a program took at its estimates. The studies are made up or simulated."""

import shutil
import subprocess

import numpy as np
import polars as pl
import pytest

import gwaspower as gp

from .. import genotype_files
from ..support import rows_of

HEADER = "ID ALLELE0 ALLELE1 A1FREQ N N_CASES N_CONTROLS TEST BETA SE CHISQ LOG10P"
OPTIONS = "--odds-ratio", 6, "--n-from-se"
# Beta, the standard error and χ² of variants with 200 copies among 1,000 cases and 99,000 controls.
UNCORRECTED = [(0, 0.711381, 0), (-1.01213, 0.711381, 2.02425), (2.1, 0.711381, 8.71434)]
CORRECTED = {
    "firth": [(1.47878, 0.351864, 11.7722), (1.88658, 0.293201, 25.3326)],
    "firth-se": [(1.47878, 0.430998, 11.7722), (1.88658, 0.374832, 25.3326)],
}


def lines(rows, header=HEADER, *, turned=False):
    freq, sign = (0.999, -1) if turned else (0.001, 1)
    return [
        header,
        *(f"v A G {freq} 100000 1000 99000 ADD {sign * beta} {se} {chi} 1" for beta, se, chi in rows),
    ]


@pytest.mark.parametrize("header", [HEADER, HEADER.replace("CHISQ", "unknown")], ids=["with χ²", "without"])
@pytest.mark.parametrize("turned", [False, True], ids=["minor", "major"])
@pytest.mark.parametrize("corrected", CORRECTED.values(), ids=CORRECTED)
def test_firths_standard_errors_give_the_studys_size(scan, corrected, turned, header):
    result = scan(lines(UNCORRECTED + corrected, header, turned=turned), *OPTIONS)
    assert [row["power"] for row in rows_of(result)] == pytest.approx([0.283] * 5, abs=6e-4)
    assert ("2 rows have a standard error at their estimate" in result.err, "may have" in result.err) == (
        True,
        False,
    )


def test_a_chi_square_shows_the_refit_whatever_the_stated_size(scan):
    wrong = [line.replace("100000 1000 99000", "20000 200 19800") for line in lines(CORRECTED["firth"])]
    assert [row["power"] for row in rows_of(scan(wrong, *OPTIONS))] == pytest.approx([0.283] * 2, abs=6e-4)


def test_an_uncorrected_row_is_kept_where_the_stated_size_is_too_large(scan):
    # Its p-value is 0.02, which --pThresh 0.01 leaves alone, and its standard error is that of 312 people.
    row = "v A G 0.2 500 100 400 ADD -0.575 0.25 5.29 1.7"
    assert rows_of(scan([HEADER, row], *OPTIONS))[0]["expected_se"] == pytest.approx(0.25)


@pytest.mark.parametrize("options", [(), ("--design", "time-to-event")], ids=["no cases", "survival"])
def test_rows_that_cannot_be_converted_are_counted(scan, options):
    header = HEADER.replace("N_CASES N_CONTROLS", "one two")
    result = scan(lines(UNCORRECTED[:2] + CORRECTED["firth"], header), "--beta", 1, "--n-from-se", *options)
    assert "2 rows with a large effect may have a standard error at their estimate" in result.err


@pytest.mark.skipif(not shutil.which("plink2"), reason="needs plink2")
def test_plinks_own_standard_errors_give_the_studys_size(tmp_path):
    rng, people = np.random.default_rng(1), 6000
    is_case = np.arange(people) < 600
    odds = np.exp(np.outer(is_case, np.linspace(-0.7, 1.5, 40))) * 0.015
    stem = tmp_path / "study"
    families = [f"f p{i} 0 0 1 {1 + case}" for i, case in enumerate(is_case)]
    genotype_files.write_bed(stem, rng.binomial(2, odds / (1 + odds)), families)
    command = f"plink2 --bfile {stem} --glm allow-no-covars cols=+a1freq --out {stem}"
    subprocess.run(command.split(), check=True, capture_output=True)
    path = next(tmp_path.glob("*.glm.logistic*"))
    design = gp.BinaryTrait(prevalence=0.1, case_fraction=0.1)
    known = gp.scan(path, design, beta=0.5)
    found = gp.scan(path, design, beta=0.5, n_from_se=True)
    reported = known["LOG(OR)_SE"].cast(pl.Float64)
    assert np.abs(np.log(reported / known["expected_se"])).max() > 0.3
    np.testing.assert_allclose(found["expected_se"], known["expected_se"], rtol=0.06)
