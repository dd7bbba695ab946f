"""Each option and cell reaches a row's answer. The rows are made up."""

from math import log

import polars as pl
import pytest

import gwaspower as gp

pytestmark = pytest.mark.filterwarnings("ignore::gwaspower.GwaspowerWarning")

QUANTITATIVE = gp.QuantitativeTrait()
BINARY = gp.BinaryTrait(prevalence=0.05, case_fraction=0.25)
COHORT = gp.BinaryTrait(prevalence=0.05)


def first_row(design, cells, **options):
    return gp.scan(pl.DataFrame({name: [cell] for name, cell in cells.items()}), design, **options).row(
        0, named=True
    )


def test_both_searches_aim_at_the_target_power():
    row = first_row(QUANTITATIVE, {"EAF": 0.3, "N": 9000}, beta=0.1, power=0.3)
    assert gp.power(QUANTITATIVE, 0.3, row["detectable_beta"], 9000) == pytest.approx(0.3)
    assert gp.power(QUANTITATIVE, 0.3, 0.1, row["required_n"]) == pytest.approx(0.3, abs=1e-3)


def test_a_size_from_a_standard_error_already_allows_for_a_given_r2():
    row = first_row(QUANTITATIVE, {"EAF": 0.3, "SE": 0.02}, beta=0.1, n_from_se=True, r2=0.5)
    assert row["expected_se"] == pytest.approx(0.02)


@pytest.mark.parametrize("ratio", [-1.2, 0.0])
def test_a_ratio_that_is_not_positive_is_impossible(ratio):
    row = first_row(BINARY, {"EAF": 0.3, "N": 9000, "OR": ratio}, effect_from_file=True)
    assert (row["power"], row["power_status"]) == (None, "impossible_effect")


def test_a_row_without_an_effective_n_takes_its_counts_unless_that_n_was_asked_for():
    rows = pl.DataFrame({"EAF": 0.3, "N_CASES": 3000, "N_CONTROLS": 9000, "NEFFDIV2": [3000, None]})
    expected = gp.power(BINARY, 0.3, 0.2, [8000, 12_000])  # 3000 = 2 n φ(1 − φ)
    assert gp.scan(rows, COHORT, beta=0.2)["power"].to_list() == pytest.approx(expected)
    assert gp.scan(rows, COHORT, beta=0.2, effective_n="half")["power_status"].to_list() == [
        "ok",
        "missing_n",
    ]


@pytest.mark.parametrize(("n", "is_above"), [(5040, False), (5060, True)])
def test_a_row_with_more_people_than_its_study_gets_a_warning(n, is_above, tmp_path):
    path = tmp_path / "study.tsv"
    path.write_text(f"EAF\tN\n0.3\t{n}\n")
    (tmp_path / "study.tsv-meta.yaml").write_text("samples:\n  - sample_size: 5000\n")
    said = " ".join(gp.scan_summary(path, QUANTITATIVE).data["warnings"])
    assert ("1 rows have more people than the 5,000" in said) == is_above


@pytest.mark.parametrize(
    ("columns", "options", "freq_of", "freq"),
    [
        ({"AF_CONTROLS": 0.02}, {}, "controls", 0.02),
        ({"EAF": 0.03, "AF_CONTROLS": 0.02}, {}, "sample", 0.03),
        ({"EAF": 0.03, "AF_CONTROLS": 0.02}, {"freq_of": "controls"}, "controls", 0.02),
    ],
)
def test_a_rows_own_effect_goes_with_the_frequency_of_the_right_people(columns, options, freq_of, freq):
    row = first_row(BINARY, {**columns, "N": 9000, "OR": 2.0}, effect_from_file=True, **options)
    assert row["power"] == pytest.approx(gp.power(BINARY.with_fields(freq_of=freq_of), freq, log(2), 9000))


@pytest.mark.parametrize(
    ("other", "status"),
    [({}, "ok"), ({"other_allele": "G"}, "ok"), ({"other_allele": "T"}, "allele_mismatch")],
)
def test_a_frequency_of_another_allele_is_a_mismatch_only_if_both_alleles_are_known(other, status):
    cells = {"effect_allele": "A", **other, "counted": "G", "EAF": 0.1, "N": 9000, "BETA": 0.3}
    row = first_row(BINARY, cells, effect_from_file=True, freq_allele_column="counted")
    assert row["power_status"] == status
    if status == "ok":
        assert row["power"] == pytest.approx(gp.power(BINARY.with_fields(freq_of="sample"), 0.9, 0.3, 9000))


def test_the_sexes_of_the_options_reach_y_and_override_the_designs():
    design = BINARY.with_fields(inheritance=gp.XLinked(male_share=0.9))
    row = first_row(design, {"CHR": "Y", "EAF": 0.3}, n=20_000, beta=0.3, male_share=0.4, male_effect=1.0)
    on_y = BINARY.with_fields(inheritance=gp.YLinked(male_share=0.4, male_effect=1.0))
    assert row["power"] == pytest.approx(gp.power(on_y, 0.3, 0.3, 20_000))


def test_rows_whose_errors_may_come_from_p_values_are_counted_from_a_z_of_1_9():
    rows = pl.DataFrame({"EAF": 0.3, "BETA": [0.037, -0.039, 0.039], "SE": 0.02})
    data = gp.scan_summary(rows, BINARY.with_fields(test="spa"), n_from_se=True).data
    assert any(warning.startswith("2 rows have |z| above 1.9") for warning in data["warnings"])
