"""Print the polynomials behind ``gp_mills`` and ``gp_quick_tail`` in ``_kernels/simd.h``. Needs mpmath."""

import mpmath as mp
import numpy as np
from scipy.special import erfcx

SHIFT, TERMS = 5, 22


def scaled_tail(t):
    """(x + SHIFT) Q(x) exp(x²/2), which is nearly flat in t = (x - SHIFT) / (x + SHIFT)."""
    x = SHIFT * (1 + t) / (1 - t)
    return (x + SHIFT) * mp.erfc(x / mp.sqrt(2)) / 2 * mp.exp(x * x / 2)


def quick_coefficients():
    """Fit Q(x) exp(x²/2) by the powers 1 to 6 of 3 / (3 + x), in relative error and exactly at x = 0."""
    x = np.r_[np.linspace(0, 6, 600), np.geomspace(6, 40, 200)]
    t = 3 / (3 + x)
    wanted = erfcx(x / np.sqrt(2)) / 2
    terms = np.column_stack([t * (t**k - 1) for k in range(1, 6)]) / wanted[:, None]
    higher = np.linalg.lstsq(terms, 1 - t / 2 / wanted)[0]
    return np.r_[0.5 - higher.sum(), higher].tolist()


if __name__ == "__main__":
    mp.mp.dps = 50
    nodes = [mp.cos(mp.pi * (k + 0.5) / TERMS) for k in range(TERMS)]
    powers = mp.matrix([[t**k for k in range(TERMS)] for t in nodes])
    for coefficient in mp.lu_solve(powers, [scaled_tail(t) for t in nodes]):
        print(repr(float(coefficient)))
    print("quick:", quick_coefficients())
