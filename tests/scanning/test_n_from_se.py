"""Sizes from standard errors. The rows are made up."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import gwaspower as gp

from ..example_designs import EVERY_KIND
from ..support import refusal, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

Z = norm.isf(2.5e-8)
BINARY = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)


def formula(beta, se):
    return norm.cdf(beta / se - Z) + norm.cdf(-beta / se - Z)


@pytest.mark.parametrize("design", EVERY_KIND.values(), ids=EVERY_KIND)
def test_a_studys_own_standard_errors_give_its_answers(design):
    rng = np.random.default_rng(1)
    table = pl.DataFrame(
        {"CHR": ["1", "X", "Y", "MT"] * 3, "EAF": rng.uniform(0.002, 0.998, 12), "N": [30_000] * 12}
    )
    known = gp.scan(table, design, beta=0.15, n=30_000)
    reported = table.with_columns(SE=known["expected_se"], N=7, INFO=0.5)
    found = gp.scan(reported, design, beta=0.15, n_from_se=True)
    for name in ("power", "detectable_beta", "required_n", "expected_se"):
        np.testing.assert_allclose(found[name], known[name], rtol=1e-6)
    assert found["power_status"].equals(known["power_status"])


def test_a_long_file_meets_each_standard_error():
    rng = np.random.default_rng(2)
    table = pl.DataFrame({"EAF": rng.uniform(0.05, 0.95, 3000), "SE": rng.uniform(0.01, 0.03, 3000)})
    found = gp.scan(table, gp.QuantitativeTrait(), beta=0.1, n_from_se=True, columns=["power", "se_ratio"])
    np.testing.assert_allclose(found["se_ratio"], 1, rtol=1e-9)
    np.testing.assert_allclose(found["power"], formula(0.1, table["SE"].to_numpy()), atol=0.01)


def test_without_a_frequency_the_normal_formula_answers(scan, tmp_path):
    lines = ["SNP A1 A2 BETA SE", "rs1 A G -0.1 0.02", "rs2 A G 0 NA", "rs3 A G 0 0", "rs4 A G 0 x"]
    assert "--n-from-se" in refusal(scan(lines, "--odds-ratio", 1.1, "--cases", 900, "--controls", 900))
    result = scan(lines, "--odds-ratio", 1.1, "--n-from-se", "--direction", "protective")
    row, *others = rows_of(result)
    assert row["power"] == pytest.approx(formula(np.log(1.1), 0.02), rel=1e-6)
    assert row["detectable_beta"] == pytest.approx(-(Z + norm.ppf(0.8)) * 0.02, rel=1e-6)
    assert (row["required_n"], row["expected_se"], row["power_status"]) == (None, 0.02, "ok")
    assert [row["power_status"] for row in others] == ["missing_se", "impossible_se", "unreadable_se"]
    assert "1 rows have no frequency" in result.err
    own = rows_of(scan(lines[:2], "--effect-from-file", "--n-from-se", "--strict"))
    assert own[0]["power"] == pytest.approx(formula(0.1, 0.02), rel=1e-6)


def test_rows_with_and_without_a_frequency_are_summarised_together():
    table = pl.DataFrame({"EAF": [0.3, None, 0.0] * 10, "SE": [0.01, 0.5, None] * 10})
    data = gp.scan_summary(table, BINARY, beta=0.2, n_from_se=True).data
    assert (data["rows"]["computed"], data["rows"]["without_freq"]) == (20, 10)
    assert (data["share_with_enough_power"], sum(b["rows"] for b in data["frequency_bins"])) == (0.5, 10)
    results = {check["name"]: check["result"] for check in data["verdict"]["checks"]}
    assert (results["standard_errors"], results["errors_by_frequency"]) == ("skipped", "skipped")
    assert data["standard_errors"]["median_ratio"] is None


def test_standard_errors_from_p_values_are_replaced_or_counted(scan):
    header = "MarkerID Allele1 Allele2 AF_Allele2 BETA SE Is.SPA N_case N_ctrl"
    rows = ["rs1 A G 0.001 0.1 0.5 false 500 50000", "rs2 A G 0.001 2.4 0.8 true 500 50000"]
    options = "--odds-ratio", 5, "--n-from-se"
    result = scan([f"{header} var", *(f"{row} 4" for row in rows)], *options)
    assert [row["expected_se"] for row in rows_of(result)] == [0.5, 0.5]
    assert "from the p-value" not in result.err
    for lines in ([header, *rows], [f"{header} var", *(f"{row} 0.04" for row in rows)]):
        result = scan(lines, *options)
        assert [row["expected_se"] for row in rows_of(result)] == [0.5, 0.8]
        assert "1 rows have |z| above 1.9" in result.err


def test_a_linear_models_standard_errors_are_rescaled_or_doubted(scan):
    bolt = ["SNP ALLELE1 ALLELE0 A1FREQ BETA SE P_BOLT_LMM", "rs1 A G 0.3 0 0.0016 1"]
    assert "--case-fraction" in refusal(scan(bolt, "--beta", 0.1, "--n-from-se"))
    options = "--beta", 0.1, "--n-from-se", "--case-fraction", 0.2
    assert rows_of(scan(bolt, *options))[0]["expected_se"] == pytest.approx(0.01)
    assert "check --effect-scale" in scan(["EAF SE N", "0.3 0.0016 150000"], *options).err
    assert "--effect-scale" not in scan(["EAF SE N", "0.3 0.01 150000"], *options).err


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        (["EAF SE", "0.3 0.1"], "--design quantitative", "from the standard errors with --n-from-se"),
        (["EAF N", "0.3 900"], "--n-from-se", "--se-column"),
        (["EAF SE", "0.3 0.1"], "--n-from-se --n 900", "keep one"),
        (["EAF SE Neff", "0.3 0.1 900"], "--n-from-se --effective-n full", "keep one"),
        (["SNP A1 SE", "rs1 A 0.1"], "--n-from-se --model recessive", "additive model"),
        (["EAF SE TEST", "0.3 0.1 ADD", "0.3 0.1 DOMDEV"], "--n-from-se", "drop --n-from-se"),
    ],
)
def test_refusals_name_the_remedy(scan, lines, options, words):
    assert words in refusal(scan(lines, "--beta", 0.1, *options.split()))
