"""Vectorised kernels give a row the same bits alone as among others."""

import numpy as np

from gwaspower._kernels.numerics import rarity
from gwaspower._kernels.power import normal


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
