"""A scan gives its verdict whether or not a summary is asked for, and gives the same one."""

import warnings

import numpy as np
import polars as pl
import pytest

import gwaspower as gp

from ...support import rows_of

QUANTITATIVE = ("--design", "quantitative", "--beta", 0.05)
TOO_LARGE = "reported standard errors are 2.5 times the expected ones"


def simulated(rows=300, factor=1.0, n=30_000, lowest=0.02, highest=0.98):
    """A quantitative trait's results, whose standard errors are `factor` times those of its size."""
    rng = np.random.default_rng(3)
    freq = rng.uniform(lowest, highest, rows)
    se = factor / np.sqrt(2 * freq * (1 - freq) * n)
    chromosome = np.arange(rows) % 4 + 1
    return pl.DataFrame({"CHR": chromosome, "EAF": freq, "BETA": rng.normal(0, se), "SE": se, "N": n})


@pytest.fixture
def saved(tmp_path):
    def save(table):
        table.write_csv(tmp_path / "study.tsv", separator="\t")
        return tmp_path / "study.tsv"

    return save


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    assert all(each.category is gp.GwaspowerWarning and each.filename == __file__ for each in caught)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("options", "code"), [((), 0), (("--columns", "power"), 0), (("--columns", "power_status"), 0), (("--strict",), 3)]
)  # fmt: skip
def test_a_failed_check_is_said_once_and_last(cli, saved, options, code):
    result = cli("scan", saved(simulated(factor=2.5)), *QUANTITATIVE, *options)
    assert result.code == code
    assert TOO_LARGE in result.err.splitlines()[-1]
    assert result.err.count(TOO_LARGE) == 1


def test_the_advice_of_the_failed_check_mends_the_power(cli, saved):
    path = saved(simulated(factor=2.5).with_columns(EAF=0.2, SE=2.5 / np.sqrt(0.32 * 30_000)))
    assert "a residual SD of 2.5; give it as --residual-sd" in cli("scan", path, *QUANTITATIVE).err
    result = cli("scan", path, *QUANTITATIVE, "--residual-sd", 2.5)
    assert rows_of(result)[0]["power"] == pytest.approx(0.00024, abs=5e-6)
    assert "failed" not in result.err


def test_a_sound_study_hears_nothing_of_the_checks(cli, saved):
    assert cli("scan", saved(simulated()), *QUANTITATIVE).err.endswith("300 rows: 300 ok\n")
    assert warned(gp.scan, simulated(), gp.QuantitativeTrait(), beta=0.05) == []


@pytest.mark.parametrize("function", [gp.scan, gp.scan_summary])
def test_a_failed_check_is_a_warning_in_python(function, saved):
    table = simulated(factor=2.5)
    for source in (table, saved(table)):
        (warning,) = warned(function, source, gp.QuantitativeTrait(), beta=0.05, columns="power")
        assert warning.startswith(f"the check standard_errors failed: {TOO_LARGE}")


def test_a_gain_in_precision_beyond_the_stated_size_is_warned_of(cli, saved):
    """MTAG keeps the single trait's N beside standard errors that have gained from the other traits."""
    path = saved(simulated(factor=0.85).rename({"BETA": "mtag_beta", "SE": "mtag_se"}))
    last = cli("scan", path, *QUANTITATIVE).err.splitlines()[-1]
    assert last.startswith("warning: reported standard errors are 0.85")
    assert "--n-from-se" in last


@pytest.mark.parametrize("options", [(), ("--strict",)])
@pytest.mark.parametrize(
    ("table", "words"),
    [
        (simulated(factor=2.5).with_columns(OR=pl.col("BETA").exp()).drop("BETA"), "is of a binary trait"),
        (simulated().with_columns(N=0), "impossible_n: the sample sizes cannot be used"),
        (simulated().with_columns(N=(pl.col("CHR") == 1) * 30_000), "impossible_n: the sample sizes cannot be used"),
    ],
)  # fmt: skip
def test_no_cause_is_given_twice(cli, saved, table, words, options):
    assert cli("scan", saved(table), *QUANTITATIVE, *options).err.count(words) == 1


RARE = simulated(factor=4.0, n=5000, lowest=0.0005, highest=0.004)
ODD_CHROMOSOME = simulated().with_columns(pl.col("SE") * (1 + 0.3 * (pl.col("CHR") == 2)))


@pytest.mark.parametrize(
    ("table", "design", "options"),
    [
        (simulated(factor=0.85), gp.QuantitativeTrait(), {}),
        (simulated().with_columns(EAF=0.5), gp.QuantitativeTrait(), {}),
        (simulated().with_columns(EAF=0.5), gp.QuantitativeTrait(), {"n_from_se": True}),
        (simulated().with_columns(SE=0.02), gp.QuantitativeTrait(), {"freq_allele": "other"}),
        (ODD_CHROMOSOME, gp.QuantitativeTrait(), {}),
        (RARE, gp.BinaryTrait(prevalence=0.05, case_fraction=0.2), {}),  # its effects decide which rows count
    ],
)
def test_a_plain_scan_reaches_the_verdict_of_the_summary(table, design, options):
    with pytest.warns(gp.GwaspowerWarning):
        verdict = gp.scan_summary(table, design, beta=0.1, **options).data["verdict"]
    failed = [
        f"the check {c['name']} failed: {c['message']}" for c in verdict["checks"] if c["result"] == "fail"
    ]
    expected = [*verdict["warnings"], *failed]
    assert expected
    assert warned(gp.scan, table, design, beta=0.1, columns="power", **options)[-len(expected) :] == expected
