"""The planning commands, and the help of every command."""

import re
import shutil
import sys
from dataclasses import replace
from math import log

import pytest

import gwaspower as gp
from gwaspower.cli.app import COMMANDS

from .. import genotype_files
from ..example_designs import TWO_STAGE
from ..support import ROOT, refusal, rows_of, write_table


@pytest.fixture
def ask(cli):
    return lambda command: cli(*command.split())


def test_a_power_grid(ask):
    rows = rows_of(
        ask(
            "power --cases 3000 --controls 6000 --prevalence 0.05 --odds-ratio 1.25,1.3 --freq 0.2,0.4 "
            "--test wald,lrt"
        )
    )
    assert len({(row["freq"], row["odds_ratio"], row["test"]) for row in rows}) == 8
    for row in rows:
        design = gp.BinaryTrait(prevalence=0.05, case_fraction=1 / 3, test=row["test"])
        assert row["power"] == pytest.approx(gp.power(design, row["freq"], log(row["odds_ratio"]), 9000))


def test_every_binary_option_reaches_the_design(ask, tmp_path):
    (tmp_path / "c.csv").write_text("Panel\nid;age;sex\na;41,5;0\nb;63,2;1\nc;55,5;1\nd;39,1;1\n")
    covariates = [
        gp.BinaryCovariate(0.3, frequency=0.4, gamma=0.1),
        gp.NormalCovariate(0.2, mean=5, sd=2, on=[0.5]),
        gp.ObservedCovariates([[41.5, 0], [63.2, 1], [55.5, 1], [39.1, 1]], [0.02, 0.3]),
    ]
    design = gp.BinaryTrait(
        prevalence=0.1, case_fraction=0.3, covariates=covariates, model="dominant", coding="additive",
        freq_of="controls", calibrated=False, method=gp.SemiSimulation(500, 3),
    )  # fmt: skip
    (row,) = rows_of(
        ask(
            "power --freq 0.3 --beta 0.3 --n 9000 --case-fraction 0.3 --prevalence 0.1 --r2 0.9 --bonferroni "
            "1000 --alpha 0.01 --covariate binary:effect=0.3,frequency=0.4,gamma=0.1 --covariate "
            f"normal:effect=0.2,mean=5,sd=2,on=0.5 --covariate-file {tmp_path}/c.csv --covariate-effects "
            "age=0.02,sex=0.3 --model dominant --coding additive --freq-of controls --no-calibrated --method "
            "semi-simulation --draws 500 --seed 3"
        )
    )
    assert row["power"] == pytest.approx(gp.power(design, 0.3, 0.3, 9000, alpha=1e-5, r2=0.9))
    assert row["monte_carlo_error"] == pytest.approx(
        gp.monte_carlo_error(design, 0.3, 0.3, 9000, alpha=1e-5, r2=0.9)
    )


def test_the_other_designs_and_questions(ask):
    assert (
        rows_of(ask("sample-size --design trios --model dominant --freq 0.1 --relative-risk 1.5"))[0][
            "required_n"
        ]
        == 2771
    )
    (row,) = rows_of(
        ask(
            "power --design quantitative --freq 0.3 --n 1000 --extra-terms 24 --coding genotypic "
            "--noncentrality 25 --bonferroni 2000"
        )
    )
    assert (round(row["power"], 4), row["population_variance_share"]) == (0.6824, pytest.approx(25 / 1025))
    stages = (
        "--design two-stage --prevalence 0.05 --case-fraction 0.3 --stage1-case-share 0.5 "
        "--stage1-control-share 0.3 --marker-share 0.01"
    )
    (row,) = rows_of(ask(f"effect {stages} --freq 0.2 --n 9000 --power 0.9 --direction protective"))
    assert gp.power(TWO_STAGE, 0.2, log(row["detectable_relative_risk"]), 9000) == pytest.approx(0.9)
    assert row["detectable_beta"] < 0
    rows = rows_of(ask("sample-size --prevalence 0.1 --case-fraction 0.25 --freq 0.2 --odds-ratio 1,1.3"))
    assert rows[0]["required_n"] == float("inf")
    assert 0 <= rows[1]["required_cases"] - rows[1]["required_n"] / 4 < 1


def test_should_i_adjust(ask):
    (row,) = rows_of(
        ask(
            "power --compare-analyses --cases 600 --controls 600 --prevalence 0.05 --freq 0.2 --odds-ratio "
            "1.3 --alpha 0.05 --covariate normal:effect=1.386294361 --no-calibrated"
        )
    )
    assert row["power_adjusted"] < row["power_unadjusted"] < row["power_mpmle"] == pytest.approx(0.6704744921)


def test_simulate(ask):
    (row,) = rows_of(ask("simulate --design trios --freq 0.2 --beta 0.4 --n 1200 --replicates 3000 --seed 1"))
    assert row["power"] == pytest.approx(
        gp.simulate(gp.Trios(), 0.2, 0.4, 1200, replicates=3000, seed=1).power
    )
    assert row["interval_low"] < row["predicted_power"] < row["interval_high"]
    assert "did not converge" in ask("simulate --design trios --freq 0.01 --beta 0.4 --n 30").err


def test_a_terminal_gets_aligned_columns(ask, monkeypatch):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True, raising=False)
    result = ask("sample-size --design trios --model dominant --freq 0.1,0.5 --relative-risk 1.5")
    assert result.out.splitlines()[2:] == [
        "freq  required_n  power_status",
        "0.1         2771            ok",
        "0.5         2575            ok",
    ]


PLANNING = (
    "two-stage --freq 0.1 --relative-risk 1.45 --prevalence 0.01 --cases 1000 --controls 8000 --alpha "
    "3.3333e-6 --markers 300000"
)


def plans(ask, options):
    return {row["plan"]: row for row in rows_of(ask(f"{PLANNING} {options}"))}


def test_two_stage_plans_are_whole_and_keep_their_promise(ask):
    found = plans(ask, "--cost-ratio 100")
    plan = found["cheapest"]
    assert list(found) == ["cheapest", "equal-split", "one-stage"]
    assert all(plan[name].is_integer() for name in ("stage1_cases", "stage1_controls", "markers_carried"))
    assert plan["power"] >= 0.99 * found["one-stage"]["power"]
    assert [plan["relative_cost"], found["equal-split"]["relative_cost"]] == pytest.approx(
        [0.6823, 0.7247], abs=0.001
    )
    shares = plan["stage1_cases"] / 1000, plan["stage1_controls"] / 8000, plan["markers_carried"] / 300_000
    design = replace(
        TWO_STAGE,
        prevalence=0.01,
        case_fraction=1 / 9,
        stage1_case_share=shares[0],
        stage1_control_share=shares[1],
        marker_share=shares[2],
    )
    assert plan["power"] == pytest.approx(gp.power(design, 0.1, log(1.45), 9000, alpha=3.3333e-6))
    given = plans(
        ask,
        "--cost-ratio 100 --stage1-case-share {} --stage1-control-share {} --marker-share {}".format(*shares),
    )
    assert given["given"] == plan | {"plan": "given"}
    assert 0.499 < plans(ask, "--cost-ratio 100 --budget 0.5")["most-powerful"]["relative_cost"] <= 0.5
    assert "one stage is the best" in ask(f"{PLANNING} --cost-ratio 100 --budget 1").err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("power --freq 0.2 --beta 0.1 --prevalence 0.1", "needs the sample size"),
        ("power --n 10 --beta 0.1 --prevalence 0.1", "needs --freq"),
        ("power --n 10 --freq 0.1 --prevalence 0.1", "needs an effect"),
        ("power --n 10 --freq 0.1 --beta 1", "needs --prevalence"),
        ("power --n ten --freq 0.1 --beta 1", "--n is 'ten'"),
        ("power --n 10,000 --freq 0.1 --beta 1", "thousands"),
        ("power --n 10 --freq 20 --beta 1 --prevalence 0.1", "freq is 20"),
        (
            "power --design trios --n 10 --freq 0.2 --beta 1 --covariate normal:effect=1",
            "--covariate does not belong",
        ),
        ("power --design trios --n 10 --freq 0.2 --beta 1 --no-calibrated", "--calibrated does not belong"),
        ("power --design quantitative --n 10 --freq 0.2 --odds-ratio 2", "--odds-ratio does not belong"),
        (
            "power --n 10 --freq 0.2 --beta 1 --prevalence 0.1 --draws 50",
            "belongs to --method semi-simulation",
        ),
        ("power --n 10 --freq 0.2 --beta 1 --prevalence 0.1 --covariate binary:effect=1", "needs frequency="),
        ("power --n 10 --freq 0.2 --beta 1 --prevalence 0.1 --covariate normal:effect=1,size=2", "'size'"),
        (PLANNING, "--cost-ratio"),
        (f"{PLANNING} --cost-ratio 9 --keep 0.9 --budget 0.5", "give one of"),
        (f"{PLANNING} --cost-ratio 9 --budget 0.00001", "buys no"),
    ],
)
def test_refusals(ask, command, message):
    assert message in refusal(ask(command))


def test_help_and_version(ask):
    assert ask("--version").out == f"gwaspower {gp.__version__}\n"
    assert all(
        command in ask("--help").out for command in ("scan", "sample-size", "two-stage", "assoc", "tdt")
    )


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "formats"])
def test_help_opens_with_an_example_that_works_and_a_few_options(cli, command, tmp_path, monkeypatch):
    text = cli(command, "--help").out
    groups = re.split(r"^\S.*:\n", text.partition("\nMain options:\n")[2], flags=re.MULTILINE)
    sizes = [len(re.findall(r"^  -", group, re.MULTILINE)) for group in groups]
    assert 3 < sizes[0] <= 11
    assert len(sizes) > 3
    assert max(sizes) < 25
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    genotype_files.case_control(tmp_path)
    genotype_files.trios(tmp_path)
    (example,) = re.findall(rf"^ +gwaspower ({command} .*)", text.replace("\\\n", ""), re.MULTILINE)
    assert cli(*example.split()).code == 0


def test_an_edited_covariate_file_is_read_again(ask, tmp_path):
    command = (
        f"power --n 9000 --freq 0.2 --beta 0.3 --prevalence 0.2 --covariate-file {tmp_path / 'x.tsv'} "
        "--covariate-effects age=1"
    )
    for ages in ([0, 1, 2], [0, 3, 6]):
        write_table(tmp_path / "x.tsv", "age", *map(str, ages))
        design = gp.BinaryTrait(prevalence=0.2, covariates=[gp.ObservedCovariates(ages, 1)])
        assert rows_of(ask(command))[0]["power"] == pytest.approx(gp.power(design, 0.2, 0.3, 9000))
