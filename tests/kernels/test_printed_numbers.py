"""Intervals in one cell, the rounding of numbers, and the statistics that p-values imply."""

import random

import numpy as np
import pytest
from scipy import special, stats

from gwaspower._kernels.text.printed_numbers import rounding_errors
from gwaspower.io.tables.text_column import TextColumn, is_missing
from gwaspower.sumstats.columns.p_values import t_of_z, z_of_log_p, z_per_log_p

from ..twins import printed_numbers as twin


@pytest.mark.parametrize(
    ("cell", "lower", "upper"),
    [
        ("0.98,1.14", 0.98, 1.14),
        ("[1.1-1.3] unit increase", 1.1, 1.3),
        ("(-0.12--0.03)", -0.12, -0.03),
        ("-0.12 - -0.03", -0.12, -0.03),
        ("-0.12 -0.03", -0.12, -0.03),
        ("−0.1 to 0.2", -0.1, 0.2),
        ("1.05 (0.98–1.14)", 0.98, 1.14),
        ("1e-3-2E-3", 0.001, 0.002),
        ("[NR]", np.nan, np.nan),
    ],
)
def test_the_limits_in_a_cell(cell, lower, upper):
    _, *limits = TextColumn.of([cell]).interval()
    np.testing.assert_equal([each.numbers().values[0] for each in limits], [lower, upper])


@pytest.mark.parametrize("point", ".,")
def test_intervals_agree_with_their_twin(point):
    pieces = ["1", "25", "0.5", "0,5", ".", ",", "-", "−", "–", " ", "e", "e-3", "(", ";", "to"]
    rng = random.Random(1)
    cells = ["".join(rng.choices(pieces, k=rng.randrange(9))) for _ in range(5000)]
    parts = [column.strings() for column in TextColumn.of(cells).interval(point)]
    assert list(map(list, zip(*parts, strict=True))) == [twin.interval_parts(cell, point) for cell in cells]


def test_rounding_errors_agree_with_their_twin():
    rng = random.Random(2)
    values = [float(f"{rng.randint(-9999, 9999)}e-{rng.randrange(10)}") for _ in range(3000)]
    values += [0.0, np.inf, np.nan]
    expected = [twin.rounding_error(value) for value in values]
    assert rounding_errors(np.array(values)) == pytest.approx(expected)
    assert rounding_errors(np.float32([1.01, 0.123]).astype(float)) == pytest.approx([0.005, 0.0005])


def test_not_reported_is_a_missing_number_but_may_be_a_word():
    cells = TextColumn.of(["NR", "–", "—"])
    assert cells.numbers().missing.all()
    assert not is_missing(cells.hashes()).any()


def test_the_z_of_a_p_value_far_beyond_underflow():
    z = np.geomspace(0.01, 300, 200)
    log_p = special.log_ndtr(-z) + np.log(2)
    assert z_of_log_p(log_p) == pytest.approx(z, rel=1e-6)
    assert z_per_log_p(z) == pytest.approx(special.erfcx(z / np.sqrt(2)) * np.sqrt(np.pi / 2), rel=0.06)


@pytest.mark.parametrize("degrees", [20, 100, 10_000])
def test_the_t_of_a_z(degrees):
    z = np.linspace(0.05, 7, 50)
    assert t_of_z(z, np.array(degrees)) == pytest.approx(stats.t.isf(stats.norm.sf(z), degrees), rel=1e-3)
