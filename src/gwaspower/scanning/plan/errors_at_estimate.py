"""Finds the rows whose standard errors are at their estimates, where `n_from_se` needs those at no effect.

A rare variant's information rises or falls severalfold with its estimate. Taken as it stands, a lucky row's
standard error would pass for that of a larger study. `logistic_errors.py` has the formulas.

A file does not say which rows its program refitted, or how. A χ² that is not the square of z shows a refit.
Otherwise the row's stated size is the witness.
"""

from dataclasses import dataclass

import numpy as np

from ...arguments.messages import message
from ...array_types import Bytes, Floats, Mask, Values
from ...designs.interface.design import Design
from ...io.tables.table import Block
from ...numerics.arrays import per_row
from ...sumstats.chromosomes import PSEUDOAUTOSOMAL, X
from ...sumstats.layouts.records import EFFECT_ROLES
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status, statuses_of
from .frequencies import FrequencySource
from .logistic_errors import null_errors
from .sizes import SizeSource

CORRECTED_FROM_Z = 1.9
"""Programs correct their tests from a z of about 2, and the correction can lower z."""

_FULL_FITS = ("wald", "firth", "lrt")  # the tests that fit every row
_REFIT = "firth-approx"  # the test that refits only the rows with a small p-value
_LOWEST_REFITTED_Z = 1.5  # where a χ² shows the refit, which can lower z this far
_ROUNDING = 0.01  # of the ratio of z² to a χ² that is the same statistic
_LEAST_CHANGE = 0.02  # a standard error that would change by a smaller proportion is kept
_SMALLEST_EFFECT = 2 * _LEAST_CHANGE  # as a log standard error changes by at most about half the effect
_SMALLEST_EFFECT_TO_WARN = 0.4  # which can change a rare variant's size by half


@dataclass(frozen=True, kw_only=True)
class ErrorsAtEstimate:
    """The standard errors of a file whose program takes some or all of them at its estimates."""

    design: Design
    frequencies: FrequencySource
    sizes: SizeSource
    is_full_fit: bool
    """Whether every row was fitted with its covariates, and not only the significant ones without them."""
    can_convert: bool
    """Whether the model is logistic, with a known proportion of cases and frequencies of a known allele."""
    trusts_stated_size: bool
    """Whether the stated size can show which reading of a standard error is right."""

    def at_no_effect(
        self,
        block: Block,
        se: Floats,
        freq: Floats,
        case_fraction: Values | None,
        chromosome: Bytes,
        counts: Counts,
    ) -> Floats:
        """Return `se` with the standard errors at no effect, in the rows where those can be worked out."""
        beta = effects_in(self.sizes.variants, block)
        is_refitted, may_be_ratio = self._read_statistics(block, np.abs(beta / se))
        may_be_at_estimate = self.is_full_fit | is_refitted | (np.abs(beta / se) > CORRECTED_FROM_Z)
        rows = np.flatnonzero(may_be_at_estimate & (np.abs(beta) > _SMALLEST_EFFECT) & np.isfinite(se))
        if not len(rows):
            return se

        if case_fraction is None:
            case_fraction = self.design.sample.expected_case_fraction() or np.nan
        unused_status = Status(block.size, statuses_of(self.design))
        freq = self.frequencies.of_effect_allele(block, freq, unused_status)
        is_diploid = (chromosome < X) | (chromosome == PSEUDOAUTOSOMAL)
        freq = np.where(self.can_convert & is_diploid & ~unused_status.failed, freq, np.nan)
        people = per_row(self.sizes.stated_n(block) if self.trusts_stated_size else np.nan, block.size)
        found = null_errors(
            beta[rows],
            se[rows],
            freq[rows],
            per_row(case_fraction, block.size)[rows],
            self.design.tested.coding,
            people=people[rows],
            is_full_fit=self.is_full_fit,
        )
        readings = np.array(
            [
                se[rows],
                found.from_information,
                np.where(may_be_ratio[rows], found.from_likelihood_ratio, np.nan),
            ]
        )
        expected = found.of_one_person / np.sqrt((people * self._quality(block))[rows])
        best = np.where(is_refitted[rows], found.from_information, _best_reading(readings, expected))

        is_known = np.isfinite(best) & (best > 0)
        is_changed = is_known & (np.abs(best / se[rows] - 1) > _LEAST_CHANGE)
        counts["se_at_estimate", "converted"] = int(is_changed.sum())
        counts["se_at_estimate", "kept"] = int(
            (~is_known & (np.abs(beta[rows]) > _SMALLEST_EFFECT_TO_WARN)).sum()
        )
        converted = se.copy()
        converted[rows[is_changed]] = best[is_changed]
        return converted

    def notes(self, counts: Counts) -> list[str]:
        rows = counts["se_at_estimate", "converted"]
        if not rows:
            return []
        return [f"{rows:,} rows have a standard error at their estimate, so the one at no effect was derived"]

    def warnings(self, counts: Counts) -> list[str]:
        rows = counts["se_at_estimate", "kept"]
        if not rows:
            return []
        text = (
            "{rows:,} rows with a large effect may have a standard error at their estimate, as a {fit} "
            "gives, and the file does not show the one at no effect; a rare variant's size and power are "
            "then far off, so give the study's counts in place of {@n_from_se} if you have them"
        )
        return [
            message(text, rows=rows, fit="logistic regression" if self.is_full_fit else "Firth correction")
        ]

    def _read_statistics(self, block: Block, z: Floats) -> tuple[Mask, Mask]:
        """Return the rows whose χ² shows a refit, and those whose z may be a likelihood ratio's root."""
        if self.is_full_fit:
            return np.zeros(block.size, bool), np.zeros(block.size, bool)
        search = self.sizes.variants.choice.search
        are_programs_own = search.named.keys().isdisjoint(("se", *EFFECT_ROLES))
        column = search.find("CHISQ") if are_programs_own else None
        chi_square = column.numbers(block).values if column else np.nan
        differs = np.abs(z**2 / chi_square - 1) > _ROUNDING
        return differs & (z > _LOWEST_REFITTED_Z), ~differs

    def _quality(self, block: Block) -> Values:
        """Return each row's imputation quality, by which its stated size must be discounted."""
        quality = self.sizes.variants.choice.by_role.get("info")
        return np.fmin(quality.numbers(block).values, 1) if quality else 1.0


def choose_errors_at_estimate(
    request: Request,
    design: Design,
    frequencies: FrequencySource,
    sizes: SizeSource,
    *,
    trusts_stated_size: bool,
) -> ErrorsAtEstimate | None:
    """Return how to read the standard errors, or None if the file's program takes none at an estimate."""
    variants = sizes.variants
    test = variants.binary_test()
    is_of_variant = design.tested.term == "variant"
    is_linear = variants.first_facts.is_linear or request.file.effect_scale == "linear"
    if is_linear or not (request.has_cases and is_of_variant and test in (_REFIT, *_FULL_FITS)):
        return None
    knows_fraction = (
        not request.cohort
        or request.question.case_fraction is not None
        or bool(sizes.fraction_roles)
        or "cases" in variants.first_facts.counts
    )
    return ErrorsAtEstimate(
        design=design,
        frequencies=frequencies,
        sizes=sizes,
        is_full_fit=test != _REFIT,
        can_convert=request.has_odds_ratios and knows_fraction and frequencies.allele_is_known,
        trusts_stated_size=trusts_stated_size,
    )


def effects_in(variants: VariantTable, block: Block) -> Floats:
    """Return each row's beta, or else the log of its ratio."""
    beta = variants.numbers(block, "beta").values
    return np.where(np.isnan(beta), np.log(variants.numbers(block, "odds_ratio").values), beta)


def _best_reading(readings: Floats, expected: Floats) -> Floats:
    """Return each row's reading that best explains its reported standard error, or NaN if none is expected.

    The first reading is the reported one. A size that is off in every row favours whichever reading leans its
    way, so the nearest is taken only if it closes most of the gap to the expected standard error.
    """
    gaps = np.nan_to_num(np.abs(np.log(readings / expected)), nan=np.inf)
    choice = np.where(gaps.min(axis=0) < gaps[0] / 2, gaps.argmin(axis=0), 0)
    best = np.take_along_axis(readings, choice[None], axis=0)[0]
    return np.where(np.isfinite(expected), best, np.nan)
