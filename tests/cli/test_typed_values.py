"""Values as people type them at the command line."""

import pytest

from ..support import ROOT, refusal, rows_of

POWER = ("power", "--prevalence", 0.05, "--freq", 0.2)


@pytest.mark.parametrize(
    ("n", "ratio", "advice", "rows"),
    [
        ("12,500", "1.3", "--n 12,500 is taken as a list of 2 numbers; for one number write 12500", 2),
        ("1,250,500", "1.3", "write 1250500", 3),
        ("9000", "1,25", "--odds-ratio 1,25 is taken as a list of 2 numbers; for one number write 1.25", 2),
        ("500,1000", "1.2,1.3", None, 4),
        ("20,30", "1.3", None, 2),
    ],
)
def test_a_list_that_could_be_one_number_is_pointed_out(cli, n, ratio, advice, rows):
    result = cli(*POWER, "--n", n, "--odds-ratio", ratio)
    assert len(rows_of(result)) == rows
    assert advice in result.err if advice else "list" not in result.err


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        (
            "power --prevalence 5% --freq 7%,0.3 --n 50k,1.2M --odds-ratio 1.1 --test SPA --model Dominant --design BINARY --covariate Binary:Effect=1,frequency=30%",
            "power --prevalence 0.05 --freq 0.07,0.3 --n 50000,1200000 --odds-ratio 1.1 --test spa --model dominant --design binary --covariate binary:effect=1,frequency=0.3",
        ),
        (
            "simulate --design Trios --n 1k --freq 0.2 --beta 0.4 --replicates 1K --seed 1",
            "simulate --design trios --n 1000 --freq 0.2 --beta 0.4 --replicates 1000 --seed 1",
        ),
        (
            "two-stage --freq 0.2 --beta 0.4 --prevalence 0.1 --cases 1k --controls 2k --cost-ratio 10 --keep 95% --markers 300k",
            "two-stage --freq 0.2 --beta 0.4 --prevalence 0.1 --cases 1000 --controls 2000 --cost-ratio 10 --keep 0.95 --markers 300000",
        ),
        (
            "scan {} --design Quantitative --separator TAB --freq-unit Fraction --columns Expected_SE",
            "scan {} --design quantitative --columns expected_se",
        ),
    ],
    ids=lambda line: line.split()[0],
)
def test_percent_thousands_and_letter_case(cli, typed, plain):
    found, expected = (
        cli(*line.format(ROOT / "examples" / "simulated.tsv").split()) for line in (typed, plain)
    )
    assert rows_of(found) == rows_of(expected)


def test_what_is_not_a_number_is_refused(cli):
    for n, advice in (("25,000", "thousands without"), ("5%", "it is a count"), ("k", "must be a number")):
        assert advice in refusal(cli(*POWER, "--beta", 0.1, "--n", n))
