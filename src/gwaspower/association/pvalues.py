"""P-values that do not underflow."""

import numpy as np

from .._kernels.power import normal
from ..array_types import Floats


def log10_p(z: Floats) -> Floats:
    return normal.log_two_tails(np.ascontiguousarray(z)) / np.log(10)


def positive_p(log10: Floats) -> Floats:
    return np.maximum(10.0 ** np.maximum(log10, -320), np.finfo(np.float64).tiny)
