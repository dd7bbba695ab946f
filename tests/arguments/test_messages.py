"""The library names fields, and the command words them as flags."""

import json
import pickle
import shlex
from itertools import product

import pytest

import gwaspower as gp
from gwaspower.arguments.messages import message, worded
from gwaspower.designs.interface.design import DESIGNS

from ..example_designs import BINARY
from ..support import refusal, rows_of, write_table


def test_values_are_never_taken_for_fields():
    made = message("{name} needs {@freq_unit:percent} in {rows:,} rows", name="{@n}", rows=1000)
    assert made == '{@n} needs freq_unit="percent" in 1,000 rows'
    assert worded({"a": [made, 1]}, lambda field: field.name.upper()) == {
        "a": ["{@n} needs FREQ_UNIT in 1,000 rows", 1]
    }
    assert pickle.loads(pickle.dumps(gp.InputError(made))).args == (made,)


def test_one_error_is_worded_for_each_caller(cli, tmp_path):
    table = write_table(tmp_path / "freq_file.tsv", "SNP A1 BETA N", "rs1 A 0.1 1000")
    with pytest.raises(gp.InputError, match="join one with freq_file, or name it with freq_column"):
        gp.scan(table, BINARY)
    said = refusal(cli("scan", table, "--prevalence", 0.1))
    assert "join one with --freq-file, or name it with --freq-column" in said
    assert "freq_file.tsv" in said


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--design quantitative --trait-sd 1 --residual-sd 1", "--residual-sd and --trait-sd are both given"),
        ("--design quantitative --extra-terms -1", "--extra-terms is -1"),
        ("--prevalence 0.1 --freq-of cases", "--freq-of is 'cases'"),
        ("--prevalence 0.1 --covariate normal:effect=1,sd=0", "error: sd is 0"),
    ],
)
def test_the_command_words_only_its_own_options_as_flags(cli, options, said):
    assert said in refusal(cli(*f"power --n 100 --freq 0.2 --beta 0.1 {options}".split()))


def test_a_summary_is_worded_for_its_caller(cli, tmp_path):
    table = write_table(tmp_path / "t.tsv", "EAF N", "0.3 1000")
    with pytest.warns(UserWarning, match="give cases and controls"):
        assert "--" not in "".join(gp.scan_summary(table, gp.BinaryTrait(prevalence=0.1)).data["messages"])
    assert (
        "give --cases and --controls"
        in cli("scan", table, "--prevalence", 0.1, "--summary", tmp_path / "s").err
    )
    assert "give --cases and --controls" in json.loads((tmp_path / "s").read_text())["messages"][-1]


def example_in(said):
    """The arguments of the command that an error offers."""
    return shlex.split(said.splitlines()[-1])[1:]


@pytest.mark.parametrize("command", ["power", "sample-size", "effect"])
@pytest.mark.parametrize("design", [*DESIGNS, "interaction --trait quantitative", "binary --cases 900"])
def test_an_error_for_missing_facts_offers_a_command_that_works(cli, command, design):
    given = command, "--design", *design.replace(" --cases 900" * (command == "sample-size"), "").split()
    said = refusal(cli(*given))
    assert "several facts are missing" in said
    assert example_in(said)[: len(given)] == list(given)
    assert len(rows_of(cli(*example_in(said)))) == 1


def test_one_error_lists_every_missing_fact(cli):
    said = refusal(cli("power")).splitlines()
    assert [line.split("needs ")[1].split(":")[0].split(",")[0] for line in said[1:5]] == [
        "--freq",
        "the sample size",
        "--prevalence",
        "an effect",
    ]
    assert "several" not in refusal(cli("power", "--n", 100, "--beta", 0.1, "--prevalence", 0.1))
    assert all(name in refusal(cli("assoc")) for name in ("--bfile", "--prevalence 0.05"))
    for given in ([], ["--marker-share", "0.01"]):
        assert rows_of(cli(*example_in(refusal(cli("two-stage", *given)))))


@pytest.mark.parametrize(
    ("design", "more"),
    [
        *product(["", *DESIGNS], ["", "--columns power,power_status", "--effect-from-file"]),
        *product(["", "two-stage", "interaction"], ["--controls 900"]),
        ("interaction", "--trait quantitative"),
    ],
)
def test_a_scan_lists_what_its_options_and_its_file_lack(cli, tmp_path, monkeypatch, design, more):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "my study", "SNP EA NEA BETA SE", "rs1 A G 0.1 0.02")
    write_table(tmp_path / "FREQUENCIES.afreq", "#CHROM ID REF ALT ALT_FREQS OBS_CT", "1 rs1 G A 0.2 1000")
    said = refusal(cli("scan", "my study", *f"{'--design' * bool(design)} {design} {more}".split()))
    assert "no frequency column" in said
    assert ("--cases\n" if "controls" in more else "sample size") in said
    assert rows_of(cli(*example_in(said)))[0]["power_status"] == "ok"


def test_a_scan_lists_the_columns_that_its_options_need(cli, tmp_path):
    table = write_table(tmp_path / "t.tsv", "SNP EA MAF one two", "rs1 A 0.2 0.1 0.02")
    options = "--coding dominant --effect-from-file --columns power,se_ratio,power_status"
    said = refusal(cli("scan", table, *options.split()))
    lacks = "the minor one", "sample size", "are cases", "column of effects", "no standard errors"
    assert [line for lack in lacks for line in said.splitlines() if lack in line] == said.splitlines()[1:-2]
    named = said.replace("BETA_COLUMN", "one").replace("SE_COLUMN", "two")
    assert rows_of(cli(*example_in(named)))[0]["power_status"] == "ok"


def test_a_design_that_cannot_take_the_files_effects_is_refused_before_its_facts_are_sought(cli, tmp_path):
    table = write_table(tmp_path / "t.tsv", "SNP EA EAF OR", "rs1 A 0.2 1.1")
    said = refusal(cli("scan", table, "--design", "quantitative", "--effect-from-file"))
    assert said.startswith("error: this file (a table with the usual column names) is of a binary trait")


def test_missing_options_are_listed_even_if_the_file_cannot_be_read(cli, tmp_path):
    said = refusal(cli("scan", tmp_path / "absent", "--design", "two-stage"))
    assert "needs --prevalence, --stage1-case-share, --stage1-control-share and --marker-share" in said


def test_missing_facts_are_an_ordinary_error_in_python(tmp_path):
    with pytest.raises(gp.InputError, match="sample size") as caught:
        gp.scan(write_table(tmp_path / "t.tsv", "EAF", "0.3"), BINARY)
    assert type(pickle.loads(pickle.dumps(caught.value))) is gp.InputError


def test_an_error_says_which_words_of_its_command_to_replace(cli, tmp_path):
    assert "put your own in place of PREFIX:" in refusal(cli("tdt"))
    assert "your own" not in refusal(cli("power"))
    table = write_table(tmp_path / "people.tsv", "age", *map(str, range(40, 70)))
    said = refusal(cli("power", "--covariate-file", table))
    assert "put your own in place of NAME=BETA:" in said
    assert len(rows_of(cli(*example_in(said.replace("NAME=BETA", "age=0.05"))))) == 1
