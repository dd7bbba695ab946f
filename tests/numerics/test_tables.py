"""The interpolation tables: their accuracy, their store of tiles, and their use from threads."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gwaspower.numerics.interpolation import tile_store
from gwaspower.numerics.interpolation.chebyshev import Axis, ChebyshevTable, floor_for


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

    @tile_store.cached_table
    def make(name):
        together.wait()
        return [name]

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(make, ["power"] * 2)
    assert first is second
