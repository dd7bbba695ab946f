"""The normal distribution's tails and quantiles, and the χ² tail, against SciPy."""

import numpy as np
import pytest
from scipy import special, stats

from gwaspower._kernels.power import normal
from gwaspower.association.pvalues import log_chi2_tail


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
