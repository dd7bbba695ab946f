"""Decides which standard errors stand for the sample sizes, in a scan with `n_from_se`.

A row's size is the one at which its expected standard error is its reported one. That needs the standard
error at no effect. Programs with a saddlepoint test instead derive some of theirs from the p-value, so the
standard error is worked out from the score's variance where the file has that.
"""

from dataclasses import dataclass

import numpy as np

from ...arguments.messages import message
from ...array_types import Floats, Mask
from ...io.tables.table import Block
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status

_CORRECTED_FROM_Z = 1.9  # programs correct from about 2, and the correction can lower z
_POSSIBLE_ERRORS = (1e-40, 1e40)  # beyond these, the implied size would overflow
NULL_ERROR_TOLERANCE = 0.02  # of the ratio of two standard errors that are the same but for rounding


@dataclass(frozen=True, kw_only=True)
class ImpliedSizes:
    """The standard errors from which a scan takes its sizes."""

    request: Request
    variants: VariantTable
    null_se: RoleColumn | None
    """The standard error at no effect, if the file has columns that give it."""
    may_be_from_p: bool
    """Whether the standard errors of rows with a large z may have been derived from their p-values."""

    @property
    def words(self) -> str:
        """Where n comes from, for the notes."""
        if self.null_se:
            return (
                f"from the standard error at no effect, {self.null_se.label}, because this program derives "
                "some of its own from p-values"
            )
        return f"from {self.variants.by_role['se'].label.removeprefix('computed from ')}, the standard error"

    def read(self, block: Block, status: Status, counts: Counts) -> Floats:
        """Return each row's standard error, and mark the rows that have no usable one."""
        column = self.variants.numbers(block, "se")
        if self.null_se:
            column = self.null_se.numbers(block).otherwise(column)
        status.mark_unread("se", column)
        lowest, highest = _POSSIBLE_ERRORS
        status.mark("impossible_se", (column.values < lowest) | (column.values > highest))
        if self.may_be_from_p:
            counts["se_from_p"] = int((_is_corrected(self.variants, block) & ~status.failed).sum())
        return column.values

    def notes(self, counts: Counts) -> list[str]:
        notes = []
        if rows := counts["without_freq"]:
            notes.append(
                f"{rows:,} rows have no frequency, so their power is the normal formula's on beta over the "
                "standard error; their required_n is NA, and rare variants among them cannot be marked"
            )
        if "se_ratio" in self.request.columns and not self.null_se:
            notes.append("se_ratio is 1 in every row, because the sizes come from the standard errors")
        return notes

    def warnings(self, counts: Counts) -> list[str]:
        if not counts["se_from_p"]:
            return []
        text = (
            "{rows:,} rows have |z| above {z}, where programs with a saddlepoint test derive the standard "
            "error from the p-value; a rare variant's size and power are then too low, so give the study's "
            "counts in place of {@n_from_se} if you have them"
        )
        return [message(text, rows=counts["se_from_p"], z=_CORRECTED_FROM_Z)]


def choose_implied_sizes(request: Request, variants: VariantTable, is_saddlepoint: bool) -> ImpliedSizes:
    """Choose the standard errors. `is_saddlepoint` says whether the file's p-values are of that test."""
    null_se = null_error_column(request, variants)
    if null_se:
        # Versions of a program scale their scores differently, and the uncorrected rows show whether it fits.
        ratios = null_error_ratios(variants, variants.first_rows, null_se)
        if len(ratios) and abs(np.median(ratios) - 1) > NULL_ERROR_TOLERANCE:
            null_se = None
    return ImpliedSizes(
        request=request, variants=variants, null_se=null_se, may_be_from_p=is_saddlepoint and null_se is None
    )


def null_error_column(request: Request, variants: VariantTable) -> RoleColumn | None:
    """Return the layout's standard error at no effect, if the file has it and the user named no other."""
    if variants.layout.null_se is None or request.file.se_column:
        return None
    return variants.choice.derive(variants.layout.null_se)


def null_error_ratios(variants: VariantTable, block: Block, null_se: RoleColumn) -> Floats:
    """Return the standard error at no effect over the reported one, in the rows that were not corrected."""
    ratios = null_se.numbers(block).values / variants.numbers(block, "se").values
    return ratios[np.isfinite(ratios) & ~_is_corrected(variants, block)]


def _is_corrected(variants: VariantTable, block: Block) -> Mask:
    """Return the rows whose z is large enough for a program to have corrected their test."""
    beta = variants.numbers(block, "beta").values
    ratio = variants.numbers(block, "odds_ratio").values
    effect = np.where(np.isnan(beta), np.log(ratio), beta)
    return np.abs(effect) > _CORRECTED_FROM_Z * variants.numbers(block, "se").values
