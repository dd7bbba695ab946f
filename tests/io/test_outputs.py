"""Output goes where it is sent, destroys nothing, and reads back as it was written."""

import csv
import io
import os
import pty
import signal
import subprocess
import sys
import time

import polars as pl
import pytest

import gwaspower as gp

from ..support import refusal, write_table

POWER = ["power", "--design", "trios", "--n", "900", "--freq", "0.2", "--beta", "0.3"]
COMMAND = [sys.executable, "-m", "gwaspower"]
QUANTITATIVE = ("--design", "quantitative", "--n", "900")


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link"])
def test_a_descriptor_is_written_in_place(tmp_path, name):
    (tmp_path / "log").write_text("earlier\n")
    (tmp_path / "link").symlink_to("/dev/stdout")
    with open(tmp_path / "log", "a") as log:
        subprocess.run([*COMMAND, *POWER, "-o", name], stdout=log, cwd=tmp_path, check=True)
    assert [line[:4] for line in (tmp_path / "log").read_text().splitlines()] == ["earl", "freq", "0.2\t"]


def test_a_files_mode_is_kept_and_a_read_only_one_respected(cli, tmp_path):
    path = write_table(tmp_path / "out", "old")
    path.chmod(0o640)
    assert cli(*POWER, "-o", path).code == 0
    assert (path.stat().st_mode & 0o777, path.read_text()[:4]) == (0o640, "freq")
    write_table(path, "old").chmod(0o444)
    assert "read-only" in refusal(cli(*POWER, "-o", path))
    assert (path.read_text(), len(list(tmp_path.iterdir()))) == ("old\n", 1)


@pytest.mark.parametrize("bad", ["/proc/summary.json", "x" * 300, "absent/", "/dev/fd/987", ""])
def test_every_output_is_checked_before_the_input_is_opened(cli, tmp_path, bad):
    err = refusal(cli("scan", tmp_path / "no-input", *QUANTITATIVE, "-o", tmp_path / "out", "--summary", bad))
    assert ("no-input" not in err, bad[:40] in err, list(tmp_path.iterdir())) == (True, True, [])


@pytest.mark.parametrize(
    ("name", "warns"),
    [("a.csv", True), ("a.XLSX", True), ("a.csv.gz", True), ("a.tsv.bz2", True), ("a.tsv.gz", False), ("a.csv.txt", False), ("a.parquet", False), ("a", False)],
)  # fmt: skip
def test_a_name_that_promises_another_format(cli, tmp_path, name, warns):
    assert ("will hold tab-separated text" in cli(*POWER, "-o", tmp_path / name).err) is warns


def test_misnamed_outputs_of_the_library(tmp_path):
    table, design = pl.DataFrame({"EAF": [0.3], "N": [900]}), gp.QuantitativeTrait()
    with pytest.warns(UserWarning, match=r"not \.csv"):
        gp.scan(table, design, output=tmp_path / "a.csv")
    with pytest.warns(UserWarning, match=r"hold JSON, not \.gz"):
        gp.scan(table, design, summary=tmp_path / "a.json.gz")


def test_cells_with_quotes_read_back(cli, tmp_path):
    notes = ['"lead SNP', "x", '5"', 'a "b" c', "two\rlines", '"']
    rows = "".join(f'0.3,"{note.replace(chr(34), chr(34) * 2)}"\n' for note in notes)
    (tmp_path / "in").write_bytes(('EAF,"a ""note"""\n' + rows).encode())
    assert cli("scan", tmp_path / "in", *QUANTITATIVE, "-o", tmp_path / "out").code == 0
    text, expected = (tmp_path / "out").read_bytes().decode(), [note.replace("\r", " ") for note in notes]
    assert [row[1] for row in csv.reader(io.StringIO(text), delimiter="\t")] == ['a "note"', *expected]
    assert all(line.count('"') % 2 == 0 for line in text.splitlines())  # R pairs quotes anywhere in a cell
    assert gp.scan(tmp_path / "out", gp.QuantitativeTrait(), n=900)['a "note"'].to_list() == expected


def test_escape_codes_from_a_file_do_not_reach_a_terminal(cli, tmp_path):
    path = write_table(tmp_path / "in", "x \x1b[2Jy", "1 2")
    assert "\\x1b[2Jy" in refusal(cli("scan", path, *QUANTITATIVE))
    write_table(path, "EAF \x1b[2Jy", "0.3 \x9b31m\x07z")
    ours, theirs = pty.openpty()
    subprocess.run([*COMMAND, "scan", path, *QUANTITATIVE], stdout=theirs, capture_output=False, check=True)
    shown = os.read(ours, 9999).decode()
    assert ("\\x9b31m\\x07z" in shown, "\x1b" in shown) == (True, False)


def test_a_hang_up_leaves_no_partial_file(tmp_path):
    command = [*COMMAND, "scan", "-", *QUANTITATIVE, "--columns", "power_status", "-o", tmp_path / "out"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    ) as process:
        process.stdin.write(b"EAF\tnote\n" + (b"0.25\t" + b"x" * 200 + b"\n") * 150_000)
        deadline = time.monotonic() + 60
        while not list(tmp_path.iterdir()) and time.monotonic() < deadline:
            time.sleep(0.02)
        assert [path.suffix for path in tmp_path.iterdir()] == [".part"]
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 129
    assert list(tmp_path.iterdir()) == []
