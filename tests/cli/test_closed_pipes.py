"""A reader that leaves, or a scan that fails, costs no exit code and leaves no older file looking fresh."""

import json
import os
import subprocess
import sys

import pytest

import gwaspower as gp
from gwaspower.io.tables import table

from ..support import refusal, write_table

QUANTITATIVE = ("--design", "quantitative", "--beta", "0.1", "--n", "25000")
FILES = {"--summary": "s.json", "--report": "r.html", "--multiqc": "a_mqc.json", "--plot": "p.svg"}
ROWS = 3000


def study(path, factor):
    """Write made-up results whose standard errors are `factor` times the expected ones."""
    frequencies = [0.1 + 0.3 * row / ROWS for row in range(ROWS)]
    return write_table(
        path, "EAF SE", *(f"{f} {factor / (2 * f * (1 - f) * 25_000) ** 0.5}" for f in frequencies)
    )


@pytest.fixture
def failing(tmp_path, monkeypatch):
    """A study that fails a check. It comes in several blocks."""
    monkeypatch.setattr(table, "_BLOCK_CELLS", 1000)
    return study(tmp_path / "study.tsv", 2.5)


@pytest.fixture
def closed_pipe():
    """The descriptor of a pipe whose reader has left."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.fixture
def older_files(tmp_path):
    """The options that name every file that is made from a summary. An earlier run has left each."""
    return [word for flag, name in FILES.items() for word in (flag, write_table(tmp_path / name, "older"))]


def in_shell(redirection, *arguments, **streams):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", sys.executable, "-m", "gwaspower", "scan", *arguments]
    return subprocess.run(
        command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams, text=True
    )


def test_the_verdict_and_its_files_outlast_the_reader(cli, failing, closed_pipe, older_files, tmp_path):
    result = cli("scan", failing, *QUANTITATIVE, "-o", f"/dev/fd/{closed_pipe}", "--strict", *older_files)
    assert result.code == 3
    assert "the output was closed before its end; every row was still scanned" in result.err
    assert json.loads((tmp_path / "s.json").read_text())["rows"]["total"] == ROWS
    assert all((tmp_path / name).read_text() != "older\n" for name in FILES.values())


def test_a_plain_scan_stops_but_says_what_it_has_found(cli, failing, closed_pipe):
    result = cli("scan", failing, *QUANTITATIVE, "-o", f"/dev/fd/{closed_pipe}")
    note, warning = result.err.splitlines()
    assert result.code == 0
    assert 0 < int(note.split()[-2].replace(",", "")) < ROWS
    assert warning.startswith("warning: the check standard_errors failed")


def test_a_summarys_reader_may_leave_too(cli, failing, closed_pipe, tmp_path):
    files = ("-o", os.devnull, "--summary", f"/dev/fd/{closed_pipe}", "--report", tmp_path / "r.html")
    assert cli("scan", failing, *QUANTITATIVE, "--strict", *files).code == 3
    assert (tmp_path / "r.html").exists()


def test_a_closed_pipe_does_not_hide_an_error(cli, closed_pipe, tmp_path):
    first = write_table(tmp_path / "first.tsv", "EAF", *["0.3"] * 3)
    result = cli(
        "scan", first, tmp_path / "absent.tsv", *QUANTITATIVE, "-o", f"/dev/fd/{closed_pipe}", "--strict"
    )
    assert "absent.tsv" in refusal(result)


@pytest.mark.parametrize("streams", [["stdout"], ["stderr"], ["stdout", "stderr"]], ids=str)
def test_strict_fails_whichever_standard_stream_has_no_reader(failing, closed_pipe, streams):
    assert (
        in_shell("", failing, *QUANTITATIVE, "--strict", **dict.fromkeys(streams, closed_pipe)).returncode
        == 3
    )


def test_messages_do_not_join_the_rows_if_standard_error_is_closed(failing):
    result = in_shell("2>&-", failing, *QUANTITATIVE, "--strict")
    assert (result.returncode, len(result.stdout.splitlines())) == (3, 1 + ROWS)


def test_a_closed_standard_output_matters_only_if_the_rows_go_there(failing):
    assert "standard output is closed" in in_shell(">&-", failing, *QUANTITATIVE).stderr
    assert in_shell(">&-", failing, *QUANTITATIVE, "--strict", "-o", os.devnull).returncode == 3


def test_a_scan_that_fails_names_the_older_files_that_it_leaves(cli, older_files, tmp_path):
    *warnings, error = refusal(cli("scan", tmp_path / "absent.tsv", *QUANTITATIVE, *older_files)).splitlines()
    assert error.startswith("error: ")
    text = "warning: {} was not written; the file of that name is from an earlier run"
    assert warnings == [text.format(tmp_path / name) for name in FILES.values()]


def test_only_the_file_that_could_not_be_made_is_called_older(cli, older_files, tmp_path):
    result = cli(
        "scan", write_table(tmp_path / "t", "EAF", "0"), *QUANTITATIVE, "-o", os.devnull, *older_files
    )
    (stale,) = [line for line in refusal(result).splitlines() if "earlier run" in line]
    assert "p.svg" in stale
    assert "check rows_computed: fail" in result.err


def test_python_raises_and_notes_the_older_file(failing, closed_pipe, tmp_path):
    summary = write_table(tmp_path / "s.json", "older")
    with pytest.raises(BrokenPipeError) as caught:
        gp.scan(failing, gp.QuantitativeTrait(), n=25_000, output=f"/dev/fd/{closed_pipe}", summary=summary)
    assert caught.value.__notes__ == [
        f"{summary} was not written; the file of that name is from an earlier run"
    ]
