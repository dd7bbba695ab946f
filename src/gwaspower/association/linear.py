"""Linear regressions over the people in whom each variant is called.

The model has fixed columns X, the first of which is the intercept, and each variant adds its genotype g as
a last column. All that a regression needs is in the cross products [X g]'[X g]. Sweeping a column out of
them leaves the cross products of the other columns' residuals on it.

The liability tests and the check for dependence of docs/association.md are such regressions.
"""

from dataclasses import dataclass

import numpy as np

from .._kernels.association import gram
from ..array_types import Floats
from ..numerics.matrices import sweep

MIN_GENOTYPE_VARIATION = 1e-6
"""A genotype's sum of squares below this is rounding error; one carrier gives about 1."""

_MIN_SHARE_LEFT = 1e-10  # a column that keeps less of its sum of squares has only rounding error left


def with_intercept(columns: Floats) -> Floats:
    """Return (people, columns) as the kernels take them: contiguous rows, of which the first is ones."""
    return np.ascontiguousarray(np.vstack([np.ones(len(columns)), columns.T]))


def genotype_variation(products: Floats) -> Floats:
    """Return each genotype's sum of squares in these cross products, or NaN where it has none."""
    squares = products[:, -1, -1]
    return np.where(squares > MIN_GENOTYPE_VARIATION, squares, np.nan)


@dataclass(frozen=True)
class LinearModel:
    """The fixed columns of a regression."""

    x: Floats
    """The intercept and the other fixed columns, as (columns, people)."""
    full_products: Floats
    """Their cross products over all people."""

    @classmethod
    def of(cls, columns: Floats) -> "LinearModel":
        """Return the model of an intercept and these (people, columns)."""
        x = with_intercept(columns)
        return cls(x, x @ x.T)

    @property
    def column_count(self) -> int:
        """The number of fixed columns, with the intercept."""
        return len(self.x)

    def cross_products(self, genotypes: np.ndarray) -> Floats:
        """Return [X g]'[X g] for each row of hard calls or of dosages, which are negative where missing."""
        if genotypes.dtype == np.int8:
            return gram.cross_products(genotypes, self.x, self.full_products)
        # The kernel takes only calls, so it gives X'X over the right people and the rest is filled in here.
        zero_or_missing = -(genotypes < 0).view(np.int8)
        products = gram.cross_products(zero_or_missing, self.x, self.full_products)
        dosages = np.maximum(genotypes, 0)
        products[:, -1, :-1] = products[:, :-1, -1] = np.einsum("vp,cp->vc", dosages, self.x)
        products[:, -1, -1] = np.einsum("vp,vp->v", dosages, dosages)
        return products

    def regress_out(self, products: Floats, columns: range) -> Floats:
        """Return the cross products of the residuals on these fixed columns."""
        for column in columns:
            # Missing calls can leave nothing of a column, such as the indicator of a rare level.
            is_empty = products[:, column, column] <= _MIN_SHARE_LEFT * self.full_products[column, column]
            products = np.where(is_empty[:, None, None], products, sweep(products, column))
        return products
