"""Cohort and case-control studies of a binary trait. docs/binary.md has the model and the methods.

`design.py` has the public class, with its `checks`, `options`, `methods_text` and `simulator`. It gathers its
fields in a `LogisticStudy`, and `statistics.py` chooses among the ways to that study's power:

- Large-sample theory, by the method of `exact.py` (with `mpmle_power.py`) or those of `row_methods.py`.
- The full sum over allele counts, in `counts.py`, which is the reference where those counts are small.
- The fast sum, in `fast_sum.py`, which reads the `critical_curves` that `curve_fits.py` solves.

The `group_*` modules describe the cases and the controls to both sums. The top of `logistic_study.py` says
how to add a test.
"""

from .design import BinaryTrait

__all__ = ["BinaryTrait"]
