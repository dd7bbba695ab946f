"""Workbooks give openpyxl's values, without its warnings and without a change to the warning filters."""

import datetime
import io
import re
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import gwaspower as gp
from gwaspower.io.files.spreadsheets import sheet_as_text
from gwaspower.io.files.workbook import open_workbook

from ..support import rows_of

TRAIT = gp.QuantitativeTrait()
ROWS = [["SNP", "EAF", "N", "day"], ["rs1", 0.3, 20_000, datetime.date(2020, 1, 1)]]
SHEET, STYLES, BOOK = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"


def saved(rows, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def edited(content, part, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if name == part:
                text, count = re.subn(pattern, replacement, text)
                assert count
            new.writestr(name, text)
    return packed.getvalue()


def openpyxl_rows(content):
    sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets[0]
    sheet.reset_dimensions()
    return [list(row) for row in sheet.iter_rows(values_only=True) if any(cell is not None for cell in row)]


UNSUPPORTED = {
    "no default style": (STYLES, "<cellStyles.*</cellStyles>", ""),
    "no styles": (STYLES, "<numFmts.*</cellStyles>", ""),
    "an extension": (SHEET, "</worksheet>", '<extLst><ext uri="{1}"/></extLst></worksheet>'),
    "a page header": (SHEET, "</worksheet>", "<headerFooter><oddHeader>x</oddHeader></headerFooter></worksheet>"),
    "an impossible date": (SHEET, "<v>43831</v>", "<v>100000000</v>"),
    "a sheet that does not exist": (BOOK, "</sheets>", '<sheet name="macro" sheetId="9" r:id=""/></sheets>'),
}  # fmt: skip


@pytest.mark.parametrize("edit", UNSUPPORTED.values(), ids=UNSUPPORTED)
def test_what_openpyxl_warns_of_is_read_in_silence(tmp_path, edit):
    content = edited(saved(ROWS), *edit)
    (tmp_path / "study.xlsx").write_bytes(content)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        found = gp.scan(tmp_path / "study.xlsx", TRAIT, beta=0.06)
    assert seen == []
    assert found["power"][0] == pytest.approx(gp.power(TRAIT, 0.3, 0.06, 20_000))
    with pytest.warns(UserWarning):  # noqa: PT030
        openpyxl_rows(content)


@pytest.mark.parametrize("kind", ["workbook", "pandas"])
def test_a_scan_leaves_the_warning_filters_alone(tmp_path, monkeypatch, kind):
    """They are shared by all threads, so even a change that is undone can undo another thread's."""
    (tmp_path / "study.xlsx").write_bytes(saved(ROWS))
    source = tmp_path / "study.xlsx" if kind == "workbook" else pd.DataFrame(ROWS[1:], columns=ROWS[0])
    gp.scan(source, TRAIT, beta=0.06)  # libraries may add filters when they are first imported
    with monkeypatch.context() as patch:
        for name in ("catch_warnings", "simplefilter", "filterwarnings"):
            patch.delattr(warnings, name)
        gp.scan(source, TRAIT, beta=0.06, output=tmp_path / "power.tsv")


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
@pytest.mark.parametrize("has_references", [True, False])
def test_every_kind_of_cell_has_openpyxls_value(epoch, has_references):
    rows = [
        ["text", None, 7, 2.5, 1e-30, True, False, "#N/A", "=1+1"],
        [],
        [None, datetime.datetime(2020, 3, 1, 12), datetime.time(1, 30), datetime.timedelta(hours=30), 0],
    ]
    content = saved(rows, epoch)
    other_kinds = (
        '<row><c t="inlineStr"><is><r><t>in</t></r><r><t>line</t></r></is></c><c t="inlineStr"/>'
        '<c t="str"><f>A1</f><v>text</v></c><c t="d"><v>2020-03-01</v></c><c><v>1E3</v></c></row>'
    )
    content = edited(content, SHEET, "</sheetData>", other_kinds + "</sheetData>")
    if not has_references:
        content = edited(content, SHEET, r' r="[A-Z]+\d+"', "")
    book = open_workbook(io.BytesIO(content), "book")
    found = list(book.filled_rows(book.sheets[0]))
    # The sheet is loaded whole, because openpyxl 3.1.0 takes a duration for a date when it reads lazily.
    sheet = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets[0]
    expected = [{k: str(cell) for k, cell in enumerate(row, 1) if cell is not None} for row in sheet.values]
    assert found == [row for row in expected if row]
    assert len(found) == 3


def test_cells_that_share_a_long_string_come_in_small_pieces(tmp_path):
    long = "x" * 30_000
    pieces = list(sheet_as_text(io.BytesIO(saved([[long, 1]] * 200)), "book", None, []))
    assert b"".join(pieces) == f"{long}\t1\n".encode() * 200
    assert max(map(len, pieces)) < 2 << 20

    (tmp_path / "study.xlsx").write_bytes(saved([*ROWS, [long] * 600]))
    with pytest.raises(gp.InputError, match="a line of more than 16 MiB"):
        gp.scan(tmp_path / "study.xlsx", TRAIT, beta=0.06)


def with_sheets(path, **states):
    """Save a sheet in each state, with sample sizes of 10,000, 20,000 and so on."""
    book = openpyxl.Workbook()
    for number, (title, state) in enumerate(states.items(), 1):
        sheet = book.create_sheet(title)
        sheet.sheet_state = state
        sheet.append(["SNP", "EAF", "N"])
        sheet.append(["rs1", 0.3, 10_000 * number])
    book.save(path)
    return path


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_if_asked_for_or_alone(cli, tmp_path, state):
    command = "scan", "--design", "quantitative", "--beta", 0.06
    path = with_sheets(tmp_path / "two.xlsx", pilot=state, results="visible")
    result = cli(*command, path)
    assert rows_of(result)[0]["power"] == pytest.approx(gp.power(TRAIT, 0.3, 0.06, 20_000), abs=1e-5)
    assert f"read the sheet results of {path}, not pilot (hidden)" in result.err
    assert rows_of(cli(*command, path, "--sheet", "pilot"))[0]["N"] == 10_000

    result = cli(*command, with_sheets(tmp_path / "one.xlsx", pilot=state))
    assert rows_of(result)[0]["N"] == 10_000
    assert "read the sheet pilot (hidden)" in result.err
