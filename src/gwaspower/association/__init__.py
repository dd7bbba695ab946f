"""Association tests on real genotypes."""

from ._mpmle import Association, mpmle
from ._tdt import TransmissionTest, tdt

__all__ = ["Association", "TransmissionTest", "mpmle", "tdt"]
