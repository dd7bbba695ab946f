"""Frequencies and sizes are derived from allele counts, allele numbers and missing calls. Rows are made up."""

import numpy as np
import pandas as pd
import pytest

import gwaspower as gp

from ..support import refusal, rows_of

QUANTITATIVE = ("--design", "quantitative", "--beta", 0.25)


def powers(result):
    return [row["power"] for row in rows_of(result)]


def expected(freq, n, **fields):
    power = gp.power(gp.QuantitativeTrait(**fields), freq, 0.25, n)
    return pytest.approx(np.atleast_1d(power).tolist(), rel=1e-5)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("AC AN", "800 4000", ()),
        ("AC N", "3,200 2000", ()),
        ("MAC N", "800 2000", ()),
        ("allele_count allele_number EAF", "800 4000 NA", ()),
        ("AC_cases AC_controls N", "300 500 2000", ()),
        ("SNP MAC", "a 800", ("--n", 2000)),
        ("SNP MAC N_MISS", "a 800 500", ("--n", 2500)),
        ("AC AN", "80 400", ("--n", 2000)),
        ("AC AN N", "80 400 2000", ()),
        ("BETA_x AC_x AN_x BETA_y AC_y AN_y", "1 5 100 1 800 4000", ("--beta-column", "BETA_y")),
    ],
)
def test_a_frequency_from_a_count(scan, header, row, options):
    result = scan([header, row], *QUANTITATIVE, *options)
    assert powers(result) == expected(0.2, 2000)
    assert "freq = computed from" in result.err


def test_counts_that_imply_nothing(scan):
    assert "has no frequency" in refusal(scan(["BETA AC_gnomAD N", "0.1 800 2000"], *QUANTITATIVE))
    assert "has no frequency" in refusal(scan(["AC N", "8000 2000"], *QUANTITATIVE))
    assert "sample size" in refusal(scan(["EAF gnomAD_AN", "0.2 4000"], *QUANTITATIVE))


@pytest.mark.parametrize("size", [("AN", 50_000, ()), ("x", 1, ("--n", 25_000))])
def test_an_allele_count_is_the_alternate_alleles(scan, size):
    name, value, options = size
    lines = [f"EA REF ALT BETA AC {name}", f"G G A 0.3 1000 {value}"]
    options = *options, "--case-fraction", 0.2, "--prevalence", 0.05, "--effect-from-file"
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, freq_of="sample")
    assert powers(scan(lines, *options)) == pytest.approx([gp.power(design, 0.98, 0.3, 25_000)], rel=1e-5)


def test_alleles_on_x(scan):
    single = ["CHR AC AN", "1 800 4000", "X 600 3000"]
    assert "another size than on the autosomes; --male-dose 1" in scan(single, *QUANTITATIVE).err
    for lines in (single, ["CHR AC N", "1 800 2000", "X 600 2000"]):
        result = scan(lines, *QUANTITATIVE, "--male-dose", 1)
        assert powers(result)[1:] == expected(0.2, 2000, inheritance=gp.XLinked(male_dose=1))
        assert "warning" not in result.err
    double = scan(["CHR AC AN", "1 800 4000", "X 800 4000"], *QUANTITATIVE)
    assert powers(double)[1:] == expected(0.2, 2000, inheritance=gp.XLinked())
    assert "warning" not in double.err


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("n_miss", "600 0 NA"),
        ("missing", "600 0 0"),
        ("F_MISS", "0.3 0 0"),
        ("MissingRate", "30% 0% 0%"),
        ("missing_pct", "30 0 0"),
        ("call_rate", "0.7 1 1"),
        ("CallRate", "70 100 100"),
    ],
)
def test_missing_calls_leave_the_studys_size(scan, name, values):
    given = [f"EAF {name}", *(f"0.2 {value}" for value in values.split())]
    in_rows = [f"EAF {name} N", *(f"{line} 2000" for line in given[1:])]
    for result in (scan(given, *QUANTITATIVE, "--n", 2000), scan(in_rows, *QUANTITATIVE)):
        assert powers(result) == expected(0.2, [1400, 2000, 2000])
        assert f"the missing calls in {name} were taken out of the sizes of 1 rows" in result.err
    assert powers(scan(in_rows, *QUANTITATIVE, "--missing-calls", "ignore")) == expected(0.2, [2000] * 3)


def test_missing_calls_are_not_subtracted_twice(scan):
    lines = ["EAF N N_MISS", "0.2 1400 600", "0.2 2000 0"]
    assert powers(scan(lines, *QUANTITATIVE)) == expected(0.2, [1400, 2000])
    assert powers(scan(lines, *QUANTITATIVE, "--missing-calls", "subtract")) == expected(0.2, [800, 2000])
    on_y = scan(["CHR EAF N_MISS", "Y 0.2 1000"], *QUANTITATIVE, "--n", 2000)
    assert powers(on_y) == powers(scan(["CHR EAF", "Y 0.2"], *QUANTITATIVE, "--n", 2000))


def test_saiges_size_counts_its_missing_calls(scan):
    lines = ["Allele1 Allele2 AF_Allele2 MissingRate BETA SE N", "G A 0.2 0.3 0.1 0.05 2000"]
    assert powers(scan(lines, *QUANTITATIVE)) == expected(0.2, 1400)


def test_impossible_missing_calls(scan):
    lines = ["EAF N_MISS", *["0.2 5"] * 12, "0.2 2000", "0.2 -1", "0.2 many"]
    statuses = [row["power_status"] for row in rows_of(scan(lines, *QUANTITATIVE, "--n", 2000))]
    assert statuses[-4:] == ["ok", "impossible_n", "impossible_n", "unreadable_n"]
    no_column = scan(["EAF N", "0.2 2000"], *QUANTITATIVE, "--missing-calls", "subtract")
    assert "a column of missing calls" in refusal(no_column)


def test_later_rows_that_show_sizes_to_count_missing_calls_stop_the_scan():
    frame = pd.DataFrame(
        {"EAF": np.linspace(0.1, 0.5, 2100), "N": 2000, "N_MISS": [0] * 2000 + [0, 600] * 50}
    )
    with pytest.raises(gp.InputError, match="missing_calls"):
        gp.scan(frame, gp.QuantitativeTrait(), beta=0.25)
    found = gp.scan(frame, gp.QuantitativeTrait(), beta=0.25, missing_calls="subtract")
    assert found["power"].tolist()[-1:] == expected(0.5, 1400)


def test_a_name_may_say_percent(scan):
    options = *QUANTITATIVE, "--n", 2000
    for unit in ((), ("--freq-unit", "percent")):
        result = scan(["SNP EAF(%)", "a 20", "b 35", "c 8%"], *options, *unit)
        assert (powers(result), "warning" in result.err) == (expected([0.2, 0.35, 0.08], 2000), False)
    assert powers(scan(["SNP EAF_x", "a 20", "b 35"], *options, "--freq-unit", "percent")) == expected(
        [0.2, 0.35], 2000
    )
    small = ["SNP EAF_pct", "a 0.2"]
    assert "was read in percent, as its name says" in scan(small, *options).err
    assert powers(scan(small, *options, "--freq-unit", "fraction")) == expected(0.2, 2000)


def test_a_frequency_that_only_later_rows_fill_stops_the_scan():
    frame = pd.DataFrame({"EAF": [np.nan] * 2000 + [0.3] * 100, "AC": 800, "AN": 4000})
    with pytest.raises(gp.InputError, match="EAF was not taken"):
        gp.scan(frame, gp.QuantitativeTrait(), beta=0.25)


def test_a_row_of_totals_does_not_hide_a_guessed_size(scan):
    lines = ["SNP EAF num_people", *["a 0.2 2000"] * 20, "Total 4 40000"]
    assert powers(scan(lines, *QUANTITATIVE))[:1] == expected(0.2, 2000)
