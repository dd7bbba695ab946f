"""A study in several files. The rows are simulated or made up."""

import gzip
import json
import tracemalloc

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import gwaspower as gp
from gwaspower.io.tables import table as tables

from ..support import ROOT, refusal, rows_of, write_table

EXAMPLE = ROOT / "examples" / "simulated.tsv"
HEADER, *LINES = EXAMPLE.read_text().splitlines(keepends=True)
DESIGN = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)
OPTIONS = ("--prevalence", 0.05, "--case-fraction", 0.2, "--odds-ratio", 1.2)


@pytest.fixture
def parts(tmp_path):
    """The first is empty, one is compressed, and one has commas and no last newline."""
    paths = [tmp_path / name for name in ("z.tsv", "b.tsv", "c.tsv.gz", "a.csv")]
    paths[0].write_text(HEADER)
    paths[1].write_text("".join([HEADER, *LINES[:3]]))
    paths[2].write_bytes(gzip.compress("".join([HEADER, *LINES[3:250]]).encode()))
    paths[3].write_text("".join([HEADER.upper(), *LINES[250:]]).replace("\t", ",").rstrip())
    return paths


def test_files_give_what_their_concatenation_does(cli, parts, tmp_path):
    several = cli("scan", *parts, *OPTIONS, "--summary", tmp_path / "several.json")
    assert several.out == cli("scan", EXAMPLE, *OPTIONS, "--summary", tmp_path / "one.json").out
    assert f"last line of {parts[3]} has no newline" in several.err
    ours, theirs = (json.loads((tmp_path / name).read_text()) for name in ("several.json", "one.json"))
    assert ours["assumptions"]["sources"] == list(map(str, parts))
    for key in ("rows", "standard_errors", "verdict"):
        assert ours[key] == theirs[key]
    assert_frame_equal(
        *(gp.scan(each, DESIGN, beta=0.2) for each in (parts, EXAMPLE)), rel_tol=1e-12, abs_tol=0
    )


@pytest.mark.parametrize(
    ("header", "how"),
    [
        ("SNP EAF", "it lacks N;"),
        ("SNP EAF N INFO", "it also has INFO;"),
        ("SNP N EAF", "their order differs from column 2 on"),
        ("rs2 0.3 9000", "it has no header"),
    ],
)
def test_other_columns_are_refused_before_any_output(cli, tmp_path, header, how):
    good = write_table(tmp_path / "good", "SNP EAF N", "rs1 0.3 9000")
    bad = write_table(tmp_path / "bad", header)
    assert f"{bad} does not have the columns of {good}: {how}" in refusal(
        cli("scan", good, good, bad, *OPTIONS)
    )


def test_every_file_is_checked_as_an_input(cli, parts, tmp_path):
    assert "absent" in refusal(cli("scan", *parts, tmp_path / "absent", *OPTIONS))
    assert "would replace the input" in refusal(cli("scan", *parts, *OPTIONS, "-o", parts[2]))
    assert "b.tsv was given 2 times" in cli("scan", *parts, parts[1], *OPTIONS).err
    with pytest.raises(gp.InputError, match="empty list"):
        gp.scan([], DESIGN)


def test_each_file_keeps_the_size_that_it_states(cli, tmp_path):
    paths = [write_table(tmp_path / name, "SNP EAF", "rs1 0.3") for name in "abc"]
    for name, cases in (("a", 2000), ("b", 500)):
        text = f"samples:\n- case_count: {cases}\n  control_count: 8000\n"
        (tmp_path / f"{name}-meta.yaml").write_text(text)
    result = cli("scan", *paths, "--prevalence", 0.05, "--beta", 0.3)
    expected = [
        gp.power(
            gp.BinaryTrait(prevalence=0.05, case_fraction=cases / (cases + 8000)), 0.3, 0.3, cases + 8000
        )
        for cases in (2000, 500, 2000)
    ]
    assert [row["power"] for row in rows_of(result)] == pytest.approx(expected, rel=1e-6)
    assert f"{paths[1]} states 8,500 people" in result.err


def test_a_columns_type_may_differ_between_files(tmp_path):
    frames = [pl.DataFrame({"CHR": [name], "EAF": [0.3], "N": [9000]}) for name in (22, "X")]
    paths = [tmp_path / "a.parquet", tmp_path / "b.parquet"]
    for frame, path in zip(frames, paths, strict=True):
        frame.write_parquet(path)
    found = gp.scan(frames, DESIGN)
    assert found["CHR"].to_list() == ["22", "X"]
    gp.scan(paths, DESIGN, output=tmp_path / "out.parquet")
    assert pl.read_parquet(tmp_path / "out.parquet").equals(found)


def test_memory_does_not_grow_with_the_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_BYTES", 500_000)
    path = write_table(tmp_path / "wide", "EAF N note", *[f"0.3 9000 {'x' * 4000}"] * 200)

    def peak(files):
        tracemalloc.start()
        with pytest.warns(UserWarning, match="repeated"):
            gp.scan([path] * files, gp.Trios(), output=tmp_path / "out", threads=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(25) < peak(5) + path.stat().st_size
