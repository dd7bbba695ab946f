"""Random numbers in bulk, from loops that vectorise.

A stream is an array of one uint64: the counter of the SplitMix64 generator (Steele, Lea and Flood,
2014), whose outputs do not depend on each other and so can be made side by side.
"""

import math

import numpy as np

from ...array_types import Floats, Hashes
from .jit import vector_kernel

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(6, -1, -1))
_ATANH = tuple(2 / k for k in range(17, 0, -2))


def new_stream(rng: np.random.Generator) -> Hashes:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@vector_kernel
def fill_uniform(stream: Hashes, out: Floats) -> None:
    """In (0, 1), both excluded."""
    counter = stream[0]
    for i in range(len(out)):
        z = counter + np.uint64(i) * _GAMMA
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        z ^= z >> np.uint64(31)
        out[i] = np.int64((z >> np.uint64(11)) | np.uint64(1)) * 2.0**-53
    stream[0] = counter + np.uint64(len(out)) * _GAMMA


@vector_kernel
def fill_normal(stream: Hashes, out: Floats) -> None:
    """By the Box-Muller transform, with series for the log and the sine."""
    half = (len(out) + 1) // 2
    radius, angle, exponent = np.empty(half), np.empty(half), np.empty(half)
    fill_uniform(stream, radius)
    fill_uniform(stream, angle)
    bits = radius.view(np.int64)
    for i in range(half):  # leaves a mantissa between √½ and √2
        power = (bits[i] - _ROOT_HALF) >> 52
        bits[i] -= power << 52
        exponent[i] = np.int32(power)
    for i in range(half):
        s, series = (radius[i] - 1) / (radius[i] + 1), 0.0
        for term in _ATANH:
            series = series * (s * s) + term
        length = math.sqrt(-2 * (exponent[i] * math.log(2) + s * series))
        quarter, series = (angle[i] - 0.5) * (math.pi / 2), 0.0
        for term in _SINE:
            series = series * (quarter * quarter) + term
        sine = quarter * series
        sine, cosine = 2 * sine * math.sqrt(1 - sine * sine), 1 - 2 * sine * sine
        radius[i], angle[i] = length * 2 * sine * cosine, length * (1 - 2 * sine * sine)
    rest = out[half:]
    for i in range(half):
        out[i] = radius[i]
    for i in range(len(rest)):
        rest[i] = angle[i]
