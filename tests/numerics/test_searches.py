"""The searches for a sample size and for a first root."""

import numpy as np
import pytest
from scipy import special

from gwaspower._kernels.numerics.first_root import Search
from gwaspower._kernels.numerics.whole_root import SizeSearch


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
