"""Print the polynomial behind ``gp_mills`` in ``_kernels/simd.h``. Needs mpmath."""

import mpmath as mp

SHIFT, TERMS = 5, 22


def scaled_tail(t):
    """(x + SHIFT) Q(x) exp(x²/2), which is nearly flat in t = (x - SHIFT) / (x + SHIFT)."""
    x = SHIFT * (1 + t) / (1 - t)
    return (x + SHIFT) * mp.erfc(x / mp.sqrt(2)) / 2 * mp.exp(x * x / 2)


if __name__ == "__main__":
    mp.mp.dps = 50
    nodes = [mp.cos(mp.pi * (k + 0.5) / TERMS) for k in range(TERMS)]
    powers = mp.matrix([[t**k for k in range(TERMS)] for t in nodes])
    for coefficient in mp.lu_solve(powers, [scaled_tail(t) for t in nodes]):
        print(repr(float(coefficient)))
