"""The summary's expected discoveries, against simulated studies whose true effects are known."""

import re
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import gwaspower as gp

from ...support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::gwaspower.GwaspowerWarning")

DESIGN = gp.QuantitativeTrait()
ROWS = 40_000


def study(means, seed=1, n=100_000):
    """Return a simulated study whose z have these true means, and its true effects."""
    rng = np.random.default_rng(seed)
    freq = rng.uniform(0.1, 0.9, len(means))
    se = 1 / np.sqrt(2 * freq * (1 - freq) * n)
    beta = se * rng.normal(means)
    return pl.DataFrame({"EAF": freq, "BETA": beta, "SE": se}).with_columns(N=n), means * se


def mixed(proportion, sd, rows=ROWS):
    rng = np.random.default_rng(2)
    return rng.normal(0, sd, rows) * (np.arange(rows) < proportion * rows)


def summary(table, design=DESIGN, **options):
    return gp.scan_summary(table, design, effect_from_file=True, **options).data


@pytest.mark.parametrize(("seed", "alpha"), [(1, 5e-8), (2, 5e-8), (3, 0.05)])
def test_noise_gives_alpha_times_the_rows(seed, alpha):
    data = summary(study(np.zeros(ROWS), seed)[0], n=400_000, alpha=alpha)
    assert data["expected_discoveries"] == pytest.approx(alpha * ROWS)
    assert data["summed_power_at_estimates"] > alpha * ROWS + 100


@pytest.mark.parametrize("n", [50_000, 400_000])
@pytest.mark.parametrize(("proportion", "sd"), [(0.02, 8), (0.1, 4), (1, 2)])
def test_it_is_near_the_sum_of_the_true_powers(proportion, sd, n):
    table, effects = study(mixed(proportion, sd))
    truth = gp.power(DESIGN, table["EAF"].to_numpy(), effects, n).sum()
    assert summary(table, n=n)["expected_discoveries"] == pytest.approx(truth, rel=0.1)


def test_each_row_has_its_own_gain():
    table, effects = study(mixed(0.1, 4), n=np.full(ROWS, 100_000) // np.tile([1, 16], ROWS // 2))
    truth = gp.power(DESIGN, table["EAF"].to_numpy(), effects, 100_000).sum()
    assert summary(table, n=100_000)["expected_discoveries"] == pytest.approx(truth, rel=0.1)


def test_rare_rows_get_no_more_than_their_test_can_give():
    """The new study expects two carriers, and a normal tail would still promise many discoveries."""
    rng = np.random.default_rng(3)
    se = 0.3
    effects = rng.normal(0, 4, 300) * (np.arange(300) < 150)
    table = pl.DataFrame({"BETA": rng.normal(effects, se)}).with_columns(EAF=5e-4, SE=se)
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.5)
    data = summary(table, design, n=2000)
    by_normal_tail = norm.sf(norm.isf(2.5e-8) - np.abs(effects) / np.sqrt(2)).sum()
    assert data["rows"]["by_status"] == {"low_count": 300}
    assert by_normal_tail > 5
    assert data["expected_discoveries"] < gp.power(design, 5e-4, effects, 2000).sum() + 0.01


def test_order_files_and_threads_change_nothing():
    table, _ = study(mixed(0.1, 4, 6000))
    whole = summary(table, n=200_000, threads=1)["expected_discoveries"]
    turned = table.reverse()
    assert summary([turned[:2500], turned[2500:]], n=200_000, threads=2)["expected_discoveries"] == whole


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda table: table.filter((pl.col("BETA") / pl.col("SE")).abs() > 2), "p-values.*replicate"),
        (lambda table: table.head(50), "too few.*replicate"),
        (lambda table: table.drop("SE"), "no standard error"),
    ],
)
def test_a_table_that_cannot_show_its_noise_gets_a_reason(change, reason):
    data = summary(change(study(mixed(0.2, 6, 3000))[0]), n=200_000)
    assert data["expected_discoveries"] is None
    assert re.search(reason, data["expected_discoveries_note"])
    assert data["summed_power_at_estimates"] > 0


def test_rows_without_a_standard_error_are_said_to_be_left_out():
    table, _ = study(np.zeros(1000))
    data = summary(table.with_columns(table["SE"].scatter(range(100), None)), alpha=0.01)
    assert data["expected_discoveries"] == pytest.approx(9)
    assert "100 rows" in data["expected_discoveries_note"]


def test_errors_derived_from_rounded_p_values_fake_no_signal():
    table, _ = study(np.zeros(ROWS))
    p = 2 * norm.sf((table["BETA"] / table["SE"]).abs())
    rounded = table.drop("SE").with_columns(pl.col("BETA").round(4), P=pl.Series(p).round_sig_figs(3))
    data = summary(rounded, n=400_000)
    left_out = int(re.sub(r"\D", "", data["expected_discoveries_note"]))
    assert 0 < left_out < 0.05 * ROWS
    assert data["expected_discoveries"] == pytest.approx(5e-8 * (ROWS - left_out))


def test_a_scan_without_a_summary_does_not_import_scipy():
    code = (
        "import sys, gwaspower as gp; design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2);"
        "gp.scan(sys.argv[1], design, n=9000, effect_from_file=True); sys.exit('scipy' in sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", code, ROOT / "examples" / "simulated.tsv"], check=True, capture_output=True
    )


def test_rare_risk_alleles_get_all_that_their_test_gives():
    """With few cases, a rare risk allele has more power than its standard error at no effect implies."""
    rng = np.random.default_rng(5)
    freq = np.geomspace(1e-4, 1e-2, 6000)
    se = 1 / np.sqrt(2 * freq * 200_000 * 0.09)
    effects = rng.permutation(mixed(0.3, 4, len(freq))) * se
    table = pl.DataFrame({"EAF": freq, "BETA": rng.normal(effects, se), "SE": se})
    design = gp.BinaryTrait(prevalence=0.1, case_fraction=0.1, freq_of="sample")
    truth = gp.power(design, freq, effects, 100_000).sum()
    assert summary(table, design, n=100_000)["expected_discoveries"] == pytest.approx(truth, rel=0.1)
