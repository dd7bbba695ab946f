"""Standard errors are derived from limits, statistics and p-values. All rows are simulated."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import gwaspower as gp

from ..support import refusal, rows_of

N = 20_000
_RNG = np.random.default_rng(3)
FREQ = _RNG.uniform(0.05, 0.5, 300).round(4)
Z = _RNG.normal(0, 2, 300)
SE = (2 * FREQ * (1 - FREQ) * N) ** -0.5
BETA = Z * SE
P = 2 * stats.t.sf(abs(Z), N - 2)
# The same statistics in 5,000 cases and 15,000 controls.
LOG_SE = SE / np.sqrt(0.25 * 0.75)
RATIO = np.exp(Z * LOG_SE)
WALD_P = 2 * stats.norm.sf(abs(Z))
LOWER, UPPER = (RATIO * np.exp(side * 1.959964 * LOG_SE) for side in (-1, 1))

QUANTITATIVE = ("--design", "quantitative", "--beta", 0.05)
BINARY = ("--odds-ratio", 1.2, "--cases", 5000, "--controls", 15_000)


@pytest.fixture
def run(cli, tmp_path):
    """Scan a table of these columns, beside the frequencies."""

    def scan(columns, *options):
        pd.DataFrame({"EAF": FREQ} | columns).to_csv(tmp_path / "t", sep="\t", index=False, na_rep="NA")
        return cli("scan", tmp_path / "t", *options, "--columns", "power,expected_se,se_ratio,power_status")

    return scan


def errors_of(result):
    return np.array([(row["se_ratio"] or np.nan) * row["expected_se"] for row in rows_of(result)])


def cells(form, *columns):
    return [form.format(*row) for row in zip(*columns, strict=True)]


OF_BETA = {
    "z": {"Zscore": Z},
    "t": {"t_stat": Z, "P": P},
    "bare t": {"STAT": Z},
    "bare chi-square": {"STAT": Z**2},
    "chi-square": {"CHISQ": Z**2},
    "p": {"P-value": P},
    "minus log p": {"neg_log_10_p_value": -np.log10(P)},
    "log p": {"LOG10P": np.log10(P)},
    "a score is no t": {"Tstat": Z / SE, "P": P},
    "limits": {"conf.low": BETA - 1.959964 * SE, "conf.high": BETA + 1.959964 * SE},
    "90% limits": {"L90": BETA - 1.644854 * SE, "U90": BETA + 1.644854 * SE},
    "one cell": {"95% CI": cells("[{:.7f}-{:.7f}]", BETA - 1.959964 * SE, BETA + 1.959964 * SE)},
    "limits of something else": {"lower": FREQ + 1, "upper": FREQ + 1.01, "Z": Z},
    "another analysis": {"P_replication": P[::-1], "P_meta": P[::-1], "P": P},
}


@pytest.mark.parametrize("kind", OF_BETA)
def test_a_betas_standard_error(run, kind):
    result = run({"BETA": BETA} | OF_BETA[kind], *QUANTITATIVE, "--n", N, "--strict")
    assert errors_of(result) == pytest.approx(SE, rel=1e-4)
    assert "se = computed from" in result.err
    assert "warning" not in result.err


OF_RATIO = {
    "limits": {"OR": RATIO, "ci_lower": LOWER, "ci_upper": UPPER},
    "limits alone": {"OR_95L": LOWER, "OR_95U": UPPER},
    "a ratio's limits beside beta": {"BETA": np.log(RATIO), "L95": LOWER, "U95": UPPER},
    "beta's limits beside a ratio": {"OR": RATIO, "L95": np.log(LOWER), "U95": np.log(UPPER)},
    "flipped effects": {"OR": RATIO ** np.resize([1, -1], 300), "L95": LOWER, "U95": UPPER},
    "one cell": {"or": RATIO, "ci": cells("{:.7f},{:.7f}", LOWER, UPPER)},
    "all in one cell": {"OR (95% CI)": cells("{:.7f} ({:.7f}–{:.7f})", RATIO, LOWER, UPPER)},
    "p": {"OR": RATIO, "P": WALD_P},
    "an empty column": {"OR": RATIO, "SE": np.nan, "L95": LOWER, "U95": UPPER},
    "a half-empty column": {"OR": RATIO, "SE": np.where(Z > 0, LOG_SE, np.nan), "P": WALD_P},
    "the ratio's own, by p": {"OR": RATIO, "OR_SE": LOG_SE * RATIO, "P": WALD_P},
    "the ratio's own, by limits": {"OR": RATIO, "SE": LOG_SE * RATIO, "L95": LOWER, "U95": UPPER},
    "its log's, despite the name": {"OR": RATIO, "OR_SE": LOG_SE, "P": WALD_P},
}


@pytest.mark.parametrize("kind", OF_RATIO)
def test_a_log_ratios_standard_error(run, kind):
    result = run(OF_RATIO[kind], *BINARY, "--strict")
    assert errors_of(result) == pytest.approx(LOG_SE, rel=1e-4)
    assert ("was divided by OR" in result.err) == kind.startswith("the ratio's own")


def test_an_effect_is_read_from_before_its_interval(run):
    options = *BINARY[2:], "--effect-from-file"
    powers = [
        [row["power"] for row in rows_of(run(OF_RATIO[kind], *options))] for kind in ("p", "all in one cell")
    ]
    assert powers[1] == pytest.approx(powers[0], rel=1e-3)


@pytest.mark.parametrize(
    "columns",
    [{"BETA": BETA, "P_FDR": P}, {"BETA.x": BETA, "P.y": P}, {"BETA": BETA, "P_HWE": P}, {"OR or BETA": BETA, "P": P}, {"BETA": RATIO, "P": P}],
)  # fmt: skip
def test_columns_that_imply_nothing(run, columns):
    assert "has no standard errors" in refusal(run(columns, *QUANTITATIVE, "--n-from-se"))


def test_the_summary_says_what_was_derived(run, tmp_path):
    run(OF_RATIO["a half-empty column"], *BINARY, "--summary", tmp_path / "s")
    note = f"{(Z <= 0).sum()} rows report no standard error, so theirs was computed from P, OR"
    assert note in json.loads((tmp_path / "s").read_text())["messages"]


def test_p_values_at_their_extremes(scan):
    readable = {"1e-400": 42.8264, "2.5E-1000": 67.7822, "3×10⁻⁸": 5.5414, "3x10^-8": 5.5414}
    useless = ["0", "1", "<1e-300", "1e-300", "2.2e-16", "4.9e-324", "NA", "0.99"]
    lines = ["BETA P", *(f"0.1234 {p}" for p in [*readable, *useless]), "0 0.5"]
    rows = rows_of(scan(lines, *QUANTITATIVE, "--n-from-se"))
    assert [row["expected_se"] for row in rows[:4]] == pytest.approx(
        [0.1234 / z for z in readable.values()], rel=1e-4
    )
    assert {row["power_status"] for row in rows[4:]} == {"missing_se"}


def test_a_small_studys_p_values_are_of_t(run):
    se = SE * np.sqrt(N / 30)
    columns = {"BETA": 2 * Z * se, "P": 2 * stats.t.sf(2 * abs(Z), 28), "N": 30}
    assert errors_of(run(columns, *QUANTITATIVE)) == pytest.approx(se, rel=1e-3)


@pytest.mark.parametrize(
    "columns",
    [
        {"OR": RATIO.round(2), "P": cells("{:.1e}", WALD_P)},
        {"OR": RATIO.round(2), "L95": LOWER.round(2), "U95": UPPER.round(2)},
        {"BETA": np.log(RATIO).round(2), "Z": Z.round(2)},
        {"BETA": np.log(RATIO).round(4), "Z": Z.round(1)},
    ],
)
def test_rounding_neither_fails_a_sound_file_nor_passes_in_silence(run, columns):
    result = run(columns, *BINARY, "--strict")
    assert np.nanmax(abs(errors_of(result) / LOG_SE - 1)) < 0.11
    assert "standard_errors: pass" in result.err
    assert "warning" not in result.err
    assert (
        "may be off by 10%" in run(columns, "--odds-ratio", 1.2, "--case-fraction", 0.25, "--n-from-se").err
    )
    assert run(columns, "--odds-ratio", 1.2, "--cases", 10_000, "--controls", 30_000, "--strict").code == 3


def test_limits_with_one_decimal_are_used_with_a_warning(scan):
    result = scan(["OR CI", "1.2 1.1-1.3"], "--odds-ratio", 1.2, "--case-fraction", 0.25, "--n-from-se")
    assert rows_of(result)[0]["expected_se"] == pytest.approx(np.log(1.3 / 1.1) / 3.92, rel=1e-4)
    assert "may be off by 10%" in result.err


def test_a_corrected_test_of_large_effects_does_not_fail_the_verdict(run):
    freq = FREQ / 50
    se = (2 * freq * (1 - freq) * 3750) ** -0.5
    corrected_p = 2 * stats.norm.sf(7 / 1.5)
    result = run({"EAF": freq, "BETA": 7 * se * np.sign(Z), "P": corrected_p}, *BINARY, "--strict")
    assert (result.code, "standard_errors: skipped" in result.err) == (0, True)


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_and_other_orders_give_the_same_errors(library):
    columns = {"EAF": FREQ, "BETA": BETA, "SE": np.where(Z > 0, SE, np.nan), "Z": Z.round(1), "P": P, "N": N}
    for order in (slice(None), np.argsort(Z)):
        frame = library.DataFrame({name: np.resize(values, 300)[order] for name, values in columns.items()})
        found = gp.scan(frame, gp.QuantitativeTrait(), beta=0.05, columns=["expected_se", "se_ratio"])
        assert np.array(found["expected_se"] * found["se_ratio"]) == pytest.approx(SE[order], rel=0.02)


def test_a_standard_error_that_may_be_the_ratios_own_gets_a_warning(run):
    columns = {"OR": RATIO, "OR_SE": LOG_SE}
    assert "warning: OR_SE was taken as the standard error of the ratio's log" in run(columns, *BINARY).err
    assert "warning" not in run(columns, *BINARY, "--se-column", "OR_SE").err
