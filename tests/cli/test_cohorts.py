"""The planning commands with a table of cohorts."""

import math

import pytest

import gwaspower as gp

from ..support import ROOT, rows_of

EXAMPLE = ROOT / "examples" / "cohorts.tsv"
META = gp.MetaAnalysis.from_table(EXAMPLE)
BETA = math.log(1.2)


@pytest.fixture
def ask(cli):
    return lambda command, options, table=EXAMPLE: cli(command, "--cohorts", table, *options.split())


def test_n_scales_the_cases_and_the_controls(ask):
    whole, half = rows_of(ask("power", "--freq 0.1 --odds-ratio 1.2 --n 179100,89550"))
    assert (whole["expected_cases"], whole["expected_controls"]) == (7600, 171_500)
    assert (half["expected_cases"], half["expected_controls"]) == (3800, 85_750)
    assert half["power"] == pytest.approx(gp.power(META, 0.1, BETA, META.n / 2))


def test_fixed_and_random_effects_side_by_side(ask):
    (row,) = rows_of(ask("power", "--freq 0.1 --odds-ratio 1.2 --compare-analyses"))
    random = gp.MetaAnalysis.from_table(EXAMPLE, analysis="random")
    assert row["power_fixed"] == pytest.approx(gp.power(META, 0.1, BETA, META.n))
    assert row["power_random"] == pytest.approx(gp.power(random, 0.1, BETA, META.n))
