"""Plain twins of the kernels that read intervals in one cell and judge rounding."""

import re
from decimal import Decimal
from math import isfinite


def interval_parts(cell, point="."):
    """The text of a cell's estimate and limits. A dash that touches the number before it is no minus."""
    mark = re.escape(point)
    unsigned = rf"(?:\d+(?:{mark}\d+)?|{mark}\d+)(?:[eE][-+]?\d+)?"
    numbers = re.findall(rf"(?:(?<!\d)[-−])?{unsigned}", cell)
    return [""] * (3 - len(numbers)) + numbers if len(numbers) in (2, 3) else [""] * 3


def rounding_error(value):
    """Half a unit in the last of a value's decimals, of which there are from one to seven."""
    if not isfinite(value):
        return 0
    decimals = max(-Decimal(repr(value)).normalize().as_tuple().exponent, 1)
    return 0.5 * 10.0**-decimals if decimals <= 7 else 0
