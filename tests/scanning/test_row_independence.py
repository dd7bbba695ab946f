"""A row's answer does not depend on the other rows, or else the scan stops and names the option that decides.

The rows are made up or simulated.
"""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.io.files import streams
from gwaspower.io.tables import frames, table

from ..support import refusal, write_table

pytestmark = pytest.mark.filterwarnings("ignore::gwaspower.GwaspowerWarning")

QUANTITATIVE = gp.QuantitativeTrait()
COHORT = gp.BinaryTrait(prevalence=0.05)
MANY = 2500  # more than the first rows from which a scan is planned
ANSWERS = ["power", "detectable_beta", "required_n", "expected_se"]


def use_small_blocks(monkeypatch, size):
    monkeypatch.setattr(table, "_BLOCK_BYTES", size)
    monkeypatch.setattr(streams.Source.raw, "__defaults__", (1000,))  # the bytes that are read at a time


@pytest.fixture
def small_blocks(monkeypatch):
    """Make the first block end before the late rows begin."""
    use_small_blocks(monkeypatch, 30_000)


def by_name(frame):
    return pl.DataFrame(
        {name: list(frame[name]) for name in ["SNP", *ANSWERS, "power_status"]}, strict=False
    ).sort("SNP")


def assert_same_answers(found, expected, tolerance=1e-9):
    found, expected = by_name(found), by_name(expected)
    assert found["SNP"].to_list() == expected["SNP"].to_list()
    assert found["power_status"].to_list() == expected["power_status"].to_list()
    np.testing.assert_allclose(found["power"].to_numpy(), expected["power"].to_numpy(), atol=tolerance)
    for name in ANSWERS[1:]:
        np.testing.assert_allclose(found[name].to_numpy(), expected[name].to_numpy(), rtol=tolerance)


def simulated_study(seed, rows=5000):
    """A meta-analysis on every kind of chromosome, with some cells of each column empty or impossible."""
    rng = np.random.default_rng(seed)
    chromosome = rng.choice(["1", "2", "X", "Y", "MT"], rows, p=[0.5, 0.44, 0.02, 0.02, 0.02])
    called = rng.uniform(0.9, 1, rows) * np.where(chromosome == "Y", 0.5, 1)
    columns = {
        "EAF": np.exp(rng.uniform(np.log(2e-3), np.log(0.99), rows)).round(5),
        "BETA": rng.normal(0, 0.2, rows).round(4),
        "INFO": rng.uniform(0.4, 1, rows).round(3),
        "N_CASES": (8000 * called).round(),
        "N_CONTROLS": (30_000 * called).round(),
    }
    for name, values in columns.items():
        values[rng.random(rows) < 0.02] = np.nan
        values[rng.random(rows) < 0.01 * (name != "BETA")] = -1
    return pl.DataFrame({"SNP": [f"v{row}" for row in range(rows)], "CHR": chromosome, **columns}).fill_nan(
        None
    )


@pytest.mark.parametrize(
    ("seed", "design", "options"),
    [
        (1, QUANTITATIVE, {"beta": 0.06}),
        (2, COHORT, {"odds_ratio": 1.3}),
        (3, gp.BinaryTrait(prevalence=0.05, finite_sample=False), {"effect_from_file": True}),
    ],
)
def test_order_files_blocks_threads_and_frames_change_no_answer(seed, design, options, tmp_path, monkeypatch):
    study = simulated_study(seed)

    def saved(rows, name="study.tsv"):
        rows.write_csv(tmp_path / name, separator="\t", null_value="NA")
        return tmp_path / name

    def scan(source, **more):
        return gp.scan(source, design, **options, **more)

    expected = scan(saved(study), threads=1)
    assert 0.8 < expected["power"].is_not_null().mean() < 0.99
    assert_same_answers(scan(saved(study), threads=3), expected)
    assert_same_answers(scan(study), expected)
    assert_same_answers(scan(pd.DataFrame(study.to_dict(as_series=False))), expected)
    for rows in (
        study.reverse(),
        study.sample(fraction=1, shuffle=True, seed=seed),
        study.sort("CHR", descending=True),
        study.sort("EAF"),
    ):
        assert_same_answers(scan(saved(rows)), expected)

    # A short input gets the full sum and a long one is interpolated, which may differ by this much.
    interpolation = 0.005
    parts = [saved(study[:700], "a.tsv"), saved(study[700:3000], "b.tsv"), saved(study[3000:], "c.tsv")]
    assert_same_answers(scan(parts), expected, interpolation)
    assert_same_answers(pl.concat([scan(part) for part in parts]), expected, interpolation)
    use_small_blocks(monkeypatch, 50_000)
    monkeypatch.setattr(frames, "_BLOCK_ROWS", 777)
    assert_same_answers(scan(saved(study), threads=2), expected, interpolation)
    assert_same_answers(scan(study, threads=2), expected, interpolation)


def two_kinds(path, header, early, late):
    """Write many rows of one kind and then many of another, and return the path."""
    rows = [early] * MANY + [late] * MANY
    return write_table(path, f"SNP {header}", *(f"v{number} {row}" for number, row in enumerate(rows)))


def quantitative_power(n, freq=0.3, r2=1, **fields):
    return gp.power(gp.QuantitativeTrait(**fields), freq, 0.1, n, r2=r2)


def binary_power(n, freq=0.3, beta=0.1, **fields):
    return gp.power(gp.BinaryTrait(prevalence=0.05, **fields), freq, beta, n)


SMOKING = gp.Interaction(trait=gp.QuantitativeTrait(covariates=[gp.BinaryCovariate(0.1, frequency=0.5)]))
REGENIE = "CHROM GENPOS ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P"
SAIGE = "CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA SE Tstat var p.value Is.SPA"

# Each has a header, the early and the late rows, the design with its options, the option that decides, and the
# late rows' right power.
CONTRADICTIONS = {
    "cases": ("EAF N N_CASES", "0.3 20000 NA", "0.3 20000 10000", COHORT, {}, {"cases_column": "N_CASES"}, lambda: binary_power(20_000, case_fraction=0.5)),
    "no cases": ("EAF N N_CASES", "0.3 20000 0", "0.3 20000 10000", COHORT, {}, {"cases_column": "N_CASES"}, lambda: binary_power(20_000, case_fraction=0.5)),
    "quality": ("EAF N INFO", "0.3 10000 -1", "0.3 10000 0.4", QUANTITATIVE, {}, {"info_column": "INFO"}, lambda: quantitative_power(10_000, r2=0.4)),
    "guessed quality": ("EAF N my_imputation_quality", "0.3 10000 NA", "0.3 10000 0.4", QUANTITATIVE, {}, {"info_column": "my_imputation_quality"}, lambda: quantitative_power(10_000, r2=0.4)),
    "guessed chromosome": ("EAF chrom_b37", "0.3 NA", "0.3 X", QUANTITATIVE, {"n": 6000}, {"chromosome_column": "chrom_b37"}, lambda: quantitative_power(6000, inheritance=gp.XLinked())),
    "frequency": ("EAF MAF N", "NA 0.1 10000", "0.3 0.1 10000", QUANTITATIVE, {}, {"freq_column": "EAF"}, lambda: quantitative_power(10_000)),
    "percent": ("EAF N", "0.5 10000", "30 10000", QUANTITATIVE, {}, {"freq_unit": "percent"}, lambda: quantitative_power(10_000)),
    "effective n": ("EAF N_CASES N_CONTROLS NEFFDIV2", "0.3 9000 9000 NA", "0.3 9000 9000 7000", COHORT, {}, {"effective_n_column": "NEFFDIV2"}, lambda: binary_power(14_000, case_fraction=0.5)),
    "small effective n": ("EAF N_CASES N_CONTROLS NEFFDIV2", "0.3 9000 9000 7000", "0.3 9000 9000 700", COHORT, {}, {"effective_n": "half"}, lambda: binary_power(1400, case_fraction=0.5)),
    "size on Y": ("CHR EAF N", "Y 0.3 20000", "1 0.3 20000", QUANTITATIVE, {}, {"y_sizes": "everyone"}, lambda: quantitative_power(20_000)),
    "test": (REGENIE, "1 5 A G 0.3 9000 ADD-SPA 0.1 0.03 1 1", "1 5 A G 0.3 9000 ADD-FIRTH 0.1 0.03 1 1", gp.BinaryTrait(prevalence=0.05, case_fraction=0.5), {}, {"test": "firth"}, lambda: binary_power(9000, case_fraction=0.5, test="firth")),
    "interaction": ("EAF N TEST", "0.3 40000 ADD", "0.3 40000 ADDxSMOKE", SMOKING, {}, {"interaction_term": "smoke"}, lambda: gp.power(SMOKING, 0.3, 0.1, 40_000)),
    "error at no effect": (SAIGE, "1 5 v A G 0.3 0.5 0.02 1 400 0.1 true", "1 5 v A G 0.3 0.01 0.02 1 400 0.1 false", gp.BinaryTrait(prevalence=0.05, case_fraction=0.5, test="wald"), {"n_from_se": True}, {"se_column": "SE"}, lambda: binary_power(1 / (0.02**2 * 0.42 * 0.25), case_fraction=0.5)),
}  # fmt: skip


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("name", CONTRADICTIONS)
def test_later_rows_that_contradict_the_first_stop_the_scan_until_an_option_decides(name, tmp_path):
    header, early, late, design, options, decision, right_power = CONTRADICTIONS[name]
    path = two_kinds(tmp_path / "study.tsv", header, early, late)
    (option,) = decision
    with pytest.raises(gp.InputError, match=rf"give (.* )?{option}\b"):
        gp.scan(path, design, beta=0.1, output=tmp_path / "out.tsv", **options)
    assert list(tmp_path.iterdir()) == [path]
    if option == "test":
        design, decision = design.with_fields(**decision), {}
    found = gp.scan(path, design, beta=0.1, **options, **decision)
    assert found["power"][-1] == pytest.approx(right_power(), abs=0.002)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("name", ["cases", "quality", "frequency", "effective n", "interaction"])
def test_the_same_rows_in_reverse_need_no_option(name, tmp_path):
    header, early, late, design, options, _, right_power = CONTRADICTIONS[name]
    found = gp.scan(two_kinds(tmp_path / "study.tsv", header, late, early), design, beta=0.1, **options)
    assert found["power"][0] == pytest.approx(right_power(), abs=0.002)


def test_a_guessed_count_that_only_later_rows_suit_is_noticed(tmp_path):
    uneven = ["0.3 20000 5000", *["0.3 1600 400"] * 3] * 512
    path = write_table(tmp_path / "t", "EAF N num_affected", *uneven, *["0.3 1600 400"] * 2050)
    with pytest.raises(gp.InputError, match='give cases_column="num_affected"'):
        gp.scan(path, COHORT, beta=0.1)
    path = write_table(tmp_path / "t", "EAF N num_affected", *uneven, *uneven, "0.3 1600 400")
    assert gp.scan(path, COHORT, beta=0.1)["power"][0] == pytest.approx(binary_power(20_000), abs=0.002)


@pytest.mark.parametrize(
    ("column", "centre", "option"), [("BETA", 1, "odds_ratio_column"), ("OR", 0, "beta_column")]
)
def test_effects_of_the_wrong_kind_are_noticed_if_the_first_rows_have_none(column, centre, option, tmp_path):
    effects = np.random.default_rng(5).normal(centre, 0.05, 100).round(3)
    path = write_table(
        tmp_path / "t", f"EAF N {column}", *["0.3 9000 NA"] * MANY, *(f"0.3 9000 {each}" for each in effects)
    )
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.5)
    with pytest.raises(gp.InputError, match=f'give {option}="{column}"'):
        gp.scan(path, design, effect_from_file=True)
    beta = np.log(effects[-1]) if centre else effects[-1]
    found = gp.scan(path, design, effect_from_file=True, **{option: column})
    assert found["power"][-1] == pytest.approx(
        binary_power(9000, beta=beta, case_fraction=0.5, freq_of="sample"), rel=0.05
    )


def test_a_few_fitting_rows_at_the_end_of_a_block_are_noticed(cli, tmp_path):
    path = write_table(tmp_path / "t", "EAF N INFO", *["0.3 10000 -1"] * 20_000, *["0.3 10000 0.4"] * 400)
    said = refusal(cli("scan", path, "--design", "quantitative", "--beta", 0.1, "-o", tmp_path / "out"))
    assert "give --info-column INFO to use it, or --ignore-info" in said


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("header", "early", "late", "options"),
    [
        ("EAF N INFO", "0.3 10000 -1", "0.3 10000 0.4", {"ignore_info": True}),
        ("EAF N INFO", "0.3 10000 AC=3", "0.3 10000 AC=4", {}),
        ("EAF N N_CASES", "0.3 10000 NA", "0.3 10000 5000", {}),
        ("EAF MAF N", "0.3 NA 10000", "0.3 0.3 10000", {}),
        ("EAF N TEST", "0.3 10000 AGE", "0.3 10000 ADD", {}),
    ],
)
def test_later_rows_that_change_no_answer_do_not_stop_the_scan(header, early, late, options, tmp_path):
    found = gp.scan(two_kinds(tmp_path / "t", header, early, late), QUANTITATIVE, beta=0.1, **options)
    assert found["power"][-1] == pytest.approx(quantitative_power(10_000), abs=1e-4)


def test_too_few_fitting_rows_to_have_decided_do_not_stop_the_scan(tmp_path):
    path = write_table(tmp_path / "t", "EAF N INFO", *["0.3 10000 57"] * MANY, *["0.3 10000 1"] * 399)
    assert gp.scan(path, QUANTITATIVE, beta=0.1)["power"][0] == pytest.approx(
        quantitative_power(10_000), abs=1e-4
    )


def test_an_interaction_that_never_comes_is_refused_at_the_end(tmp_path):
    path = two_kinds(tmp_path / "t", "EAF N TEST", "0.3 40000 ADD", "0.3 40000 ADDxAGE")
    with pytest.raises(gp.InputError, match="has interactions with AGE"):
        gp.scan(path, SMOKING, beta=0.1, interaction_term="smoke")
    path = two_kinds(tmp_path / "t", "EAF N TEST", "0.3 40000 ADD", "0.3 40000 ADD")
    with pytest.raises(gp.InputError, match="no row of an interaction"):
        gp.scan(path, SMOKING, beta=0.1, interaction_term="smoke")


def test_a_size_on_y_counts_the_males_whether_or_not_autosomes_come_first(tmp_path):
    males = quantitative_power(20_000, inheritance=gp.YLinked(1))
    assert males == pytest.approx(0.848, abs=5e-4)
    on_y, on_autosome = "Y 0.3 20000", "1 0.3 40000"
    for early, late, row in ((on_y, on_autosome, 0), (on_autosome, on_y, -1), (on_y, on_y, 0)):
        found = gp.scan(two_kinds(tmp_path / "t", "CHR EAF N", early, late), QUANTITATIVE, beta=0.1)
        assert found["power"][row] == pytest.approx(males, abs=1e-4)


@pytest.mark.parametrize(
    ("male_share", "n", "y_sizes", "counts_males"),
    [
        (0.5, 14_999, None, True),
        (0.5, 15_001, None, False),
        (0.2, 11_999, None, True),
        (0.2, 12_001, None, False),
        (0.5, 20_000, "males", True),
        (0.5, 10_000, "everyone", False),
    ],
)
def test_a_size_on_y_counts_whichever_it_is_nearer_to(male_share, n, y_sizes, counts_males):
    study = pl.DataFrame({"CHR": ["1", "Y"], "EAF": 0.3, "N": [20_000, n]})
    found = gp.scan(study, QUANTITATIVE, beta=0.1, male_share=male_share, y_sizes=y_sizes)
    inheritance = gp.YLinked(1 if counts_males else male_share)
    assert found["power"][1] == pytest.approx(quantitative_power(n, inheritance=inheritance))
