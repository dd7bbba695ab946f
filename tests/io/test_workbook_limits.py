"""A small workbook cannot take much memory or time, and one that reaches Excel's limits is still read."""

import io
import os
import random
import subprocess
import sys
import zipfile

import pytest

import gwaspower as gp
from gwaspower.io.files import workbook_cells
from gwaspower.io.files.spreadsheets import sheet_as_text

from ..support import refusal

MIB = 1 << 20
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
SCAN = ["scan", "--design", "quantitative", "--beta", "0.1", "--n", "25000"]


def row(*cells):
    return "<row>" + "".join(f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in cells) + "</row>"


TABLE = row("SNP", "EAF") + row("rs1", 0.3)
SHARED_CELL = '<c t="s"><v>0</v></c>'
LONG_STRING = f"<si><t>{'A' * MIB}</t></si>"


def workbook(rows="", strings="", styles="", sheets="", prolog="", padding=0, method=zipfile.ZIP_DEFLATED):
    """Return a table of one variant with this XML added. `padding` is the size of a picture."""
    parts = {
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINK}"><sheets><sheet name="S" r:id="a"/>{sheets}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships><Relationship Id="a" Type="{LINK}/worksheet" Target="s.xml"/></Relationships>',
        "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}">{strings}</sst>',
        "xl/styles.xml": f'<styleSheet xmlns="{MAIN}">{styles}</styleSheet>',
        "xl/s.xml": f'{prolog}<worksheet xmlns="{MAIN}"><sheetData>{TABLE}{rows}</sheetData></worksheet>',
        "xl/media/picture.png": random.Random(1).randbytes(padding),
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def text_of(content):
    return b"".join(sheet_as_text(io.BytesIO(content), "book", None, [])).decode()


def scan_with_caps(path, spare_mib=300):
    """Scan in a process that may take only so much more memory, and 60 s of CPU time."""
    code = f"""
import resource, gwaspower.cli.scan, gwaspower.io.files.spreadsheets
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + {spare_mib * MIB},) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
gwaspower.cli.main({[*SCAN, str(path), "--threads", "1", "-o", str(path.with_name("out.tsv"))]!r})
"""
    environment = os.environ | {"MALLOC_ARENA_MAX": "1"}  # each arena reserves 64 MiB of addresses
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert list(path.parent.iterdir()) == [path]
    return done.stderr


needs_caps = pytest.mark.skipif(
    sys.platform != "linux" or "GWASPOWER_CHECKED" in os.environ, reason="needs Linux's cap on memory"
)

TOO_LARGE = {
    "a long string in many rows": (lambda: workbook(f"<row>{SHARED_CELL}</row>" * 4000, LONG_STRING), "1,000 times its own size"),
    "a long string all along a row": (lambda: workbook(f"<row>{SHARED_CELL * 16_000}</row>", LONG_STRING), "a line of more than 16 MiB"),
    "a far cell in many rows": (lambda: workbook('<row><c r="XFD3"><v>1</v></c></row>' * 20_000), "far to the right"),
    "a long cell": (lambda: workbook(row("A" * 40 * MIB)), "a line of more than 16 MiB"),
    "many long cells": (lambda: workbook(row("A" * MIB) * 40), "at its part xl/s.xml"),
    "a long attribute": (lambda: workbook(f'<row x="{"A" * 40 * MIB}"/>', padding=MIB), "a line of more than 16 MiB"),
    "many strings": (lambda: workbook(strings="<si/>" * 4 * MIB), "at its part xl/sharedStrings.xml"),
    "many styles": (lambda: workbook(styles=f"<cellXfs>{'<xf/>' * 250_000}</cellXfs>"), "more than 200,000 entries"),
    "one sheet listed many times": (lambda: workbook(sheets='<sheet name="T" r:id="a"/>' * 10_000), "far more than a table of its size"),
    "deep nesting": (lambda: workbook("<a>" * 4 * MIB), "nested more than 64 deep"),
    "many empty rows": (lambda: workbook("<row/>" * 2 * MIB), "far more than a table of its size"),
}  # fmt: skip


@needs_caps
@pytest.mark.parametrize(("make", "expected"), TOO_LARGE.values(), ids=TOO_LARGE)
def test_what_would_be_vast_is_refused_in_little_memory(tmp_path, make, expected):
    (tmp_path / "study.xlsx").write_bytes(make())
    assert expected in scan_with_caps(tmp_path / "study.xlsx")


@needs_caps
def test_running_out_of_memory_is_not_taken_for_damage(tmp_path):
    (tmp_path / "study.xlsx").write_bytes(workbook(strings=LONG_STRING * 60, padding=MIB))
    assert "out of memory" in scan_with_caps(tmp_path / "study.xlsx", spare_mib=30)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"rows": '<row r="2000000000"><c><v>1</v></c></row>'}, "a row beyond 1,048,576"),
        ({"rows": '<row><c r="XFE3"><v>1</v></c></row>'}, "a column beyond 16,384"),
        ({"rows": f"<row>{'<c/>' * 16_385}</row>"}, "a column beyond 16,384"),
        ({"rows": '<row><c r="A3"><v>1</v></c><c r="A3"><v>2</v></c></row>'}, "the cell A3 twice"),
        ({"rows": '<row><c t="s"><v>-1</v></c></row>', "strings": "<si/>"}, "no shared string -1"),
        ({"rows": f"<row><c><v>{'e' * 9999}</v></c></row>"}, "not a whole workbook"),
        ({"rows": row("&a;"), "prolog": '<!DOCTYPE a [<!ENTITY a "aaa">]>'}, "declares a document type"),
        ({"method": zipfile.ZIP_BZIP2}, "packed in a way that Excel does not read"),
    ],
)
def test_what_excel_cannot_hold_is_refused(cli, tmp_path, parts, expected):
    (tmp_path / "study.xlsx").write_bytes(workbook(**parts))
    error = refusal(cli(*SCAN, tmp_path / "study.xlsx"))
    assert expected in error
    assert len(error) < 600


def test_shared_strings_have_a_limit_however_large_the_file(monkeypatch):
    monkeypatch.setattr(workbook_cells, "_MAX_SHARED_BYTES", 2 * MIB)
    with pytest.raises(gp.InputError, match="more than 2 MiB of text"):
        text_of(workbook(strings=LONG_STRING * 3))


def test_the_last_cell_of_a_sheet_is_read():
    lines = text_of(workbook('<row r="1048576"><c r="XFD1048576"><v>7</v></c></row>')).splitlines()
    assert [line.count("\t") for line in lines] == [16_383] * 3
    assert lines[-1].endswith("\t7")


def test_a_sheet_of_more_xml_than_a_line_may_have_is_read():
    rng = random.Random(1)
    rows = [(f"rs{rng.getrandbits(60)}{'A' * 900}", 0.25) for _ in range(20_000)]
    text = text_of(workbook("".join(row(*cells) for cells in rows)))
    assert text.splitlines()[2:] == [f"{name}\t{freq}" for name, freq in rows]


def test_a_stray_cell_far_down_widens_only_its_own_row():
    text = text_of(workbook(row("rs2", 0.2) * 5000 + row("rs3", 0.2, "note") + row("rs4", 0.2) * 5000))
    assert [line for line in text.splitlines() if line.count("\t") != 1] == ["rs3\t0.2\tnote"]


def test_a_string_is_its_runs_without_the_guide_to_pronunciation():
    runs = "\n <r><rPr><b/></rPr><t>rs</t></r>\n <r><t>2&amp;</t></r><rPh><t>guide</t></rPh>\n"
    content = workbook(f'<row>{SHARED_CELL}<c t="inlineStr"><is>{runs}</is></c></row>', f"<si>{runs}</si>")
    assert text_of(content).splitlines()[-1] == "rs2&\trs2&"


def test_a_changed_digit_fails_the_checksum():
    content = workbook(method=zipfile.ZIP_STORED).replace(b"0.3", b"0.4")
    with pytest.raises(gp.InputError, match=r"not a whole workbook \(Bad CRC"):
        text_of(content)
