"""Planning tables whose rows are answered together."""

from itertools import product

import numpy as np
import pytest

import gwaspower as gp
from gwaspower.questions import public as questions

from ..support import refusal, rows_of

CASE_CONTROL = "--prevalence 0.05"
TWO_STAGE = "--design two-stage --prevalence 0.05 --stage1-case-share 0.5 --stage1-control-share 0.3 --marker-share 0.01"
INTERACTION = "--design interaction --prevalence 0.05 --covariate binary:effect=0.4,frequency=0.3"

# The lists of each command are in the order of its columns.
GRIDS = [
    f"power {CASE_CONTROL} --freq 0.002,0.3 --odds-ratio 1,2 --cases 300,2000 --controls 3000,9000 --test wald,spa",
    f"power {CASE_CONTROL} --freq 0.01,0.9 --beta 0.2 --r2 0.5,1 --n 9000,20000 --case-fraction 0.2,0.5 --alpha 0.01,1e-8",
    f"power {CASE_CONTROL} --freq 0.1,0.3 --beta 0.3 --n 9000 --method exact,semi-simulation --covariate normal:effect=1 --draws 50 --seed 1",
    f"power {CASE_CONTROL} --compare-analyses --freq 0.1,0.3 --beta 0.3 --cases 600,900 --controls 900 --test wald,lrt",
    "power --freq 0.01,0.3 --beta 0.4 --cases 300,2000 --controls 3000,9000",
    "power --design quantitative --freq 0.001,0.3 --noncentrality 10,30 --n 500,9000 --extra-terms 0,5",
    "power --design time-to-event --freq 0.01,0.3 --hazard-ratio 1.2,2 --cases 200,900 --controls 1000",
    f"power {TWO_STAGE} --freq 0.1,0.3 --relative-risk 1.2,1.5 --cases 900,2000 --controls 3000",
    f"power {INTERACTION} --compare-analyses --freq 0.1,0.3 --odds-ratio 1.2,1.5 --cases 900,2000 --controls 3000",
    f"sample-size {CASE_CONTROL} --freq 0.002,0.3 --odds-ratio 1,2 --case-fraction 0.1,0.5 --power 0.5,0.9",
    "sample-size --design quantitative --freq 0.01,0.3 --population-variance-share 0.001,0.1 --bonferroni 10,1e6",
    "sample-size --design time-to-event --freq 0.01,0.3 --hazard-ratio 1,2 --event-rate 0.1,1",
    f"effect {CASE_CONTROL} --freq 0.001,0.3 --cases 300,2000 --controls 3000 --direction risk,protective",
    "effect --design quantitative --freq 0.001,0.3 --r2 0.5,1 --n 100,9000 --power 0.5,0.9",
    "effect --design trios --freq 0.001,0.3 --n 100,2000 --model additive,dominant",
]


def single_rows(command):
    """Return the arguments of one command for each row of this one's table."""
    choices = [[word] if "=" in word else word.split(",") for word in command.split()]
    for row in product(*choices):
        arguments = list(row)
        if "exact" in arguments:  # alone, this method refuses the options of semi-simulation
            del arguments[arguments.index("--draws") :]
        yield arguments


@pytest.mark.parametrize("command", GRIDS)
def test_a_grid_equals_its_rows_asked_one_at_a_time(cli, command):
    together = rows_of(cli(*command.split()))
    for found, arguments in zip(together, single_rows(command), strict=True):
        (alone,) = rows_of(cli(*arguments))
        assert {name: found[name] for name in alone} == alone
        if "--method" not in arguments:
            assert list(found) == list(alone)


def test_a_column_that_only_some_rows_have_is_na_in_the_others(cli):
    rows = rows_of(cli(*GRIDS[2].split()))
    assert [row["monte_carlo_error"] is None for row in rows] == [True, False, True, False]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"power {CASE_CONTROL} --freq 0.1,2,0.3 --beta 0.1,0.2 --n 900", "--freq is 2;"),
        (f"power {CASE_CONTROL} --freq 0.1,0.3 --odds-ratio 1.1,-1,1.2 --n 900", "--odds-ratio is -1;"),
        (f"power {CASE_CONTROL} --freq 0.1,0.3 --beta 0.1,30,0.2 --n 900", "beta is 30;"),
        (f"power {CASE_CONTROL} --freq 0.1,0.3 --beta 0.1 --cases 50,0,70 --controls 80,90", "--cases is 0;"),
        (f"power {CASE_CONTROL} --freq 0.1 --beta 0.1 --n 130 --cases 50,60 --controls 80", "contradict"),
        (f"power {CASE_CONTROL} --freq 0.1 --odds-ratio 1.1,-1 --n 900 --test wald,other", "--test is 'other'"),
        (f"power {CASE_CONTROL} --freq 0.1,2 --beta 0.1,30 --n 900", "beta is 30;"),
        (f"power {TWO_STAGE} --freq 0.1,0.3 --relative-risk 1.2,20,1.5 --n 900 --case-fraction 0.5", "of 20 at a frequency of 0.1"),
        ("power --design quantitative --freq 0.1,0.3 --noncentrality 5,-1,9 --n 900", "--noncentrality is -1;"),
        (f"sample-size {CASE_CONTROL} --freq 0.1,0.3 --beta 0.1 --case-fraction 0.2,1.5,0.5", "--case-fraction is 1.5;"),
        ("effect --design quantitative --freq 0.1,0.3 --r2 0.5,1.5,1 --n 900", "--r2 is 1.5;"),
        ("effect --design quantitative --freq 0.1,0.3 --n 900,2,5000", "n is 2, too few"),
    ],
)  # fmt: skip
def test_a_bad_value_in_a_list_gets_the_error_of_the_first_bad_row(cli, command, message):
    error = refusal(cli(*command.split()))
    assert message in error
    each_alone = (cli(*arguments) for arguments in single_rows(command))
    assert error == next(result.err for result in each_alone if result.code)


def test_a_long_grid_takes_one_call_for_power_and_one_for_the_true_size(cli, monkeypatch):
    sizes = []

    def counted_power(*arguments, **keywords):
        power = gp.power(*arguments, **keywords)
        sizes.append(power.size)
        return power

    monkeypatch.setattr(questions, "power", counted_power)
    freq = np.arange(1, 51) / 125
    beta = np.arange(1, 51) / 100
    lists = "--freq", ",".join(map(str, freq)), "--beta", ",".join(map(str, beta))
    rows = rows_of(cli("power", "--cases", 3000, "--controls", 3000, "--prevalence", 0.05, *lists))
    assert sizes == [2500, 50]
    expected = gp.power(gp.BinaryTrait(prevalence=0.05, case_fraction=0.5), freq[:, None], beta, 6000)
    assert [row["power"] for row in rows] == pytest.approx(expected.ravel(), rel=1e-9)


def test_the_true_size_is_that_of_the_worst_row(cli):
    command = (
        f"power {CASE_CONTROL} --freq 0.2,0.001,0.3 --beta 1,2 --cases 100 --controls 9000 --test score,wald"
    )
    size = gp.power(gp.BinaryTrait(prevalence=0.05, case_fraction=100 / 9100, test="score"), 0.001, 0, 9100)
    assert f"true size in row 7, its type I error rate, is {size:.2g}," in cli(*command.split()).err


def test_an_analysis_that_does_not_apply_is_explained_once(cli):
    command = f"power {CASE_CONTROL} --compare-analyses --freq 0.1,0.3 --beta 0.3 --n 9000 --test lrt --alpha 0.1,0.01"
    assert cli(*command.split()).err.count("power_mpmle is NA") == 1
