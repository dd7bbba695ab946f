"""Decides which standard errors stand for the sample sizes, in a scan with `n_from_se`.

A row's size is the one at which its expected standard error is its reported one. That needs the standard
error at no effect. Programs with a saddlepoint test instead derive some of theirs from the p-value, so the
standard error is worked out from the score's variance where the file has that. Others give
the standard error at the estimate, which `errors_at_estimate.py` undoes.
"""

from dataclasses import dataclass

import numpy as np

from ...arguments.messages import message
from ...array_types import Bytes, Floats, Mask, Values
from ...designs.interface.design import Design
from ...io.tables.table import Block
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status
from .derived_roles import read_errors, rough_error_warnings
from .errors_at_estimate import CORRECTED_FROM_Z, ErrorsAtEstimate, choose_errors_at_estimate, effects_in
from .frequencies import FrequencySource
from .gene_tables import masks_in_first_rows
from .sizes import SizeSource
from .tested_rows import TestedRows
from .trait import is_of_counts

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
    at_estimate: ErrorsAtEstimate | None
    """It is None unless the program may have taken standard errors at its estimates."""
    should_match_stated: bool
    """Whether the sizes should be near those that are stated, unlike those of counts or of summed masks."""

    @property
    def words(self) -> str:
        """Where n comes from, for the notes."""
        if self.null_se:
            return (
                f"from the standard error at no effect, {self.null_se.label}, because this program derives "
                "some of its own from p-values"
            )
        return f"from {self.variants.by_role['se'].label.removeprefix('computed from ')}, the standard error"

    def read(
        self,
        block: Block,
        status: Status,
        counts: Counts,
        *,
        freq: Floats,
        case_fraction: Values | None,
        chromosome: Bytes,
    ) -> Floats:
        """Return each row's standard error at no effect, and mark the rows that have no usable one.

        `freq` is as its source gives it, and `chromosome` holds the codes of the rows' chromosomes.
        """
        column = read_errors(self.variants, block, status, counts).numbers
        if self.null_se:
            column = self.null_se.numbers(block).otherwise(column)
        status.mark_unread("se", column)
        lowest, highest = _POSSIBLE_ERRORS
        status.mark("impossible_se", (column.values < lowest) | (column.values > highest))
        if self.may_be_from_p:
            counts["se_from_p"] = int((_is_corrected(self.variants, block) & ~status.failed).sum())
        if self.at_estimate is None:
            return column.values
        se = np.where(status.failed, np.nan, column.values)
        return self.at_estimate.at_no_effect(block, se, freq, case_fraction, chromosome, counts)

    def notes(self, counts: Counts) -> list[str]:
        notes = self.at_estimate.notes(counts) if self.at_estimate else []
        if rows := counts["without_freq"]:
            notes.append(
                f"{rows:,} rows have no frequency, so their power is the normal formula's on beta over the "
                "standard error; their required_n is NA, and rare variants among them cannot be marked"
            )
        if "se_ratio" in self.request.columns and not self.null_se:
            notes.append("se_ratio is 1 in every row, because the sizes come from the standard errors")
        return notes

    def warnings(self, counts: Counts) -> list[str]:
        warnings = self.at_estimate.warnings(counts) if self.at_estimate else []
        warnings += rough_error_warnings(counts)
        if not counts["se_from_p"]:
            return warnings
        text = (
            "{rows:,} rows have |z| above {z}, where programs with a saddlepoint test derive the standard "
            "error from the p-value; a rare variant's size and power are then too low, so give the study's "
            "counts in place of {@n_from_se} if you have them"
        )
        return [*warnings, message(text, rows=counts["se_from_p"], z=CORRECTED_FROM_Z)]


def choose_implied_sizes(
    request: Request, design: Design, frequencies: FrequencySource, sizes: SizeSource, tested_rows: TestedRows
) -> ImpliedSizes:
    """Choose the standard errors. `design` is as the file adapts it."""
    variants = sizes.variants
    is_saddlepoint = request.has_cases and "spa" in (variants.binary_test(), design.tested.test)
    should_match_stated = not (
        tested_rows.chosen.is_contrast or is_of_counts(variants) or masks_in_first_rows(variants).any()
    )
    null_se = null_error_column(request, variants)
    if null_se:
        # Versions of a program scale their scores differently, and the uncorrected rows show whether it fits.
        ratios = null_error_ratios(variants, variants.first_rows, null_se)
        if len(ratios) and abs(np.median(ratios) - 1) > NULL_ERROR_TOLERANCE:
            null_se = None
    return ImpliedSizes(
        request=request,
        variants=variants,
        null_se=null_se,
        may_be_from_p=is_saddlepoint and null_se is None,
        at_estimate=choose_errors_at_estimate(
            request, design, frequencies, sizes, trusts_stated_size=should_match_stated
        ),
        should_match_stated=should_match_stated,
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
    return np.abs(effects_in(variants, block)) > CORRECTED_FROM_Z * variants.numbers(block, "se").values
