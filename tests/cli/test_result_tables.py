"""Tables that are written by columns."""

import sys

import numpy as np
import polars as pl
import pytest

from gwaspower.cli.result_tables import write_columns, write_rows

NUMBERS = [0.0, -0.0, 1.0, -3.0, 0.1, 1 / 3, 5e-8, 5e-324, 999_999.5, 1e6, -1_234_567.0, 1_234_567.5]
NUMBERS += [9_999_999_999.0, 1e10, 12_345_678_901.0, 1e15 - 1, 1e15, 1e300, np.inf, -np.inf, np.nan]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_column_of_floats_reads_as_its_values_do_one_by_one(capfd, monkeypatch, is_terminal):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: is_terminal, raising=False)
    write_columns({"x": np.array(NUMBERS)}, None)
    by_column = capfd.readouterr().out
    write_rows([{"x": number} for number in NUMBERS], None)
    assert by_column == capfd.readouterr().out
    assert {"0", "-1234567", "12345678901", "1e+15", "inf", "NA"} <= set(by_column.split())


def test_columns_broadcast_and_the_last_axis_changes_fastest(tmp_path):
    columns = {
        "freq": np.array([[0.1], [0.2]]),
        "test": np.array(["wald", "lrt"]),
        "seed": np.array(7),
        "error": np.array([None, 0.5]),
    }
    write_columns(columns, str(tmp_path / "table.tsv"))
    assert (tmp_path / "table.tsv").read_text().splitlines() == [
        "freq\ttest\tseed\terror",
        "0.1\twald\t7\tNA",
        "0.1\tlrt\t7\t0.5",
        "0.2\twald\t7\tNA",
        "0.2\tlrt\t7\t0.5",
    ]
    write_columns(columns, str(tmp_path / "table.parquet"))
    frame = pl.read_parquet(tmp_path / "table.parquet")
    assert frame.dtypes == [pl.Float64, pl.String, pl.Int64, pl.Float64]
    assert frame.rows()[1:3] == [(0.1, "lrt", 7, 0.5), (0.2, "wald", 7, None)]
