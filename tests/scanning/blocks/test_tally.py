"""Tallies merge, so that a summary does not depend on where the blocks end. The rows are simulated."""

import re

import numpy as np
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.io.tables import frames
from gwaspower.scanning.blocks import tally
from gwaspower.scanning.results.summary import design_and_sample

pytestmark = pytest.mark.filterwarnings("ignore::gwaspower.GwaspowerWarning")

DESIGN = gp.QuantitativeTrait(finite_sample=False)
N = 20_000


def study(rows, lowest=1e-5, highest=0.999):
    rng = np.random.default_rng(4)
    freq = np.exp(rng.uniform(np.log(lowest), np.log(highest), rows))
    se = rng.lognormal(0, 0.2, rows) / np.sqrt(2 * freq * (1 - freq) * N)
    quality = np.where(rng.random(rows) < 0.1, np.nan, 1)
    chromosome = rng.choice(["1", "2", "X"], rows)
    freq[::50] = 0
    return pl.DataFrame(
        {
            "CHR": chromosome,
            "EAF": freq,
            "BETA": se * rng.normal(size=rows),
            "SE": se,
            "INFO": quality,
            "N": N,
        }
    ).fill_nan(None)


def leaves(document, path=""):
    if isinstance(document, dict | list):
        items = document.items() if isinstance(document, dict) else enumerate(document)
        return {name: leaf for key, value in items for name, leaf in leaves(value, f"{path}/{key}").items()}
    return {path: document}


@pytest.mark.parametrize(("highest", "rows_used"), [(0.999, "common"), (1e-4, "low_count")])
def test_many_blocks_give_the_summary_of_one(highest, rows_used, monkeypatch):
    rows = study(3000, highest=highest)
    whole = gp.scan_summary(rows, DESIGN, beta=0.1).data
    assert whole["standard_errors"]["rows_used"] == rows_used
    monkeypatch.setattr(frames, "_BLOCK_ROWS", 700)
    expected = {
        path: pytest.approx(leaf) if isinstance(leaf, float) else leaf for path, leaf in leaves(whole).items()
    }
    assert leaves(gp.scan_summary(rows, DESIGN, beta=0.1).data) == expected


def test_each_bin_and_chromosome_has_the_totals_of_its_rows(monkeypatch):
    monkeypatch.setattr(frames, "_BLOCK_ROWS", 700)
    data = gp.scan_summary(study(3000), DESIGN, beta=0.1, power=0.6).data
    rows = gp.scan(
        study(3000), DESIGN, beta=0.1, power=0.6, columns="power,detectable_beta,se_ratio,power_status"
    ).drop_nulls("power")
    minor = pl.min_horizontal("EAF", 1 - pl.col("EAF"))
    groups = [
        (each, minor.is_between(each["minor_freq_from"], each["minor_freq_to"]))
        for each in data["frequency_bins"]
    ]
    groups += [(each, pl.col("CHR") == each["name"]) for each in data["chromosomes"]]
    assert len(groups) == 8
    for described, is_in in groups:
        own = rows.filter(is_in)
        ok = own.filter(power_status="ok")
        assert (described["rows"], described["se_rows"]) == (len(own), len(ok))
        assert described["mean_power"] == pytest.approx(own["power"].mean())
        assert described["share_with_enough_power"] == pytest.approx((own["power"] >= 0.6).mean())
        assert described["median_se_ratio"] == pytest.approx(ok["se_ratio"].median(), rel=0.008)
        if "median_detectable_beta" in described:
            assert described["median_detectable_beta"] == pytest.approx(
                own["detectable_beta"].median(), rel=0.004
            )


@pytest.mark.parametrize("block_rows", [70, 450, 5000])
def test_the_sample_is_bounded_and_spread_over_the_whole_study(block_rows, monkeypatch):
    monkeypatch.setattr(tally, "_SAMPLE_ROWS", 100)
    monkeypatch.setattr(frames, "_BLOCK_ROWS", block_rows)
    rows = pl.DataFrame({"EAF": 0.3, "N": np.arange(1000.0, 4000)})
    n = design_and_sample(gp.scan_summary(rows, DESIGN))[1]["n"]
    assert 50 <= len(n) <= 100
    np.testing.assert_allclose(np.quantile(n, [0.1, 0.5, 0.9]), [1300, 2500, 3700], atol=200)


@pytest.mark.parametrize(
    ("options", "freq", "beta"),
    [
        ({"beta": 0.1}, [0.2, 0.2], [0.3, -0.4]),
        ({"effect_from_file": True}, [0.2, 0.8], [0.3, 0.4]),
        ({"beta": 0.1, "freq_allele": "other"}, [0.2, 0.2], [-0.3, 0.4]),
    ],
)
def test_the_sample_has_the_effect_and_the_frequency_of_one_allele(options, freq, beta):
    rows = pl.DataFrame({"EAF": [0.2, 0.8], "BETA": [0.3, 0.4], "N": N})
    sample = design_and_sample(gp.scan_summary(rows, DESIGN, **options))[1]
    np.testing.assert_allclose([sample["freq"], sample["beta"]], [freq, beta])


def test_the_sample_has_no_effect_where_its_allele_is_unknown():
    rows = pl.DataFrame({"MAF": [0.2], "BETA": [0.3], "N": N})
    assert np.isnan(design_and_sample(gp.scan_summary(rows, DESIGN, beta=0.1))[1]["beta"]).all()


def test_a_bins_detectable_effect_has_the_asked_direction_and_counts_rows_that_have_none():
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.5)
    rows = pl.DataFrame({"EAF": 0.3, "N": [20, 20, 2000, 9000, 90_000]})
    effects = gp.scan(rows, design, direction="protective")["detectable_beta"].to_list()
    assert effects[:2] == [None, None]
    summary = gp.scan_summary(rows, design, direction="protective")
    assert summary.data["frequency_bins"][-1]["median_detectable_beta"] == pytest.approx(
        effects[2], rel=0.004
    )


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_a_chromosome_whose_errors_are_too_small_or_too_large_gets_a_warning(factor):
    freq = np.linspace(0.1, 0.5, 300)
    se = np.repeat([1, 1, factor], 100) / np.sqrt(2 * freq * (1 - freq) * N)
    rows = pl.DataFrame({"CHR": np.repeat([1, 2, 3], 100), "EAF": freq, "SE": se, "N": N})
    (warning,) = gp.scan_summary(rows, DESIGN).data["verdict"]["warnings"]
    assert float(re.search(r"but (\S+) on chromosome 3", warning)[1]) == pytest.approx(factor, abs=0.01)
