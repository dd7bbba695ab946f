"""The numerical tools on arrays."""

import numpy as np

from gwaspower.numerics.arrays import solve_increasing


def test_solve_increasing():
    targets = np.array([-1.5, 0, 1e-9, 1.57, 2, np.nan])
    roots = solve_increasing(lambda x, rows: np.arctan(x) - targets[rows], np.full(6, 3.0))
    np.testing.assert_allclose(roots, np.where(targets < 2, np.tan(targets), np.nan), rtol=1e-9, atol=1e-12)
