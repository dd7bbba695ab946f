"""The small kernels against Python's own."""

import csv
import io
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from gwaspower._kernels.association import gram
from gwaspower._kernels.numerics import rarity
from gwaspower._kernels.numerics.first_root import Search
from gwaspower._kernels.numerics.recycling import Recycler
from gwaspower._kernels.numerics.whole_root import SizeSearch
from gwaspower._kernels.power import normal
from gwaspower._kernels.text import parsing as text
from gwaspower._kernels.text import printing
from gwaspower.association.linear import log_chi2_tail
from gwaspower.io.tables.text_column import TextColumn
from gwaspower.numerics.arrays import solve_increasing
from gwaspower.numerics.interpolation import tile_store
from gwaspower.numerics.interpolation.chebyshev import Axis, ChebyshevTable, floor_for


def test_normal_tails(isa):
    x = np.linspace(-9, 37, 5001)
    np.testing.assert_allclose(normal.tail(x), special.ndtr(-x), rtol=1e-12)
    np.testing.assert_array_equal(normal.tail(np.array([np.inf, -np.inf, np.nan] * 9)), [0, 1, np.nan] * 9)
    z = np.geomspace(1e-3, 1e4, 50)
    np.testing.assert_allclose(normal.log_two_tails(-z), np.log(2) + special.log_ndtr(-z), rtol=1e-11)


def test_normal_quantiles(isa):
    small = np.geomspace(1e-305, 0.5, 3000)
    chances = np.r_[small, 1 - small, np.linspace(0, 1, 2001), np.nan, -0.1, 1.1]
    np.testing.assert_allclose(normal.quantile(chances), special.ndtri(chances), rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("df", [1, 2, 5, 12])
def test_chi2_tail(df):
    x = np.geomspace(0.01, 1200, 40)
    np.testing.assert_allclose(log_chi2_tail(x, df), stats.chi2.logsf(x, df), atol=1e-10)


def test_a_sparse_table_takes_fewer_points_and_is_exact_on_low_degrees(isa):
    points = []

    def function(x, y, z, w):
        points.append(len(x))
        return np.array([x**5 + y**3 * z + x * y * w, w**3 + 1])

    axes = [Axis("linear", 0, 1, 1, terms) for terms in (6, 6, 4, 4)]
    columns = np.random.default_rng(1).uniform(0, 1, (4, 500))
    found = ChebyshevTable(function, axes, lambda *_: 0, is_sparse=True)(*columns)
    assert sum(points) < 6 * 6 * 4 * 4 / 3
    np.testing.assert_allclose(found, function(*columns), atol=1e-10)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_the_table_interpolates_and_leaves_a_kink_to_the_function(axes, isa):
    def function(p, *others):
        smooth = np.exp(np.sin(p) + sum((k + 1) * np.cos(x / 2) for k, x in enumerate(others)) / 4)
        return np.array([smooth + np.abs(p - 0.9), p * smooth])

    columns = np.random.default_rng(axes).uniform(0.001, 0.999, (axes, 3000)) * [[1], [6], [3]][:axes]
    layout = [Axis.centred("logit", 1, 4), Axis("linear", 0, 1.5, 3), Axis("log", -2, 0.5, 7)][:axes]
    table = ChebyshevTable(function, layout, lambda _, __, error: 0 if error.max() < 1e-7 else np.inf)
    assert 0 < np.abs(table(*columns) - function(*columns)).max() < 1e-7


@pytest.mark.parametrize(("axes", "outputs"), [(1, 1), (2, 1), (1, 5), (2, 4), (4, 15)])
def test_a_table_keeps_its_outputs_and_branches_apart(axes, outputs, isa):
    def function(*columns):
        *places, branch = columns
        return np.array([np.sin(k + branch + sum(places) / (k + 2)) for k in range(outputs)])

    rng = np.random.default_rng(axes)
    columns, branch = rng.random((axes, 900)), rng.integers(0, 3, 900).astype(float)
    table = ChebyshevTable(
        function, [Axis("linear", 0, 0.5, 2, 6)] * axes, lambda *_: 0, outputs=outputs, branches=3
    )
    assert 0 < np.abs(table(*columns, branch=branch) - function(*columns, branch)).max() < 1e-8


def test_a_tile_is_halved_only_along_the_axis_that_needs_it():
    points = []

    def function(x, y, z):
        points.append(len(x))
        return (x * z + np.sin(9 * y))[None]

    columns = np.random.default_rng(0).random((3, 500))
    table = ChebyshevTable(
        function, [Axis("linear", 0, 1, 1)] * 3, lambda _, __, error: floor_for(error.max() < 1e-6), outputs=1
    )
    found = table(*columns)
    assert sum(points) <= (1 + 2 + 4 + 8) * points[0]
    assert 0 < np.abs(found - function(*columns)).max() < 1e-6


def test_tiles_are_kept_until_all_tables_together_hold_too_many(monkeypatch):
    built = []

    def function(x):
        built.extend(np.unique(x[x % 1 > 0].astype(int)).tolist())
        return np.array([x, x])

    monkeypatch.setattr(
        tile_store, "KEPT_BYTES", sum(each.size for each in tile_store._stores.values()) + 50_000
    )
    first, second = (ChebyshevTable(function, [Axis("linear", 0, 1, 900)], lambda *_: 0) for _ in range(2))
    for table, x, expected in [
        (first, [0.5], [0]),
        (first, [0.7], []),
        (second, np.arange(0.5, 900), range(900)),
        (first, [0.5], [0]),
    ]:
        built.clear()
        np.testing.assert_allclose(table(np.array(x))[0], x)
        assert built == list(expected)


def test_threads_share_the_building_of_tiles():
    built = []

    def function(x):
        built.append(len(x))
        time.sleep(0.01)
        return np.array([np.sin(x), x])

    table, x = ChebyshevTable(function, [Axis("linear", 0, 0.1, 900)], lambda *_: 0), np.arange(0.05, 90, 0.1)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(table, [x] * 4))
    assert sum(built) < 1.2 * 900 * 16
    np.testing.assert_allclose(found, [[np.sin(x), x]] * 4, atol=1e-9)


@pytest.mark.parametrize(
    ("curve", "most_rounds"),
    [
        (lambda x: special.ndtr(6.3 * np.sqrt(x) - 5.45), 25),
        (lambda x: np.where(x < 1, 0.1, 0.9), 120),
        (lambda x: np.where(x < 0.5, np.nan, special.ndtr(6.3 * np.sqrt(x) - 5.45 + np.sin(40 * x))), 90),
    ],
    ids=["smooth", "a step", "a sawtooth that starts late"],
)
def test_the_search_for_a_size_ends_where_one_less_falls_short(curve, most_rounds):
    rng = np.random.default_rng(3)
    scale = np.exp(rng.uniform(2, 30, 500))
    search = SizeSearch(scale * np.exp(rng.uniform(-0.6, 4, 500)), 1, np.array([0.8]), np.array([11.0]))
    for _ in range(most_rounds):
        search.advance(curve(search.n / scale[search.active]))
    assert not len(search.active)
    assert (curve(search.found / scale) >= 0.8).all()
    assert not (curve((search.found - 1) / scale) >= 0.8).any()


def test_the_search_for_a_size_knows_when_there_is_none():
    power = np.array([0.5, 0.9, np.nan, 0.5, 0.5])
    search = SizeSearch(np.array([100, 100, 100, np.nan, 1e30]), 3, np.array([0.8]), np.array([11.0]))
    while len(search.active):
        search.advance(power[search.active])
    np.testing.assert_array_equal(search.found, [np.inf, 3, np.nan, np.nan, np.inf])


def test_the_search_finds_first_roots_and_respects_a_domain():
    heights, ends = np.array([3, 1.001, 0.999, 3, 3, 3]), np.array([99, 99, 99, 1, 0.1, 0])
    search = Search(np.zeros(6), 0.1, 0.75, 20)
    while len(search.active):
        x = search.x
        search.advance(np.where(x < ends[search.active], heights[search.active] * x * np.exp(1 - x), np.nan))
    first = -special.lambertw(-1 / (np.e * heights)).real
    np.testing.assert_allclose(search.root, np.where([1, 1, 0, 1, 0, 0], first, np.nan), rtol=1e-7)


def test_solve_increasing():
    targets = np.array([-1.5, 0, 1e-9, 1.57, 2, np.nan])
    roots = solve_increasing(lambda x, rows: np.arctan(x) - targets[rows], np.full(6, 3.0))
    np.testing.assert_allclose(roots, np.where(targets < 2, np.tan(targets), np.nan), rtol=1e-9, atol=1e-12)


def test_recycled_arrays_are_reused_zeroed_and_may_outlive_the_call():
    def work(size):
        address = np.full(size, 7.0).ctypes.data
        zeros, grown = np.zeros(size), np.arange(5.0)
        grown.resize(size, refcheck=False)
        return address, zeros, grown

    recycler = Recycler()
    address, zeros, grown = recycler.call(work, 100_000)
    recycler.close()
    del recycler
    assert (zeros.ctypes.data, zeros.any(), grown.sum()) == (address, False, 10)
    assert [np._core.multiarray.get_handler_name(a) for a in (zeros, np.ones(9))] == [
        "gwaspower",
        "default_allocator",
    ]


def test_cross_products(isa):
    rng = np.random.default_rng(0)
    x, calls = rng.normal(size=(3, 1100)), rng.choice(np.array([0, 1, 2, -9], np.int8), (4, 1100))
    for found, g in zip(gram.cross_products(calls, x, x @ x.T), calls, strict=True):
        columns = np.vstack([x, g])[:, g >= 0]
        np.testing.assert_allclose(found, columns @ columns.T, atol=1e-9)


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


def test_a_build_that_was_interrupted_is_taken_up_again():
    interrupts = [KeyboardInterrupt]

    def function(x):
        if interrupts:
            raise interrupts.pop()
        return np.array([x, x])

    table = ChebyshevTable(function, [Axis("linear", 0, 1, 9)], lambda *_: 0)
    with pytest.raises(KeyboardInterrupt):
        table(np.array([0.5]))
    np.testing.assert_allclose(table(np.array([0.5])), 0.5)


@pytest.mark.parametrize("terms", [(8,), (3, 8), (6, 2, 4), (6, 6, 4, 3)])
def test_a_table_reproduces_any_polynomial_whichever_rows_come_with_it(terms, isa):
    rng = np.random.default_rng(len(terms))
    coefficients = rng.normal(size=(2, *terms)) * (rng.random((2, *terms)) < 0.3)

    def function(*columns):
        powers = [
            np.prod([x**k for x, k in zip(columns, each, strict=True)], 0) for each in np.ndindex(terms)
        ]
        return coefficients.reshape(2, -1) @ powers

    table = ChebyshevTable(
        function, [Axis("linear", 0, 0.5, 2, k) for k in terms], lambda *_: 0, relative_cutoff=0
    )
    columns = rng.random((len(terms), 1501))
    found = table(*columns)
    np.testing.assert_allclose(found, function(*columns), atol=1e-11)
    np.testing.assert_array_equal(table(*columns[:, ::-7].copy()), found[:, ::-7])


def test_threads_that_ask_for_a_table_at_once_get_the_same_one():
    together = threading.Barrier(2)

    @tile_store.kept_tables
    def make(name):
        together.wait()
        return [name]

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(make, ["power"] * 2)
    assert first is second


def test_a_rows_value_does_not_depend_on_its_place_in_a_vector(isa):
    rng = np.random.default_rng(8)
    freq, beta, sd = np.exp(rng.uniform(-10, 0, 400)), rng.normal(size=400), rng.uniform(1, 2, 400)
    people, critical, rate = np.array([9000.0]), np.array([5.45]), np.array([0.02])
    for kernel in (
        lambda rows: normal.power(freq[rows], sd[rows], people, critical),
        lambda rows: rarity.copies_per_person(
            freq[rows], beta[rows], rate, rate, (-1, -1), (0, 0), "sample", (0, 0)
        ),
        lambda rows: rarity.coordinates(freq[rows], beta[rows], people, (0, 0), True, 0.5),
    ):
        singly = np.concatenate([kernel(slice(i, i + 1)) for i in range(400)], axis=-1)
        np.testing.assert_array_equal(singly, kernel(slice(None)))
