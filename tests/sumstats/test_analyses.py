"""A table with several analyses side by side is read within one of them. Rows are made up."""

import itertools

import pytest

import gwaspower as gp

from ..support import refusal, rows_of

OPTIONS = ("--design", "quantitative", "--beta", 0.12)
SMALL = {"eaf": 0.2, "beta": 0.05, "se": 0.0199679, "n": 8000}
LARGE = {"eaf": 0.3, "beta": 0.02, "se": 0.0109109, "n": 20_000}


def table(*analyses):
    """Return the lines of a table. An analysis is a pattern for its names, its cells and those to leave out."""
    cells = {"SNP": "v1"}
    for pattern, values, *omitted in analyses:
        cells |= {pattern.format(name): value for name, value in values.items() if name not in omitted}
    return [" ".join(cells), " ".join(map(str, cells.values()))]


def power_of(analysis):
    return pytest.approx(gp.power(gp.QuantitativeTrait(), analysis["eaf"], 0.12, analysis["n"]), rel=2e-6)


def power(result):
    return rows_of(result)[0]["power"]


PATTERNS = [
    ("{}.exposure", "{}.outcome"),
    ("fg_{}", "ukbb_{}"),
    ("{}.Y1", "{}.Y2"),
    ("{}_1", "{}_2"),
    ("{}1", "{}2"),
    ("{}_A", "{}_B"),
    ("{}_bmi_eur", "{}_bmi_afr"),
]


@pytest.mark.parametrize(("first", "second"), PATTERNS)
@pytest.mark.parametrize(("role", "name"), [("beta", "beta"), ("se", "se"), ("freq", "eaf"), ("n", "n")])
def test_any_named_column_chooses_among_equal_analyses(scan, first, second, role, name):
    lines = table((first, SMALL), (second, LARGE))
    for pattern, analysis in ((first, SMALL), (second, LARGE)):
        result = scan(lines, *OPTIONS, f"--{role}-column", pattern.format(name))
        assert power(result) == power_of(analysis)
        assert f"se = {pattern.format('se')}" in result.err
        assert "warning" not in result.err


@pytest.mark.parametrize(("first", "second"), PATTERNS)
def test_the_user_must_choose_among_equal_analyses(scan, first, second):
    assert "with --freq-column" in refusal(scan(table((first, SMALL), (second, LARGE)), *OPTIONS))


def test_another_analysiss_size_is_not_borrowed(scan):
    lines = table(("{}.exposure", SMALL, "n"), ("{}.outcome", LARGE))
    exposure = *OPTIONS, "--freq-column", "eaf.exposure"
    assert "n.outcome is of another analysis" in refusal(scan(lines, *exposure))
    assert power(scan(lines, *exposure, "--n", 8000)) == pytest.approx(0.731, abs=5e-4)


def test_the_only_analysis_with_a_frequency_is_read(scan):
    lines = table(("{}.outcome", LARGE, "eaf"), ("{}.exposure", SMALL))
    result = scan(lines, *OPTIONS)
    assert power(result) == power_of(SMALL)
    assert "several analyses (beta.outcome, beta.exposure); that of beta.exposure was read" in result.err


def test_a_meta_regression_is_read_at_its_intercept(scan):
    lines = [
        "MarkerName EA NEA EAF Nsample beta_0 se_0 beta_1 se_1",
        "v1 A G 0.2 20000 0.0183048 0.0126288 0.0549144 0.113659",
    ]
    result = scan(lines, "--design", "quantitative", "--effect-from-file")
    assert power(result) == pytest.approx(3.3e-5, abs=5e-7)
    assert "se = se_0" in result.err


@pytest.mark.parametrize("main", ["{}", "all_meta_{}"])
def test_naming_a_frequency_or_a_size_moves_no_other_column(scan, main):
    lines = table(("fg_{}", SMALL), (main, LARGE))
    named = {"freq": "fg_eaf", "n": "fg_n"}
    for role, other in itertools.permutations(named):
        said = scan(lines, *OPTIONS, f"--{role}-column", named[role]).err
        assert f"se = {main.format('se')}" in said
        assert f"{other} = {main.format(named[other].removeprefix('fg_'))}" in said
        assert ("warning: fg_n was taken as the number of people" in said) == (role == "n")


def test_naming_an_effect_moves_the_whole_analysis(scan):
    lines = table(("{}", LARGE | {"N_cases": 9000, "N_controls": 11_000}), ("{}_AFR", SMALL))
    result = scan(lines, *OPTIONS, "--beta-column", "beta_AFR")
    assert power(result) == power_of(SMALL)
    assert "warning" not in result.err


def test_a_meta_analysis_borrows_a_cohorts_frequency_with_a_warning(scan):
    lines = [
        "SNP fg_beta fg_sebeta fg_af_alt all_meta_N all_inv_var_meta_beta all_inv_var_meta_sebeta",
        "v1 0.0375606 0.0365384 0.2 2 0.0375606 0.0259138",
    ]
    options = "--cases", 5000, "--controls", 95_000, "--odds-ratio", 1.15, "--n-from-se"
    guessed = scan(lines, *options)
    named = scan(lines, *options, "--freq-column", "fg_af_alt")
    assert power(guessed) == power(named) == pytest.approx(0.553, abs=5e-4)
    assert "warning: fg_af_alt was taken as the effect allele's frequency" in guessed.err
    assert "fg_af_alt was taken" not in named.err


def test_a_size_that_several_traits_share_is_doubted(scan):
    lines = [
        "ID ALLELE0 ALLELE1 A1FREQ N BETA.Y1 SE.Y1 LOG10P.Y1 BETA.Y2 SE.Y2",
        "v1 A G 0.3 20000 0.005 0.0109109 0.2 -0.004 0.0121988",
    ]
    second = "--design", "quantitative", "--beta", 0.07, "--beta-column", "BETA.Y2"
    assert "warning: N was taken as the number of people for BETA.Y2" in scan(lines, *second).err
    result = scan(lines, *second, "--n", 16_000)
    assert power(result) == pytest.approx(0.612, abs=5e-4)
    assert "warning" not in result.err


def test_a_size_with_another_mark_than_the_only_results_is_doubted(scan):
    lines = ["eaf.exposure beta.exposure se.exposure samplesize.outcome", "0.2 0.05 0.02 128000"]
    assert "warning: samplesize.outcome was taken as the number of people" in scan(lines, *OPTIONS).err


def test_a_numbered_frequency_is_not_taken_for_a_numbered_alleles(scan):
    lines = ["A1 A2 eaf1 eaf2 beta1 beta2", "A G 0.1 0.2 0.3 0.15"]
    options = "--cases", 2000, "--controls", 8000, "--prevalence", 0.05, "--effect-from-file"
    plain = scan(["A1 A2 eaf beta", "A G 0.2 0.15"], *options)
    assert power(scan(lines, *options, "--beta-column", "beta2")) == power(plain)


def test_a_merged_table_may_repeat_its_chromosome(scan):
    assert power(scan(["chr Chr eaf n", "8 8 0.2 8000"], *OPTIONS)) == power_of(SMALL)
    assert "2 columns called" in refusal(scan(["chr Chr eaf n", "8 X 0.2 8000"], *OPTIONS))


def test_an_empty_column_of_its_own_leaves_an_analysis_the_shared_one(scan):
    lines = table(("{}.exposure", SMALL | {"eaf": "NA"}), ("{}.outcome", LARGE), ("{}", {"Freq": 0.2}))
    assert power(scan(lines, *OPTIONS, "--beta-column", "beta.exposure")) == power_of(SMALL)


def test_the_frequencies_of_an_exposures_levels_do_not_displace_everyones(scan):
    lines = ["N_Samples AF AF_cov1_1 AF_cov1_0 Beta_Marginal Beta_G-cov1", "8000 0.2 0.3 0.1 0.1 0.1"]
    for options in ((), ("--beta-column", "Beta_G-cov1")):
        assert power(scan(lines, *OPTIONS, *options)) == power_of(SMALL)


def test_a_size_with_an_unknown_mark_is_doubted_among_several_analyses(scan):
    lines = ["EAF beta se beta_male n_male n_female", "0.2 0.05 0.02 0.05 4000 4000"]
    assert "warning: n_female was taken as the number of people" in scan(lines, *OPTIONS).err
