"""Files as people save them must give the clean file's result; damaged ones, a clear error."""

import bz2
import gzip
import io
import lzma
import random
import re
import tarfile
import zipfile

import openpyxl
import pytest
import zstandard

import gwaspower as gp
from gwaspower.io.files.compressors import BGZF_END, compress_bgzf
from gwaspower.io.files.lines import MAX_LINE_BYTES
from gwaspower.io.tables import table as tables

from ..support import refusal, rows_of

CLEAN = "SNP\tgène\tEAF\tN\tINFO\nrs1\tÅ1\t0.25\t9000\t0.9\nrs2\tB\tNA\t9000\t1\nrs3\tC\t0.125\t8500\t0.85\n"
OPTIONS = ("--prevalence", 0.05, "--case-fraction", 0.3, "--odds-ratio", 1.3)


def quoted(text):
    return re.sub(r"[^\t\n]+", r'"\g<0>"', text)


def zipped(**files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(**files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


BYTES, (HEADER, *ROWS) = CLEAN.encode(), CLEAN.splitlines(keepends=True)
CELLS = [
    HEADER.split(),
    ["rs1", "Å1", 0.25, 9000, 0.9],
    ["rs2", "B", "NA", 9000, 1],
    ["rs3", "C", 0.125, 8500, 0.85],
]
SAME_OUTPUT = {
    "zip": zipped(**{"a/b.tsv": BYTES, "__MACOSX/a/._b.tsv": b"x"}),
    "gzip in a zip": zipped(a=gzip.compress(BYTES)),
    "bzip2 streams": bz2.compress(BYTES[:30]) + bz2.compress(BYTES[30:]),
    "xz": lzma.compress(BYTES),
    "tar.gz": gzip.compress(tarred(a=BYTES)),
    "zip in a tar": tarred(a=zipped(b=BYTES)),
    "bgzip then gzip": compress_bgzf(BYTES[:30]) + BGZF_END + gzip.compress(BYTES[30:]),
    "workbook": workbook(results=[["Table 2"], [], *CELLS]),
    "closing comments": CLEAN + "# Completed successfully\n#Genomic control: 1.02\n",
    "a closing comment as wide as the table": CLEAN.replace("\t", " ") + "# Completed in 3 seconds\n",
    "joined files": "".join(f"\ufeff{HEADER}{row}" for row in ROWS),
    "joined files with comments": "".join(f"## part\n{HEADER}{row}" for row in ROWS).replace("\t", ","),
    "bom": b"\xef\xbb\xbf" + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "commas": CLEAN.replace("\t", ","),
    "semicolons": CLEAN.replace("\t", ";"),
    "quotes": quoted(CLEAN),
    "quoted commas": quoted(CLEAN).replace("\t", ", "),
    "spaces": CLEAN.replace("\t", " "),
    "runs of spaces": "  " + CLEAN.replace("\t", "    ").replace("\n", " \n  "),
    "title": "Results with MAF above 1%, version 2\n\n" + CLEAN,
    "padded title": ("Results\t\t\t\t\n" + CLEAN).replace("\t", ","),
    "comments": "## EAF N\n" * 3000 + CLEAN,
    "title as wide as the table": "Variants with EAF above 1%\n\n" + CLEAN,
    "long title": "# EAF of the study\n" * 300 + CLEAN,
    "blank rows": CLEAN.replace("\nrs2", "\n\n\t\t\t\t\nrs2") + "\n \n",
    "trailing separators": CLEAN.replace("\n", "\t\n").replace("INFO\t", "INFO"),
    "gzip members": gzip.compress(CLEAN[:30].encode()) + gzip.compress(CLEAN[30:].encode()),
    "bgzip": compress_bgzf(CLEAN.encode()) + BGZF_END,
    "zstd": zstandard.compress(CLEAN.encode("utf-16")),
}
SAME_RESULTS = {
    "decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(".", ","),
    "thousands": CLEAN.replace("9000", "9,000").replace("8500", "8 500"),
    "thousands and decimal commas": CLEAN.replace("\t", ";").replace(".", ",").replace("9000", "9.000"),
    "names as words": CLEAN.replace("EAF", "Effect Allele Frequency"),
    "padded cells": CLEAN.replace("\t", " \t "),
    "row names": re.sub(r"\nrs(\d)", r'\n"\1"\trs\1', CLEAN),
    "row names before an empty column": re.sub(r"\nrs(\d)(.*)", r"\n\1\trs\1\2\t", CLEAN).replace(
        "INFO", "INFO\tnote"
    ),
    "row names of a subset": re.sub(r"\nrs(\d)", r"\n1\g<1>0\trs\1", CLEAN),
    "point thousands and tabs": CLEAN.replace(".", ",").replace("9000", "9.000").replace("8500", "8.500,0"),
    **{f"missing as {word!r}": CLEAN.replace("NA", word) for word in ("", ".", "#N/A", "NaN", "null", "-")},
}


@pytest.fixture
def scan(cli, tmp_path):
    def run(content, *options):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("scan", tmp_path / "in", *OPTIONS, *options)

    return run


@pytest.mark.parametrize("content", SAME_OUTPUT.values(), ids=SAME_OUTPUT)
def test_the_output_is_the_clean_files(scan, content):
    assert scan(content).out == scan(CLEAN).out != ""


@pytest.mark.parametrize("content", SAME_RESULTS.values(), ids=SAME_RESULTS)
def test_the_results_are_the_clean_files(scan, content):
    found, clean = ([list(row.values())[-5:] for row in rows_of(scan(each))] for each in (content, CLEAN))
    assert found == clean


def test_cells_pass_through_unchanged(scan):
    row = "007\t5' UTR, x\t0.2500\t9e3\t 1.0"
    assert scan(f"SNP\tnote\tEAF\tN\tINFO\n{row}\n").out.splitlines()[1].startswith(row + "\t")


def test_what_was_assumed_is_noted(scan):
    for content, note in (
        (CLEAN.rstrip(), "has no newline"),
        (SAME_OUTPUT["joined files with comments"], "2 comment lines and 2 repeats of the header"),
        (SAME_RESULTS["row names"], "R's row name"),
        (workbook(first=CELLS, second=CELLS[:2]), "sheet first of"),
    ):
        assert note in scan(content).err
        assert note not in scan(CLEAN).err
    assert len(rows_of(scan(workbook(first=CELLS, second=CELLS[:2]), "--sheet", "Second"))) == 1


@pytest.mark.parametrize(
    "content",
    [
        "CHR\tINFO\tEAF\tnote\n3\t1\t1\t0.25\t\n1\t1\t0.9\t0.2\t\n",
        "CHR\tINFO\tEAF\tnote\nrs1\t1\t1\t0.25\t\nrs2\t1\t0.9\t0.2\t\n",
        "CHR\tSNP\tEAF\n1\trs1\t0.25\t\n2\trs2\t0.2\t\n",
    ],
)
def test_row_names_or_a_trailing_separator(scan, content):
    assert [row["EAF"] for row in rows_of(scan(content, "--n", 900))] == [0.25, 0.2]


def test_rows_that_only_resemble_comments_or_headers_are_kept(scan):
    rows = rows_of(
        scan(CLEAN + "#NA\tx\t0.2\n#7\tx\t0.2\t9000\t1\nrs5\tEAF\tfailed\tfailed\tfailed\nTotal\n")
    )
    assert [row["power_status"] for row in rows[3:]] == [
        "malformed_row",
        "ok",
        "unreadable_freq",
        "malformed_row",
    ]


def test_options_settle_what_is_ambiguous(scan):
    assert "Windows-1252; --encoding" in scan(CLEAN.encode("cp1252")).err
    assert (
        "Ж1" in scan(CLEAN.replace("è", "e").replace("Å", "Ж").encode("cp1251"), "--encoding", "cp1251").out
    )
    assert rows_of(scan("EAF;N\n0,25;9000\n", "--decimal", "point"))[0]["power_status"] == "multiallelic"
    assert "--separator" in refusal(scan("EAF\tN\n0.2\t9\t1\n0.3\t9\t1\n"))
    assert "2 columns called EAF" in refusal(scan("EAF\tEAF\tN\n0.2\t0.3\t9\n"))


LONG = (CLEAN + "".join(f"rs{i}\tx\t0.{i}\t9000\t1\n" for i in range(1, 9000))).encode()
DAMAGED = {
    "truncated gzip": (gzip.compress(LONG)[:-3000], "truncated"),
    "gzip without its checksum": (gzip.compress(LONG)[:-4], "truncated"),
    "gzip with a wrong checksum": (gzip.compress(LONG)[:-8] + b"\1" * 8, "damaged"),
    "bgzip cut between blocks": (compress_bgzf(LONG), "truncated"),
    "truncated zstd": (zstandard.compress(LONG)[:-20], "truncated"),
    "truncated utf-16": (CLEAN.encode("utf-16")[:-1], "not whole utf-16"),
    "truncated parquet": (b"PAR1\x15\x04" + LONG, "not whole Parquet"),
    "zeros": (LONG + b"\0" * 100, "zero bytes"),
    "old spreadsheet": (b"\xd0\xcf\x11\xe0", "save it as text"),
    "truncated zip": (zipped(a=LONG)[:-300], "truncated"),
    "truncated bzip2": (bz2.compress(LONG)[:-9], "truncated"),
    "truncated xz": (lzma.compress(LONG)[:-9], "truncated"),
    "truncated tar": (tarred(a=LONG)[:50_000], "truncated"),
    "two files in a zip": (zipped(a=BYTES, b=BYTES), "several files (a, b)"),
    "two files in a tar": (tarred(a=BYTES, b=BYTES), "several files (a, b)"),
    "damaged workbook": (zipped(**{"xl/workbook.xml": b"<"}), "not a whole workbook"),
    "columns that change places": (LONG + b"SNP\tgene\tINFO\tN\tEAF\nrs1\tA\t1\t9\t0.2\n", "second header"),
    "another header": (LONG + b"ID,MAF,INFO,N,P,Z\nrs1,0.2,1,9,0.2,1\n", "second header"),
    "a narrower header": (LONG + b"#SNP\tEAF\nrs1\t0.2\n", "second header"),
    "empty": (b"", "empty"),
    "endless line": (LONG + b"x" * (MAX_LINE_BYTES + 1), "more than 16 MiB"),
    "endless header": (b"EAF" + b"\tx" * 30_000 + b"\n", "more than 20,000 columns"),
    "endless line in gzip": (
        gzip.compress(LONG + b"x" * (MAX_LINE_BYTES + 1) + b"\n", 1),
        "more than 16 MiB",
    ),
}


@pytest.mark.parametrize(("content", "message"), DAMAGED.values(), ids=DAMAGED)
def test_a_damaged_file_is_an_error_and_leaves_the_old_output(scan, tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(tables, "_BLOCK_BYTES", 5000)
    (tmp_path / "out").write_text("old")
    assert message in refusal(scan(content, "-o", tmp_path / "out"))
    assert (tmp_path / "out").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]


def test_random_damage_gives_a_table_or_a_clear_error(tmp_path):
    rng, outcomes = random.Random(1), []
    sources = [
        c.encode() if isinstance(c, str) else c for c in (SAME_OUTPUT | SAME_RESULTS).values() if len(c) < 999
    ]
    for _ in range(700):
        content = bytearray(rng.choice(sources))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice([0, 1, 1, 9])] = rng.choice(
                [b"", b'"', b"\t", b"\n", b"\r", b",", b"#", b"e9", rng.randbytes(1)]
            )
        (tmp_path / "in").write_bytes(content)
        try:
            gp.scan_summary(tmp_path / "in", gp.QuantitativeTrait(), beta=0.1, output=tmp_path / "out")
        except gp.InputError:
            outcomes.append(False)
        else:
            lines = (tmp_path / "out").read_bytes().decode().split("\n")[:-1]
            assert len({line.count("\t") for line in lines}) == 1
            assert len(gp.scan(tmp_path / "in", gp.QuantitativeTrait())) == len(lines) - 1
            outcomes.append(True)
    assert 100 < sum(outcomes) < 690
