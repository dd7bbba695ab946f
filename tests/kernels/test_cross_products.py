"""The cross products of genotypes and covariates, against NumPy."""

import numpy as np

from gwaspower._kernels.association import gram


def test_cross_products(isa):
    rng = np.random.default_rng(0)
    x, calls = rng.normal(size=(3, 1100)), rng.choice(np.array([0, 1, 2, -9], np.int8), (4, 1100))
    for found, g in zip(gram.cross_products(calls, x, x @ x.T), calls, strict=True):
        columns = np.vstack([x, g])[:, g >= 0]
        np.testing.assert_allclose(found, columns @ columns.T, atol=1e-9)
