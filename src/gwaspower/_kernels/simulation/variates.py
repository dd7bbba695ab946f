"""Makes random numbers in bulk, with loops that vectorise.

A stream is an array of one uint64: the counter of the SplitMix64 generator (Steele, Lea and Flood,
2014), whose outputs do not depend on each other and so can be made side by side.
"""

import math

import numpy as np

from ...array_types import Floats, Hashes
from .jit import vector_kernel

# SplitMix64's own constants.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD  # the double √½

# Taylor series in x², highest power first, of sin(x) / x and of 2·atanh(x) / x.
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(6, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(17, 0, -2))


def new_stream(rng: np.random.Generator) -> Hashes:
    """Return a stream that is seeded from a NumPy generator."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


@vector_kernel
def fill_uniform(stream: Hashes, out: Floats) -> None:
    """Fill `out` with uniform numbers between 0 and 1, both excluded, and advance the stream."""
    counter = stream[0]
    for i in range(len(out)):
        bits = counter + np.uint64(i) * _INCREMENT
        bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
        bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
        bits ^= bits >> np.uint64(31)
        out[i] = np.int64((bits >> np.uint64(11)) | np.uint64(1)) * 2.0**-53  # the top 53 bits, made odd
    stream[0] = counter + np.uint64(len(out)) * _INCREMENT


@vector_kernel
def fill_normal(stream: Hashes, out: Floats) -> None:
    """Fill `out` with standard normal numbers, and advance the stream.

    The Box-Muller transform turns each pair of uniform numbers, a and b, into the coordinates of a point
    with the radius √(−2·log a) and the angle 2π·(b − ½). Series stand in for the log and the sine.
    """
    pairs = (len(out) + 1) // 2
    first = np.empty(pairs)
    second = np.empty(pairs)
    exponent = np.empty(pairs)
    fill_uniform(stream, first)
    fill_uniform(stream, second)
    bits = first.view(np.int64)
    for i in range(pairs):  # takes out a power of two, and leaves a mantissa between √½ and √2
        power = (bits[i] - _ROOT_HALF_BITS) >> 52
        bits[i] -= power << 52
        exponent[i] = np.int32(power)
    for i in range(pairs):
        ratio = (first[i] - 1) / (first[i] + 1)  # the mantissa's log is 2·atanh(ratio)
        series = 0.0
        for term in _ATANH_SERIES:
            series = series * (ratio * ratio) + term
        radius = math.sqrt(-2 * (exponent[i] * math.log(2) + ratio * series))

        # The series is for a quarter of the angle, which is then doubled twice.
        quarter = (second[i] - 0.5) * (math.pi / 2)
        series = 0.0
        for term in _SINE_SERIES:
            series = series * (quarter * quarter) + term
        quarter_sine = quarter * series
        half_sine = 2 * quarter_sine * math.sqrt(1 - quarter_sine * quarter_sine)
        half_cosine = 1 - 2 * quarter_sine * quarter_sine
        first[i] = radius * 2 * half_sine * half_cosine
        second[i] = radius * (1 - 2 * half_sine * half_sine)
    for i in range(pairs):
        out[i] = first[i]
    rest = out[pairs:]
    for i in range(len(rest)):
        rest[i] = second[i]
