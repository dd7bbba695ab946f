"""The verdict's checks, on tables whose standard errors come from the textbook formula."""

import numpy as np
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.scanning.blocks.histograms import Histograms

DESIGN = gp.QuantitativeTrait(finite_sample=False)
PEOPLE = 20_000


def study(freq=None, people=PEOPLE, noise=0.02):
    rng = np.random.default_rng(1)
    freq = rng.uniform(0.02, 0.98, 600) if freq is None else np.asarray(freq)
    with np.errstate(divide="ignore"):
        se = (2 * freq * (1 - freq) * people) ** -0.5 * rng.lognormal(0, noise, len(freq))
    table = pl.DataFrame({"EAF": freq, "N": people, "BETA": 0.01, "SE": np.where(freq > 0, se, np.nan)})
    return table.fill_nan(None)


def judge(table, design=DESIGN, **options):
    data = gp.scan_summary(table, design, **options).data
    return [check["name"] for check in data["verdict"]["checks"] if check["result"] == "fail"], data


def test_a_sound_study_passes_without_a_warning():
    failed, data = judge(study())
    assert (failed, data["warnings"], data["standard_errors"]["outlying_rows"]) == ([], [], 0)


def test_an_n_overstated_by_80_percent_fails_inside_the_band():
    failed, data = judge(study().with_columns(pl.col("N") * 1.8))
    errors = data["standard_errors"]
    assert errors["median_ratio"] < 1.36
    assert (failed, errors["likely_cause"]) == (["standard_errors"], "sample_size")
    assert errors["implied_n"] == pytest.approx(PEOPLE, rel=0.01)


def test_a_meta_analysis_whose_variants_lack_cohorts_only_gets_a_warning():
    present = np.random.default_rng(2).uniform(0.2, 1, 600)
    failed, data = judge(study().with_columns(pl.col("SE") / np.sqrt(present)))
    assert 1.24 < data["standard_errors"]["median_ratio"] < 1.36
    assert failed == []
    assert data["warnings"] == data["verdict"]["warnings"] != []
    assert "n_from_se" in data["warnings"][0]


def test_the_command_prints_a_warning_and_still_passes(cli, tmp_path):
    study().with_columns(pl.col("N") * 1.4).write_csv(tmp_path / "s.tsv", separator="\t")
    result = cli("scan", tmp_path / "s.tsv", "--design", "quantitative", "--strict")
    assert result.code == 0
    assert "warning: reported standard errors are 1.18 times" in result.err
    assert "--n-from-se" in result.err


@pytest.mark.parametrize(("placeholder", "rows"), [(0.5, 12), (0.5, 600), (0.25, 600), (0.99, 600)])
def test_a_placeholder_frequency_fails(placeholder, rows):
    assert "frequencies" in judge(study().head(rows).with_columns(EAF=placeholder))[0]
    assert "frequencies" in judge(study().head(rows).with_columns(EAF=placeholder).drop("SE"))[0]


def test_a_placeholder_in_some_rows_is_warned_of():
    freq = pl.when(pl.int_range(600) % 5 == 0).then(0.5).otherwise("EAF")
    failed, data = judge(study().with_columns(EAF=freq))
    assert failed == []
    assert "20% of the rows have a minor allele frequency of exactly 0.5" in data["warnings"][-1]


def test_one_variant_against_many_traits_and_rounded_frequencies_pass():
    assert judge(study(np.full(100, 0.3)))[0] == []
    failed, data = judge(study().with_columns(pl.col("EAF").round(2)))
    assert (failed, data["warnings"]) == ([], [])


def test_an_n_that_counts_studies_fails_even_without_standard_errors():
    assert judge(study().with_columns(N=12).drop("SE"))[0] == ["sample_size"]
    assert judge(study(np.linspace(0.3, 0.7, 50), people=80))[0] == []


def exome():
    copies = np.random.default_rng(3).choice([0, 1, 2, 5], 2000, p=[0.7, 0.2, 0.07, 0.03])
    return study(copies / (2 * PEOPLE), noise=0.05)


def test_an_exome_of_monomorphic_sites_and_singletons_is_judged_by_its_low_count_rows():
    failed, data = judge(exome())
    assert set(data["rows"]["by_status"]) == {"monomorphic", "low_count"}
    assert (failed, data["standard_errors"]["rows_used"]) == ([], "low_count")
    assert judge(exome().with_columns(pl.col("N") * 1.8))[0] == ["standard_errors"]


def test_frequencies_of_zero_beside_real_standard_errors_are_not_monomorphic_sites():
    freq = pl.when(pl.int_range(600) < 400).then(0.0).otherwise("EAF")
    assert judge(study().with_columns(EAF=freq))[0] == ["rows_computed"]


def test_a_binary_exome_may_have_lower_ratios_than_common_variants():
    design = gp.BinaryTrait(prevalence=0.05, finite_sample=False)
    for table, failed in ((exome(), []), (study(), ["standard_errors"])):
        assert judge(table.with_columns(pl.col("SE") * 0.77 / np.sqrt(0.05 * 0.95)), design)[0] == failed


def test_a_binary_exomes_frequency_bins_are_not_compared():
    table = study(np.repeat([0.0005, 0.002], [80, 120]) + np.arange(200) * 1e-7, people=2000)
    table = table.with_columns(pl.col("SE") * pl.Series([0.6] * 80 + [1.0] * 120))
    assert judge(table)[0] == ["errors_by_frequency"]
    binary = gp.BinaryTrait(prevalence=0.05, finite_sample=False)
    assert judge(table.with_columns(pl.col("SE") / np.sqrt(0.05 * 0.95)), binary)[0] == []


def test_outlying_rows_are_those_that_se_ratio_filters():
    table = study(noise=0.3)
    errors = judge(table)[1]["standard_errors"]
    low, high = errors["outlier_bounds"]
    assert (low * 1.5, high / 1.5) == pytest.approx([errors["median_ratio"]] * 2, rel=0.005)
    ratio = gp.scan(table, DESIGN, columns=["se_ratio"])["se_ratio"]
    assert errors["outlying_rows"] == (~ratio.is_between(low, high)).sum() > 50


def test_each_chromosome_is_described_and_an_odd_one_is_named():
    chromosome = pl.int_range(600) // 100 + 1
    table = study().with_columns(CHR=chromosome, SE=pl.col("SE") * (1 + 0.3 * (chromosome == 4)))
    failed, data = judge(table, beta=0.06)
    assert failed == []
    assert "on chromosome 4; check the sample size" in data["warnings"][0]
    means = gp.scan(table, DESIGN, beta=0.06).group_by("CHR").agg(pl.col("power").mean()).sort("CHR")
    assert [each["name"] for each in data["chromosomes"]] == list("123456")
    np.testing.assert_allclose([each["mean_power"] for each in data["chromosomes"]], means["power"])


def test_histograms_give_the_quantiles_of_their_values():
    rng = np.random.default_rng(4)
    values, groups = rng.lognormal(0, 2, 3003), np.arange(3003) % 3
    whole = Histograms(3)
    for part in np.array_split(np.arange(3003), 4):
        some = Histograms(3)
        some.add(groups[part], values[part])
        whole.merge(some)
    whole.add(np.zeros(4, int), np.array([0, -1, np.nan, np.inf]))
    assert whole.count(slice(None)) == 3003
    for q in (0.1, 0.5):
        assert whole.quantile(slice(1, 2), q) == pytest.approx(np.quantile(values[1::3], q), rel=0.002)
    assert whole.quantile(slice(1, 2), among=2003) is None
