"""Converts arrays, columns and data frames to floats, with NaN however they mark a missing value.

NumPy already reads None and Polars' nulls as NaN. It is `pandas.NA` that needs help.
"""

import sys
from typing import Any

import numpy as np

from ..arguments.ranges import as_floats
from ..array_types import Floats
from ..exceptions import InputError


def as_floats_with_gaps(name: str, values: Any) -> Floats:
    """Return the argument `name` as an array of floats, in which missing values are NaN."""
    pandas = sys.modules.get("pandas")  # it is optional, and whoever has its values has imported it
    if pandas is None:
        return as_floats(name, values)
    if isinstance(values, pandas.Series | pandas.DataFrame):
        dtypes = [values.dtype] if values.ndim == 1 else values.dtypes
        if all(dtype.kind in "biuf" for dtype in dtypes):
            return values.to_numpy(np.float64, na_value=np.nan)
    try:
        return as_floats(name, values)
    except InputError:
        # Lists and arrays that were taken from a nullable frame hold pandas.NA itself.
        objects = np.array(values, dtype=object)
        is_gap = pandas.isna(objects)
        if not objects.ndim or not is_gap.any():
            raise
        return as_floats(name, np.where(is_gap, np.nan, objects))
