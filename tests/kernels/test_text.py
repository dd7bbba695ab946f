"""The kernels that split, read and print text, against Python's own."""

import csv
import io
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gwaspower._kernels.text import parsing as text
from gwaspower._kernels.text import printing
from gwaspower.io.tables.text_column import TextColumn


@settings(max_examples=300)
@given(st.floats(allow_nan=False), st.sampled_from(["{!r}", "{:.3e}", "{:+.25f}", " {:G} "]))
def test_numbers_are_read_as_python_reads_them(value, form):
    written = form.format(value)
    assert TextColumn.of([written]).numbers().values[0] == pytest.approx(
        float(written), rel=1e-14, abs=1e-322
    )


def test_kinds_of_cell():
    cells = ["1e-400", "−0.5", "12.5 %", "#NA", "", "-nan", "0.1,0.2", "1e", "1.2.3", "0x1", "1 2", "-Inf"]
    found = TextColumn.of(cells).numbers()
    np.testing.assert_array_equal(found.values, [0, -0.5, 0.125, *[np.nan] * 8, -np.inf])
    assert found.kinds.tolist() == [
        0,
        0,
        text.PERCENT,
        *[text.MISSING] * 3,
        text.LIST,
        *[text.UNREADABLE] * 4,
        0,
    ]


@settings(max_examples=300)
@given(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False))
def test_numbers_are_printed_with_seven_digits(value):
    printed = printing.join([("decimal", np.array([value]))], 1).tobytes().decode().strip()
    assert printed in {f"{value * nudge + 0.0:.7g}" for nudge in (1, 1 - 1e-15, 1 + 1e-15)}


def test_whole_numbers_and_tiny_p_values_are_printed_in_full():
    whole, log_p = np.array([0, 216037547, 1e15, np.inf, np.nan]), np.array([0, -2, -400.5, -1e6, np.nan])
    printed = printing.join([("whole", whole), ("log10", log_p)], 5).tobytes().decode()
    assert printed == "0\t1\n216037547\t0.01\n1e+15\t3.162278e-401\ninf\t1e-1000000\nNA\tNA\n"


def cells_by_row(buffer, starts):
    return [[buffer[a : b - 1].tobytes().decode() for a, b in pairwise(row)] for row in starts]


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.text('ab1 ,;"é', max_size=6), min_size=2, max_size=2), max_size=30),
    st.sampled_from(",;\t"),
)
def test_splitting_matches_the_csv_module(rows, separator):
    rows, written = [["x", *row] for row in rows], io.StringIO()
    csv.writer(written, delimiter=separator).writerows(rows)
    buffer, starts, found = text.split(written.getvalue().encode(), ord(separator), 3, len(rows))
    assert cells_by_row(buffer, starts) == rows
    assert (found == 3).all()


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            ["a|b|c\n"] * 12
            + ["12345678|b|\n", "a|b\n", "a|b|c|d\n", "||\n", "\n", "a||c\n", '"a"|b|c\n', "a|b|c"]
        ),
        max_size=25,
    ),
    st.sampled_from(" ,\t"),
)
def test_the_fast_split_agrees_or_declines(lines, separator):
    data = "".join(lines).replace("|", separator).encode()
    fast = text.split_regular(data, ord(separator), 3, data.count(b"\n"))
    buffer, starts, found = text.split(data, ord(separator), 3, data.count(b"\n"))
    assert fast is not None or set(lines) != {"a|b|c\n"}
    if fast is not None:
        assert cells_by_row(*fast) == cells_by_row(buffer, starts)
        assert (found == 3).all()
