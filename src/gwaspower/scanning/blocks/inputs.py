"""What a scan has read of one block's rows."""

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from ...array_types import Bytes, Floats, Values
from ..plan.ploidy import Group
from ..status import Status


class Inputs(NamedTuple):
    """One block's rows. Frequency and effect are of one allele, and NaN in rows that failed."""

    freq: Floats
    beta: Floats | None
    """The file's own effect; None unless the scan or its picture needs it."""
    se: Floats | None
    n: Values
    case_fraction: Values | None
    r2: Values
    chromosome: Bytes
    groups: list[Group]
    status: Status
    tallies: Counter[Hashable]
    se_alone: Floats | None = None
    """The standard error of each row that has no frequency but can be computed; NaN in all others."""
