"""Association tests on real genotypes: the mpMLE and its comparators for cases and controls, and the TDT.

`case_control` and `trios` run them on arrays, and `genome` on PLINK files. See docs/association.md.
"""

from .case_control import Association, mpmle
from .trios import TransmissionTest, tdt

__all__ = ["Association", "TransmissionTest", "mpmle", "tdt"]
