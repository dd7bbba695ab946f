"""With the file's own effects, the given sizes may be a new study's, and must not judge the file."""

import numpy as np
import polars as pl
import pytest

import gwaspower as gp

pytestmark = pytest.mark.filterwarnings("ignore::gwaspower.GwaspowerWarning")

BINARY = gp.BinaryTrait(prevalence=0.05, case_fraction=0.5)
QUANTITATIVE = gp.QuantitativeTrait()
NEW_STUDY = {"n": 80_000, "effect_from_file": True}


def study(design, error_factor=1.0):
    """Return a simulated study of 20,000 people. If it has cases, they are a tenth."""
    rng = np.random.default_rng(1)
    freq = rng.uniform(0.02, 0.98, 400)
    information = 20_000 * 2 * freq * (1 - freq) * (0.09 if design is BINARY else 1)
    se = error_factor / np.sqrt(information)
    table = pl.DataFrame({"CHR": "1", "EAF": freq, "BETA": rng.normal(0, se), "SE": se})
    if design is BINARY:
        return table.with_columns(N=20_000, N_CASES=2000)
    return table.with_columns(N=20_000)


def error_check(summary):
    return next(check for check in summary.data["verdict"]["checks"] if check["name"] == "standard_errors")


@pytest.mark.parametrize("design", [BINARY, QUANTITATIVE])
def test_a_sound_file_passes_at_its_own_sizes(design):
    summary = gp.scan_summary(study(design), design, **NEW_STUDY)
    errors = summary.data["standard_errors"]
    assert (summary.passed, error_check(summary)["result"], errors["at_file_sizes"]) == (True, "pass", True)
    assert errors["implied_n"] == pytest.approx(20_000, rel=0.01)
    assert summary.data["assumptions"]["median_n"] == 80_000
    assert summary.data["frequency_bins"][-1]["median_se_ratio"] == pytest.approx(1, abs=0.01)
    rows = gp.scan(study(design), design, columns="se_ratio,expected_se", **NEW_STUDY)
    assert rows["se_ratio"].to_numpy() == pytest.approx(1, abs=0.01)
    new_over_old = 0.3 if design is BINARY else 0.5
    assert (rows["expected_se"] / rows["SE"]).to_numpy() == pytest.approx(new_over_old, abs=0.01)


@pytest.mark.parametrize(("design", "factor"), [(BINARY, 0.3), (BINARY, 2), (QUANTITATIVE, 0.5)])
def test_a_faulty_file_fails_even_if_it_fits_the_new_study(design, factor):
    summary = gp.scan_summary(study(design, factor), design, **NEW_STUDY)
    assert error_check(summary)["result"] == "fail"
    assert summary.data["standard_errors"]["median_ratio"] == pytest.approx(factor, rel=0.01)


def test_the_file_is_checked_at_its_own_imputation_quality():
    table = study(QUANTITATIVE, 2).with_columns(INFO=0.25)
    summary = gp.scan_summary(table, QUANTITATIVE, r2=1, **NEW_STUDY)
    assert summary.data["standard_errors"]["median_ratio"] == pytest.approx(1, abs=0.01)


def test_joined_frequencies_serve_the_check_too():
    table = study(QUANTITATIVE).with_columns(
        SNP=pl.format("rs{}", pl.int_range(400)), EA=pl.lit("A"), NEA=pl.lit("G")
    )
    panel = table.select("SNP", "EA", "NEA", "EAF")
    summary = gp.scan_summary(table.drop("EAF"), QUANTITATIVE, freq_file=panel, **NEW_STUDY)
    assert summary.data["standard_errors"]["median_ratio"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("design", "lacking"), [(BINARY, "N_CASES"), (QUANTITATIVE, "N")])
def test_a_file_without_its_own_sizes_is_not_checked(design, lacking, tmp_path):
    table = study(design).drop(lacking)
    summary = gp.scan_summary(table, design, **NEW_STUDY)
    assert (summary.passed, error_check(summary)["result"]) == (True, "skipped")
    assert summary.data["standard_errors"]["median_ratio"] is None
    summary.write_report(tmp_path / "report.html")
    assert "the file does not give" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.warns(gp.GwaspowerWarning, match="se_ratio is NA"):
        rows = gp.scan(table, design, columns="se_ratio", **NEW_STUDY)
    assert np.isnan(rows["se_ratio"].to_numpy()).all()


def test_new_cohorts_do_not_judge_the_file():
    design = gp.MetaAnalysis(cohorts=[gp.Cohort(design=QUANTITATIVE, n=n) for n in (50_000, 30_000)])
    summary = gp.scan_summary(study(QUANTITATIVE).drop("N"), design, effect_from_file=True)
    assert (summary.passed, error_check(summary)["result"]) == (True, "skipped")


@pytest.mark.parametrize("design", [BINARY, QUANTITATIVE])
def test_a_wrong_size_still_fails_with_an_assumed_effect(design):
    assert error_check(gp.scan_summary(study(design), design, n=80_000, beta=0.1))["result"] == "fail"


def test_a_linear_models_effects_are_converted_at_the_files_own_proportion_of_cases():
    table = study(BINARY)
    linear = table.with_columns(pl.col("BETA", "SE") * 0.09)
    found = gp.scan(linear, BINARY, effect_scale="linear", **NEW_STUDY)["power"].to_numpy()
    assert found == pytest.approx(gp.scan(table, BINARY, **NEW_STUDY)["power"].to_numpy(), rel=1e-5)


def test_new_trios_do_not_judge_a_study_of_cases_and_controls():
    summary = gp.scan_summary(study(BINARY), gp.Trios(), **NEW_STUDY)
    assert (summary.passed, error_check(summary)["result"]) == (True, "skipped")
