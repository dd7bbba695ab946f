"""Studies of a quantitative trait. docs/quantitative.md has the model.

`design.py` has the public class, with its `options`, `methods_text` and `simulator`. It gathers its fields in
a `LinearStudy`, whose `variances` give the F test's noncentrality. For a rare variant, `carriers.py` averages
power over the likely `genotype_counts`. `effects.py` has the forms in which an effect may be given.
"""

from .design import QuantitativeTrait

__all__ = ["QuantitativeTrait"]
